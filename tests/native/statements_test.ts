/** Statements of `.sql` files, from their text to their results. */

import assert from "node:assert/strict";
import { typescriptOf } from "../../compiler/emit/typescript.ts";
import { build, compile } from "../../compiler/mod.ts";
import { diagnosticsOf, type Loose, plain, rejects } from "../support/queries.ts";
import { type Bench, nativeSuite } from "./support.ts";

const DDL = `
CREATE TYPE size AS ENUM ('s', 'm', 'l');
CREATE TYPE place AS (name text, sizes size[], at date);
CREATE DOMAIN code AS text CHECK (VALUE <> '');
CREATE TABLE owners (id int PRIMARY KEY, name text NOT NULL, "ok?" boolean);
CREATE TABLE pets (id serial PRIMARY KEY, owner_id int REFERENCES owners, name code NOT NULL UNIQUE, size size,
  tags text[] NOT NULL DEFAULT '{}', grid int[][], home place, loud text GENERATED ALWAYS AS (upper(name)) STORED);
INSERT INTO owners VALUES (1, 'Ada', true), (2, 'Bo', NULL);
INSERT INTO pets (owner_id, name, size, tags) VALUES (1, 'rex', 'l', '{dog}'), (NULL, 'tom', NULL, '{}');
CREATE TABLE log (n int);
CREATE SEQUENCE counter;
CREATE VIEW ticking AS SELECT nextval('counter') AS n;
CREATE PROCEDURE double(INOUT n int) LANGUAGE sql AS 'SELECT n * 2';`;

/** Gives the parameter type and the result type of the one query, as `queries.ts` has them. */
async function readTypes(b: Bench, text: string): Promise<string[]> {
  const [, ...types] = /QueryFunction<\n +(.*),\n +(.*)\n/.exec(
    typescriptOf(await b.compile({ "q.sql": text })),
  )!;
  return types;
}

nativeSuite("A .sql file", DDL, {
  async "has queries of each kind, with their names and comments"(b) {
    const file =
      `-- A licence.\r\n-- name: GetPet :one\r\n-- Finds a pet */ by id.\r\nSELECT name FROM pets WHERE id = $1;
      /* name: list_pets :many */ SELECT name FROM pets
        -- name: a remark
        ORDER BY id
      -- name: Add :execrows
      INSERT INTO log SELECT generate_series(1, @n::int);;
      -- name: Bump :many
      UPDATE log SET n = n + 1 RETURNING n; -- trailing
      -- name: Copy :copyfrom
      INSERT INTO log (n) VALUES ($1);
      -- name: Clear :exec
      TRUNCATE log;
      -- name: Double :batchone
      CALL double($n);`;
    const compilation = await b.compile({ "pets.sql": file });
    assert.match(
      typescriptOf(compilation),
      /\/\*\* Finds a pet \*\\\/ by id\. \*\/\n {2}readonly getPet:/,
    );
    const q = await b.db.install<Loose>(compilation.bundle);
    assert.deepEqual([await q.getPet([1]), await q.getPet({ 1: 9 })], [{ name: "rex" }, null]);
    assert.deepEqual(await q.listPets(), [{ name: "rex" }, { name: "tom" }]);
    assert.deepEqual([await q.add({ n: 2 }), await q.copy([]), (await q.bump()).count], [2, 1, 3]);
    assert.deepEqual([await q.clear(), await b.ask("SELECT n FROM log")], [undefined, []]);
    assert.deepEqual(await q.double({ n: 21 }), { n: 42 });
  },

  async "has parameters only outside strings, comments and operators"(b) {
    const text = `SELECT '$a @b' AS s, $q$ $c ' $q$ AS d, E''
'\\' $e' AS "f$g", /* $h /* @i */ $j */ -- $k
      @ -2 AS abs, tags<@ARRAY['dog'] AS inside, to_tsvector(name)@@to_tsquery(@word) AS found,
      tags<@@allowed AS allowed, $2::int + sqlc.arg('n') AS sum FROM pets WHERE id=@id AND id NOT IN (sqlc.slice(ids)) LIMIT@id`;
    assert.deepEqual(
      await b.run(text, { word: "rex", allowed: ["cat"], 2: 1, n: 2, id: 1, ids: [] }),
      [
        {
          s: "$a @b",
          d: " $c ' ",
          f$g: "' $e",
          abs: 2,
          inside: true,
          found: true,
          allowed: false,
          sum: 3,
        },
      ],
    );
  },

  async "takes null only for the parameters that are meant for it"(b) {
    const text =
      `UPDATE pets SET name = coalesce($name, name), size = CASE WHEN id > 0 THEN $size ELSE size END, tags = $tags
      WHERE ($owner IS NULL OR owner_id = $owner) AND id = $id AND (id <> sqlc.narg(other)) IS NOT FALSE`;
    assert.deepEqual(await readTypes(b, text), [
      '{ name?: string | null | undefined; size?: "s" | "m" | "l" | null | undefined; tags: readonly (string | null)[]; ' +
      "owner?: number | bigint | null | undefined; id: number | bigint; other?: number | bigint | null | undefined }",
      "[] & { readonly count: number }",
    ]);
    const { q } = await b.install(text);
    assert.equal((await q({ id: 2, tags: [] })).count, 1);
    await rejects(q({ id: null, tags: [] }), "parameter/type", /sqlc\.narg\(id\)/);
    await rejects(q({ tags: [] }), "parameter/missing", /"id"/);
    await rejects(q({ id: 2, tags: [], size: "xl" }), "parameter/type", /"size"/);
    await rejects(q({ id: 2, tags: [], name: "a\0" }), "parameter/type", /"name"/);
    await rejects(q({ id: 2, tags: [], nmae: "a" }), "parameter/unknown", /"nmae"/);
  },

  async "gives back each value that it is given, with or without options"(b) {
    const place = { name: 'a "b", \\c (d)', sizes: ["s", null], at: "2020-02-29" };
    const cases: [type: string, given: unknown, text: string][] = [
      ["int8", 2 ** 53 - 1, "9007199254740991"],
      ["numeric", "1.50", "1.50"],
      ["float8", 0.1, "0.1"],
      ["boolean", false, "false"],
      ["text[]", ["NULL", null, "", ' {a,"b"}\\ '], '{"NULL",NULL,""," {a,\\"b\\"}\\\\ "}'],
      ["int[][]", [[1, 2], [3, null]], "{{1,2},{3,NULL}}"],
      ["size[]", ["l"], "{l}"],
      ["place", place, '("a ""b"", \\\\c (d)","{s,NULL}",2020-02-29)'],
      ["place[]", [{ name: "", sizes: null, at: null }, null], '{"(\\"\\",,)",NULL}'],
      ["jsonb", "42", '"42"'],
      ["json[]", [{ k: [1.5, null] }], '{"{\\"k\\":[1.5,null]}"}'],
      ["bytea", new Uint8Array([0, 255]), "\\x00ff"],
      ["int4range", "[1,5)", "[1,5)"],
      ["box[]", "{(1,1),(0,0);(2,2),(0,0)}", "{(1,1),(0,0);(2,2),(0,0)}"],
      ["interval", "P1M2DT3H", "1 mon 2 days 03:00:00"],
      ["timestamp", "1969-12-31T23:59:59.999999", "1969-12-31 23:59:59.999999"],
    ];
    for (const [type, value, text] of cases) {
      const { q } = await b.install(`SELECT $v::${type} AS value, $v::${type}::text AS text`);
      for (const options of [undefined, {}]) {
        assert.deepEqual(plain(await q({ v: value }, options)), [{ value, text }], type);
      }
    }
  },

  async "refuses a composite with a key that it does not have"(b) {
    await rejects(b.run("SELECT $v::place", { v: { nmae: "a" } }), "parameter/type", /nmae/);
  },

  async "follows the options integers and times, and rounds nothing"(b) {
    const text =
      `SELECT 9007199254740993 AS n, '{"n": 9007199254740993}'::jsonb AS j, '1969-12-31 23:59:59.9995-01:30'::timestamptz AS t`;
    await rejects(b.run(text), "value/unrepresentable", /Column "n".*bigint/);
    const n = 9007199254740993n;
    assert.deepEqual(await b.run(text, {}, { integers: "bigint", times: "date" }), [{
      n,
      j: { n },
      t: new Date("1970-01-01T01:29:59.999Z"),
    }]);
    assert.equal(
      (await b.run(text, {}, { integers: "bigint", times: "string" }))[0].t,
      "1970-01-01T01:29:59.999500Z",
    );
  },

  async "names and types its columns"(b) {
    const text =
      `SELECT p.id, o.id, 1 AS id_2, sqlc.embed(o), o."ok?", p.size AS "size!", p.name AS "name?", p.loud, p.grid,
      to_jsonb(s) AS stats FROM pets p LEFT JOIN owners o ON o.id = p.owner_id, (SELECT count(*) n, max(size) FROM pets) s`;
    assert.equal(
      (await readTypes(b, text))[1],
      '{ id: number; id_3: number | null; id_2: number; o: { id: number; name: string; "ok?": boolean | null } | null; "ok?": boolean | null; ' +
        'size: "s" | "m" | "l"; name: string | null; loud: string; grid: ((number | null)[])[] | null; stats: { n: number; max: "s" | "m" | "l" | null } }[]',
    );
    assert.deepEqual((await b.run(`${text} WHERE p.id = 1`))[0].o, {
      id: 1,
      name: "Ada",
      "ok?": true,
    });
    await rejects(b.run(text), "value/type", /Column "size" is null/);
    assert.deepEqual(
      await b.run(
        "SELECT sqlc.embed(o) AS owner FROM pets p LEFT JOIN owners o ON false WHERE p.id = 1",
      ),
      [{ owner: null }],
    );
  },

  async "has all its errors reported at once, each in its place"(b) {
    const errors = await b.listErrors({
      "a.sql":
        `-- name: One :one\nSELECT '😀', @long_name::int, nmae FROM pets;\n-- name: Two :many\nSELECT 1;\nSELECT 2;
-- name: Three :mny\nSELECT 1;\n-- name: Four :exec\n  COMMIT;\n-- name: Five\nSELECT json_build_array(1,\n sqlc.arg(x));
-- name: Six :exec\nTRUNCATE pet;\n-- name: Seven\nSELECT sqlc.args(x);\n-- name: Eight\nSELECT $a IS NULL, 1 +;`,
      "b.bql": "RETURN x",
      "one.sql": "SELECT 1",
    });
    assert.deepEqual(
      errors.map(({ file, line, column, code }) => `${file}:${line}:${column} ${code}`),
      [
        "a.sql:2:31 sql/invalid",
        "a.sql:5:1 sql/unnamed",
        "a.sql:6:17 sql/kind",
        "a.sql:9:3 sql/command",
        "a.sql:12:2 sql/invalid",
        "a.sql:14:10 sql/invalid",
        "a.sql:16:8 sql/macro",
        "a.sql:18:23 sql/syntax",
        "b.bql:1:8 resolve/unknown-variable",
        "one.sql:1:1 project/duplicate-name",
      ],
    );
    assert.deepEqual([errors[0]!.message, errors[0]!.help], [
      'column "nmae" does not exist',
      'Perhaps you meant to reference the column "pets.name".',
    ]);
    assert.match(errors[4]!.message, /parameter sqlc\.arg\(x\)$/);
  },

  async "counts as a write if it may do more than read, and compiling runs nothing"(b) {
    const accessOf = async (text: string) =>
      (await b.compile({ "q.sql": text })).bundle.queries.q!.access;
    const writes = [
      "SELECT id FROM pets FOR UPDATE SKIP LOCKED",
      "SELECT * FROM (SELECT id FROM pets FOR SHARE) s",
      "WITH gone AS (DELETE FROM pets RETURNING id) SELECT count(*) FROM gone",
      "SELECT nextval('counter')",
      "SELECT n FROM ticking",
      "SELECT pg_advisory_xact_lock(1)",
    ];
    for (const text of writes) assert.equal(await accessOf(text), "write", text);
    assert.equal(await accessOf("SELECT now(), 'FOR UPDATE', lower(name) FROM pets"), "single");
    assert.deepEqual(
      await b.ask("SELECT is_called, (SELECT count(*)::int FROM pets) FROM counter"),
      [[false, 2]],
    );
  },

  async "is checked again by install"(b) {
    await b.db.exec(
      "CREATE TYPE hue AS ENUM ('red'); CREATE TABLE drift (a int NOT NULL, b text NOT NULL, c int NOT NULL, d hue); INSERT INTO drift VALUES (1, 'x', 2, 'red')",
    );
    const { bundle } = await b.compile({
      "all.sql": "SELECT *, 'last' AS z FROM drift",
      "a.sql": "SELECT a, coalesce(c, 0) AS c FROM drift",
      "b.sql": "SELECT a FROM drift WHERE b = $b",
      "c.sql": "SELECT json_build_object('b', b) FROM drift",
    });
    const running = await b.db.install<Loose>(bundle);
    const before = await running.all();
    await b.db.exec("ALTER TABLE drift ADD e int, ALTER a TYPE bigint");
    assert.deepEqual([await running.all(), await (await b.db.install<Loose>(bundle)).all()], [
      before,
      before,
    ]);
    await b.db.exec("ALTER TABLE drift ALTER c DROP NOT NULL");
    await rejects(
      b.db.install(bundle),
      "install/mismatch",
      /^all: [^\n]*"c" of drift being NOT NULL[^\n]*$/,
    );
    await b.db.exec("ALTER TABLE drift ALTER b TYPE int USING 0");
    await rejects(
      b.db.install(bundle),
      "install/mismatch",
      /^all: .*Column "b" is now of type Integer.*\nb: .*Parameter "b".*\nc: .*"b" of drift being of type String/,
    );
  },
});

Deno.test("`build` loads DDL, and `compile` says that a .sql file needs it", async () => {
  const sources = { "count.sql": "SELECT count(*) FROM pets", "one.bql": "RETURN 1 AS one" };
  assert.deepEqual(
    Object.keys((await build(sources, { database: { ddl: DDL } }) as Loose).queries),
    ["count", "one"],
  );
  assert.deepEqual(diagnosticsOf(() => compile(sources)).map(({ code }) => code), [
    "sql/no-database",
  ]);
});
