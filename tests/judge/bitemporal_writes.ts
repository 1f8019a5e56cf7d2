/** Generates writes to the store, each as text for Skerry and as functions for the model. */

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

export const SCHEMA = {
  vertices: {
    Item: { key: "id", properties: { id: "Integer", x: "Integer?", y: "Integer?" } },
    Hot: { properties: {} },
    Note: { properties: { x: "Integer?" } },
  },
  edges: { R: { from: "Item", to: "Item", properties: { kind: "Integer", x: "Integer?" } } },
};

/** Items have the keys from 0 to this. */
export const LAST_KEY = 3;

type End = "a" | "b";

/** The variables that the clauses so far have bound. */
interface Scope {
  readonly vertices: readonly End[];
  readonly edge?: boolean;
  readonly number?: boolean;
}

interface Term<T = number | null> {
  readonly text: string;
  evaluate(row: Row): T;
}

function forEachRow(text: string, change: (row: Row, graph: Graph) => unknown): Clause {
  return {
    text,
    run(graph, rows) {
      for (const row of rows) change(row, graph);
      return rows;
    },
  };
}

function matching(text: string, find: (row: Row, graph: Graph) => Partial<Row>[]): Clause {
  return {
    text,
    run: (graph, rows, shuffle) =>
      rows.flatMap((row) => shuffle(find(row, graph)).map((found) => ({ ...row, ...found }))),
  };
}

function addVertex(graph: Graph, label: string, properties: Properties): ModelVertex {
  const vertex = { labels: [label], properties };
  graph.vertices.push(vertex);
  return vertex;
}

function addEdge(graph: Graph, source: ModelVertex, target: ModelVertex, kind: number): ModelEdge {
  const edge = { source, target, properties: { kind } };
  graph.edges.push(edge);
  return edge;
}

function deleteVertex(graph: Graph, vertex: ModelVertex, detach: boolean): void {
  graph.vertices = graph.vertices.filter((other) => other !== vertex);
  if (!detach) return;
  graph.edges = graph.edges.filter(({ source, target }) => source !== vertex && target !== vertex);
}

function constant(value: number): Term<number> {
  return { text: String(value), evaluate: () => value };
}

function property(variable: End | "r", name: string): Term<number> {
  return {
    text: `coalesce(${variable}.${name}, 0)`,
    evaluate: (row) => row[variable].properties[name] ?? 0,
  };
}

export class WriteGenerator {
  constructor(private readonly dice: Dice) {}

  createItem(id: number): Clause[] {
    const x = this.dice.int(0, 2);
    return [forEachRow(
      `CREATE (:Item {id: ${id}, x: ${x}})`,
      (_, graph) => addVertex(graph, "Item", { id, x }),
    )];
  }

  /** Links about half of all pairs of items, so that later hops have something to find. */
  linkItems(): Clause[] {
    const parity = this.dice.int(0, 1);
    const find = (_: Row, graph: Graph) =>
      listItems(graph).flatMap((a) => listItems(graph).map((b) => ({ a, b })))
        .filter(({ a, b }) => (a.properties.id! * 2 + b.properties.id!) % 3 === parity);
    return [
      matching(`MATCH (a:Item), (b:Item) WHERE (a.id * 2 + b.id) % 3 = ${parity}`, find),
      forEachRow("CREATE (a)-[:R {kind: 0}]->(b)", ({ a, b }, graph) => addEdge(graph, a, b, 0)),
    ];
  }

  write(isDated: boolean): Clause[] {
    const { dice } = this;
    if (dice.chance(5)) return this.createItem(dice.int(0, LAST_KEY));
    if (dice.chance(18)) return this.#sqlWrite();
    const clauses: Clause[] = [];
    let scope: Scope = { vertices: [] };
    if (dice.chance(30)) {
      const items = dice.many(1, 4, () => dice.int(0, LAST_KEY));
      clauses.push({ text: `UNWIND [${items}] AS i`, run: () => items.map((i) => ({ i } as Row)) });
      scope = { ...scope, number: true };
    }
    scope = dice.chance(15) ? this.#mergeVertex(clauses, scope, "a") : this.#match(clauses, scope);
    if (isDated && dice.chance(35)) scope = this.#readSeveralRows(clauses, scope);
    for (let count = dice.pick(1, 1, 2, 3); count > 0; count--) {
      if (count === 1 && dice.chance(15)) clauses.push(this.#delete(scope));
      else scope = this.#change(clauses, scope);
    }
    return clauses;
  }

  /** Gives a number that is computed from the named properties of the variables in scope. */
  #value(scope: Scope, names = ["x", "y"]): Term<number> {
    const { dice } = this;
    return dice.pick(
      constant(dice.int(1, 3)),
      ...scope.vertices.map((variable) => property(variable, dice.pick(...names))),
      ...scope.edge && names.includes("x") ? [property("r", "x")] : [],
      ...scope.number ? [{ text: "i", evaluate: ({ i }: Row) => i }] : [],
    );
  }

  #predicate(scope: Scope, variable: End): Term<boolean> {
    const { dice } = this;
    const key = scope.number && dice.chance(60)
      ? { text: "i", evaluate: ({ i }: Row) => i }
      : constant(dice.int(0, LAST_KEY));
    const read = (row: Row) => row[variable].properties;
    return dice.pick<Term<boolean>>(
      { text: "true", evaluate: () => true },
      {
        text: `${variable}.id = ${key.text}`,
        evaluate: (row) => read(row).id === key.evaluate(row),
      },
      {
        text: `${variable}.id >= ${key.text}`,
        evaluate: (row) => read(row).id! >= key.evaluate(row),
      },
      { text: `${variable}.x % 2 = 1`, evaluate: (row) => (read(row).x ?? 0) % 2 === 1 },
      { text: `NOT ${variable}:Hot`, evaluate: (row) => !row[variable].labels.includes("Hot") },
    );
  }

  #match(clauses: Clause[], outer: Scope): Scope {
    const { dice } = this;
    const forward = (graph: Graph) => graph.edges.map((r) => ({ a: r.source, r, b: r.target }));
    const backward = (graph: Graph) => graph.edges.map((r) => ({ a: r.target, r, b: r.source }));
    const twoHops = (graph: Graph) =>
      forward(graph).flatMap(({ a, r, b }) =>
        graph.edges.filter((next) => next !== r && next.source === b)
          .map((next) => ({ a, r, b: next.target }))
      );
    const one: Scope = { ...outer, vertices: ["a"] };
    const two: Scope = { ...outer, vertices: ["a", "b"] };
    const hop: Scope = { ...two, edge: true };
    const [pattern, scope, find] = dice.pick<[string, Scope, (graph: Graph) => Partial<Row>[]]>(
      ["(a:Item)", one, (graph) => listItems(graph).map((a) => ({ a }))],
      ["(a:Item)", one, (graph) => listItems(graph).map((a) => ({ a }))],
      [
        "(a:Item), (b:Item)",
        two,
        (graph) => listItems(graph).flatMap((a) => listItems(graph).map((b) => ({ a, b }))),
      ],
      ["(a:Item)-[r:R]->(b:Item)", hop, forward],
      ["(a:Item)<-[r:R]-(b:Item)", hop, backward],
      ["(a:Item)-[r:R]-(b:Item)", hop, (graph) => [
        ...forward(graph),
        ...backward(graph).filter(({ a, b }) => a !== b),
      ]],
      ["(a:Item)-[r:R]->()-[:R]->(b:Item)", hop, twoHops],
      ["(a:Item)-[:R*1..2]->(b:Item)", two, (graph) => [...forward(graph), ...twoHops(graph)]],
    );
    const predicate = this.#predicate(scope, dice.pick(...scope.vertices));
    clauses.push(matching(
      `MATCH ${pattern} WHERE ${predicate.text}`,
      (row, graph) => find(graph).filter((found) => predicate.evaluate({ ...row, ...found })),
    ));
    return scope;
  }

  /** Adds a clause whose result depends on several matches at once, or on there being none. */
  #readSeveralRows(clauses: Clause[], scope: Scope): Scope {
    const { dice } = this;
    const end = dice.pick(...scope.vertices);
    const least = dice.int(0, 2);
    const findNeighbours = (row: Row, graph: Graph) =>
      graph.edges.filter(({ source }) => source === row[end]).map(({ target }) => target)
        .filter(({ properties }) => (properties.x ?? 0) >= least);
    const pattern = `(${end})-[:R]->(c:Item) WHERE coalesce(c.x, 0) >= ${least}`;
    const group = (rows: Row[], read: (row: Row) => number) =>
      [...Map.groupBy(rows, (row) => row[end])].map(([a, members]) =>
        ({ a, i: members.reduce((sum, row) => sum + read(row), 0) }) as Row
      );
    const value = this.#value(scope);
    const grouped: Scope = { vertices: ["a"], number: true };
    const unordered = (text: string, run: (rows: Row[], graph: Graph) => Row[]): Clause => ({
      text,
      run: (graph, rows, shuffle) => shuffle(run(rows, graph)),
    });
    const [clause, after] = dice.pick<[Clause, Scope]>(
      [unordered(`WITH DISTINCT ${end} AS a`, (rows) => group(rows, () => 0)), { vertices: ["a"] }],
      [
        unordered(
          `WITH ${end} AS a, sum(${value.text}) AS i`,
          (rows) => group(rows, value.evaluate),
        ),
        grouped,
      ],
      [
        unordered(
          `WITH ${end} AS a, COUNT { MATCH ${pattern} } AS i`,
          (rows, graph) =>
            rows.map((row) => ({ a: row[end], i: findNeighbours(row, graph).length }) as Row),
        ),
        grouped,
      ],
      [
        unordered(
          `WITH * OPTIONAL MATCH ${pattern} WITH ${end} AS a, coalesce(c.id, 3) AS i`,
          (rows, graph) =>
            rows.flatMap((row) => {
              const keys = findNeighbours(row, graph).map(({ properties }) => properties.id);
              return (keys.length > 0 ? keys : [3]).map((i) => ({ a: row[end], i }) as Row);
            }),
        ),
        grouped,
      ],
      [
        unordered(
          `WITH * WHERE NOT (${end})-[:R]->(:Hot)`,
          (rows, graph) =>
            rows.filter((row) =>
              !graph.edges.some(({ source, target }) =>
                source === row[end] && target.labels.includes("Hot")
              )
            ),
        ),
        scope,
      ],
      [
        unordered(
          `WITH * MATCH (${end}) WHERE ${end}.id >= 0 AND NOT EXISTS { MATCH ${pattern} }`,
          (rows, graph) => rows.filter((row) => findNeighbours(row, graph).length === 0),
        ),
        scope,
      ],
    );
    clauses.push(clause);
    return after;
  }

  /** Gives an assignment that adds to the old value or replaces it. */
  #assignment(variable: End | "r", name: string, value: Term<number>) {
    const old = this.dice.chance(65) ? property(variable, name) : constant(0);
    return {
      text: `${variable}.${name} = ${old.text} + ${value.text}`,
      apply: (row: Row) => row[variable].properties[name] = old.evaluate(row) + value.evaluate(row),
    };
  }

  #change(clauses: Clause[], scope: Scope): Scope {
    const { dice } = this;
    const variable = dice.pick(...scope.vertices);
    const value = this.#value(scope);
    const hasBoth = scope.vertices.length === 2;
    if (!hasBoth && dice.chance(20)) return this.#mergeVertex(clauses, scope, "b");
    if (hasBoth && !scope.edge && dice.chance(45)) return this.#mergeEdge(clauses, scope);
    if (!hasBoth && clauses.length > 1 && dice.chance(30)) {
      // This reads what the clauses before it have written.
      clauses.push(matching(
        "WITH * MATCH (a)-[r:R]->(b:Item)",
        ({ a }, graph) =>
          graph.edges.filter(({ source }) => source === a).map((r) => ({ r, b: r.target })),
      ));
      return this.#change(clauses, { ...scope, vertices: ["a", "b"], edge: true });
    }
    const set = () => {
      const assignments = dice.many(
        1,
        2,
        () =>
          scope.edge && dice.chance(25)
            ? this.#assignment("r", "x", this.#value(scope))
            : this.#assignment(
              dice.pick(...scope.vertices),
              dice.pick("x", "y"),
              this.#value(scope),
            ),
      );
      return forEachRow(
        `SET ${assignments.map(({ text }) => text).join(", ")}`,
        (row) => assignments.forEach(({ apply }) => apply(row)),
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
  #merge(
    pattern: string,
    variable: End | "r",
    scope: Scope,
    find: (row: Row, graph: Graph) => Partial<Row>[],
    create: (row: Row, graph: Graph) => Partial<Row>,
  ): Clause {
    const [onCreate, onMatch] = [1, 2].map(() =>
      this.dice.chance(70) ? this.#assignment(variable, "x", this.#value(scope, ["y"])) : undefined
    );
    return {
      text: `MERGE ${pattern}${onCreate ? ` ON CREATE SET ${onCreate.text}` : ""}` +
        (onMatch ? ` ON MATCH SET ${onMatch.text}` : ""),
      run: (graph, rows, shuffle) =>
        rows.flatMap((row) => {
          const matches = shuffle(find(row, graph));
          const results = (matches.length > 0 ? matches : [create(row, graph)])
            .map((found) => ({ ...row, ...found }));
          for (const result of results) (matches.length > 0 ? onMatch : onCreate)?.apply(result);
          return results;
        }),
    };
  }

  #mergeVertex(clauses: Clause[], scope: Scope, variable: End): Scope {
    const value = this.#value(scope, ["id", "y"]);
    const readKey = (row: Row) => value.evaluate(row) % (LAST_KEY + 1);
    clauses.push(this.#merge(
      `(${variable}:Item {id: ${value.text} % ${LAST_KEY + 1}})`,
      variable,
      scope,
      (row, graph) =>
        listItems(graph).filter(({ properties }) => properties.id === readKey(row))
          .map((found) => ({ [variable]: found })),
      (row, graph) => ({ [variable]: addVertex(graph, "Item", { id: readKey(row) }) }),
    ));
    return { ...scope, vertices: [...scope.vertices, variable] };
  }

  #mergeEdge(clauses: Clause[], scope: Scope): Scope {
    const kind = this.dice.int(0, 1);
    const isDirected = this.dice.chance(75);
    const joins = ({ source, target }: ModelEdge, { a, b }: Row) =>
      (source === a && target === b) || (!isDirected && source === b && target === a);
    clauses.push(this.#merge(
      `(a)-[r:R {kind: ${kind}}]-${isDirected ? ">" : ""}(b)`,
      "r",
      scope,
      (row, graph) =>
        graph.edges.filter((r) => r.properties.kind === kind && joins(r, row)).map((r) => ({ r })),
      ({ a, b }, graph) => ({ r: addEdge(graph, a, b, kind) }),
    ));
    return { ...scope, edge: true };
  }

  #delete(scope: Scope): Clause {
    const { dice } = this;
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

  /** SQL changes each row once, however many rows it joins with, and reads the values from before. */
  #sqlWrite(): Clause[] {
    const { dice } = this;
    const scope: Scope = { vertices: dice.chance(55) ? ["a", "b"] : ["a"] };
    const isJoined = scope.vertices.length === 2;
    const predicate = this.#predicate(scope, dice.pick(...scope.vertices));
    const step = dice.int(1, 2);
    const join = dice.pick<Term<boolean>>(
      { text: "b.id > a.id", evaluate: ({ a, b }) => b.properties.id! > a.properties.id! },
      {
        text: `b.id = a.id + ${step}`,
        evaluate: ({ a, b }) => b.properties.id === a.properties.id! + step,
      },
    );
    const where = `WHERE ${isJoined ? `${join.text} AND ` : ""}${predicate.text}`;
    const targets = matching(
      "",
      (_, graph) =>
        listItems(graph).flatMap((a) =>
          (isJoined ? listItems(graph) : [a]).map((b) => ({ a, b } as Row))
        )
          .filter((row) => (!isJoined || join.evaluate(row)) && predicate.evaluate(row)),
    );
    if (dice.chance(25)) {
      const text = `DELETE FROM Item a ${isJoined ? "USING Item b " : ""}${where}`;
      return [targets, forEachRow(text, ({ a }, graph) => deleteVertex(graph, a, false))];
    }
    const name = dice.pick("x", "x", "y", "y", "id");
    const old = property("a", name);
    const value = name === "id" ? constant(1) : this.#value(scope);
    const modulus = name === "id" ? LAST_KEY + 1 : 100;
    const assignment = `${name} = (${old.text} + ${value.text}) % ${modulus}`;
    return [targets, {
      text: `UPDATE Item a SET ${assignment} ${isJoined ? "FROM Item b " : ""}${where}`,
      run(_, rows) {
        const values = new Map(rows.map((row) => [row.a, old.evaluate(row) + value.evaluate(row)]));
        for (const [a, sum] of values) a.properties[name] = sum % modulus;
        return rows;
      },
    }];
  }
}
