/** Migrations of a store that has data: renames, conversions, faults, and callers that are under way. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import postgres from "postgres";
import { connect } from "../../mod.ts";
import { Project, ROOT } from "../support/cli.ts";
import { freshServerDatabase, testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, plain, rejects, Session } from "../support/queries.ts";

const released = (name: string) => Deno.readTextFileSync(`${ROOT}/tests/released/2/${name}`);
const ALL_VERSIONS =
  `SELECT v::text FROM skerry.vertex v UNION ALL SELECT e::text FROM skerry.edge e ORDER BY 1`;

async function openReleasedStore(url: string): Promise<Project> {
  await sqlOn(url, released("store.sql"), "SELECT");
  return new Project({ "graph.jsonc": released("graph.jsonc") }, url);
}

testOnEach("A rename moves the data and its history, and refuses the old name", async (target) => {
  await using db = await connect(target);
  const before = new Session(db, {
    schema: {
      vertices: {
        User: { key: "id", properties: { id: "Integer", name: "String" } },
        Admin: { properties: { name: "String" } },
      },
      edges: { LIKES: { from: "User", to: "User", properties: { n: "Integer" } } },
    },
  });
  await before.run(
    "CREATE (:User {id: 1, name: 'a'})-[:LIKES {n: 5}]->(:User:Admin {id: 2, name: 'b'}) VALID FROM '2020-01-01'",
  );
  await before.run("MATCH (u:User {id: 1}) SET u.name = 'A'");
  const oldRead = await before.prepare("MATCH (u:User) RETURN u.name");

  const after = new Session(db, {
    schema: {
      vertices: {
        Member: {
          renamedFrom: "User",
          renamedProperties: { id: "number", name: "title" },
          key: "number",
          properties: { number: "Integer", title: "String" },
        },
        Admin: { properties: { name: "String" } },
      },
      edges: {
        FOLLOWS: {
          renamedFrom: "LIKES",
          renamedProperties: { n: "weight" },
          from: "Member",
          to: "Member",
          properties: { weight: "Float" },
        },
      },
    },
  });
  const read =
    "MATCH (a:Member {number: 1})-[r:FOLLOWS]->(b:Admin) RETURN a.title, r.weight, labels(b), b.name";
  const row = async (time = "") => Object.values((await after.run(`${read} ${time}`))[0]);
  assert.deepEqual(await row(), ["A", 5, ["Admin", "Member"], "b"]);
  assert.deepEqual(await row("AT TIME '2021-01-01'"), ["a", 5, ["Admin", "Member"], "b"]);
  await after.refuse("CREATE (:Member {number: 2, title: 'c'})", "write/duplicate-key");
  await rejects(oldRead({}), "install/mismatch");
  await rejects(
    before.run("MATCH (u:User) RETURN u.id"),
    "install/store",
    /renamed User to Member/,
  );
});

testOnEach("A change of type converts what loses nothing, and refuses the rest", async (target) => {
  await using db = await connect(target);
  const under = (properties: object) =>
    new Session(db, { integers: "bigint", schema: { vertices: { P: { properties } } } });
  const first = {
    a: "Integer",
    b: "Integer",
    c: "Float",
    d: "Date",
    e: "List<Integer>",
    big: "Integer",
  };
  await under(first).run(
    "CREATE (:P {a: 1, b: 2, c: 0.1, d: date('2025-01-31'), e: [1, 2], big: 9007199254740993}) VALID FROM '2020-01-01'",
  );
  await under(first).run("MATCH (p:P) SET p.a = 3");
  const read = "MATCH (p:P) RETURN p.a / 2 AS a, p.b AS b, p.c AS c, p.d AS d, p.e[0] / 2 AS e";
  for (const lossy of [{ big: "Float" }, { c: "Integer" }, { a: "Boolean" }]) {
    await rejects(
      under({ ...first, ...lossy }).run("MATCH (p:P) RETURN p"),
      "install/store",
      /does not fit/,
    );
  }
  const wider = under({
    ...first,
    a: "Float",
    b: "Decimal",
    c: "Decimal",
    d: "DateTime",
    e: "List<Float>",
  });
  const expected = { a: 1.5, b: "2", c: "0.1", d: "2025-01-31T00:00:00+00:00[UTC]", e: 0.5 };
  assert.deepEqual(plain(await wider.run(read)), [expected]);
  assert.deepEqual(plain(await wider.run(`${read} AT TIME '2021-01-01'`)), [{
    ...expected,
    a: 0.5,
  }]);
});

testOnEach(
  "A bundle goes on working while later schemas give its data tables and columns",
  async (target) => {
    await using db = await connect(target);
    const declaring = (properties: object) =>
      new Session(db, { schema: { open: true, vertices: { P: { key: "id", properties } } } });
    const sessions = [
      new Session(db, {}),
      declaring({ id: "Integer" }),
      declaring({ id: "Integer", n: "Integer?" }),
    ];
    const installed: Loose[] = [];
    let count = 0;
    for (const session of sessions) {
      installed.push(
        await Promise.all([
          "CREATE (:P {id: $id::Integer, n: 0})",
          "MATCH (p:P) SET p.n = p.n + 1",
          "MATCH (p:P) RETURN count(p) AS count, min(p.n) AS least, max(p.n) AS most",
        ].map((text) => session.prepare(text))),
      );
      for (const [create, bump] of installed) {
        await create({ id: ++count });
        await bump({});
        for (const [, , sum] of installed) {
          assert.deepEqual(await sum({}), [{
            count,
            least: 1,
            most: count,
          }]);
        }
      }
    }
  },
);

testOnServer(
  "A migration shows its progress, changes no version, and runs what --dry-run prints",
  async (url) => {
    using project = await openReleasedStore(url);
    const versions = await sqlOn(url, ALL_VERSIONS);
    const script = await project.succeed("migrate", "--dry-run");
    const { err } = await project.skerry("migrate");
    assert.match(
      err,
      /\[\d+\/\d+\] Moving vertices into their tables: \d+ versions\n[^]*Migrated the store/,
    );
    assert.deepEqual(await sqlOn(url, ALL_VERSIONS), versions);
    assert.deepEqual(await sqlOn(url, `SELECT count(*) FROM skerry."Person"`), [["3"]]);

    using byHand = await openReleasedStore(await freshServerDatabase());
    assert.deepEqual(await sqlOn(byHand.target, script, ALL_VERSIONS), versions);
    assert.equal(await byHand.succeed("migrate", "--dry-run"), "");
  },
);

testOnServer("A migration that is killed leaves the store as it was", async (url) => {
  using project = await openReleasedStore(url);
  const versions = await sqlOn(url, ALL_VERSIONS);
  await using sql = postgres(url, { max: 1 });
  await sql.unsafe(`CREATE FUNCTION public.die() RETURNS event_trigger LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5); END $$;
    CREATE EVENT TRIGGER die ON ddl_command_end WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION public.die()`);
  const { code, err } = await project.skerry("migrate");
  assert.equal(code, 1);
  assert.match(err, /Moving vertices into their tables/);
  assert.deepEqual(await sqlOn(url, "SELECT max(version) FROM skerry.migration"), [["2"]]);
  assert.deepEqual(await sqlOn(url, ALL_VERSIONS), versions);
  await sql.unsafe("DROP EVENT TRIGGER die");
  await project.succeed("migrate");
  assert.deepEqual(await sqlOn(url, ALL_VERSIONS), versions);
});

testOnServer("The statements of an earlier release stay right across a migration", async (url) => {
  using project = await openReleasedStore(url);
  await using sql = postgres(url, { max: 3, onnotice: () => {} });
  const count = async (on: Loose) =>
    (await on`SELECT count(*)::int AS n FROM skerry.vertex WHERE labels @> '{Person}'`)[0].n;
  const create = (id: number) => {
    const vertex = {
      id: crypto.randomUUID(),
      labels: ["Person"],
      properties: { id, name: "new" },
      valid_from: "2020-01-01",
      valid_to: "infinity",
    };
    return sql`SELECT skerry.write(${sql.json({ new_vertex: [vertex], keys: [`${id}`] })})`;
  };
  const before = await count(sql);
  await create(100);

  // The migration stops half-way, so that a write has to wait for it.
  await sql.unsafe(`CREATE FUNCTION public.dawdle() RETURNS event_trigger LANGUAGE plpgsql AS $$
    BEGIN PERFORM pg_advisory_xact_lock(1); END $$;
    CREATE EVENT TRIGGER dawdle ON ddl_command_end WHEN TAG IN ('DROP TABLE') EXECUTE FUNCTION public.dawdle()`);
  await using snapshot = postgres(url, { max: 1 });
  await snapshot.unsafe("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT pg_advisory_lock(1)");
  const waitForWaiters = async (n: number) => {
    while ((await sql`SELECT FROM pg_locks WHERE NOT granted`).length < n) await sleep(20);
  };
  const migrating = project.succeed("migrate");
  await waitForWaiters(1);
  const writing = create(101).then(() => "done", (error) => error.code);
  await waitForWaiters(2);
  await snapshot`SELECT pg_advisory_unlock(1)`;
  await migrating;

  // Earlier releases repeat a call that fails with this code.
  assert.equal(await writing, "40001");
  await create(101);
  assert.equal(await count(snapshot), before + 1);
  assert.equal(await count(sql), before + 2);
  assert.deepEqual(await sqlOn(url, `SELECT id FROM skerry."Person" WHERE id > 99 ORDER BY 1`), [[
    "100",
  ], ["101"]]);
  await snapshot`COMMIT`;
});

testOnEach("A property cannot take the name of one that was dropped", async (target) => {
  await using db = await connect(target);
  const withLabel = (U: object) => new Session(db, { schema: { vertices: { U } } });
  await withLabel({ properties: { price: "Integer?", cents: "Integer?" } })
    .run("CREATE (:U {price: 1, cents: 100})");
  const renamed = withLabel({
    properties: { price: "Integer?" },
    renamedProperties: { cents: "price" },
  });
  await assert.rejects(renamed.run("MATCH (u:U) RETURN u.price"), /Cannot rename U.cents to price/);
});
