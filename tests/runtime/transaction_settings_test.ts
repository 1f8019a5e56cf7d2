/** The `settings` of `db.transaction`, on every way to PostgreSQL. */

import assert from "node:assert/strict";
import { connect, QueryError } from "../../mod.ts";
import { testOnEachClient } from "../support/clients.ts";
import { freshServerDatabase } from "../support/databases.ts";
import { poolerAvailable, startPooler } from "../support/pooler.ts";
import { type Loose, plain, rejects, Session } from "../support/queries.ts";

const schema = {
  vertices: {
    Note: { table: "notes", key: "id", properties: { id: "Integer", org: "Integer" } },
    Probe: { table: "probe", properties: { who: "String", text: "String?", at: "DateTime" } },
  },
};

const ddlFor = (role: string) => `
  CREATE TABLE notes (id int PRIMARY KEY, org int NOT NULL);
  INSERT INTO notes VALUES (1, 1), (2, 2), (3, 2);
  ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON notes USING (org = nullif(current_setting('app.org_id', true), '')::int);
  CREATE VIEW probe AS SELECT current_user::text AS who,
    nullif(current_setting('app.text', true), '') AS text, timestamptz '2030-01-01Z' AS at;
  CREATE ROLE ${role};
  GRANT ALL ON notes, probe TO ${role};`;

let roles = 0;

testOnEachClient("A transaction's settings", async ({ target }, t) => {
  const role = `tenant_${++roles}`;
  await using db = await connect(target, { max: 1 });
  await db.exec(ddlFor(role));
  const s = new Session(db, { schema });
  const notes = await s.prepare("SELECT id FROM Note ORDER BY id");
  const add = await s.prepare("INSERT INTO Note (id, org) VALUES ($id, $org)");
  const probe = await s.prepare("SELECT * FROM Probe");
  const initial = plain(await probe());
  const ids = async (tx?: object) => (await notes({}, { tx })).map(({ id }: Loose) => id);
  const probeWith = async (settings: Loose) =>
    plain(await db.transaction((tx) => probe({}, { tx }), { settings }))[0];
  const asOrg = (org: number) => ({ settings: { role, "app.org_id": org } });

  await t.step("decide which rows a policy lets through", async () => {
    const seen = await Promise.all([1, 2, 3, 1].map((org) => db.transaction(ids, asOrg(org))));
    assert.deepEqual(seen, [[1], [2, 3], [], [1]]);
    assert.deepEqual(await db.transaction(ids, { settings: { role } }), []);
    await db.transaction((tx) => add({ id: 4, org: 4 }, { tx }), asOrg(4));
    await rejects(
      db.transaction((tx) => add({ id: 5, org: 1 }, { tx }), asOrg(4)),
      "database/denied",
    );
    assert.deepEqual(await ids(), [1, 2, 3, 4]);
  });

  await t.step("hold on each retry", async () => {
    const seen: unknown[] = [];
    await db.transaction(async (tx) => {
      if (seen.push(await ids(tx)) < 3) throw new QueryError("write/conflict", "Again");
    }, { ...asOrg(1), retries: 2 });
    assert.deepEqual(seen, [[1], [1], [1]]);
  });

  await t.step("outlast a script that changes them, but not the transaction", async () => {
    await db.transaction(async (tx) => {
      await db.exec("RESET ROLE; SET app.org_id = 2", { tx });
      assert.deepEqual(await ids(tx), [1]);
      await db.exec("RESET ALL", { tx });
      assert.deepEqual(await ids(tx), [1]);
    }, asOrg(1));
    assert.deepEqual(plain(await probe()), initial);
  });

  await t.step("arrive as they were given", async () => {
    for (const value of ['\'); RESET ROLE; -- \\ "$1" {,}\n', "NULL", 1.5, 2n ** 70n, false]) {
      assert.equal((await probeWith({ "app.text": value })).text, String(value));
    }
    const privileged = { ROLE: role, log_statement: "none", TimeZone: "Asia/Kathmandu" };
    assert.deepEqual(await probeWith(privileged), { ...initial[0], who: role });
  });

  await t.step("are refused by name", async () => {
    for (const value of [null, undefined, NaN, 2 ** 60, {}, [1], new Date(), Symbol(), "\0"]) {
      await rejects(probeWith({ "app.text": value }), "parameter/type", /"app\.text"/);
    }
    const harmful = {
      datestyle: "German",
      IntervalStyle: "iso_8601",
      bytea_output: "escape",
      extra_float_digits: 0,
      client_encoding: "LATIN1",
      "skerry.stamp": "2020-01-01",
    };
    for (const [name, value] of Object.entries(harmful)) {
      await rejects(probeWith({ [name]: value }), "parameter/type", new RegExp(name));
    }
    for (const settings of [null, "role", [], new Map([["role", role]]), { role, Role: role }]) {
      await rejects(probeWith(settings), "parameter/type");
    }
    await rejects(probeWith({ "x'; --": 1 }), "database/error", /x'; --/);
    await rejects(probeWith({ role: "nobody_at_all" }), "value/argument", /nobody_at_all/);
    assert.deepEqual(plain(await probe()), initial);
  });
});

Deno.test(
  "A transaction's search_path replaces the URL's",
  { ignore: !poolerAvailable },
  async () => {
    await using stack = new AsyncDisposableStack();
    const server = await freshServerDatabase();
    for (const url of [server, await startPooler(server, stack, 1)]) {
      await using db = await connect(`${url}?schema=a`);
      await db.exec(`DROP SCHEMA IF EXISTS a, b CASCADE; CREATE SCHEMA a; CREATE SCHEMA b;
      CREATE TABLE a.notes AS SELECT 1 AS id, 1 AS org; CREATE TABLE b.notes AS SELECT 2 AS id, 2 AS org`);
      const notes = await new Session(db, { schema }).prepare("SELECT id FROM Note");
      const settings = { search_path: "b" };
      assert.deepEqual(await db.transaction((tx) => notes({}, { tx }), { settings }), [{ id: 2 }]);
      assert.deepEqual(await notes(), [{ id: 1 }]);
    }
  },
);
