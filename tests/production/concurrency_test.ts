/** Transactions that meet, step by step. */

import assert from "node:assert/strict";
import { connect, type Database, type TransactionOptions } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { type Loose, rejects, Session } from "../support/queries.ts";
import { sleep } from "../support/waiting.ts";
import { assertInvariants, SCHEMA } from "./invariants.ts";

/** A transaction that the test drives from outside. */
async function begin(db: Database, options?: TransactionOptions) {
  const [opened, finished] = [Promise.withResolvers<object>(), Promise.withResolvers<void>()];
  const done = db.transaction((tx) => (opened.resolve(tx), finished.promise), options);
  return { tx: await opened.promise, commit: () => (finished.resolve(), done) };
}

testOnServer("Concurrent writers", async (url, t) => {
  await using db = await connect(url);
  const s = new Session(db, { schema: SCHEMA });
  const q: Loose = {};
  for (
    const [name, text] of Object.entries({
      create: "CREATE (:N {id: $id, n: 0})",
      dated: "CREATE (:N {id: $id, n: 0}) VALID FROM $from TO $to",
      bump: "MATCH (v:N {id: $id}) SET v.n = v.n + 1",
      link: "MATCH (a:N {id: $a}), (b:N {id: $b}) CREATE (a)-[:R]->(b)",
      unlink: "MATCH (:N {id: $id})-[r:R]->() DELETE r",
      remove: "MATCH (v:N {id: $id}) DETACH DELETE v",
      get: "MATCH (v:N {id: $id}) RETURN v.n AS n, recordedFrom(v) AS since",
      known: "MATCH (v:N) RETURN count(*) AS n AS KNOWN AT $at",
    })
  ) q[name] = await s.prepare(text);
  const create = (...ids: number[]) => Promise.all(ids.map((id) => q.create({ id })));

  await t.step(
    "a transaction that began first and commits last is recorded after the other, all at one time",
    async () => {
      await create(1, 2, 3, 4);
      await q.link({ a: 3, b: 4 });
      const { tx, commit } = await begin(db);
      await q.bump({ id: 1 }, { tx });
      await q.remove({ id: 4 }, { tx });
      await q.bump({ id: 2 });
      const [between] = await q.get({ id: 2 });
      await q.bump({ id: 2 }, { tx });
      await commit();
      const [[first], [second]] = [await q.get({ id: 1 }), await q.get({ id: 2 })];
      assert.deepEqual([first.n, second.n, first.since.equals(second.since)], [1, 2, true]);
      assert.equal(Temporal.ZonedDateTime.compare(between.since, second.since), -1);
    },
  );

  await t.step(
    "so is one that takes a key, or deletes a vertex, that the other has freed",
    async () => {
      await create(10, 11, 12, 13);
      await q.link({ a: 12, b: 10 });
      for (
        const [other, own] of [[
          () => q.remove({ id: 11 }),
          (tx: object) => q.create({ id: 11 }, { tx }),
        ], [() => q.unlink({ id: 12 }), (tx: object) => q.remove({ id: 12 }, { tx })]] as const
      ) {
        const { tx, commit } = await begin(db);
        await q.bump({ id: 13 }, { tx });
        await other();
        await own(tx);
        await commit();
      }
      await assertInvariants(url);
    },
  );

  await t.step("writers to unrelated vertices do not wait for each other", async () => {
    const open = await Promise.all([0, 1, 2].map(() => begin(db)));
    for (const [i, { tx }] of open.entries()) {
      await q.create({ id: 20 + i }, { tx, timeout: 20_000 });
      await q.dated({ id: 30 + i, from: "2020-01-01", to: "2021-01-01" }, { tx, timeout: 20_000 });
    }
    for (const { commit } of open.reverse()) await commit();
  });

  await t.step("a dated key is unique among open transactions too", async () => {
    const { tx, commit } = await begin(db);
    await q.dated({ id: 40, from: "2020-01-01", to: "2022-01-01" }, { tx });
    const rival = rejects(
      q.dated({ id: 40, from: "2021-01-01", to: "2023-01-01" }),
      "write/duplicate-key",
    );
    await sleep(100);
    await commit();
    await rival;
  });

  await t.step("a delete from an old snapshot does not leave a new edge dangling", async () => {
    await create(50, 51);
    const { tx, commit } = await begin(db, { isolation: "repeatable read" });
    await q.get({ id: 50 }, { tx });
    await q.link({ a: 51, b: 50 });
    await rejects(q.remove({ id: 50 }, { tx }), "write/conflict");
    await rejects(commit(), "transaction/aborted");
  });

  await t.step("transactions that deadlock run again if they are allowed to", async () => {
    await create(60, 61);
    let runs = 0;
    await Promise.all([[60, 61], [61, 60]].map(([a, b]) =>
      db.transaction(async (tx) => {
        await q.bump({ id: a }, { tx });
        if (++runs <= 2) await sleep(200);
        await q.bump({ id: b }, { tx });
      }, { retries: 5 })
    ));
    assert.deepEqual([(await q.get({ id: 60 }))[0].n, (await q.get({ id: 61 }))[0].n, runs > 2], [
      2,
      2,
      true,
    ]);
  });

  await t.step("AS KNOWN AT waits for an open transaction, or refuses", async () => {
    const earlier = Temporal.Now.instant().subtract({ milliseconds: 1 });
    const [{ n }] = await q.known({ at: earlier });
    const { tx, commit } = await begin(db);
    await q.create({ id: 70 }, { tx });
    const at = Temporal.Now.instant().add({ milliseconds: 2 });
    assert.deepEqual(await q.known({ at: earlier }), [{ n }]);
    await rejects(q.known({ at }), "transaction/unsettled");
    const waiting = q.known({ at });
    await sleep(50);
    await commit();
    assert.deepEqual(await waiting, [{ n: n + 1 }]);
  });

  await assertInvariants(url);
});
