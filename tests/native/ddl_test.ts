/** Loading DDL files. Each load starts a PostgreSQL, so many cases share one. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { InputError } from "../../cli/command.ts";
import { readDdlFiles } from "../../cli/ddl_files.ts";
import { readSchema } from "../../compiler/catalog/read.ts";
import { CompileError } from "../../compiler/diagnostics/compile_error.ts";
import { type DdlFile, loadDdl } from "../../compiler/native/ddl/load.ts";
import type { Driver } from "../../runtime/drivers/driver.ts";
import { openDriver } from "../../runtime/drivers/open.ts";
import { withConnection } from "../../runtime/drivers/transaction.ts";
import { Project } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { BINARIES } from "../support/postgres_server.ts";

function listFiles(texts: Record<string, string>): DdlFile[] {
  return Object.entries(texts).map(([file, text]) => ({ file, text }));
}

async function select(driver: Driver, text: string): Promise<string[]> {
  return (await driver.run({ name: "", text, types: [] }, [])).map((row) => row.join(" "));
}

/** Gives each table and view with its columns, as in `public.t a,b`. */
const TABLES = `SELECT table_schema || '.' || table_name,
    string_agg(column_name, ',' ORDER BY ordinal_position)
  FROM information_schema.columns WHERE table_schema NOT IN ('pg_catalog', 'information_schema')
  GROUP BY 1 ORDER BY 1`;

/** Each case is a file, and the tables that it must leave. */
const CASES: Record<string, [text: string, ...tables: string[]]> = {
  "goose.sql": [
    `-- +goose Up\n-- +goose StatementBegin\nCREATE TABLE goose (a int)\n-- +goose StatementEnd
     ALTER TABLE goose ADD b int;\n-- +goose Down\n-- +goose StatementBegin\nDROP TABLE goose;`,
    "public.goose a,b",
  ],
  "dbmate.sql": [
    "-- migrate:down\nit's unfinished\n-- migrate:up transaction:false\nCREATE TABLE dbmate (a int)",
    "public.dbmate a",
  ],
  "sql_migrate.sql": [
    "\ufeff-- +migrate Up\r\nCREATE TABLE crlf (a int);\r\n-- +migrate Down\r\nDROP TABLE crlf;\r\n",
    "public.crlf a",
  ],
  "tern.sql": [
    "CREATE TABLE tern (a int);\n---- create above / drop below ----\nDROP TABLE tern;",
    "public.tern a",
  ],
  "node.sql": [
    "-- Up Migration\nCREATE TABLE node (a int);\n-- Down Migration\nDROP TABLE node;",
    "public.node a",
  ],
  "prose.sql": ["-- Down migration is impossible\nCREATE TABLE prose (a int);", "public.prose a"],
  "1.down.sql": ["DROP TABLE node;"],
  "U1__undo.sql": ["DROP TABLE tern;"],
  "liquibase.sql": [
    `--liquibase formatted sql\n--changeset al:1\nCREATE TABLE liquid (a int)
     --rollback DROP TABLE liquid;\n--changeset al:2 dbms:oracle\nALTER TABLE liquid ADD x NUMBER;
     --changeset al:3 endDelimiter:/\nALTER TABLE liquid ADD b int DEFAULT 4 / 2\n/
     ALTER TABLE liquid ADD c int\n/`,
    "public.liquid a,b,c",
  ],
  "drizzle.sql": [
    `CREATE TABLE "Drizzle" ("a" int);--> statement-breakpoint\nALTER TABLE "Drizzle" ADD b int
     --> statement-breakpoint\nCREATE INDEX CONCURRENTLY drizzle_a ON "Drizzle" (a);`,
    "public.Drizzle a,b",
  ],
  "psql.sql": [
    `\\restrict key\n\\echo it's here\nDROP DATABASE shop; CREATE DATABASE shop;
     SET search_path = nowhere;\n\\c shop;\nSELECT 'x'\\gexec\nCREATE TABLE psql (a text);
     COPY psql (a) FROM stdin;\nit's; DROP TABLE psql;\n\\N\n\\.\n\\copy psql from stdin\n'\n\\.
     COMMENT ON TABLE psql IS $$\n\\kept\n-- +goose Down\n$$; ALTER TABLE psql ADD b int;`,
    "public.psql a,b",
  ],
  "roles.sql": [
    `CREATE ROLE postgres; CREATE USER web PASSWORD :'secret'; SET ROLE nobody;
     SET SESSION AUTHORIZATION 'nobody'; CREATE SCHEMA owned AUTHORIZATION "The Owner";
     CREATE TABLE owned.t (owner int); ALTER TABLE owned.t RENAME owner TO author;
     ALTER TABLE owned.t ADD b numeric(4, 2), OWNER TO boss; ALTER TABLE owned.t OWNER TO :who;
     GRANT ALL ON owned.t TO x; ALTER DEFAULT PRIVILEGES FOR ROLE y GRANT ALL ON TABLES TO z;
     CREATE POLICY mine ON owned.t TO reader, writer USING (true);
     DO $$ BEGIN GRANT CONNECT ON DATABASE shop TO guest; SET SESSION AUTHORIZATION guest; END $$;`,
    "owned.t author,b",
  ],
  "server.sql": [
    `SET no_such_setting = 1; SELECT set_config('nor_this', '1', false); SET DateStyle = German;
     SET client_encoding = 'LATIN1'; CREATE SCHEMA public; CREATE TABLESPACE fast LOCATION '/ssd';
     CREATE TABLE stored (é int) TABLESPACE fast; CREATE PUBLICATION p FOR TABLE stored;
     CREATE SUBSCRIPTION s CONNECTION '' PUBLICATION p; VACUUM stored;`,
    "public.stored é",
  ],
  "enum.sql": ["CREATE TYPE mood AS ENUM ('sad'); CREATE SCHEMA app;"],
  "transactions.sql": [
    `SET LOCAL search_path = app, public; LOCK TABLE goose; ALTER TYPE mood ADD VALUE 'glad';
     CREATE TABLE moods (a mood DEFAULT 'glad'); BEGIN; CREATE TABLE undone (a int); ROLLBACK;
     BEGIN; SAVEPOINT s; DROP TABLE goose; ROLLBACK TO s; RELEASE s; COMMIT;
     CREATE TEMP TABLE scratch (a int); BEGIN; CREATE TABLE public.unended (a int);`,
    "app.moods a",
    "public.unended a",
  ],
  "long.sql": [
    `${"COMMENT ON SCHEMA app IS 'x';".repeat(250)} SET LOCAL search_path = app;
     ${"COMMENT ON SCHEMA app IS 'y';".repeat(250)} CREATE TABLE long (a int);`,
    "app.long a",
  ],
  "database_path.sql": ["ALTER DATABASE db SET search_path = app, public;"],
  "after_path.sql": ["CREATE TABLE later (a int);", "app.later a"],
  "role_path.sql": [`ALTER ROLE web IN DATABASE "my db" SET "search_path" TO owned, app;`],
};

Deno.test("Migrations of every kind load", async (t) => {
  const driver = await loadDdl(Object.entries(CASES).map(([file, [text]]) => ({ file, text })));
  try {
    await t.step("The catalog has the tables of the up halves, and no others", async () => {
      const expected = Object.values(CASES).flatMap(([, ...tables]) => tables);
      assert.deepEqual((await select(driver, TABLES)).sort(), expected.sort());
    });
    await t.step("Policies, indexes and quoted text are kept", async () => {
      const text = `SELECT (SELECT roles FROM pg_policies), to_regclass('public.drizzle_a'),
        obj_description('public.psql'::regclass)`;
      assert.deepEqual(await select(driver, text), [
        "{reader,writer} public.drizzle_a \n\\kept\n-- +goose Down\n",
      ]);
    });
    await t.step("The session is that of a new connection", async () => {
      const text = `SELECT session_user, current_user, current_schemas(false), date '2030-06-15',
        current_setting('extra_float_digits'), pg_current_xact_id_if_assigned() IS NULL`;
      assert.deepEqual(await select(driver, text), [
        "postgres postgres {owned,app} 2030-06-15 3 t",
      ]);
    });
  } finally {
    await driver.close();
  }
});

Deno.test("Every failing statement is reported at its place", async () => {
  const files = listFiles({
    "a.sql": "\ufeffCREATE TABEL a ();\r\nBEGIN;\r\nCREATE TABLE a (id int PRIMARY KEY);\r\n" +
      `CREATE TABLE "😀😀" (b txet);\r\nALTER TABLE a ADD b int;\r\nCOMMIT;\r\nSELECT b, idd FROM a;`,
    "b.sql":
      "\\echo x\n  CREATE EXTENSION postgis;\nCREATE INDEX CONCURRENTLY ON a ((nope + 1));\n" +
      "CREATE TABLE open (a int;\nCREATE TABLE :name ();\nSET work_mem = 'lots';\nSELECT 'a;\nb",
    "c.sql": "CREATE TABLE c (a int REFERENCES a INITIALLY DEFERRED);\n" +
      "BEGIN; INSERT INTO c VALUES (1);\nCOMMIT;\nCREATE POLICY p ON a TO ghost USING (nope);",
    "nbsp.sql": "DROP\u00a0TABLE a;",
    "d.dump": "PGDMP\0",
  });
  const error = await loadDdl(files).then((driver) => driver.close(), (error: unknown) => error);
  assert.ok(error instanceof CompileError);
  const expected: [place: string, message: RegExp, help?: RegExp][] = [
    ["a.sql:1:8", /^Syntax error at or near "TABEL"$/, /^Mend the statement/],
    ["a.sql:4:24", /^Type "txet" does not exist$/, /^Check the name/],
    ["a.sql:7:11", /^Column "idd" does not exist$/, /^Perhaps you meant .* "a.id"$/],
    ["b.sql:2:3", /^Extension "postgis" is not available/, /--db/],
    ["b.sql:3:34", /^Column "nope" does not exist$/],
    ["b.sql:4:25", /^Syntax error at end of input$/],
    ["b.sql:5:14", /^Syntax error at or near ":"$/, /variables of psql/],
    ["b.sql:6:1", /^Invalid value for parameter "work_mem"/],
    ["b.sql:7:8", /^Unterminated quoted string at or near "'a;…"$/],
    ["c.sql:3:1", /violates foreign key constraint/],
    ["c.sql:4:1", /^Column "nope" does not exist$/],
    ["nbsp.sql:1:1", /^Syntax error/, /no-break space/],
    ["d.dump:1:6", /not plain SQL/, /--format=plain/],
  ];
  assert.deepEqual(
    error.diagnostics.map(({ file, line, column, code }) => `${file}:${line}:${column} ${code}`),
    expected.map(([place]) => `${place} ddl/statement`),
  );
  for (const [index, [, message, help = /./]] of expected.entries()) {
    assert.match(error.diagnostics[index]!.message, message);
    assert.match(error.diagnostics[index]!.help, help);
  }
});

const DUMPED = `CREATE EXTENSION citext; CREATE SCHEMA shop; CREATE TYPE shop.size AS ENUM ('s');
  CREATE TABLE shop.item (id serial PRIMARY KEY, name citext NOT NULL, sizes shop.size[]);
  CREATE TABLE sale (item int REFERENCES shop.item, day date) PARTITION BY RANGE (day);
  CREATE TABLE sale_rest PARTITION OF sale DEFAULT;
  CREATE MATERIALIZED VIEW totals AS SELECT item, count(*) FROM sale GROUP BY item;
  CREATE FUNCTION one() RETURNS int BEGIN ATOMIC SELECT 0; SELECT 1; END;
  CREATE RULE noisy AS ON DELETE TO shop.item DO ALSO (NOTIFY a; NOTIFY b);
  CREATE ROLE ddl_clerk; ALTER TABLE shop.item OWNER TO ddl_clerk; GRANT SELECT ON sale TO ddl_clerk;
  CREATE POLICY own ON shop.item TO ddl_clerk USING (true);
  DO $$ BEGIN
    EXECUTE format('ALTER DATABASE %I SET search_path = shop, public', current_database());
  END $$`;

testOnServer("A dump gives the columns and the search path of its server", async (target) => {
  const columns = `SELECT attrelid::regclass, attname, format_type(atttypid, atttypmod), attnotnull
    FROM pg_attribute JOIN pg_class ON oid = attrelid
    WHERE attnum > 0 AND relnamespace::regnamespace::text IN ('shop', 'public')
    ORDER BY relname, attnum`;
  await using drivers = new AsyncDisposableStack();
  const close = (driver: Driver) => driver.close();
  const creator = drivers.adopt(await openDriver(target, {}), close);
  await withConnection(creator, (connection) => connection.script(DUMPED));
  const server = drivers.adopt(await openDriver(target, {}), close);
  const dump = await new Deno.Command(join(BINARIES!, "pg_dump"), {
    args: ["--schema-only", "--create", "--dbname", target],
  }).output();
  assert.ok(dump.success);
  const text = new TextDecoder().decode(dump.stdout);
  const loaded = drivers.adopt(await loadDdl([{ file: "schema.sql", text }]), close);
  const expected = await select(server, columns);
  assert.ok(expected.includes("item name citext t"));
  assert.deepEqual(await select(loaded, columns), expected);
});

Deno.test("Patterns give their files in the order of migrations", () => {
  const paths = [
    ...["10_y.sql", "2_x.up.sql", "2_x.down.sql", "3_scale_down.sql", "README.md", ".#2_x.sql"]
      .map((name) => `plain/${name}`),
    ...["R__view.sql", "V1.10__c.sql", "old/V1.2__b.sql", "V1__a.sql", "V1_3__d.sql", "U1__a.sql"]
      .map((name) => `flyway/${name}`),
    ...["10_b/up.sql", "9_a/up.sql", "9_a/down.sql", "1-up.sql", "1-down.sql"]
      .map((name) => `[nested]/${name}`),
  ];
  using project = new Project(Object.fromEntries(paths.map((path) => [path, `\ufeff-- ${path}`])));
  const read = (...patterns: string[]) => readDdlFiles(project.path("."), patterns);
  const list = (...patterns: string[]) => read(...patterns).map(({ file }) => file).join(" ");
  for (const pattern of ["plain", "./plain/", "plain/*", "plain\\*.sql", "plain/**.sql"]) {
    assert.equal(list(pattern), "plain/2_x.up.sql plain/3_scale_down.sql plain/10_y.sql");
  }
  assert.equal(
    list("flyway/**/*.sql").replaceAll("flyway/", ""),
    "V1__a.sql old/V1.2__b.sql V1_3__d.sql V1.10__c.sql R__view.sql",
  );
  assert.equal(
    list("*/10_b/up.sql", "[nested]"),
    "[nested]/10_b/up.sql [nested]/1-up.sql [nested]/9_a/up.sql",
  );
  assert.deepEqual(read("plain/10*"), [{ file: "plain/10_y.sql", text: "-- plain/10_y.sql" }]);
  for (const pattern of ["missing/*.sql", "plain/10_y.sql/*", "plain/*.down.sql"]) {
    assert.throws(
      () => read("plain", pattern),
      (error) => error instanceof InputError && error.message.includes(`"${pattern}"`),
    );
  }
});

Deno.test('"ddl" takes one path or a list of them', () => {
  function read(ddl: unknown) {
    const problems: string[] = [];
    const schema = readSchema(JSON.stringify({ ddl }), ({ message }) => problems.push(message));
    return problems[0] ?? schema.ddl;
  }
  assert.deepEqual(
    [undefined, "a.sql", ["a", "b/*"], [], ["a", 1], ""].map(read),
    [
      undefined,
      ["a.sql"],
      ["a", "b/*"],
      "Expected at least one path",
      "Expected a path",
      "Expected a path",
    ],
  );
});
