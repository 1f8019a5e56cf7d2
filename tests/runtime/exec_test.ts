/** `db.exec`, on every way to PostgreSQL. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../../mod.ts";
import { testOnEachClient } from "../support/clients.ts";
import { freshServerDatabase, serverAvailable, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { poolerAvailable, startPooler } from "../support/pooler.ts";
import { BINARIES, Server } from "../support/postgres_server.ts";
import { type Loose, plain, rejects, Session } from "../support/queries.ts";

const schema = {
  vertices: {
    T: { table: "t", key: "id", properties: { id: "Integer" } },
    Probe: { table: "probe", properties: { day: "Date", span: "Duration", state: "String" } },
  },
};
const TABLES = `
  CREATE TABLE t (id int PRIMARY KEY);
  CREATE VIEW probe AS SELECT date '2030-06-15' AS day, interval '1 day 2 hours' AS span,
    concat_ws('|', current_user, current_setting('search_path'), current_setting('row_security'),
      nullif(current_setting('app.org', true), '')) AS state;`;
const UNSETTLE = `SELECT pg_catalog.set_config('search_path', '', false); SET DateStyle = German;
  SET IntervalStyle = sql_standard; SET row_security = off; SET app.org = 7; SET ROLE pg_monitor;`;
const IDS = "SELECT id FROM T ORDER BY id";

testOnEachClient("db.exec", async ({ target, inOwnTransaction, ownQuery }, t) => {
  await using db = await connect(target, { max: 1 });
  await db.exec(TABLES);
  const s = new Session(db, { schema });
  const read = await s.prepare(IDS);
  const probe = await s.prepare("SELECT * FROM Probe");
  const initial = plain(await probe());
  const ids = async (tx?: object) => (await read({}, { tx })).map(({ id }: Loose) => id);
  const step = (name: string, work: () => Promise<void>) =>
    t.step(name, async () => {
      await db.exec("DELETE FROM t");
      await work();
      assert.deepEqual(plain(await probe()), initial);
    });

  await step("runs any number of statements", async () => {
    for (const text of ["", ";", "-- nothing", "\ufeffSELECT 1; SELECT 2, 3 -- no semicolon"]) {
      assert.equal(await db.exec(text), undefined);
    }
  });

  await step("is atomic", async () => {
    await rejects(
      db.exec("INSERT INTO t VALUES (1); INSERT INTO t VALUES (1)"),
      "write/duplicate-key",
    );
    assert.deepEqual(await ids(), []);
  });

  await step("gives the line of an error", async () => {
    await rejects(
      db.exec("SELECT '😀😀😀😀😀😀😀😀';\r\n\nTABEL t"),
      "database/error",
      /^Line 3: Syntax/,
    );
    await rejects(
      db.exec("BEGIN; COMMIT;\nSELECT x\nFROM t"),
      "database/error",
      /^Line 2: Column "x"/,
    );
  });

  await step("follows the script's own transactions", async () => {
    await db.exec(`INSERT INTO t VALUES (1); begin; INSERT INTO t VALUES (2); rollback;
      START TRANSACTION ISOLATION LEVEL SERIALIZABLE; INSERT INTO t VALUES (3); COMMIT AND CHAIN;
      SAVEPOINT a; INSERT INTO t VALUES (4); ROLLBACK TO a; END; INSERT INTO t VALUES (5)`);
    await rejects(db.exec("\nBEGIN; INSERT INTO t VALUES (6)"), "transaction/aborted", /^Line 2/);
    await rejects(
      db.exec("BEGIN; INSERT INTO t VALUES (7); SELECT 1 / 0"),
      "value/division-by-zero",
    );
    assert.deepEqual(await ids(), [1, 3, 5]);
  });

  await step("does not take quoted text or a function's body for statements", async () => {
    await db.transaction((tx) =>
      db.exec(
        String.raw`/* /* ; COMMIT */ ; COMMIT; */ -- ; COMMIT
        SELECT '\', '; COMMIT;', E'''\'; COMMIT;', $a$ $$; COMMIT; $a$, 1 AS "; COMMIT;", 2 AS a$b$;
        CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT CASE WHEN true THEN 1 END; END;
        DO $$ BEGIN INSERT INTO t VALUES (f()); END $$`,
        { tx },
      )
    );
    assert.deepEqual(await ids(), [1]);
  });

  await step("runs a statement that needs to be outside a transaction", async () => {
    await db.exec("VACUUM t;");
    await db.exec("CREATE INDEX CONCURRENTLY ON t (id)");
    await db.exec("DO $$ BEGIN INSERT INTO t VALUES (1); SET search_path = ''; COMMIT; END $$");
    await db.exec("DISCARD ALL");
    await rejects(db.exec("DELETE FROM t; VACUUM t"), "database/error", /transaction block/);
    assert.deepEqual(await ids(), [1]);
  });

  await step("restores settings", () => db.exec(UNSETTLE));
  await step("restores settings that were committed before a failure", async () => {
    await rejects(db.exec(`${UNSETTLE} COMMIT; SELECT 1 / 0`), "value/division-by-zero");
    await rejects(db.exec(`${UNSETTLE} BEGIN`), "transaction/aborted");
  });

  await step("joins a transaction", async () => {
    await db.transaction(async (tx) => {
      await db.exec(`INSERT INTO t VALUES (1); ${UNSETTLE}`, { tx });
      assert.deepEqual(plain(await probe({}, { tx })), initial);
      await rejects(db.exec("SELECT 1;\nCOMMIT", { tx }), "parameter/type", /^Line 2/);
    });
    const failing = db.transaction(async (tx) => {
      await db.exec("INSERT INTO t VALUES (2)", { tx });
      await rejects(db.exec("\nTABEL", { tx }), "database/error", /^Line 2/);
    });
    await rejects(failing, "transaction/aborted");
    await rejects(db.exec("SELECT", { tx: await db.transaction((tx) => tx) }), "transaction/ended");
    await rejects(db.transaction(() => db.exec("SELECT")), "transaction/busy");
    assert.deepEqual(await ids(), [1]);
  });

  await step("keeps prepared statements working", async () => {
    await db.exec("INSERT INTO t VALUES (1)");
    for (const ddl of ["ALTER TABLE t ALTER id TYPE int8", "DEALLOCATE ALL"]) {
      await db.exec(ddl);
      assert.deepEqual(await db.transaction(ids), [1]);
    }
    await db.transaction(async (tx) => {
      await db.exec("ALTER TABLE t ALTER id TYPE int2", { tx });
      assert.deepEqual(await ids(tx), [1]);
    });
  });

  await step("refuses what it cannot run", async () => {
    for (const text of [undefined, null, 1, ["SELECT 1"], new Uint8Array(), "SELECT '\0'"]) {
      await rejects(db.exec(text as Loose), "parameter/type");
    }
    for (const options of [null, [1], { timeout: 1 }, { tx: {} }]) {
      await rejects(db.exec("SELECT 1", options as Loose), "parameter/type");
    }
    for (const copy of ["COPY t (id) FROM stdin;\n1\n\\.", "copy (SELECT 1) to stdout"]) {
      await rejects(db.exec(`\n${copy}`), "parameter/type", /^Line 2.*--inserts/);
    }
  });

  if (inOwnTransaction && ownQuery) {
    await step("shares the application's client", async () => {
      const undone = inOwnTransaction(async (tx) => {
        await db.exec("INSERT INTO t VALUES (1)", { tx });
        assert.deepEqual(await ids(tx), [1]);
        throw new Error("Undo");
      });
      await assert.rejects(undone, /Undo/);
      assert.deepEqual(await ids(), []);

      await ownQuery("SET IntervalStyle = iso_8601");
      await db.exec(UNSETTLE);
      assert.equal(await ownQuery("SHOW IntervalStyle"), "iso_8601");
      await ownQuery("RESET IntervalStyle");
    });
  }

  await db.close();
  await rejects(db.exec("SELECT 1"), "connect/closed");
});

testOnServer("db.exec loads the output of pg_dump", async (url) => {
  await using source = await connect(url);
  await source.exec(`${TABLES} INSERT INTO t VALUES (1), (2)`);
  const dump = await new Deno.Command(join(BINARIES!, "pg_dump"), {
    args: ["--inserts", "-d", url],
  }).output();
  for (const target of [":memory:", await freshServerDatabase()]) {
    await using db = await connect(target, { max: 1 });
    await db.exec(new TextDecoder().decode(dump.stdout));
    await new Session(db, { schema }).expect(IDS, [[1], [2]]);
  }
});

Deno.test(
  "db.exec follows the URL's schema behind a pooler",
  { ignore: !poolerAvailable },
  async () => {
    await using stack = new AsyncDisposableStack();
    const server = await freshServerDatabase();
    const pooler = await startPooler(server, stack, 1);
    await using db = await connect(`${pooler}?schema=sales`);
    await db.exec("CREATE SCHEMA sales; COMMIT; CREATE TABLE a ()");
    await db.transaction((tx) => db.exec("CREATE TABLE b ()", { tx }));
    await sqlOn(server, "SELECT FROM sales.a, sales.b");
    assert.deepEqual((await sqlOn(pooler, "SHOW search_path")).flat(), ['"$user", public']);
  },
);

Deno.test(
  "A read after db.exec passes over a replica that is behind",
  { ignore: !serverAvailable },
  async () => {
    using primary = Server.start();
    await sqlOn(primary.url, "CREATE TABLE t (id int PRIMARY KEY)");
    using replica = primary.replicate();
    await using db = await connect(primary.url, { replicas: [replica.url] });
    const read = await new Session(db, { schema }).prepare(IDS);
    assert.deepEqual(await read(), []);
    await sqlOn(replica.url, "SELECT pg_wal_replay_pause()");
    await db.exec("INSERT INTO t VALUES (1)");
    assert.deepEqual(await read(), [{ id: 1 }]);
  },
);
