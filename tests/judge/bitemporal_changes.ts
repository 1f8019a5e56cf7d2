/** Generates the clauses of a graph query that change the store. */

import type { Dice } from "../support/random.ts";
import {
  type Clause,
  type Graph,
  listItems,
  type ModelEdge,
  type ModelVertex,
  type Properties,
  type Row,
} from "./bitemporal_model.ts";
import { matching } from "./bitemporal_reads.ts";
import {
  constant,
  type End,
  generateSubquery,
  generateValue,
  LAST_KEY,
  property,
  type Scope,
} from "./bitemporal_terms.ts";

export function forEachRow(text: string, change: (row: Row, graph: Graph) => unknown): Clause {
  return {
    text,
    run(graph, rows) {
      for (const row of rows) change(row, graph);
      return rows;
    },
  };
}

export function addVertex(graph: Graph, label: string, properties: Properties): ModelVertex {
  const vertex = { labels: [label], properties };
  graph.vertices.push(vertex);
  return vertex;
}

export function addEdge(
  graph: Graph,
  source: ModelVertex,
  target: ModelVertex,
  kind: number,
): ModelEdge {
  const edge = { source, target, properties: { kind } };
  graph.edges.push(edge);
  return edge;
}

export function deleteVertex(graph: Graph, vertex: ModelVertex, detach: boolean): void {
  graph.vertices = graph.vertices.filter((other) => other !== vertex);
  if (!detach) return;
  graph.edges = graph.edges.filter(({ source, target }) => source !== vertex && target !== vertex);
}

/** Gives an assignment that adds to the old value or replaces it. */
function generateAssignment(
  dice: Dice,
  variable: End | "r",
  name: string,
  value: { text: string; evaluate(row: Row, graph: Graph): number },
) {
  const old = dice.chance(65) ? property(variable, name) : constant(0);
  return {
    text: `${variable}.${name} = ${old.text} + ${value.text}`,
    apply: (row: Row, graph: Graph) =>
      row[variable].properties[name] = old.evaluate(row) + value.evaluate(row, graph),
  };
}

export function appendChange(dice: Dice, clauses: Clause[], scope: Scope): Scope {
  const variable = dice.pick(...scope.vertices);
  const value = generateValue(dice, scope);
  const hasBoth = scope.vertices.length === 2;
  if (!hasBoth && dice.chance(20)) return appendVertexMerge(dice, clauses, scope, "b");
  if (hasBoth && !scope.edge && dice.chance(45)) return appendEdgeMerge(dice, clauses, scope);
  if (!hasBoth && clauses.length > 1 && dice.chance(30)) {
    // This reads what the clauses before it have written.
    clauses.push(matching(
      "WITH * MATCH (a)-[r:R]->(b:Item)",
      ({ a }, graph) =>
        graph.edges.filter(({ source }) => source === a).map((r) => ({ r, b: r.target })),
    ));
    return appendChange(dice, clauses, { ...scope, vertices: ["a", "b"], edge: true });
  }
  const set = () => {
    const assignments = dice.many(
      1,
      2,
      () =>
        scope.edge && dice.chance(25)
          ? generateAssignment(dice, "r", "x", generateValue(dice, scope))
          : generateAssignment(
            dice,
            dice.pick(...scope.vertices),
            dice.pick("x", "y"),
            scope.subqueries && dice.chance(50)
              ? generateSubquery(dice, scope)
              : generateValue(dice, scope),
          ),
    );
    return forEachRow(
      `SET ${assignments.map(({ text }) => text).join(", ")}`,
      (row, graph) => assignments.forEach(({ apply }) => apply(row, graph)),
    );
  };
  clauses.push(
    dice.chance(50) ? set() : dice.pick(
      forEachRow(`REMOVE ${variable}.x`, (row) => delete row[variable].properties.x),
      forEachRow(`SET ${variable}:Hot`, (row) => row[variable].labels = ["Item", "Hot"]),
      forEachRow(`REMOVE ${variable}:Hot`, (row) => row[variable].labels = ["Item"]),
      forEachRow(
        `SET ${variable} += {y: ${value.text}}`,
        (row) => row[variable].properties.y = value.evaluate(row),
      ),
      forEachRow(
        `SET ${variable} = {id: ${variable}.id, x: ${value.text}}`,
        (row) =>
          row[variable].properties = { id: row[variable].properties.id, x: value.evaluate(row) },
      ),
      forEachRow(
        `CREATE (:Note {x: ${value.text}})`,
        (row, graph) => addVertex(graph, "Note", { x: value.evaluate(row) }),
      ),
      forEachRow(
        `CREATE (a)-[:R {kind: 1}]->(${variable})`,
        (row, graph) => addEdge(graph, row.a, row[variable], 1),
      ),
    ),
  );
  return scope;
}

/** Its actions read only `y` of other elements, and write only `x`, so no row waits for another. */
function generateMerge(
  dice: Dice,
  pattern: string,
  variable: End | "r",
  scope: Scope,
  find: (row: Row, graph: Graph) => Partial<Row>[],
  create: (row: Row, graph: Graph) => Partial<Row>,
): Clause {
  const [onCreate, onMatch] = [1, 2].map(() =>
    dice.chance(70)
      ? generateAssignment(dice, variable, "x", generateValue(dice, scope, ["y"]))
      : undefined
  );
  return {
    text: `MERGE ${pattern}${onCreate ? ` ON CREATE SET ${onCreate.text}` : ""}` +
      (onMatch ? ` ON MATCH SET ${onMatch.text}` : ""),
    run: (graph, rows, shuffle) =>
      rows.flatMap((row) => {
        const matches = shuffle(find(row, graph));
        const results = (matches.length > 0 ? matches : [create(row, graph)])
          .map((found) => ({ ...row, ...found }));
        for (const result of results) {
          (matches.length > 0 ? onMatch : onCreate)?.apply(result, graph);
        }
        return results;
      }),
  };
}

export function appendVertexMerge(
  dice: Dice,
  clauses: Clause[],
  scope: Scope,
  variable: End,
): Scope {
  const value = generateValue(dice, scope, ["id", "y"]);
  const readKey = (row: Row) => value.evaluate(row) % (LAST_KEY + 1);
  clauses.push(
    generateMerge(
      dice,
      `(${variable}:Item {id: ${value.text} % ${LAST_KEY + 1}})`,
      variable,
      scope,
      (row, graph) =>
        listItems(graph).filter(({ properties }) => properties.id === readKey(row))
          .map((found) => ({ [variable]: found })),
      (row, graph) => ({ [variable]: addVertex(graph, "Item", { id: readKey(row) }) }),
    ),
  );
  return { ...scope, vertices: [...scope.vertices, variable] };
}

function appendEdgeMerge(dice: Dice, clauses: Clause[], scope: Scope): Scope {
  const kind = dice.int(0, 1);
  const isDirected = dice.chance(75);
  const joins = ({ source, target }: ModelEdge, { a, b }: Row) =>
    (source === a && target === b) || (!isDirected && source === b && target === a);
  clauses.push(
    generateMerge(
      dice,
      `(a)-[r:R {kind: ${kind}}]-${isDirected ? ">" : ""}(b)`,
      "r",
      scope,
      (row, graph) =>
        graph.edges.filter((r) => r.properties.kind === kind && joins(r, row)).map((r) => ({ r })),
      ({ a, b }, graph) => ({ r: addEdge(graph, a, b, kind) }),
    ),
  );
  return { ...scope, edge: true };
}

export function generateDelete(dice: Dice, scope: Scope): Clause {
  if (scope.edge && dice.chance(60)) {
    return forEachRow("DELETE r", ({ r }, graph) => {
      graph.edges = graph.edges.filter((edge) => edge !== r);
    });
  }
  const variable = dice.pick(...scope.vertices);
  const detach = dice.chance(75);
  return forEachRow(
    `${detach ? "DETACH " : ""}DELETE ${variable}`,
    (row, graph) => deleteVertex(graph, row[variable], detach),
  );
}
