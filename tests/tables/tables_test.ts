import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { freshServerDatabase, testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import {
  backendsOf,
  bundleOf,
  type Loose,
  PLACEMENTS,
  plain,
  rejects,
  Session,
} from "../support/queries.ts";

/** For each column: its type, a value in SQL, and that value in TypeScript. */
const COLUMNS: [string, string, unknown][] = [
  ["int2", "-32768", -32768],
  ["int8", "9007199254740991", 9007199254740991],
  ["numeric(30, 4)", "12345678901234567890.12", "12345678901234567890.1200"],
  ["real", "0.1", 0.1],
  ["float8", "-Infinity", -Infinity],
  ["char(4)", "ab", "ab  "],
  ["varchar(9)", 'a "b",', 'a "b",'],
  ["bool", "f", false],
  ["uuid", "0190a0b0-0000-7000-8000-000000000001", "0190a0b0-0000-7000-8000-000000000001"],
  ["bytea", "\\x00ff", Uint8Array.of(0, 255)],
  ["json", '{"k": 1}', { k: 1 }],
  ["jsonb", '"42"', "42"],
  ["date", "2030-06-15", "2030-06-15"],
  ["time", "23:59:59.000001", "23:59:59.000001"],
  ["timestamp", "2030-06-15 01:02:03.000004", "2030-06-15T01:02:03.000004"],
  ["timestamptz", "2030-01-01 05:00:00.000001+09", "2029-12-31T20:00:00.000001+00:00[UTC]"],
  ["interval", "1 year 2 mons 3 days 04:05:06.000007", "P1Y2M3DT4H5M6.000007S"],
  ["size", "m", "m"],
  ["size[]", "{s,l}", ["s", "l"]],
  ["positive", "5", 5],
  ["positive[]", "{5,NULL}", [5, null]],
  ["text[]", '{"a,b",NULL,"NULL"}', ["a,b", null, "NULL"]],
  ["real[]", "{0.1}", [0.1]],
  ["char(2)[]", "{a}", ["a "]],
  ["jsonb[]", '{"{\\"k\\": 1}"}', [{ k: 1 }]],
  ["timestamptz[]", "{2030-01-01Z}", ["2030-01-01T00:00:00+00:00[UTC]"]],
  ["point", "(1,2)", "(1,2)"],
  ["inet", "10.0.0.1", "10.0.0.1"],
  ["int4range", "[1,3)", "[1,3)"],
];

const TYPES =
  `CREATE TYPE size AS ENUM ('s', 'm', 'l'); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
  CREATE TABLE sample (id int PRIMARY KEY, ${COLUMNS.map(([type], i) => `c${i} ${type}`)});
  INSERT INTO sample VALUES (1, ${
    COLUMNS.map(([, text]) => `'${text}'`)
  }); INSERT INTO sample VALUES (2)`;

const SHOP = `CREATE SCHEMA "Sales Dept"; CREATE SCHEMA other;
  CREATE TABLE region (country char(3), code text, name text UNIQUE NOT NULL, PRIMARY KEY (country, code));
  CREATE TABLE "Sales Dept"."Buyer" ("Id" serial PRIMARY KEY, "full name" varchar(5) NOT NULL, points int NOT NULL DEFAULT 10,
    referred_by int REFERENCES "Sales Dept"."Buyer", code text, country char(3), FOREIGN KEY (code, country) REFERENCES region (code, country));
  CREATE TABLE purchase (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, buyer_id int NOT NULL REFERENCES "Sales Dept"."Buyer", total numeric NOT NULL);
  CREATE TABLE tag (name text PRIMARY KEY);
  CREATE TABLE other.tag (n int);
  CREATE TABLE purchase_tag (purchase_id int REFERENCES purchase, tag text REFERENCES tag, weight int, PRIMARY KEY (purchase_id, tag));
  CREATE TABLE visit (day date NOT NULL, region_name text REFERENCES region (name)) PARTITION BY RANGE (day);
  CREATE TABLE visit_2025 PARTITION OF visit FOR VALUES FROM ('2025-01-01') TO ('2026-01-01');
  CREATE VIEW big_purchase AS SELECT * FROM purchase WHERE total > 10;
  INSERT INTO region VALUES ('NO', 'n', 'North'), ('SE', 'n', 'Norr');
  INSERT INTO visit VALUES ('2025-01-02', 'North'), ('2025-01-03', NULL)`;

async function introspected(project: Project, script: string): Promise<Loose> {
  await sqlOn(project.target, script, "SELECT 1");
  return JSON.parse(await project.succeed("introspect"));
}

testOnEach("Every ordinary column type reads back, and writes, exactly", async (target) => {
  using project = new Project({}, target);
  const schema = await introspected(project, TYPES);
  await using db = await connect(project.target);
  const s = new Session(db, { schema });
  const values = COLUMNS.map(([, , value]) => value);
  await s.expect("SELECT * FROM Sample", [[1, ...values], [2, ...values.map(() => null)]]);
  const properties = Object.fromEntries(values.map((value, i) => [`c${i}`, value]));
  const [copy] = await s.run(
    "MATCH (a:Sample {id: 1}) CREATE (b:Sample) SET b = a, b.id = 3 RETURN properties(b) AS b",
  );
  assert.deepEqual(plain(copy.b), { id: 3, ...properties });
  await s.run("MATCH (b:Sample {id: 2}) SET b += $properties", { properties });
  await s.run("MATCH (a:Sample {id: 1}), (b:Sample {id: 2}) SET b = a, b.id = 4");
  await s.expect(
    "MATCH (a:Sample) WHERE a.c5 = 'ab' AND a.c3 = 0.1 AND a.c17 IN ['m'] RETURN properties(a)",
    [1, 3, 4].map((id) => [{ id, ...properties }]),
  );
});

testOnServer(
  "One bundle serves two databases, and names the column that no longer fits",
  async (target) => {
    using project = new Project({}, target);
    const bundle = bundleOf("SELECT c0, c18 FROM Sample WHERE id = 1", {
      schema: await introspected(project, TYPES),
    });
    const second = await freshServerDatabase();
    await sqlOn(second, "CREATE TYPE shifts_the_oids AS ENUM ()", TYPES, "SELECT 1");
    await using db = await connect(second, { max: 1 });
    const { q } = await db.install<Loose>(bundle);
    for (const change of ["ALTER c0 TYPE int2", "ALTER c0 TYPE int8", "DROP c1"]) {
      await sqlOn(second, `ALTER TABLE sample ${change}`);
      assert.deepEqual(await q(), [{ c0: -32768, c18: ["s", "l"] }]);
      await db.install(bundle);
    }
    for (
      const [change, message] of [
        [
          "ALTER c0 TYPE text",
          /^q: .*Column "c0" of table public.sample has the type text, which is no Integer/,
        ],
        ["RENAME c0 TO other", /Table public.sample has no column "c0"/],
        ["RENAME TO other", /There is no table public.sample/],
      ] as const
    ) {
      await sqlOn(second, `ALTER TABLE sample ${change}`);
      await rejects(db.install(bundle), "install/mismatch", message);
    }
  },
);

testOnEach("Tables of every kind are a graph that can be read and written", async (target, t) => {
  using project = new Project({}, target);
  const schema = await introspected(project, SHOP);
  assert.deepEqual(Object.keys(schema.vertices), [
    "BigPurchase",
    "Purchase",
    "PurchaseTag",
    "Region",
    "Tag",
    "Visit",
    "Buyer",
    "OtherTag",
  ]);
  assert.deepEqual(Object.keys(schema.edges), [
    "HAS_BUYER",
    "HAS_PURCHASE",
    "HAS_REGION",
    "HAS_REGION_NAME",
    "HAS_TAG",
    "PURCHASE_TAG",
    "REFERRED_BY",
  ]);
  await using db = await connect(project.target);

  for (const placement of PLACEMENTS) {
    const s = new Session(db, { schema, placement });
    await t.step(
      `${placement}: a pattern is created whole, with generated keys and defaults`,
      async () => {
        const [{ b, p, r }] = await s.run(`MATCH (n:Region {country: 'NO', code: 'n'})
        CREATE (n)<-[:HAS_REGION]-(b:Buyer {\`full name\`: 'a'})<-[r:HAS_BUYER]-(p:Purchase {total: 12})-[:PURCHASE_TAG {weight: 2}]->(:Tag {name: 'x'}),
          (b)<-[:REFERRED_BY]-(:Buyer {\`full name\`: 'b'}) RETURN b, p, r`);
        assert.deepEqual([b.properties.points, p.properties.buyer_id, r.source, r.target], [
          10,
          b.properties.Id,
          p.id,
          b.id,
        ]);
        await s.expect("MATCH (b)<-[r:HAS_BUYER]-(p) RETURN b, p, r", plain([[b, p, r]]));
        await s.expect(
          "MATCH (:Tag)<-[t:PURCHASE_TAG]-()-->(:Buyer)-[:HAS_REGION]->(n)<--(v:Visit) RETURN t.weight, n.name, v.day",
          [[2, "North", "2025-01-02"]],
        );
        await s.expect(
          "MATCH p = (:Buyer {`full name`: 'b'})-[*]->(x:Region) RETURN [n IN nodes(p) | labels(n)[0]]",
          [[["Buyer", "Buyer", "Region"]]],
        );
        await s.expect("SELECT total FROM BigPurchase", [["12"]]);
      },
    );

    await t.step(`${placement}: updates, merges and moved edges`, async () => {
      const merge =
        "UNWIND ['a', 'c', 'c'] AS name MERGE (b:Buyer {`full name`: name}) ON MATCH SET b.points = b.points + 1";
      await s.run(merge);
      await s.run(
        "MATCH (p:Purchase)-[old:HAS_BUYER]->(), (c:Buyer {`full name`: 'c'}) DELETE old CREATE (p)-[:HAS_BUYER]->(c)",
      );
      await s.run(
        "MATCH (p:Purchase), (x:Tag) MERGE (p)-[t:PURCHASE_TAG]->(x) SET t.weight = t.weight * 2",
      );
      assert.deepEqual(
        plain(
          await s.run(
            "UPDATE Visit SET day = day + 7 WHERE region_name IS NULL RETURNING region_name",
          ),
        ),
        [{ region_name: null }],
      );
      await s.expect(
        "MATCH (b:Buyer) OPTIONAL MATCH (b)<--(:Purchase)-[t]->(:Tag) RETURN b.`full name`, b.points, t.weight",
        [["a", 11, null], ["b", 10, null], ["c", 11, 4]],
      );
    });

    await t.step(
      `${placement}: the database's own rules hold, and a failed write changes nothing`,
      async () => {
        await s.refuse("CREATE (:Tag {name: 'y'}), (:Tag {name: 'x'})", "write/duplicate-key");
        await s.refuse(`INSERT INTO Buyer ("full name") VALUES ('too long')`, "value/argument");
        await s.refuse("DELETE FROM Buyer", "write/constraint");
        await s.refuse(
          "MATCH (p:Purchase), (b:Buyer) CREATE (p)-[:HAS_BUYER]->(b)",
          "write/constraint",
          {},
          /can hold only one/,
        );
        await s.expect("MATCH (n:Tag|Buyer) RETURN count(*)", [[4]]);
      },
    );

    await t.step(`${placement}: DETACH DELETE takes the edges along`, async () => {
      await s.run("MATCH (b:Buyer {`full name`: 'a'}) DETACH DELETE b");
      await s.expect("SELECT referred_by FROM Buyer", [[null], [null]]);
      await s.run("MATCH (n:Buyer|Purchase|Tag) DETACH DELETE n");
      await s.expect("MATCH (n) RETURN DISTINCT labels(n)", [[["Region"]], [["Visit"]]]);
    });
  }

  await t.step("concurrent updates lose nothing", async () => {
    const s = new Session(db, { schema });
    const [{ id }] = await s.run(`INSERT INTO Buyer ("full name") VALUES ('d') RETURNING Id AS id`);
    const bump = await s.prepare("UPDATE Buyer SET points = points + 1 WHERE Id = $id");
    await Promise.all(Array.from({ length: 8 }, () => bump({ id })));
    await s.expect("SELECT points FROM Buyer", [[18]]);
  });

  await t.step("one query joins tables with the store", async () => {
    const Note = { key: "region", properties: { region: "String", text: "String" } };
    const ABOUT = {
      from: "Visit",
      to: "Note",
      table: "public.visit",
      source: [],
      target: "region_name",
    };
    const s = new Session(db, {
      schema: { vertices: { ...schema.vertices, Note }, edges: { ...schema.edges, ABOUT } },
    });
    await s.run("MATCH (r:Region {country: 'NO'}) CREATE (:Note {region: r.name, text: 'cold'})");
    const query =
      "MATCH (n:Note)<-[:ABOUT]-(:Visit)-->(r:Region) MATCH (m:Note {region: r.name})--(v) RETURN n.text, r.code, v.day";
    assert.deepEqual(backendsOf(query, s.options), ["postgres"]);
    await s.expect(query, [["cold", "n", "2025-01-02"]]);
  });
});
