/** Columns keep their PostgreSQL types, and the database's own functions can be called. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { suiteOnTables } from "../support/existing_database.ts";
import {
  bundleOf,
  diagnosticsOf,
  type Loose,
  PLACEMENTS,
  rejects,
  Session,
} from "../support/queries.ts";

const DDL = `
  CREATE EXTENSION citext;
  CREATE TYPE level AS ENUM ('low', 'medium', 'high');
  CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TABLE account (email citext PRIMARY KEY, name text COLLATE "en-x-icu", nick text COLLATE caseless);
  CREATE TABLE task (id int PRIMARY KEY, lv level NOT NULL, owner_id citext REFERENCES account, cost money,
    during int4range, place point);
  INSERT INTO account VALUES ('Ada@x', 'ada', 'A'), ('bo@x', 'Bo', 'a'), ('Cy@x', 'cy', 'c');
  INSERT INTO task VALUES (1, 'low', 'ADA@X', 9, '[1,5)', '(1,2)'), (2, 'high', 'bo@x', 100, '[10,20)', NULL),
    (3, 'medium', 'ada@x', 20, NULL, NULL);
  CREATE TABLE crowd (email citext PRIMARY KEY, lv level, name text COLLATE "en-x-icu", during int4range);
  INSERT INTO crowd SELECT 'U' || g, CASE WHEN g = 1 THEN 'high' END::level, 'n' || g, int4range(g, g + 1) FROM generate_series(1, 5000) g;
  CREATE INDEX ON crowd (lv); CREATE INDEX ON crowd (name); CREATE INDEX ON crowd (lower(name)); CREATE INDEX ON crowd USING gist (during);
  CREATE TABLE org (id int PRIMARY KEY); CREATE TABLE job (id int PRIMARY KEY, org_id int NOT NULL);
  INSERT INTO org VALUES (1); INSERT INTO job VALUES (1, 1), (2, 2);
  ALTER TABLE job ADD FOREIGN KEY (org_id) REFERENCES org NOT VALID;
  CREATE TABLE pet (nick text PRIMARY KEY);
  CREATE TABLE alias (email text PRIMARY KEY, tags text[]); INSERT INTO alias VALUES ('ada@x', '{a}');
  CREATE SEQUENCE tickets;
  CREATE FUNCTION next_ticket() RETURNS bigint LANGUAGE sql AS $$ SELECT nextval('tickets') $$;
  CREATE FUNCTION weigh(lv level, factor int DEFAULT 2) RETURNS int LANGUAGE sql IMMUTABLE
    AS $$ SELECT array_position(enum_range(lv), lv) * factor $$;
  CREATE FUNCTION tasks_from(least_lv level) RETURNS SETOF task LANGUAGE sql STABLE AS $$ SELECT * FROM task WHERE lv >= least_lv $$;
  CREATE FUNCTION upper(lv level) RETURNS text LANGUAGE sql IMMUTABLE AS $$ SELECT 'Level ' || lv $$;
  CREATE FUNCTION count_to(n int) RETURNS SETOF int LANGUAGE sql IMMUTABLE AS $$ SELECT generate_series(1, n) $$;
  ANALYZE`;

suiteOnTables("PostgreSQL's own types", DDL, {
  async "an enum has its declared order, and its labels are checked"(d) {
    await d.expect("SELECT id FROM Task WHERE lv < 'medium'", [[1]]);
    await d.expect("MATCH (t:Task) WITH t.lv AS lv WHERE lv >= $least RETURN lv ORDER BY lv DESC", [
      ["high"],
      ["medium"],
    ], { least: "medium" });
    await d.expect("MATCH (t:Task) RETURN min(t.lv), max(t.lv), max(toUpper(t.lv))", [[
      "low",
      "high",
      "MEDIUM",
    ]]);
    const [misspelt] = diagnosticsOf(() =>
      bundleOf("MATCH (t:Task {lv: 'hihg'}) RETURN t", d.options)
    );
    assert.match(misspelt.help, /"high"/);
    assert.equal(
      diagnosticsOf(() => bundleOf("UPDATE Task SET lv = 'huge'", d.options))[0].code,
      "check/literal",
    );
    await rejects(
      d.run("SELECT id FROM Task WHERE lv = $lv", { lv: "huge" }),
      "parameter/type",
      /"low" \| "medium"/,
    );
    await d.assertIndexed("SELECT email FROM Crowd WHERE lv = $lv", ["high"], /lv =/);
    await d.assertIndexed("MATCH (c:Crowd) WHERE c.lv > 'medium' RETURN c.email", [], /lv >/);
  },

  async "citext ignores case, also as a key"(d) {
    await d.expect("SELECT name FROM Account WHERE email = $e", [["ada"]], { e: "ADA@x" });
    await d.expect("MATCH (t:Task)-[:HAS_OWNER]->(a) RETURN a.email, count(t)", [["Ada@x", 2], [
      "bo@x",
      1,
    ]]);
    await d.expect("MATCH (a:Account {email: 'ada@X'})<-[:HAS_OWNER]-(t) RETURN t.id", [[1], [3]]);
    await d.expect(
      "UNWIND $all AS e MATCH (a:Account {email: e}) RETURN a.name",
      [["Bo"], ["cy"]],
      { all: ["BO@X", "cy@x"] },
    );
    await d.expect("SELECT count(DISTINCT owner_id) FROM Task", [[2]]);
    await d.assertIndexed("MATCH (c:Crowd {email: $e}) RETURN c.name", ["u7"], /email =/);
    await d.assertIndexed(
      "SELECT name FROM Crowd WHERE email = ANY ($all)",
      ["{u7}"],
      /email = ANY/,
    );
    await d.underEachPlacement("DELETE FROM account WHERE name IS NULL", async (s) => {
      await s.run("UNWIND ['ADA@X', 'new@x', 'NEW@x'] AS e MERGE (:Account {email: e})");
      assert.deepEqual(await d.sql("SELECT email FROM account WHERE name IS NULL"), [["new@x"]]);
    });
    await d.sql("DELETE FROM account WHERE name IS NULL");
  },

  async "a graph query keeps the types in searches, lists and several labels"(d) {
    const count = (rest: string, n: number, params = {}) =>
      d.expect(`MATCH ${rest} RETURN count(*)`, [[n]], params);
    await count("(a:Account) WHERE a.email STARTS WITH 'ada' AND a.email CONTAINS 'A@X'", 1);
    await count("(a:Account) WHERE a.name = $s OR a.email = $s", 1, { s: "ADA@X" });
    await count("(a:Account|Alias) WHERE a.email = 'ADA@X'", 1);
    await count("(a {email: $email})", 2, { email: "ada@x" });
    await count("(t:Task) WHERE [t.lv, t.id] > [$lv, $id]", 2, { lv: "medium", id: 0 });
    const mixed = "MATCH (t:Task) WHERE [t.owner_id, t.id] IN $keys RETURN t.id";
    assert.equal(diagnosticsOf(() => bundleOf(mixed, d.options))[0].code, "check/operands");
  },

  async "parameters take their types and nulls from PostgreSQL's operations"(d) {
    d.assertOneStatement("SELECT email FROM Alias WHERE tags @> ARRAY[$tag]");
    await d.expect("SELECT id FROM Task WHERE during && int4range($a, $b)", [[2]], {
      a: 8,
      b: null,
    });
    await d.run("UPDATE Task SET cost = CASE WHEN $set THEN $cost ELSE cost END", {
      set: false,
      cost: null,
    });
  },

  async "money, ranges and collations give PostgreSQL's answers"(d) {
    await d.expect("SELECT id FROM Task WHERE cost > '15' ORDER BY cost", [[3], [2]]);
    await d.expect("MATCH (t:Task) RETURN sum(t.cost)", [["$129.00"]]);
    await d.expect("SELECT lower(during), during @> 12 FROM Task WHERE id < 3", [[1, false], [
      10,
      true,
    ]]);
    await d.expect("MATCH (a:Account) RETURN a.name ORDER BY a.name", [["ada"], ["Bo"], ["cy"]]);
    await d.expect("SELECT count(*) FROM Account GROUP BY nick ORDER BY nick", [[2], [1]]);
    await d.assertIndexed("SELECT email FROM Crowd WHERE during @> $n::int", ["7"], /during @>/);
    await d.assertIndexed(
      "SELECT email FROM Crowd WHERE name > $n ORDER BY name LIMIT 3",
      ["n7"],
      /name >/,
    );
    await d.assertIndexed(
      "SELECT email FROM Crowd WHERE lower(name) = $n",
      ["n7"],
      /lower\(name\) =/,
    );
    for (
      const query of [
        "SELECT id FROM Task ORDER BY place",
        "SELECT length(cost) FROM Task",
        "MATCH (t:Task) RETURN t.cost + 'x' + 1",
      ]
    ) {
      assert.equal(
        diagnosticsOf(() => bundleOf(query, d.options))[0].code,
        "check/operands",
        query,
      );
    }
  },

  async "rows that a host function has filtered are still sorted by PostgreSQL"(d) {
    const schema = {
      ...JSON.parse(d.options.schema as string),
      functions: { keep: { params: ["Integer"], returns: "Boolean" } },
    };
    const bundle = bundleOf("MATCH (t:Task) WHERE keep(t.id) RETURN t.lv AS lv ORDER BY lv", {
      schema,
    });
    const { q } = await d.db.install<Loose>(bundle, {
      functions: { keep: (id: number) => id > 1 },
    });
    assert.deepEqual(await Array.fromAsync(q.stream()), [{ lv: "medium" }, { lv: "high" }]);
  },

  async "J-Expr compares citext as PostgreSQL does"(d) {
    const owned = ["==", "t.email", { "#literal": "BO@X" }];
    const filter = ["fn", { "#tuple": [] }, { "#struct": { t: "_" } }, "_", owned];
    const query = ["::graph::tail::collect", ["::graph::body::filter", ["::graph::head::vertices", {
      "#literal": "Account",
    }], filter]];
    for (const placement of PLACEMENTS) {
      assert.deepEqual((await d.with({ placement }).run(query)).map(({ id }: Loose) => id), [
        "Account:bo@x",
      ]);
    }
  },

  async "a hop gives only rows that exist and can be seen"(d) {
    const query = "MATCH (:Job)-[:HAS_ORG]->(o) RETURN o.id";
    await d.expect(query, [[1]]);
    await d.sql(
      `INSERT INTO org VALUES (2); ALTER TABLE org ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON org USING (id = 1);
       CREATE ROLE tenant LOGIN; GRANT SELECT ON org, job TO tenant`,
      "SELECT",
    );
    await using db = await connect(Object.assign(new URL(d.url), { username: "tenant" }).href);
    await new Session(db, d.options).expect(query, [[1]]);
  },

  async "the database's functions give values and rows"(d) {
    await d.expect(
      "SELECT weigh(lv), public.weigh('low', id) AS own FROM Task WHERE weigh(lv) > $n",
      [[4, 3], [6, 2]],
      { n: 2 },
    );
    await d.expect("SELECT t.id, t.cost FROM tasks_from($lv) t ORDER BY t.lv", [[3, "$20.00"], [
      2,
      "$100.00",
    ]], { lv: "medium" });
    await d.expect("SELECT t.id, n FROM Task t, count_to(t.id) n WHERE t.id < 3", [[1, 1], [2, 1], [
      2,
      2,
    ]]);
    await d.expect("UNWIND tasks_from('high') AS t RETURN t.id, weigh(t.lv), count_to(2)", [[2, 6, [
      1,
      2,
    ]]]);
    d.assertOneStatement("SELECT weigh(t.lv) FROM tasks_from($lv) t");
    assert.match(
      diagnosticsOf(() => bundleOf("SELECT weigh(1)", d.options))[0].help,
      /It takes \(public.level, Integer\)/,
    );
  },

  async "a function of the database overloads a built-in one"(d) {
    await d.expect(
      "SELECT upper(lv) AS a, upper('x') AS b, upper(during) AS c FROM Task WHERE id = 1",
      [["Level low", "X", 5]],
    );
  },

  async "install notices that a column has another type"(d) {
    const bundle = bundleOf("SELECT email FROM Crowd ORDER BY lv", d.options);
    await d.sql("ALTER TABLE crowd ALTER lv TYPE text", "SELECT");
    await rejects(d.db.install(bundle), "install/mismatch", /type text, which is no public.level/);
  },

  async "a node without a label has the column types of the table that its edge implies"(d) {
    await d.expect("MATCH (a {nick: 'a'})<-[:HAS_OWNER]-(t) RETURN t.id", [[1], [2], [3]]);
    await d.expect("MATCH (a {nick: 'a'})<-[:HAS_OWNER*0..1]-(t:Task) RETURN t.id", [[1], [2], [
      3,
    ]]);
  },

  async "a volatile function is called for each row, as a write"(d) {
    for (
      const query of [
        "SELECT count(DISTINCT next_ticket()) FROM Task",
        "UNWIND [1, 1, 1] AS n WITH next_ticket() AS t RETURN count(DISTINCT t)",
      ]
    ) {
      await d.expect(query, [[3]]);
      assert.equal(bundleOf(query, d.options).queries.q.access, "write");
    }
    assert.deepEqual(await d.sql("SELECT last_value FROM tickets"), [["12"]]);
  },
});
