/** Sharing a deno_postgres `Client` or `Pool` with the application, and living with that driver's faults. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect, denoPostgres } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { ShapedClient, ShapedPool } from "../support/deno_postgres.ts";
import { sqlOn } from "../support/explain.ts";
import { rejects, Session } from "../support/queries.ts";
import { sleep, until } from "../support/waiting.ts";

const schema = {
  vertices: {
    N: { key: "id", properties: { id: "Integer" } },
    T: { table: "t", key: "id", properties: { id: "Integer" } },
  },
};
const TABLE = "CREATE TABLE t (id int PRIMARY KEY)";
const COUNT = "SELECT count(*) AS n FROM T";
const REPLACE = /must be replaced/;

const nameOf = (url: string) => new URL(url).pathname.slice(1);
const administer = (url: string, text: string) => sqlOn(new URL("postgres", url).href, text);
const allowConnections = (url: string, allowed: boolean) =>
  administer(url, `ALTER DATABASE ${nameOf(url)} ALLOW_CONNECTIONS ${allowed}`);
const endConnections = (url: string) =>
  administer(
    url,
    `SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = '${
      nameOf(url)
    }'`,
  );

async function open(url: string, source: ShapedClient | ShapedPool): Promise<Session> {
  await sqlOn(url, TABLE);
  return new Session(await connect(denoPostgres(source)), { schema });
}

testOnServer(
  "A failing write on a shared Client loses nothing of the application's",
  async (url) => {
    await using client = new ShapedClient(url);
    const create = await (await open(url, client)).prepare("CREATE (:N {id: 1})");
    await create();
    const acknowledged: number[] = [];
    let writing = true;
    async function insertMeanwhile(): Promise<void> {
      for (let id = 0; writing; id++) {
        try {
          await client.queryArray(`INSERT INTO t VALUES (${id})`);
          acknowledged.push(id);
          // A failure of the application's own must not undo the insert either.
          await assert.rejects(client.queryArray("SELECT 1 / 0"));
        } catch (error) {
          assert.match(String(error), /locked by the "skerry" transaction/);
          await sleep(0);
        }
      }
    }
    const inserting = insertMeanwhile();
    while (acknowledged.length < 50) {
      await rejects(create(), "write/duplicate-key");
      await sleep(1);
    }
    writing = false;
    await inserting;
    assert.deepEqual((await sqlOn(url, "SELECT id FROM t ORDER BY id")).map(Number), acknowledged);
  },
);

testOnServer(
  "Skerry stays out of the application's transactions on a shared Client",
  async (url) => {
    await using client = new ShapedClient(url);
    const s = await open(url, client);
    const [add, count] = [await s.prepare("CREATE (:T {id: $id})"), await s.prepare(COUNT)];

    const tx = client.createTransaction("mine");
    const beginning = tx.begin();
    const adding = s.db.transaction((tx) => add({ id: 1 }, { tx }));
    await beginning;
    await tx.queryArray("INSERT INTO t VALUES (2), (3)");
    const counting = count();
    await rejects(count({}, { timeout: 50 }), "call/timeout");
    await tx.rollback();
    await adding;
    assert.deepEqual(await counting, [{ n: 1 }]);

    await tx.begin();
    await rejects(count(), "transaction/busy", /"mine".*\{ tx \}/);
    await tx.commit();
  },
);

testOnServer("A write that loses a race is repeated inside a Client's transaction", async (url) => {
  await using client = new ShapedClient(url);
  await using rival = postgres(url, { max: 1 });
  const s = await open(url, client);
  const merge = await s.prepare("MERGE (t:T {id: 1}) RETURN t.id AS id");
  let merging: Promise<unknown> | undefined;
  await rival.begin(async (sql) => {
    await sql`INSERT INTO t VALUES (1)`;
    merging = s.db.transaction((tx) => merge({}, { tx }));
    await until(async () =>
      (await sqlOn(url, "SELECT FROM pg_locks WHERE NOT granted")).length > 0
    );
  });
  assert.deepEqual(await merging, [{ id: 1 }]);
});

testOnServer("An outage in mid-transaction does not leave the Client locked", async (url) => {
  await using client = new ShapedClient(url, { survivesIdleLoss: true });
  const s = await open(url, client);
  const add = await s.prepare("CREATE (:T {id: $id})");
  const failing = s.db.transaction(async (tx) => {
    await add({ id: 1 }, { tx });
    await allowConnections(url, false);
    await endConnections(url);
    await add({ id: 2 }, { tx });
  });
  await rejects(failing, "connect/lost");
  await allowConnections(url, true);
  assert.deepEqual((await client.queryArray("SELECT id FROM t")).rows, []);
});

testOnServer(
  "A Client whose idle connection was ended says that it must be replaced",
  async (url) => {
    await using client = new ShapedClient(url);
    const s = await open(url, client);
    const [count, create] = [await s.prepare(COUNT), await s.prepare("CREATE (:N {id: 1})")];
    await endConnections(url);
    for (const call of [count, create, count, () => Array.fromAsync(count.stream())]) {
      await rejects(call(), "connect/lost", REPLACE);
    }
  },
);

testOnServer("A Pool goes on without its broken clients, until none is left", async (url) => {
  await using pool = new ShapedPool(url, 3);
  const count = await (await open(url, pool)).prepare(COUNT);
  await endConnections(url);
  await count().catch((error: Error) => assert.match(error.message, REPLACE));
  assert.deepEqual(await count(), [{ n: 0 }]);

  // A client that has been idle for a second is tested first, so no call fails at all.
  await endConnections(url);
  await sleep(1100);
  assert.deepEqual(await count(), [{ n: 0 }]);

  await endConnections(url);
  for (let call = 0; call < 3; call++) await rejects(count(), "connect/lost", REPLACE);
  assert.equal(pool.available, 1, "The application must get an error, and not wait for ever");
});

testOnServer("A Pool that has lost its slots to an outage says so", async (url) => {
  await using pool = new ShapedPool(url, 2);
  const count = await (await open(url, pool)).prepare(COUNT);
  await pool.end();
  await allowConnections(url, false);
  await rejects(count(), "connect/unreachable");
  await allowConnections(url, true);
  assert.deepEqual(await count(), [{ n: 0 }]);

  await pool.end();
  await allowConnections(url, false);
  await Promise.all([
    rejects(count(), "connect/unreachable"),
    rejects(count(), "connect/lost", REPLACE),
  ]);
  await allowConnections(url, true);
  await rejects(count(), "connect/lost", REPLACE);
});

testOnServer(
  "A time limit holds on a full Pool, and the write does not happen later",
  async (url) => {
    await using pool = new ShapedPool(url, 1);
    await using blocker = postgres(url, { max: 1 });
    const s = await open(url, pool);
    const [add, count] = [await s.prepare("CREATE (:T {id: 1})"), await s.prepare(COUNT)];
    const limited = { timeout: 100 };

    const held = await pool.connect();
    await rejects(count({}, limited), "call/timeout");
    await rejects(count(), "transaction/busy", /\{ tx \}/);
    held.release();

    // Each statement waits for a lock that is freed only after its call has failed.
    for (
      const call of [
        () => count({}, limited),
        () => add({}, limited),
        () => Array.fromAsync(count.stream({}, limited)),
        () => s.db.transaction((tx) => add({}, { ...limited, tx })),
      ]
    ) {
      await blocker.begin(async (sql) => {
        await sql`LOCK t`;
        await rejects(call(), "call/timeout");
      });
      assert.deepEqual(await count(), [{ n: 0 }]);
    }
  },
);
