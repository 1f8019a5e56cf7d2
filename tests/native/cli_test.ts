/** `.sql` files on the command line: where their types come from, and plain SQL that is typed in. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { CLI, deno, Project, Running } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";

const DDL =
  "CREATE TYPE mood AS ENUM ('calm', 'cross'); CREATE TABLE users (id int PRIMARY KEY, name text NOT NULL, mood mood);";
const QUERIES = `-- name: GetUser :one\nSELECT * FROM users WHERE id = $1;
-- name: AddUser :execrows\nINSERT INTO users VALUES (@id, @name, @mood);`;

const APP = `import type { Queries } from "./generated/queries.ts";
export async function use(q: Queries): Promise<[string | undefined, number]> {
  // @ts-expect-error A user may not exist.
  (await q.getUser([1])).name;
  // @ts-expect-error That is no mood.
  await q.addUser({ id: 1, name: "Ada", mood: "sad" });
  // @ts-expect-error The name is required.
  await q.addUser({ id: 1 });
  return [(await q.getUser({ 1: 1 }))?.name, await q.addUser({ id: 1, name: "Ada" })];
}`;

/** Compiles in a process that cannot read the WebAssembly of PGlite or of the parser. */
async function compileWithoutPackages(project: Project, ...flags: string[]) {
  const permissions = [
    `--allow-read=${project.folder}`,
    `--allow-write=${project.folder}`,
    "--allow-env=INIT_CWD",
  ];
  const { code, err } = await deno(
    ["run", ...permissions, ...CLI.slice(2), "compile", ...flags],
    project.folder,
  );
  return [
    code,
    /Compiled|up to date|NotCapable|Requires read access|sql\/no-database/.exec(err)?.[0].replace(
      "NotCapable",
      "Requires read access",
    ),
  ];
}

Deno.test("With DDL, an unchanged query compiles without any database", async () => {
  using project = new Project({
    "graph.jsonc": { ddl: "db" },
    "db/1.sql": DDL,
    "queries/one.bql": "RETURN 1 AS one",
    "app.ts": APP,
  });
  assert.deepEqual(await compileWithoutPackages(project), [0, "Compiled"]);
  project.write({ "queries/users.sql": QUERIES });
  assert.deepEqual(await compileWithoutPackages(project), [1, "Requires read access"]);

  await using watcher = new Running(
    Deno.execPath(),
    [...CLI, "compile", "--watch"],
    project.folder,
  );
  await watcher.prints(/Compiled 3 queries[^]*Watching/);
  assert.deepEqual(await compileWithoutPackages(project, "--check"), [0, "up to date"]);
  const checked = await deno(["check", "app.ts"], project.folder);
  assert.equal(checked.code, 0, checked.err);
  assert.match(
    await project.succeed("explain", "GetUser"),
    /1 island; it reads[^]*FROM users WHERE id = \$1/,
  );

  project.write({ "db/2.sql": "ALTER TABLE users ADD age int NOT NULL" });
  await watcher.prints(/Compiled[^]*Watching/);
  assert.match(Deno.readTextFileSync(project.path("generated/queries.ts")), /age: number \}/);
});

testOnServer("Without DDL, the types come from a server, and are kept", async (url) => {
  await using db = await connect(url);
  await db.exec(DDL);
  using project = new Project({ "queries/users.sql": QUERIES }, url);
  assert.deepEqual(await compileWithoutPackages(project), [1, "sql/no-database"]);
  await project.succeed("compile");
  assert.deepEqual(await compileWithoutPackages(project, "--check"), [0, "up to date"]);
  assert.equal(
    await project.succeed("run", "addUser", "--param", "id=1", "--param", "name=007"),
    "1\n",
  );
  assert.equal(
    await project.succeed("run", "GetUser", "--params", "[1]", "--format", "csv"),
    "id,name,mood\n1,007,\n",
  );
  assert.match(
    await project.succeed("explain", "getUser", "--analyze", "--param", "1=1"),
    /Ran: 1 row[^]*Scan.* on users/,
  );
  await db.exec("ALTER TABLE users ALTER mood TYPE text");
  await project.fail(1, /Stale.*queries\.ts/, "compile", "--check");
});

testOnServer("`query` and the REPL take plain SQL, and labels still come first", async (url) => {
  using project = new Project({}, url);
  const query = (text: string) => project.succeed("query", text, "--format", "jsonl");
  await query("CREATE TABLE person (name text PRIMARY KEY)");
  await query("INSERT INTO person VALUES ('table') ON CONFLICT DO NOTHING");
  await query("CREATE (:Person {name: 'store'})");
  assert.deepEqual(
    await Promise.all([query("SELECT name FROM person"), query("SELECT p.name FROM Person p")]),
    [
      '{"name":"table"}\n',
      '{"name":"store"}\n',
    ],
  );
  await project.fail(
    1,
    /query\.sql:1:8: .*column "nmae" does not exist/,
    "query",
    "SELECT nmae FROM person",
  );

  await project.fail(
    1,
    /relation "persn" does not exist/,
    "query",
    "INSERT INTO persn (name) VALUES ('a')",
  );

  await using repl = new Running(Deno.execPath(), [...CLI, "repl", "--db", url], project.folder);
  await repl.type(
    "DO $$ BEGIN INSERT INTO person VALUES ('do'); END $$;\nBEGIN; DELETE FROM person; ROLLBACK;\nSELECT string_agg(name, ';' ORDER BY name) FROM person;\n",
  );
  await repl.prints(/do;table/);
});
