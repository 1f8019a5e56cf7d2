/** Writes of the present are one statement. The interpreter, which changes the store in memory, is their model. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as fc from "fast-check";
import { connect, type Database, QueryError } from "../../mod.ts";
import { assertInvariants } from "../production/invariants.ts";
import { counted } from "../support/counting.ts";
import { freshServerDatabase, testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, plain, Session } from "../support/queries.ts";

const schema = {
  vertices: {
    N: {
      key: "id",
      properties: {
        id: "Integer",
        n: "Integer",
        at: "DateTime?",
        marks: "List<String>?",
        x: "Float?",
      },
    },
    Extra: {},
  },
  edges: { R: { from: "N", to: "N", properties: { w: "Integer?" } } },
};

/** Each takes some of `$a`, `$b`, `$n`, `$at` and `$rows`. */
const COMPILED = [
  "CREATE (v:N {id: $a, n: $n, at: $at}) RETURN v.id, v.at",
  "UNWIND $rows AS r CREATE (:N {id: r.id, n: r.n, marks: r.marks})",
  "CREATE (:N {id: $a, n: 0})-[:R {w: $n}]->(:N {id: $b, n: 1})",
  "MATCH (v:N {id: $a}) SET v.n = v.n + $n::Integer, v.at = $at RETURN v.n, v.at, labels(v)",
  "MATCH (v:N) WHERE v.n < $n SET v.x = v.n",
  "MATCH (v:N {id: $a}) REMOVE v.at, v.marks",
  "MATCH (v:N {id: $a}) SET v.id = $b",
  "UNWIND $rows AS r MATCH (v:N {id: r.id}) SET v += r",
  "MERGE (v:N {id: $a}) ON CREATE SET v.n = 0 ON MATCH SET v.n = v.n + 1 RETURN v.n",
  "UNWIND $rows AS r MERGE (v:N {id: r.id}) SET v.n = r.n RETURN v.id, v.n",
  "MATCH (a:N {id: $a}), (b:N {id: $b}) CREATE (a)-[r:R {w: $n}]->(b) SET a.n = 7 RETURN r.w, a.n",
  "MATCH (a:N {id: $a}), (b:N {id: $b}) MERGE (a)-[r:R]->(b) ON CREATE SET r.w = $n RETURN r.w",
  "UNWIND $rows AS r MATCH (a:N {id: $a}), (b:N {id: r.id}) MERGE (a)-[:R]->(b)",
  "MATCH (:N {id: $a})-[r:R]->() SET r.w = $n",
  "MATCH (:N {id: $a})-[r:R]-() DELETE r",
  "MATCH (v:N {id: $a}) DELETE v",
  "MATCH (v:N {id: $a}) DETACH DELETE v",
  "MATCH (v:N {id: $a})-[r:R]->() DELETE r, v",
];

/** These leave what a compiled write gives up on. */
const UNUSUAL = [
  "MATCH (v:N {id: $a}) SET v:Extra",
  "CREATE (:N {id: $a, n: $n}) VALID FROM '2990-01-01'",
  "MATCH (v:N {id: $a}) SET v.n = $n VALID FROM '2995-01-01'",
  "MATCH (v:N {id: $a}) DETACH DELETE v VALID FROM '2992-01-01' TO '2993-01-01'",
  "MATCH (:N {id: $a})-[r:R]->() DELETE r VALID FROM '2991-01-01'",
];

const id = fc.integer({ min: 1, max: 6 });
const row = fc.record({ id, n: fc.nat(3), marks: fc.option(fc.array(fc.constantFrom("a", "{"))) });
const CALL = fc.record({
  text: fc.oneof({ arbitrary: fc.constantFrom(...COMPILED), weight: 8 }, {
    arbitrary: fc.constantFrom(...UNUSUAL),
    weight: 1,
  }),
  a: id,
  b: id,
  n: fc.nat(3),
  at: fc.constantFrom("2025-01-01T00:00Z", "2025-01-01T01:00+01:00[Europe/Oslo]"),
  rows: fc.array(row, { maxLength: 3 }),
});

function pickParameters(text: string, values: Record<string, unknown>): object {
  return Object.fromEntries(
    Object.entries(values).filter(([name]) => new RegExp(`\\$${name}\\b`).test(text)),
  );
}

/** Lists every version, with times replaced by their order, and ends by their keys. */
const VERSIONS = `WITH versions AS (
  SELECT labels::text AS what, properties, valid_from, valid_to, recorded_from, recorded_to FROM skerry.vertex
  UNION ALL SELECT (
    SELECT string_agg(properties ->> 'id', ' ' ORDER BY place) FROM unnest(ARRAY[source, target]) WITH ORDINALITY ends(id, place),
    LATERAL (SELECT properties FROM skerry.vertex v WHERE v.id = ends.id ORDER BY recorded_from, valid_from LIMIT 1) first
  ), properties, valid_from, valid_to, recorded_from, recorded_to FROM skerry.edge
), times AS (
  SELECT array_agg(DISTINCT at ORDER BY at) AS all FROM versions, unnest(ARRAY[valid_from, valid_to, recorded_from, recorded_to]) at
) SELECT concat_ws(' ', what, properties, ARRAY(
  SELECT array_position(times.all, at) FROM unnest(ARRAY[valid_from, valid_to, recorded_from, recorded_to]) at
)) FROM versions, times ORDER BY 1`;

const EMPTY =
  `DO $$ BEGIN EXECUTE (SELECT 'TRUNCATE ' || string_agg(oid::regclass::text, ', ') FROM pg_class
  WHERE relnamespace = 'skerry'::regnamespace AND relkind = 'r' AND relname ~ '^generic|[$]'); END $$`;

async function prepareAll(
  db: Database,
  placement: "auto" | "interpreter",
): Promise<Map<string, Loose>> {
  const session = new Session(db, { schema, placement });
  const queries = new Map();
  for (const text of [...COMPILED, ...UNUSUAL]) queries.set(text, await session.prepare(text));
  return queries;
}

testOnServer("Compiled writes leave the same versions as the interpreter's", async (url) => {
  const urls = [url, await freshServerDatabase()];
  await using compiled = await connect(urls[0]!);
  await using model = await connect(urls[1]!);
  const sides = [
    { db: compiled, queries: await prepareAll(compiled, "auto") },
    { db: model, queries: await prepareAll(model, "interpreter") },
  ];
  const groups = fc.array(fc.array(CALL, { minLength: 1, maxLength: 2 }), {
    minLength: 20,
    maxLength: 40,
  });
  await fc.assert(
    fc.asyncProperty(groups, async (transactions) => {
      const [actual, expected] = await Promise.all(sides.map(async ({ db, queries }, i) => {
        await db.exec(EMPTY);
        const outcomes: unknown[] = [];
        for (const calls of transactions) {
          const run = async (options?: object) => {
            for (const { text, ...values } of calls) {
              const rows = await queries.get(text)(pickParameters(text, values), options);
              outcomes.push([
                text,
                rows.count,
                plain(rows).map((it: Loose) => JSON.stringify(it)).sort(),
              ]);
            }
          };
          await (calls.length > 1 ? db.transaction((tx) => run({ tx })) : run()).catch((error) => {
            assert.ok(error instanceof QueryError, error);
            outcomes.push(error.code);
          });
        }
        return [outcomes, await sqlOn(urls[i]!, VERSIONS)];
      }));
      assert.deepEqual(actual, expected);
      await assertInvariants(url);
    }),
    {
      seed: Number(Deno.env.get("SKERRY_SEED") ?? 1),
      numRuns: Number(Deno.env.get("SKERRY_RUNS") ?? 8),
    },
  );
});

testOnEach("A write of the present is one statement", async (target) => {
  await using db = await connect(target);
  const s = new Session(db, { schema });
  for (const text of COMPILED.filter((it) => !/SET v.id|DELETE r, v/.test(it))) {
    await s.run("MATCH (v:N) DETACH DELETE v");
    if (!text.startsWith("CREATE")) await s.run("CREATE (:N {id: 1, n: 0}), (:N {id: 2, n: 0})");
    const values = { a: 1, b: 2, n: 1, at: "2025-01-01T00:00Z", rows: [{ id: 3, n: 1 }] };
    const { statements } = await counted(db, text, { schema }, pickParameters(text, values));
    assert.equal(statements, 1, text);
  }
});

testOnServer("A table that grows is analysed, and a stale plan is replaced", async (url) => {
  await using db = await connect(url, { max: 1 });
  const s = new Session(db, { schema });
  await s.run("UNWIND range(1, 5000) AS id CREATE (:N {id: id, n: 0})");
  assert.deepEqual(
    await sqlOn(url, "SELECT reltuples FROM pg_class WHERE relname = 'N$vertices'"),
    [["5000"]],
  );

  await db.exec(`CREATE TABLE item (id int PRIMARY KEY) WITH (autovacuum_enabled = false);
    INSERT INTO item VALUES (1); ANALYZE item`);
  const items = { vertices: { Item: { table: "item", key: "id", properties: { id: "Integer" } } } };
  const find = await new Session(db, { schema: items }).prepare(
    "MATCH (i:Item {id: $id}) RETURN i.id",
  );
  for (let i = 0; i < 20; i++) await find({ id: 1 });
  await sqlOn(url, "INSERT INTO item SELECT generate_series(2, 500000)", "SELECT");
  for (let i = 0; i < 40; i++) await find({ id: 1 });
  await db.close();
  const scans = "SELECT idx_scan > 0 FROM pg_stat_user_tables WHERE relname = 'item'";
  for (let tries = 0; (await sqlOn(url, scans))[0]![0] !== "t"; tries++) {
    assert.ok(tries < 200, "The plan stayed");
  }
});

testOnServer("Concurrent MERGEs of one past period make one version", async (url) => {
  await using db = await connect(url);
  const schema = { vertices: { P: { key: "id", properties: { id: "Integer" } } } };
  const session = new Session(db, { schema });
  await session.run("CREATE (:P {id: 1}) VALID FROM '2019-01-01' TO '2020-01-01'");
  const merge = await session.prepare("MERGE (:P {id: 1}) VALID FROM '2021-01-01' TO '2022-01-01'");
  let second: Promise<unknown> | undefined;
  await db.transaction(async (tx) => {
    await merge({}, { tx });
    second = merge();
    while ((await sqlOn(url, "SELECT FROM pg_locks WHERE NOT granted")).length === 0) {
      await sleep(5);
    }
  });
  await second;
  assert.equal((await session.run("MATCH (p:P) RETURN p.id AT TIME '2021-09-01'")).length, 1);
});
