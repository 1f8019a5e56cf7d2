/** Databases that someone else administers: publications, narrow grants, and an unusable pgvector. */

import { PGlite } from "@electric-sql/pglite";
import { vector } from "@electric-sql/pglite-pgvector";
import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { ROOT } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { rejects, Session } from "../support/queries.ts";

const PUBLISH = "CREATE PUBLICATION everything FOR ALL TABLES";
const schema = {
  vertices: { N: { key: "id", properties: { id: "Integer", n: "Integer?" } } },
  edges: { R: { from: "N", to: "N" } },
};

async function warningsOf(work: () => Promise<unknown>): Promise<string> {
  const { warn } = console;
  const warnings: string[] = [];
  console.warn = (message) => warnings.push(message);
  await work().finally(() => console.warn = warn);
  return warnings.join("\n");
}

async function writeInEveryWay(url: string): Promise<void> {
  await using db = await connect(url);
  const s = new Session(db, { schema });
  await s.run("MERGE (a:N {id: 1}) MERGE (b:N {id: 2}) CREATE (a)-[:R]->(b)");
  await s.run("MATCH (a:N {id: 1}) SET a.n = 7");
  await s.run("MATCH (b:N {id: 2}) DETACH DELETE b");
  await s.expect("MATCH (a:N) RETURN a.id, a.n, COUNT { (a)-[:R]->() }", [[1, 7, 0]]);
}

const asRole = (url: string, role: string) => url.replace("postgres@", `${role}@`);

testOnServer("A published store can be written, whichever release made it", async (url) => {
  await sqlOn(url, PUBLISH);
  await writeInEveryWay(url);
  assert.deepEqual(await sqlOn(url, "SELECT max(version) FROM skerry.migration"), [["3"]]);

  const firstRelease = Deno.readTextFileSync(`${ROOT}/tests/released/1/store.sql`);
  await sqlOn(url, "DROP SCHEMA skerry CASCADE", firstRelease, "SELECT");
  await writeInEveryWay(url);
});

testOnServer("The grants that the manual lists are enough", async (url) => {
  await sqlOn(url, "CREATE ROLE app_owner LOGIN; CREATE ROLE app LOGIN", "SELECT");
  await rejects(writeInEveryWay(asRole(url, "app_owner")), "install/store", /owns the schema/);

  const manual = Deno.readTextFileSync(`${ROOT}/docs/production.md`).split("## Roles")[1]!;
  await sqlOn(url, /```sql\n([^]*?)```/.exec(manual)![1]!, "SELECT");
  await writeInEveryWay(asRole(url, "app_owner"));
  await writeInEveryWay(asRole(url, "app"));
});

Deno.test("Where pgvector cannot be used, the search is exact and a warning says why", async (t) => {
  await using pg = await PGlite.create({ extensions: { vector } });
  await using db = await connect(pg);
  const s = new Session(db, {
    schema: { vertices: { Doc: { properties: { id: "Integer", place: "Vector<2>" } } } },
  });
  const search = () =>
    warningsOf(async () => {
      await s.run("CREATE (:Doc {id: 1, place: [0, 1]}), (:Doc {id: 2, place: [1, 0]})");
      const nearest = "MATCH (d:Doc) RETURN d.id AS id ORDER BY distance(d.place, $to) LIMIT 1";
      assert.deepEqual(await s.run(nearest, { to: [0.9, 0.1] }), [{ id: 2 }]);
    });
  const countIndexes = async () =>
    (await pg.query("SELECT FROM pg_indexes WHERE indexdef LIKE '%hnsw%'")).rows.length;
  await pg.exec(`CREATE SCHEMA extensions; CREATE EXTENSION vector SCHEMA extensions;
    CREATE ROLE app; CREATE SCHEMA skerry AUTHORIZATION app; SET ROLE app`);

  await t.step("the role may not use its schema", async () => {
    assert.match(await search(), /exact.*schema "?extensions"?.*USAGE/);
    assert.equal(await countIndexes(), 0);
  });
  await t.step("it is older than 0.5", async () => {
    await pg.exec(
      "RESET ROLE; UPDATE pg_extension SET extversion = '0.4.4' WHERE extname = 'vector'",
    );
    assert.match(await search(), /exact.*pgvector 0\.4\.4/);
    assert.equal(await countIndexes(), 0);
    await pg.exec("UPDATE pg_extension SET extversion = '0.10.0' WHERE extname = 'vector'");
  });
  await t.step("the index cannot be built", async () => {
    await pg.exec("ALTER OPERATOR CLASS extensions.vector_cosine_ops USING hnsw RENAME TO hidden");
    assert.match(await search(), /exact.*vector_cosine_ops/);
    await pg.exec("ALTER OPERATOR CLASS extensions.hidden USING hnsw RENAME TO vector_cosine_ops");
  });
  await t.step("another role has built the index", async () => {
    assert.equal(await search(), "");
    assert.equal(await countIndexes(), 2);
    await pg.exec("SET ROLE app");
    assert.match(await search(), /exact.*USAGE/);
  });
});
