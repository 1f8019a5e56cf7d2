/** Judges the cases in `rule_cases.ts` on generated graphs, over tables and in the store, by their SQL twins. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { type Loose, PLACEMENTS, Session } from "../support/queries.ts";
import { type Dice, forAll } from "../support/random.ts";
import { listOptionalRules } from "../support/rules.ts";
import { CASES, DDL, EDGES, NEAR, VERTICES } from "./rule_cases.ts";

function makeSchema(isMapped: boolean): object {
  const vertices = Object.entries(VERTICES).map(([label, properties]) => [
    label,
    { key: "id", properties, ...isMapped && { table: label.toLowerCase() } },
  ]);
  const edges: Record<string, object[]> = {};
  for (const { type, from, to, table } of EDGES) {
    const place = { table, source: "a", target: "b" };
    // The key of this label tells parallel edges apart, as in a schema that `introspect` writes.
    if (isMapped) vertices.push([table, { table, key: "id", properties: { id: "Integer" } }]);
    (edges[type] ??= []).push({ from, to, properties: { id: "Integer" }, ...isMapped && place });
  }
  return { vertices: Object.fromEntries(vertices), edges };
}

const SCHEMAS = { tables: makeSchema(true), store: makeSchema(false) };

/** The graphs are small and dense, so they have loops, parallel edges, nulls and equal names. */
function generateRows(dice: Dice): Record<string, object[]> {
  const name = () => dice.pick("ann", "bo", "cy");
  const edges = (most: number) =>
    dice.many(0, most, (i) => ({ id: i + 1, a: dice.int(1, 4), b: dice.int(1, 4) }));
  return {
    person: dice.many(5, 5, (i) => ({ id: i + 1, name: name(), age: dice.pick(null, 0, 1, 2) })),
    firm: dice.many(4, 4, (i) => ({ id: i + 1, name: name() })),
    post: dice.many(5, 5, (i) => ({ id: i + 1, title: name() })),
    knows: edges(14),
    likes: edges(12),
    backs: edges(8),
  };
}

async function load(sql: postgres.Sql, store: Session, tables: Record<string, object[]>) {
  await sql.unsafe(`TRUNCATE ${Object.keys(tables)}`);
  for (const [table, rows] of Object.entries<Loose>(tables)) {
    if (rows.length > 0) await sql`INSERT INTO ${sql(table)} ${sql(rows)}`;
  }
  await store.run("MATCH (n) DETACH DELETE n");
  for (const label of Object.keys(VERTICES)) {
    const rows = tables[label.toLowerCase()];
    await store.run(`UNWIND $rows AS row CREATE (n:${label}) SET n = row`, { rows });
  }
  for (const { type, from, to, table } of EDGES) {
    await store.run(
      `UNWIND $rows AS row MATCH (a:${from} {id: row.a}), (b:${to} {id: row.b})
        CREATE (a)-[:${type} {id: row.id}]->(b)`,
      { rows: tables[table] },
    );
  }
}

function printRows(rows: readonly (readonly unknown[])[], graph: string): string[] {
  const lines = rows.map((row) => row.map(String).join());
  return /ORDER BY(?![^]*RETURN)/.test(graph) ? lines : lines.sort();
}

testOnServer("A query that the rules rewrite gives the rows of its SQL twin", async (url) => {
  const sql = postgres(url, { max: 1, onnotice: () => {} });
  await using _ = { [Symbol.asyncDispose]: () => sql.end() };
  await sql.unsafe(DDL);
  await using db = await connect(url);
  const cases = Object.values(CASES).flat();
  const calls = new Map(cases.map(([graph]) => [graph, [] as [string, () => Promise<object[]>][]]));
  for (const [place, schema] of Object.entries(SCHEMAS)) {
    for (const [rule, own] of Object.entries(CASES)) {
      const rewrites = own.some(([graph]) => listOptionalRules(graph, { schema }).includes(rule));
      const isForTables = rule === "skipStartRow" && place === "store";
      assert.ok(rewrites || isForTables, `${rule} rewrites none of its cases on ${place}`);
      for (const [graph] of own) {
        for (
          const variant of [...PLACEMENTS.map((placement) => ({ placement })), { without: rule }]
        ) {
          const call = await new Session(db, { schema, ...variant }).prepare(graph);
          calls.get(graph)!.push([`${place}, ${JSON.stringify(variant)}`, call]);
        }
      }
    }
  }

  await forAll(8, async (dice) => {
    const tables = generateRows(dice);
    await load(sql, new Session(db, { schema: SCHEMAS.store }), tables);
    for (const [graph, twin] of cases) {
      const expected = printRows(await sql.unsafe(`WITH ${NEAR} ${twin}`).values(), graph);
      for (const [variant, call] of calls.get(graph)!) {
        const rows = await call().catch((error) => [{ error }]);
        const found = printRows(rows.map(Object.values), graph);
        assert.deepEqual(
          found,
          expected,
          `${variant}: ${graph}\n${found.join("\n")}\n${JSON.stringify(tables)}`,
        );
      }
    }
  });
});
