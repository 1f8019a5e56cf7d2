/** Generates whole writes to the store, each as text for Skerry and as functions for the model. */

import type { Dice } from "../support/random.ts";
import {
  addEdge,
  addVertex,
  appendChange,
  appendVertexMerge,
  deleteVertex,
  forEachRow,
  generateDelete,
} from "./bitemporal_changes.ts";
import { type Clause, type Graph, listItems, type Row } from "./bitemporal_model.ts";
import { appendMatch, appendMultiRowRead, matching } from "./bitemporal_reads.ts";
import {
  constant,
  generatePredicate,
  generateSubquery,
  generateValue,
  LAST_KEY,
  property,
  type Scope,
  type Term,
} from "./bitemporal_terms.ts";

export const SCHEMA = {
  vertices: {
    Item: { key: "id", properties: { id: "Integer", x: "Integer?", y: "Integer?" } },
    Hot: { properties: {} },
    Note: { properties: { x: "Integer?" } },
  },
  edges: { R: { from: "Item", to: "Item", properties: { kind: "Integer", x: "Integer?" } } },
};

export function generateItem(dice: Dice, id: number): Clause[] {
  const x = dice.int(0, 2);
  return [forEachRow(
    `CREATE (:Item {id: ${id}, x: ${x}})`,
    (_, graph) => addVertex(graph, "Item", { id, x }),
  )];
}

/** Links about half of all pairs of items, so that later hops have something to find. */
export function generateLinks(dice: Dice): Clause[] {
  const parity = dice.int(0, 1);
  const find = (_: Row, graph: Graph) =>
    listItems(graph).flatMap((a) => listItems(graph).map((b) => ({ a, b })))
      .filter(({ a, b }) => (a.properties.id! * 2 + b.properties.id!) % 3 === parity);
  return [
    matching(`MATCH (a:Item), (b:Item) WHERE (a.id * 2 + b.id) % 3 = ${parity}`, find),
    forEachRow("CREATE (a)-[:R {kind: 0}]->(b)", ({ a, b }, graph) => addEdge(graph, a, b, 0)),
  ];
}

export function generateWrite(dice: Dice, isDated: boolean): Clause[] {
  if (dice.chance(5)) return generateItem(dice, dice.int(0, LAST_KEY));
  if (dice.chance(18)) return generateSqlWrite(dice);
  if (isDated && dice.chance(20)) return generateNeighbourWrite(dice);
  const clauses: Clause[] = [];
  let scope: Scope = { vertices: [] };
  if (dice.chance(30)) {
    const items = dice.many(1, 4, () => dice.int(0, LAST_KEY));
    clauses.push({ text: `UNWIND [${items}] AS i`, run: () => items.map((i) => ({ i } as Row)) });
    scope = { ...scope, number: true };
  }
  scope = dice.chance(15)
    ? appendVertexMerge(dice, clauses, scope, "a")
    : appendMatch(dice, clauses, scope);
  if (isDated && dice.chance(35)) scope = appendMultiRowRead(dice, clauses, scope);
  scope = { ...scope, subqueries: isDated };
  for (let count = dice.pick(1, 1, 2, 3); count > 0; count--) {
    if (count === 1 && dice.chance(15)) clauses.push(generateDelete(dice, scope));
    else scope = appendChange(dice, clauses, scope);
  }
  return clauses;
}

/** Each row reads neighbours whose versions the rows before it have split, in a fixed order. */
function generateNeighbourWrite(dice: Dice): Clause[] {
  const keys = Array.from({ length: LAST_KEY + 1 }, (_, key) => key);
  if (dice.chance(50)) keys.reverse();
  const name = dice.pick("x", "y");
  const value = generateSubquery(dice, { vertices: ["a"] });
  return [
    { text: `UNWIND [${keys}] AS i`, run: () => keys.map((i) => ({ i } as Row)) },
    matching(
      "MATCH (a:Item {id: i}) WITH a, i ORDER BY i" + (keys[0] === 0 ? "" : " DESC"),
      ({ i }, graph) =>
        listItems(graph).filter(({ properties }) => properties.id === i).map((a) => ({ a })),
    ),
    forEachRow(
      `SET a.${name} = ${value.text}`,
      (row, graph) => row.a.properties[name] = value.evaluate(row, graph),
    ),
  ];
}

/** SQL changes each row once, however many rows it joins with, and reads the values from before. */
function generateSqlWrite(dice: Dice): Clause[] {
  const scope: Scope = { vertices: dice.chance(55) ? ["a", "b"] : ["a"] };
  const isJoined = scope.vertices.length === 2;
  const predicate = generatePredicate(dice, scope, dice.pick(...scope.vertices));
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
  const value = name === "id" ? constant(1) : generateValue(dice, scope);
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
