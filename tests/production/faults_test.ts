/** A connection, a server or a table that is not what it was. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect, denoPostgres, type QueryError } from "../../mod.ts";
import { serverAvailable, testOnServer } from "../support/databases.ts";
import { ShapedClient, ShapedPool } from "../support/deno_postgres.ts";
import { sqlOn } from "../support/explain.ts";
import { freePort, Server } from "../support/postgres_server.ts";
import { bundleOf, type Loose, rejects, Session } from "../support/queries.ts";
import { sleep, until } from "../support/waiting.ts";

const OTHERS =
  "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()";
const kill = (url: string) => sqlOn(url, `SELECT pg_terminate_backend(pid, 10000) ${OTHERS}`);
const schema = {
  open: true,
  vertices: {
    T: { table: "t", key: "id", properties: { id: "Integer", name: "String" } },
    Slow: { table: "slow", properties: { x: "Integer" } },
  },
};
const TABLES = `CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES (1, 'one');
  CREATE VIEW slow AS SELECT 1 AS x FROM pg_sleep(600)`;

testOnServer("After a killed backend or DISCARD ALL, the next call works", async (url) => {
  await sqlOn(url, TABLES, "SELECT");
  const sql = postgres(url, { max: 1, onnotice: () => {} });
  const client = new ShapedClient(url, { survivesIdleLoss: true });
  for (
    const [target, discard] of [[url], [sql, () => sql`DISCARD ALL`], [
      denoPostgres(client),
      () => client.queryArray("DISCARD ALL"),
    ]] as const
  ) {
    await using db = await connect(target, { max: 1 });
    const s = new Session(db, { schema });
    const [read, write] = [
      await s.prepare("MATCH (t:T) RETURN t.name AS name"),
      await s.prepare("MERGE (n:N {id: 1}) RETURN n.id AS id"),
    ];
    for (
      const fault of [
        () => {},
        discard,
        () =>
          kill(url).then(() =>
            read().catch((error: QueryError) => assert.equal(error.code, "connect/lost"))
          ),
      ]
    ) {
      await fault?.();
      assert.deepEqual([await read(), await write()], [[{ name: "one" }], [{ id: 1 }]]);
    }
    const create = await s.prepare("CREATE (:Half)");
    await assert.rejects(
      db.transaction(async (tx) => {
        await create({}, { tx });
        await kill(url);
        await sleep(50);
        await create({}, { tx });
      }),
      { code: "connect/lost" },
    );
    await s.expect("MATCH (h:Half) RETURN h", []);
  }
  await Promise.all([sql.end(), client.end()]);
});

testOnServer("A write whose COMMIT is not answered says so, and is not sent again", async (url) => {
  await sqlOn(
    url,
    TABLES,
    `CREATE SEQUENCE tries;
    CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM nextval(''tries''), pg_terminate_backend(pg_backend_pid()), pg_sleep(5); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER dies AFTER INSERT ON t INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION die()`,
    "SELECT",
  );
  await using db = await connect(url);
  await rejects(
    new Session(db, { schema }).run("CREATE (:T {id: 2, name: 'two'})"),
    "connect/lost",
    /may or may not/,
  );
  assert.deepEqual(await sqlOn(url, "SELECT nextval('tries')"), [["2"]]);
});

testOnServer("A signal and a time limit end the work on the server", async (url) => {
  await sqlOn(url, TABLES, "SELECT");
  const pool = new ShapedPool(url, 2);
  for (const target of [url, denoPostgres(pool)]) {
    await using db = await connect(target);
    const slow = await new Session(db, { schema }).prepare("SELECT x FROM Slow");
    await rejects(slow({}, { signal: AbortSignal.timeout(200) }), "call/aborted");
    await rejects(slow({}, { timeout: 200 }), "call/timeout", /200 ms/);
    await rejects(Array.fromAsync(slow.stream({}, { timeout: 200 })), "call/timeout");
    await until(async () =>
      (await sqlOn(url, `SELECT ${OTHERS} AND wait_event = 'PgSleep'`)).length === 0
    );
  }
  await pool.end();
});

testOnServer(
  "A changed table gives a right answer or says why not, and two bundles run side by side",
  async (url) => {
    await sqlOn(url, TABLES, "SELECT");
    await using db = await connect(url, { max: 1 });
    const s = new Session(db, { schema });
    const [older, newer] = [
      await s.prepare("MATCH (t:T) RETURN t.id AS id"),
      await s.prepare("MATCH (t:T) RETURN t.name AS name"),
    ];
    assert.deepEqual([await older(), await newer(), await older()], [
      [{ id: 1 }],
      [{ name: "one" }],
      [{ id: 1 }],
    ]);
    await sqlOn(url, "UPDATE t SET name = NULL");
    await rejects(newer(), "value/type", /"name" should be of type String/);
    await sqlOn(url, "ALTER TABLE t DROP name");
    await rejects(newer(), "install/mismatch", /name does not exist/);
    assert.deepEqual(await older(), [{ id: 1 }]);
  },
);

testOnServer("Long and short lists of ids can take turns, under either plan mode", async (url) => {
  const options = { schema: { vertices: { N: { key: "id", properties: { id: "Integer" } } } } };
  for (const mode of ["auto", "custom"] as const) {
    await using db = await connect(url, { max: 1 });
    if (mode === "auto") {
      await new Session(db, options).run("UNWIND range(1, 3000) AS id CREATE (:N {id: id})");
    }
    const { q } = await db.install<Loose>(
      bundleOf("MATCH (n:N) WHERE n.id IN $ids RETURN n.id", options),
      { plans: { q: mode } },
    );
    for (let call = 0; call < 12; call++) {
      const ids = Array.from({ length: call % 2 ? 2000 : 1 }, (_, i) => i + 1);
      assert.equal((await q({ ids })).length, ids.length);
    }
    const prepared = {
      vertices: { P: { table: "pg_prepared_statements", properties: { statement: "String" } } },
    };
    await new Session(db, { schema: prepared }).expect(
      "SELECT count(*) FROM P WHERE statement LIKE '%= ANY (%' AND statement NOT LIKE '%LIKE%'",
      [[mode === "auto" ? 1 : 0]],
    );
  }
});

Deno.test("No error shows a password", async () => {
  const port = freePort();
  const targets = [
    `postgres://u:hunter2@127.0.0.1:${port}/db`,
    "postgres://u:hunter2@[/db",
    "mysql://u:hunter2@h/db",
    "host=h password=hunter2",
    "u:hunter2@h/db",
  ];
  for (
    const attempt of [
      ...targets.map((target) => () => connect(target)),
      () => connect(":memory:", { replicas: [targets[2]!] }),
    ]
  ) {
    await assert.rejects(
      attempt,
      (error) => !Deno.inspect(error, { depth: 10 }).includes("hunter2"),
    );
  }
});

Deno.test(
  `Reads go to a replica that has caught up${
    serverAvailable ? "" : " (skipped: PostgreSQL is not installed)"
  }`,
  { ignore: !serverAvailable },
  async () => {
    using primary = Server.start(["synchronous_commit=on"]);
    await sqlOn(primary.url, "CREATE VIEW place AS SELECT pg_is_in_recovery() AS replica");
    using replica = primary.replicate();
    await using db = await connect(primary.url, {
      replicas: [`postgres://postgres@127.0.0.1:${freePort()}/down`, replica.url],
    });
    const s = new Session(db, {
      schema: {
        open: true,
        vertices: { Place: { table: "place", properties: { replica: "Boolean" } } },
      },
    });
    const [add, read] = [
      await s.prepare("CREATE (:N)"),
      await s.prepare("MATCH (p:Place) RETURN p.replica AS replica, COUNT { (:N) } AS n"),
    ];
    const onReplica = (n: number) =>
      until(async () =>
        (await read().then(([row]: Loose) => (assert.equal(row.n, n), row))).replica
      );

    await add();
    await onReplica(1);
    assert.deepEqual(await Array.fromAsync(read.stream()), [{ replica: true, n: 1 }]);
    assert.deepEqual(await db.transaction((tx) => read({}, { tx })), [{ replica: false, n: 1 }]);
    await sqlOn(replica.url, "SELECT pg_wal_replay_pause()");
    await until(async () =>
      (await sqlOn(replica.url, "SELECT pg_get_wal_replay_pause_state()"))[0]![0] === "paused"
    );
    await add();
    assert.deepEqual(await read(), [{ replica: false, n: 2 }]);
    await sqlOn(replica.url, "SELECT pg_wal_replay_resume()");
    await onReplica(2);
    replica[Symbol.dispose]();
    assert.deepEqual(await read(), [{ replica: false, n: 2 }]);
  },
);

testOnServer("However long an outage was, the first call after it works", async (url) => {
  await using db = await connect(url);
  const count = await new Session(db).prepare("MATCH (n) RETURN count(*) AS n");
  const [admin, name] = [new URL("postgres", url).href, new URL(url).pathname.slice(1)];

  await sqlOn(
    admin,
    `ALTER DATABASE ${name} ALLOW_CONNECTIONS false`,
    `SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '${name}'`,
  );
  for (let i = 0; i < 30; i++, await sleep(50)) await assert.rejects(count());
  await sqlOn(admin, `ALTER DATABASE ${name} ALLOW_CONNECTIONS true`, "SELECT");
  assert.deepEqual(await count(), [{ n: 0 }]);
});
