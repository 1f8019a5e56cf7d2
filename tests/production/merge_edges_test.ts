/** Concurrent `MERGE`s of an edge between two vertices of the store. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, PLACEMENTS, Session } from "../support/queries.ts";
import { assertInvariants, SCHEMA } from "./invariants.ts";

const CALLERS = 12;
const ENDS = "MATCH (a:N {id: $a}), (b:N {id: $b})";

testOnServer("Concurrent MERGEs of an edge", async (url, t) => {
  await using db = await connect(url, { max: CALLERS });
  const s = new Session(db, { schema: SCHEMA });
  const create = await s.prepare("UNWIND range($first, $last) AS id CREATE (:N {id: id, n: 0})");
  /** Counts over all of time, so that an edge for only the moment between two writers shows. */
  async function count({ a, b }: { a: number; b: number }): Promise<number> {
    const edges = await sqlOn(
      url,
      `SELECT DISTINCT e.id FROM skerry.edge e, skerry.vertex a, skerry.vertex b
      WHERE a.properties -> 'id' = '${a}' AND b.properties -> 'id' = '${b}'
        AND (e.source, e.target) IN ((a.id, b.id), (b.id, a.id))`,
    );
    return edges.length;
  }
  const directed = await s.prepare(`${ENDS} MERGE (a)-[:R]->(b)`);

  let vertices = 0;
  /** Gives the ids of the first and the last of some new vertices. */
  async function addVertices(count = 2): Promise<{ a: number; b: number }> {
    const ends = { a: vertices + 1, b: vertices += count };
    await create({ first: ends.a, last: ends.b });
    return ends;
  }
  const race = <T>(call: (caller: number) => Promise<T>) =>
    Promise.all(Array.from({ length: CALLERS }, (_, caller) => call(caller)));

  const ways: Record<string, (merge: Loose, ends: object) => Promise<Loose>> = {
    alone: (merge, ends) => merge(ends),
    "in a transaction": (merge, ends) => db.transaction((tx) => merge(ends, { tx })),
    "under repeatable read": (merge, ends) =>
      db.transaction((tx) => merge(ends, { tx }), { isolation: "repeatable read", retries: 20 }),
  };
  for (const placement of PLACEMENTS) {
    for (const arrow of ["-[r:R]->", "-[r:R]-"]) {
      const merge = await s.with({ placement }).prepare(
        `${ENDS} MERGE (a)${arrow}(b) RETURN id(r) AS id`,
      );
      for (const [way, run] of Object.entries(ways)) {
        await t.step(`${arrow} makes one edge ${way} (${placement})`, async () => {
          for (let round = 0; round < 4; round++) {
            const { a, b } = await addVertices();
            const results = await race((caller) =>
              run(merge, caller % 2 && !arrow.endsWith(">") ? { a: b, b: a } : { a, b })
            );
            assert.equal(await count({ a, b }), 1);
            assert.equal(new Set(results.flat().map(({ id }) => id)).size, 1);
            assert.equal(results.flat().length, CALLERS);
          }
        });
      }
    }
  }

  await t.step(
    "a transaction that began first finds the edge of one that began later",
    async () => {
      const bump = await s.prepare("MATCH (v:N {id: $id}) SET v.n = 1");
      const [ends, other] = [await addVertices(), await addVertices()];
      await db.transaction(async (tx) => {
        await bump({ id: other.a }, { tx });
        await directed(ends);
        await directed(ends, { tx });
      });
      assert.equal(await count(ends), 1);
    },
  );

  await t.step("other spellings make one edge too", async () => {
    for (
      const text of [
        "MERGE (a:N {id: $a, n: 0}) MERGE (b:N {id: $b, n: 0}) MERGE (a)<-[:R]-(b)",
        `${ENDS} MERGE (a)-[:R]->(b) VALID FROM '2100-01-01'`,
        `${ENDS} UNWIND [1, 2] AS twice MERGE p = (a)-[:R]-(b) RETURN p`,
      ]
    ) {
      const [merge, ends] = [await s.prepare(text), await addVertices()];
      await race(() => merge(ends));
      assert.equal(await count(ends), 1, text);
    }
  });

  await t.step("ON CREATE runs once, and ON MATCH for each other caller", async () => {
    const merge = await s.prepare(
      `${ENDS} MERGE (a)-[:R]->(b) ON CREATE SET a.n = a.n + 1 ON MATCH SET b.n = b.n + 1`,
    );
    const ends = await addVertices();
    await race(() => merge(ends));
    await s.expect(`${ENDS} RETURN a.n, b.n`, [[1, CALLERS - 1]], ends);
  });

  await t.step("each direction gets its own edge, and a loop gets one", async () => {
    const { a, b } = await addVertices();
    await race((caller) => directed([{ a, b }, { a: b, b: a }, { a, b: a }][caller % 3]));
    assert.deepEqual([await count({ a, b }), await count({ a, b: a })], [2, 1]);
  });

  await t.step("a merge of another pair does not wait for an open transaction", async () => {
    const [held, other] = [await addVertices(), await addVertices()];
    await db.transaction(async (tx) => {
      await directed(held, { tx });
      await directed(other);
    });
  });

  const chain = await s.prepare(
    "UNWIND $ids AS id MATCH (a:N {id: id}), (b:N {id: id + 1}) MERGE (a)-[:R]->(b)",
  );
  const idsFrom = (first: number, length: number) => Array.from({ length }, (_, i) => first + i);

  await t.step("batches in opposite orders do not deadlock", async () => {
    const { a } = await addVertices(51);
    const ids = idsFrom(a, 50);
    await race((caller) =>
      db.transaction((tx) => chain({ ids: caller % 2 ? ids : ids.toReversed() }, { tx }))
    );
    await s.expect("MATCH (a:N)-[:R]->() WHERE a.id >= $a RETURN count(*)", [[50]], { a });
  });

  await assertInvariants(url);

  await t.step("a large batch does not fill PostgreSQL's table of locks", async () => {
    const { a } = await addVertices(2001);
    await db.transaction(async (tx) => {
      await chain({ ids: idsFrom(a, 2000) }, { tx });
      const locks = await sqlOn(url, "SELECT FROM pg_locks");
      assert.ok(locks.length < 100, `${locks.length} locks`);
    });
  });
});
