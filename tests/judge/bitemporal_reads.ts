/** Generates the clauses that find the rows to which a write applies. */

import type { Dice } from "../support/random.ts";
import { type Clause, type Graph, listItems, type Row } from "./bitemporal_model.ts";
import { generatePredicate, generateValue, type Scope } from "./bitemporal_terms.ts";

export function matching(text: string, find: (row: Row, graph: Graph) => Partial<Row>[]): Clause {
  return {
    text,
    run: (graph, rows, shuffle) =>
      rows.flatMap((row) => shuffle(find(row, graph)).map((found) => ({ ...row, ...found }))),
  };
}

export function appendMatch(dice: Dice, clauses: Clause[], outer: Scope): Scope {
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
  const predicate = generatePredicate(dice, scope, dice.pick(...scope.vertices));
  clauses.push(matching(
    `MATCH ${pattern} WHERE ${predicate.text}`,
    (row, graph) => find(graph).filter((found) => predicate.evaluate({ ...row, ...found })),
  ));
  return scope;
}

/** Adds a clause whose result depends on several matches at once, or on there being none. */
export function appendMultiRowRead(dice: Dice, clauses: Clause[], scope: Scope): Scope {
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
  const value = generateValue(dice, scope);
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
