/**
 * A timeout or a signal ends work in the interpreter. Each query here would run for minutes, so the
 * bound only shows that the limit holds. `bench/timeouts_bench.ts` measures how soon it does.
 */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { installLongQueries, LONG_QUERIES } from "../support/long_queries.ts";
import { bundleOf, type Loose, rejects, Session } from "../support/queries.ts";

const GENEROUS_MS = 10_000;

async function endsSoon(call: Promise<unknown>, code: string): Promise<void> {
  const began = performance.now();
  await rejects(call, code);
  assert.ok(performance.now() - began < GENEROUS_MS);
}

testOnEach("A timeout and a signal end each kind of long work", async (target, t) => {
  await using db = await connect(target);
  const calls = await installLongQueries(db);
  for (const name of Object.keys(LONG_QUERIES)) {
    await t.step(name, async () => {
      await endsSoon(calls[name]!({ timeout: 50 }), "call/timeout");
      await endsSoon(calls[name]!({ signal: AbortSignal.timeout(50) }), "call/aborted");
    });
  }
});

testOnServer("A timeout ends a comparison of two huge values", async (target) => {
  await using db = await connect(target);
  for (const use of ["tree = tree", "tree < tree", "count(DISTINCT tree)"]) {
    const query = await new Session(db).prepare(
      `WITH reduce(t = [], i IN range(1, $depth) | [t, t]) AS tree RETURN ${use} AS x`,
    );
    await endsSoon(query({ depth: 40 }, { timeout: 50 }), "call/timeout");
  }
});

testOnServer("Other calls and timers get through while long work runs", async (target) => {
  await using db = await connect(target);
  const calls = await installLongQueries(db);
  const count = await new Session(db).prepare("MATCH (n:N) RETURN count(*) AS n");
  for (const name of ["cross product", "regular expression"]) {
    const controller = new AbortController();
    const ended = rejects(calls[name]!({ signal: controller.signal }), "call/aborted");
    await new Promise((resolve) => setTimeout(resolve, 20));
    assert.deepEqual(await count(), [{ n: 40 }]);
    controller.abort();
    await ended;
  }
});

testOnEach("A write that runs out of time does not commit", async (target) => {
  await using db = await connect(target);
  const session = new Session(db, { placement: "interpreter" });
  const long = await session.prepare(
    `CREATE (:W) WITH 1 AS one MATCH (w:W)
     UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a * b) AS n`,
  );
  await rejects(long({}, { timeout: 100 }), "call/timeout");
  await rejects(long({}, { signal: AbortSignal.timeout(100) }), "call/aborted");
  await rejects(db.transaction((tx) => long({}, { tx, timeout: 100 })), "call/timeout");

  // The time runs out in the last thing that the call does, where no timer can fire.
  function block(ms: number): number {
    for (const end = performance.now() + ms; performance.now() < end;);
    return ms;
  }
  const schema = { functions: { block: { params: ["Integer"], returns: "Integer" } } };
  const { q: late } = await db.install<Loose>(
    bundleOf("CREATE (w:W {ms: 300}) RETURN block(w.ms) AS ms", { schema }),
    { functions: { block } },
  );
  await rejects(late({}, { timeout: 200 }), "call/timeout");
  assert.deepEqual(await session.run("MATCH (w:W) RETURN count(*) AS n"), [{ n: 0 }]);
});

testOnServer("A timeout ends a stream whose reader never waits", async (target) => {
  await using db = await connect(target);
  const query = await new Session(db).prepare(
    "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN a, b",
  );
  async function read(): Promise<void> {
    for await (const { a } of query.stream({}, { timeout: 100 })) assert.ok(a > 0);
  }
  await endsSoon(read(), "call/timeout");
});
