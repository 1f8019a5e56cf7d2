/** Typed tables must hold exactly what the generic tables would, which therefore serve as the model. */

import assert from "node:assert/strict";
import { build } from "../../compiler/mod.ts";
import { connect } from "../../mod.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, plain, Session } from "../support/queries.ts";

/** For each declared type, expressions whose values are of it. */
const VALUES: Record<string, string[]> = {
  Boolean: ["true", "false"],
  Integer: ["0", "-9007199254740991", "42"],
  Float: ["1.0", "-0.0", "0.1", "1e21", "1.5e-7", "0.0 / 0.0", "1.0 / 0.0", "5e-324"],
  Decimal: [
    "'1.50'::Decimal",
    "'-0.000'::Decimal",
    "'123456789012345678901234567890'::Decimal",
  ],
  String: ["''", `'a\\\\b "c" $$ \\n'`, "'😀'"],
  Date: ["date('2025-01-31')", "date({year: -44, month: 3, day: 15})"],
  LocalTime: ["localtime('00:00')", "localtime('23:59:59.999999')"],
  Time: ["time('12:00+05:30')"],
  LocalDateTime: ["localdatetime('2025-01-31T12:00:00.25')"],
  DateTime: [
    "datetime('2025-01-31T12:00:00.000001Z')",
    "datetime('2025-07-01T12:00[Europe/Oslo]')",
    "datetime('2025-07-01T12:00-03:30')",
    "datetime({year: -44, month: 3, day: 15})",
  ],
  Duration: ["duration('P1M')", "duration('PT0.000000001S')"],
  "List<String?>": ["[]", "['a', null, 'NULL', '{}']"],
  "List<Integer>": ["[3, 1, 2]"],
  "List<Float>": ["[1.0, 2.5]"],
  "List<List<Integer>>": ["[[1], [2, 3]]"],
};

const TYPES = Object.keys(VALUES);
const ALL = Object.values(VALUES).flat();
const DECLARED = Object.fromEntries(TYPES.map((type, i) => [`p${i}`, `${type}?`]));
const SCHEMA = { open: true, vertices: { Typed: { properties: { n: "Integer", ...DECLARED } } } };

testOnEach("A typed table gives every value back as the generic table does", async (target, t) => {
  await using db = await connect(target);
  const typed = new Session(db, { schema: SCHEMA });
  const untyped = new Session(db, {});
  await typed.run("MATCH (v:Typed) RETURN v");
  const print = (rows: Loose) => Deno.inspect(plain(rows), { depth: 9, iterableLimit: 1000 });

  await t.step("values of the declared type, under either schema", async () => {
    const maps = Object.values(VALUES).flatMap((values, i) => values.map((it) => `p${i}: ${it}`));
    for (const label of ["Typed", "Generic"]) {
      await untyped.run(`CREATE ${maps.map((map, n) => `(:${label} {n: ${n}, ${map}})`)}`);
    }
    for (const items of ["properties(v) AS p", Object.keys(DECLARED).map((name) => `v.${name}`)]) {
      const read = (label: string) => `MATCH (v:${label}) RETURN ${items} ORDER BY v.n`;
      const expected = print(await untyped.run(read("Generic")));
      assert.equal(print(await typed.run(read("Typed"))), expected);
      assert.equal(print(await untyped.run(read("Typed"))), expected);
    }
  });

  await t.step("values of any other type, which an older bundle may write", async () => {
    const names = [...Object.keys(DECLARED), "undeclared"];
    for (const label of ["Typed", "Generic"]) {
      await untyped.run(
        `UNWIND [${ALL.map((value, n) => `[${1000 + n}, ${value}]`)}] AS pair
        CREATE (:${label} {n: pair[0], ${names.map((name) => `${name}: pair[1]`)}})`,
      );
    }
    const read = (label: string) =>
      untyped.run(`MATCH (v:${label}) WHERE v.n >= 1000 RETURN properties(v) AS p ORDER BY v.n`);
    assert.equal(print(await read("Typed")), print(await read("Generic")));
    await typed.refuse("MATCH (v:Typed {n: 1000}) RETURN v.p1", "value/type");
  });
});

const PEOPLE = {
  open: true,
  vertices: {
    Person: { key: "id", properties: { id: "Integer", name: "String" } },
    Employee: { key: "badge", properties: { badge: "Integer" } },
  },
  edges: { KNOWS: { from: "Person", to: "Person", properties: { since: "Date?" } } },
};

testOnEach(
  "A vertex with several labels is one vertex, whichever table is read",
  async (target) => {
    await using db = await connect(target);
    const s = new Session(db, { schema: PEOPLE });
    const ids = async (pattern: string, time = "") =>
      (await s.run(`MATCH ${pattern} RETURN v.id AS id ORDER BY id ${time}`)).map((row: Loose) =>
        row.id
      );
    await s.run(
      `CREATE (a:Person {id: 1, name: 'a'}), (b:Person:Employee {id: 2, name: 'b', badge: 7}),
    (c:Person:Guest {id: 3, name: 'c'}), (:Employee {id: 4, badge: 8}), (a)-[:KNOWS]->(b), (a)-[:KNOWS]->(c)
    VALID FROM '2020-01-01'`,
    );
    for (const time of ["", "AT TIME '2021-01-01'"]) {
      assert.deepEqual(await ids("(v)", time), [1, 2, 3, 4]);
      assert.deepEqual(await ids("(v:Person|Employee)", time), [1, 2, 3, 4]);
      assert.deepEqual(await ids("(v:Person:Employee {badge: 7})", time), [2]);
      assert.deepEqual(await ids("(v:Guest)", time), [3]);
      assert.deepEqual(await ids("()-[:KNOWS]->(v:Employee {name: 'b'})", time), [2]);
      assert.deepEqual(await ids("()-[:KNOWS]->(v:Guest)", time), [3]);
    }
    await s.refuse("MATCH (v:Person {id: 1}) SET v:Employee, v.badge = 8", "write/duplicate-key");
    await s.run("MATCH (v:Person {id: 1}) SET v:Employee, v.badge = 9");
    await s.run("MATCH (v:Employee {badge: 7}) SET v.name = 'B' REMOVE v:Employee");
    assert.deepEqual(await ids("(v:Employee)"), [1, 4]);
    assert.deepEqual(await ids("(v:Employee)", "AT TIME '2021-01-01'"), [2, 4]);
    assert.deepEqual(await ids("(v:Person {name: 'B', badge: 7})"), [2]);
    await s.run("MATCH (v:Guest) DETACH DELETE v");
    assert.deepEqual(await ids("(v:Person)"), [1, 2]);
  },
);

testOnServer(
  "Each label and edge type has a view of the present, which only reads",
  async (url) => {
    await using db = await connect(url);
    const s = new Session(db, { schema: PEOPLE });
    await s.run(
      `CREATE (:Person {id: 1, name: 'a'})-[:KNOWS {since: date('2020-02-02')}]->(:Person:Guest {id: 2, name: 'b'})`,
    );
    await s.run("MATCH (v:Person {id: 1}) SET v.name = 'A'");
    await s.run("CREATE (:Person {id: 3, name: 'later'}) VALID FROM '2999-01-01'");
    assert.deepEqual(
      await sqlOn(
        url,
        `SELECT a.name, k.since, b.name FROM skerry."Person" a
      LEFT JOIN skerry."KNOWS" k ON k."$source" = a."$id" LEFT JOIN skerry."Person" b ON b."$id" = k."$target" ORDER BY a.id`,
      ),
      [["A", "2020-02-02", "b"], ["b", null, null]],
    );
    const sources = { "q.sql": 'SELECT name FROM skerry."Person" WHERE id = $id' };
    const bundle = await build(sources, { schema: PEOPLE, database: { ddl: "" } });
    assert.deepEqual(await (await db.install<Loose>(bundle)).q({ id: 1 }), [{ name: "A" }]);
    await assert.rejects(
      sqlOn(url, `UPDATE skerry."Person" SET name = 'x'`),
      /only reads the store/,
    );
  },
);

testOnEach("Names that are long, odd or the store's own get tables too", async (target) => {
  await using db = await connect(target);
  const long = "é".repeat(70);
  const names = ["vertex", "claim", `${long}a`, `${long}b`, "a'b\"c\\$$ %s", "A$vertices", "A"];
  const properties = Object.fromEntries(
    ["id", "$id", "extra", ...names].map((it) => [it, "Integer"]),
  );
  const s = new Session(db, {
    schema: {
      vertices: Object.fromEntries(names.map((name) => [name, { key: name, properties }])),
      edges: Object.fromEntries(names.map((name) => [name, { from: name, to: name }])),
    },
  });
  const values = Object.fromEntries(Object.keys(properties).map((name, i) => [name, i]));
  for (const name of names.map((it) => `\`${it}\``)) {
    await s.run(`CREATE (v:${name})-[:${name}]->(v) SET v = $values`, { values });
    const rows = await s.run(
      `MATCH (v:${name})-[:${name}]->() RETURN properties(v) AS p, v.${name} AS own`,
    );
    assert.deepEqual(rows, [{ p: values, own: values[name.slice(1, -1)] }]);
  }
});
