/** `skerry introspect --write` follows migrations, and a new project compiles after it. */

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { parse } from "jsonc-parser";
import { compile } from "../../compiler/mod.ts";
import { deno, Project } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import type { Loose } from "../support/queries.ts";

const readSchemaText = (project: Project) => readFileSync(project.path("graph.jsonc"), "utf8");

/** Runs a migration and then the command, and checks that the file still compiles. */
async function follow(project: Project, migration: string, ...flags: string[]) {
  await sqlOn(project.target, migration, "SELECT 1");
  const { code, out, err } = await project.skerry("introspect", "--write", ...flags);
  assert.equal(code, 0, err);
  const text = readSchemaText(project);
  compile({}, { schema: text });
  return { text, schema: parse(text) as Loose, changes: out.split("\n").filter(Boolean), err };
}

async function assertSettled(project: Project): Promise<void> {
  const readFiles = () =>
    ["graph.jsonc", "graph.snapshot.jsonc"].map((name) => readFileSync(project.path(name)));
  const before = readFiles();
  const { code, out, err } = await project.skerry("introspect", "--write");
  assert.deepEqual([code, out, readFiles()], [0, "", before]);
  assert.match(err, /is up to date/);
}

function editSchema(project: Project, edit: (schema: Loose) => void): void {
  const schema = parse(readSchemaText(project));
  edit(schema);
  project.write({ "graph.jsonc": JSON.stringify(schema, null, 2) });
}

const LIBRARY = `CREATE TYPE state AS ENUM ('in', 'out');
  CREATE TABLE reader (id int PRIMARY KEY, name text NOT NULL, password text, fee int, fax text);
  CREATE TABLE book (id int PRIMARY KEY, state state, reader_id int REFERENCES reader, pages int NOT NULL);
  CREATE TABLE shelf (id int PRIMARY KEY);
  CREATE VIEW loan AS SELECT id, reader_id FROM book;
  CREATE FUNCTION fine(int) RETURNS int LANGUAGE sql STABLE AS 'SELECT 1'`;

const EDITED = `// The library.
{
	"integers": "bigint",
	"edges": {
		"HAS_READER": { // Who has it now.
			"from": "Book", "to": "Member", "table": "book", "source": "id", "target": "reader_id"
		},
		"LOOSE": { "from": "Loan", "to": "Member", "table": "public.loan", "source": "id", "target": "reader_id" },
		"CITES": { "from": "Note", "to": "Note" },
	},
	"vertices": {
		"Note": { "properties": { "text": "String" } },
		// We call them members.
		"Member": {
			"table": "public.reader",
			"key": "id",
			"indexes": [["name"], ["fax"]],
			"properties": {
				"name": "String", // As on the card.
				"id": "Integer",
				/* Whole crowns. */ "fee": "Decimal?", // Never negative.
				"fax": "String?" // Nobody has one.
			}
		},
		"Book": { "table": "book", "key": "id", "sqlTypes": { "state": "public.state" }, "properties": { "id": "Integer", "state": "String?", "pages": "Integer" } },
		"Loan": { "table": "public.loan", "key": "id", "properties": { "id": "Integer", "reader_id": "Integer?" } }
	},
	"functions": { "slug": { "params": ["String"], "returns": "String" } },
	"databaseFunctions": {
		"lateFee": { "function": "public.fine", "params": ["int4"], "returns": "int4" }
	},
	"types": {
		"public.state": {
			"enum": [
				"in", // On its shelf.
				"out"
			]
		}
	}
}
`;

const MIGRATED = `// The library.
{
	"integers": "bigint",
	"edges": {
		"HAS_READER": [
			{ // Who has it now.
				"from": "Book", "to": "Member", "table": "book", "source": "id", "target": "reader_id",
				"enforced": false
			},
			{
				"from": "PublicNote", "to": "Member", "table": "public.note",
				"source": "id", "target": "reader_id",
				"enforced": false
			}
		],
		"LOOSE": { "from": "Loan", "to": "Member", "table": "public.loan", "source": "id", "target": "reader_id", "enforced": false },
		"CITES": { "from": "Note", "to": "Note" },
	},
	"vertices": {
		"Note": { "properties": { "text": "String" } },
		// We call them members.
		"Member": {
			"table": "public.reader",
			"key": "id",
			"indexes": [["name"]],
			"sqlTypes": { "host": "inet" },
			"properties": {
				"name": "String?", // As on the card.
				"id": "Integer",
				/* Whole crowns. */ "fee": "Decimal", // Never negative.
				"host": "String?"
			}
		},
		"Book": { "table": "book", "key": "id", "sqlTypes": { "state": "public.state" }, "properties": { "id": "Integer", "state": "String?", "pages": "String" } },
		"Loan": { "table": "public.loan", "key": "id", "properties": { "id": "Integer", "reader_id": "Integer?" } },
		"PublicNote": {
			"table": "public.note",
			"key": "id",
			"properties": {
				"id": "Integer",
				"reader_id": "Integer?"
			}
		}
	},
	"functions": { "slug": { "params": ["String"], "returns": "String" } },
	"databaseFunctions": {
		"lateFee": { "function": "public.fine", "params": ["int8"], "returns": "numeric" },
		"public_slug": { "function": "public.slug", "params": [], "returns": "text" }
	},
	"types": {
		"public.state": {
			"enum": [
				"in", // On its shelf.
				"held",
				"out"
			]
		}
	}
}
`;

testOnServer("A migration is followed, and the user's edits are kept", async (target) => {
  using project = new Project({}, target);
  const created = await follow(project, LIBRARY);
  assert.equal(created.text, await project.succeed("introspect"));

  project.write({ "graph.jsonc": EDITED });
  await assertSettled(project);
  const { text, changes, err } = await follow(
    project,
    `ALTER TABLE reader DROP fax, ADD host inet, ALTER name DROP NOT NULL, ALTER fee SET NOT NULL,
      ENABLE ROW LEVEL SECURITY;
    ALTER TABLE book ALTER pages TYPE text; ALTER TYPE state ADD VALUE 'held' AFTER 'in';
    CREATE TABLE note (id int PRIMARY KEY, reader_id int REFERENCES reader);
    DROP FUNCTION fine; CREATE FUNCTION fine(int8) RETURNS numeric LANGUAGE sql STABLE AS 'SELECT 1';
    CREATE FUNCTION slug() RETURNS text LANGUAGE sql STABLE AS 'SELECT null'`,
  );
  assert.equal(text, MIGRATED);
  assert.deepEqual(changes.filter((line) => / (property|label) /.test(line)), [
    'Changed property Member.name from "String" to "String?"',
    'Changed property Member.fee from "Decimal?" to "Decimal"',
    "Removed property Member.fax",
    'Added property Member.host: "String?"',
    'Changed property Book.pages from "Integer" to "String"',
    "Added label PublicNote for public.note",
  ]);
  assert.match(err, /Add "collation": "database"/);
  await assertSettled(project);
});

testOnServer("Edges follow their foreign keys, keys and tables", async (target) => {
  using project = new Project({}, target);
  await follow(
    project,
    `CREATE TYPE hue AS ENUM ('red');
    CREATE TABLE a (id int PRIMARY KEY, code text NOT NULL UNIQUE); CREATE TABLE b (id int PRIMARY KEY);
    CREATE TABLE gone (id int PRIMARY KEY, hue hue);
    CREATE TABLE c (id int PRIMARY KEY, a_id int REFERENCES a (id), b_id int REFERENCES b, gone_id int REFERENCES gone,
      late_id int, own_id int, quiet_id int REFERENCES b, slim_id int REFERENCES b);
    ALTER TABLE c ADD CONSTRAINT late FOREIGN KEY (late_id) REFERENCES b NOT VALID;
    CREATE TABLE pair (x int REFERENCES b, y int REFERENCES c, PRIMARY KEY (x, y));
    CREATE TABLE tie (x int REFERENCES b, y int REFERENCES c);
    CREATE FUNCTION unwanted(int) RETURNS int LANGUAGE sql AS 'SELECT 1'`,
  );
  const own = { from: "C", to: "B", table: "public.c", source: "id", target: "own_id" };
  const reversed = { from: "B", to: "C", table: "public.c", source: "late_id", target: "id" };
  editSchema(project, ({ edges, databaseFunctions }) => {
    Object.assign(edges, { OWN: own, AWAITS: { ...reversed, enforced: false } });
    for (const type of ["HAS_LATE", "HAS_QUIET", "HAS_X", "HAS_Y"]) delete edges[type];
    delete databaseFunctions.unwanted;
  });
  const { schema } = await follow(
    project,
    `DROP TABLE gone CASCADE;
    ALTER TABLE c DROP CONSTRAINT c_b_id_fkey, DROP slim_id, VALIDATE CONSTRAINT late, ADD serial int NOT NULL;
    ALTER TABLE a DROP CONSTRAINT a_pkey CASCADE, ADD PRIMARY KEY (code), ADD UNIQUE (id);
    ALTER TABLE c ADD FOREIGN KEY (a_id) REFERENCES a (id), ADD FOREIGN KEY (serial) REFERENCES b;
    ALTER TABLE pair ADD weight real; ALTER TABLE tie ADD id serial PRIMARY KEY;
    CREATE FUNCTION unwanted(text) RETURNS int LANGUAGE sql AS 'SELECT 1'`,
  );
  assert.deepEqual(schema.edges, {
    HAS_A: { ...own, to: "A", target: "a_id", references: "id" },
    PAIR: {
      from: "B",
      to: "C",
      table: "public.pair",
      source: "x",
      target: "y",
      sqlTypes: { weight: "float4" },
      properties: { weight: "Float?" },
    },
    OWN: own,
    AWAITS: reversed,
    HAS_SERIAL: { ...own, target: "serial" },
  });
  assert.deepEqual(
    [schema.vertices.Gone, schema.vertices.A.key, schema.vertices.Tie.key],
    [undefined, "code", "id"],
  );
  assert.deepEqual([schema.types, schema.databaseFunctions], [{}, {}]);
  await assertSettled(project);
});

testOnServer("Without a snapshot, the file's own choices are guessed", async (target) => {
  using project = new Project({ "graph.jsonc": EDITED }, target);
  const { schema, err } = await follow(
    project,
    `${LIBRARY}; ALTER TABLE reader ADD email text, ALTER name DROP NOT NULL`,
  );
  assert.deepEqual(schema.vertices.Member.properties, {
    name: "String?",
    id: "Integer",
    fee: "Decimal?",
    fax: "String?",
    email: "String?",
  });
  assert.deepEqual(schema.vertices.Loan, parse(EDITED).vertices.Loan);
  assert.deepEqual(schema.edges, parse(EDITED).edges);
  assert.match(err, /Left out as removed on purpose: Member.password/);
  assert.equal(schema.vertices.Shelf.table, "public.shelf");
  editSchema(project, ({ vertices }) => delete vertices.Shelf);
  await assertSettled(project);
});

testOnServer("Other schemas, and what the role cannot read, are left alone", async (target) => {
  using project = new Project({}, target);
  const first = await follow(
    project,
    `CREATE SCHEMA sales; CREATE SCHEMA misc; CREATE TABLE misc.junk (id int);
    CREATE TABLE sales.deal (id int PRIMARY KEY);
    CREATE TABLE task (id int PRIMARY KEY, note text, deal_id int REFERENCES sales.deal);
    CREATE ROLE note_reader LOGIN; GRANT SELECT (note) ON task TO note_reader`,
    "--schema",
    "public",
  );
  assert.deepEqual(Object.keys(first.schema.vertices), ["Task"]);
  const second = await follow(project, "SELECT 1", "--schema", "sales");
  assert.deepEqual(second.changes, [
    "Added label Deal for sales.deal",
    "Added edge HAS_DEAL from Task to Deal",
  ]);
  await assertSettled(project);
  const limited = Object.assign(new URL(target), { username: "note_reader" }).href;
  assert.deepEqual((await follow(project, "SELECT 1", "--db", limited)).changes, []);
  await assertSettled(project);
});

testOnServer("The file keeps the paths of its DDL", async (target) => {
  using project = new Project({ "graph.jsonc": '{ "ddl": ["migrations/*.sql"] }' }, target);
  const { schema } = await follow(project, "CREATE TABLE cafe (id int)");
  assert.deepEqual([schema.ddl, Object.keys(schema.vertices)], [["migrations/*.sql"], ["Cafe"]]);
});

testOnServer("The file keeps its encoding, line ends, mode and link", async (target) => {
  await sqlOn(target, "CREATE TABLE cafe (id int, name text)");
  const writeText = (properties: string) =>
    `\uFEFF// Café\r\n{ "vertices": { "Cafe": { "table": "cafe", "properties": {\r\n${properties}\r\n} } } }\r\n`;
  for (const encoding of ["utf8", "utf16le"] as const) {
    using project = new Project({
      "shared.jsonc": Buffer.from(writeText('  "id": "Integer?"'), encoding),
    }, target);
    Deno.chmodSync(project.path("shared.jsonc"), 0o640);
    symlinkSync("shared.jsonc", project.path("graph.jsonc"));
    await project.succeed("introspect", "--write");
    assert.equal(
      readFileSync(project.path("shared.jsonc"), encoding),
      writeText('  "id": "Integer?",\r\n  "name": "String?"'),
    );
    assert.ok(lstatSync(project.path("graph.jsonc")).isSymbolicLink());
    assert.equal(statSync(project.path("shared.jsonc")).mode & 0o777, 0o640);
    assert.deepEqual(readdirSync(project.folder).filter((name) => name.startsWith(".")), []);
  }
});

testOnServer("A broken file, or the wrong database, changes nothing", async (target) => {
  await sqlOn(target, "CREATE TABLE unrelated (id int)");
  for (
    const [text, message] of [
      ['{\n  "vertices": { "A": }', /graph\.jsonc:2:22: This is not valid JSON/],
      ['{ "edges": {}, "edges": {} }', /"edges" is given twice/],
      ['{ "vertices": [] }', /"vertices" must be an object/],
      [EDITED, /none of the tables in graph.jsonc/],
    ] as const
  ) {
    using project = new Project({ "graph.jsonc": text }, target);
    await project.fail(1, message, "introspect", "--write");
    assert.equal(readSchemaText(project), text);
    assert.deepEqual(readdirSync(project.folder).sort(), ["deno.json", "graph.jsonc"]);
  }
});

testOnServer("A new project compiles and runs after introspection", async (target) => {
  await sqlOn(
    target,
    `CREATE TABLE person (id int PRIMARY KEY, name text);
    CREATE TABLE knows (a int REFERENCES person, b int REFERENCES person)`,
    "INSERT INTO person VALUES (1, 'Zoe')",
  );
  using project = new Project({}, target);
  await project.succeed("init");
  const { text } = await follow(project, "SELECT 1");
  // The shell empties the file before `introspect > graph.jsonc` starts.
  project.write({ "graph.jsonc": "" });
  const printed = await project.succeed("introspect");
  assert.deepEqual(parse(printed), parse(text));
  project.write({ "graph.jsonc": printed, "queries/people.bql": "SELECT name FROM PublicPerson" });
  await project.succeed("compile");
  const { out, err } = await deno(["run", "-A", "main.ts"], project.folder, {
    DATABASE_URL: target,
  });
  assert.equal(out.trim(), '[ { name: "Bo" }, { name: "Cy" } ]', err);
  assert.equal(await project.succeed("run", "people", "--format", "jsonl"), '{"name":"Zoe"}\n');

  for (const name of ["introduce", "circle_of"]) {
    Deno.removeSync(project.path(`queries/${name}.bql`));
  }
  const { vertices } = parse(await project.succeed("introspect"));
  assert.deepEqual(Object.keys(vertices), ["Knows", "Person"]);
});

testOnServer("An entry that a migration replaces stays with its comment", async (target) => {
  using project = new Project({}, target);
  const body = "RETURNS int LANGUAGE sql STABLE AS 'SELECT 1'";
  const { text: first } = await follow(
    project,
    `CREATE FUNCTION vat(int) ${body}; CREATE FUNCTION zone(int) ${body};
    CREATE TABLE shop (id int PRIMARY KEY); CREATE TABLE town (id int PRIMARY KEY);
    CREATE TABLE bill (id int PRIMARY KEY, shop_id int REFERENCES shop, town_id int REFERENCES town)`,
  );
  project.write({
    "graph.jsonc": first.replace('"vat": {', '/* tax */ "tax": { /* rate */')
      .replace('"HAS_SHOP"', '/* seller */ "HAS_SHOP"'),
  });
  const { text, schema } = await follow(
    project,
    `DROP FUNCTION vat; CREATE FUNCTION vat(int8) ${body}; CREATE FUNCTION vat(int8, text) ${body};
    ALTER TABLE bill DROP shop_id; ALTER TABLE town ADD shop_id int REFERENCES shop`,
  );
  assert.deepEqual(Object.keys(schema.databaseFunctions), ["tax", "zone"]);
  assert.equal(schema.databaseFunctions.tax.length, 2);
  assert.match(text, /\/\* tax \*\/ "tax": \[\s+\{ \/\* rate \*\/ [^\n]*\["int8"\]/);
  assert.match(text, /\/\* seller \*\/ "HAS_SHOP": \{\s+"from": "Town"/);
  await assertSettled(project);
});
