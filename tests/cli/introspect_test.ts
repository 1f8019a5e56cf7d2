/** What `skerry introspect` prints for a database's types, functions and foreign keys. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, PLACEMENTS, Session } from "../support/queries.ts";

async function introspect(target: string, script: string, ...flags: string[]): Promise<Loose> {
  using project = new Project({}, target);
  await sqlOn(target, script, "SELECT 1");
  return JSON.parse(await project.succeed("introspect", ...flags));
}

/** Lists each edge as `TYPE from to target-columns`, with a `?` if it is not enforced. */
function listEdges(schema: Loose): string[] {
  return Object.entries<Loose>(schema.edges).flatMap(([type, entries]) =>
    [entries].flat().map(({ from, to, target, enforced }) =>
      `${type} ${from} ${to} ${target}${enforced === false ? " ?" : ""}`
    )
  );
}

testOnServer("Columns keep their PostgreSQL types and collations", async (target) => {
  const schema = await introspect(
    target,
    `CREATE EXTENSION citext; CREATE SCHEMA "v1.0";
    CREATE TYPE "Size" AS ENUM ('small', 'large'); ALTER TYPE "Size" ADD VALUE 'medium' BEFORE 'large';
    CREATE TYPE "v1.0".grade AS ENUM ('b', 'a'); CREATE TYPE unused AS ENUM ('x');
    CREATE TYPE span AS RANGE (subtype = float8); CREATE TYPE grades AS RANGE (subtype = "v1.0".grade);
    CREATE TYPE pair AS (a int, b varchar); CREATE TYPE pin AS (name text, places point[]);
    CREATE DOMAIN sized AS "Size"; CREATE DOMAIN code AS varchar(9) COLLATE "C";
    CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
    CREATE TABLE item (id int PRIMARY KEY, plain varchar(3), doc jsonb, sizes sized[], weight real, raw json,
      mail citext, price money, during tstzrange, span span, grades grades, pair pair, pin pin, page xml, net cidr,
      code code, title text COLLATE folded, initials char(2) COLLATE "C", "2" name)`,
  );
  assert.equal(schema.collation, "database");
  const { sqlTypes, properties } = schema.vertices.Item;
  assert.deepEqual(sqlTypes, {
    plain: "varchar",
    sizes: "public.Size",
    weight: "float4",
    raw: "json",
    mail: "public.citext",
    price: "money",
    during: "tstzrange",
    span: "public.span",
    grades: "public.grades",
    pair: "public.pair",
    pin: "public.pin",
    page: "xml",
    net: "cidr",
    code: { type: "varchar", collation: "C" },
    title: { type: "text", collation: "public.folded", deterministic: false },
    initials: { type: "bpchar", collation: "C" },
    2: "name",
  });
  assert.deepEqual(
    [properties.sizes, properties.weight, properties.raw, properties.price],
    ["List<String?>?", "Float?", "Json?", "String?"],
  );
  assert.deepEqual(schema.types, {
    "public.Size": { enum: ["small", "medium", "large"] },
    '"v1.0".grade': { enum: ["b", "a"] },
    "public.span": { range: "float8" },
    "public.grades": { range: '"v1.0".grade' },
    "public.pin": { comparable: false },
    xml: { comparable: false },
  });
});

testOnServer("The functions that a query could call are declared", async (target) => {
  const body = "LANGUAGE plpgsql STABLE AS 'BEGIN END'";
  await sqlOn(target, "CREATE ROLE function_caller LOGIN");
  const caller = Object.assign(new URL(target), { username: "function_caller" }).href;
  await sqlOn(
    target,
    `CREATE EXTENSION citext; CREATE EXTENSION pg_trgm; CREATE SCHEMA audit; CREATE SCHEMA closed;
    CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE DOMAIN word AS varchar(9);
    CREATE TABLE note (id int8, title text);
    GRANT SELECT ON note TO function_caller; GRANT USAGE ON SCHEMA audit TO function_caller;
    CREATE FUNCTION score(word, moods mood[] = '{}') RETURNS numeric ${body};
    CREATE FUNCTION score(int) RETURNS SETOF int2 ${body};
    CREATE FUNCTION audit.score() RETURNS void LANGUAGE sql AS '';
    CREATE FUNCTION notes() RETURNS SETOF note ${body};
    CREATE FUNCTION newest() RETURNS note ${body};
    CREATE FUNCTION titles() RETURNS TABLE (title text) ${body};
    CREATE FUNCTION split(INOUT whole int, OUT text) ${body};
    CREATE FUNCTION half(int, OUT result real) ${body};
    CREATE FUNCTION "not callable"() RETURNS int ${body};
    CREATE FUNCTION closed.hidden() RETURNS int ${body};
    CREATE FUNCTION secret() RETURNS int ${body}; REVOKE EXECUTE ON FUNCTION secret FROM PUBLIC;
    CREATE FUNCTION many(VARIADIC int[]) RETURNS int ${body};
    CREATE FUNCTION same(anyelement) RETURNS anyelement ${body};
    CREATE FUNCTION shapeless() RETURNS record ${body};
    CREATE FUNCTION on_change() RETURNS trigger ${body};
    CREATE PROCEDURE tidy() LANGUAGE sql AS '';
    CREATE AGGREGATE total(int) (sfunc = int4pl, stype = int)`,
    "SELECT 1",
  );
  const { databaseFunctions, types } = await introspect(caller, "SELECT 1");
  const isTrigram = ([name]: [string, unknown]) => /similarity$|_limit$|^show_trgm$/.test(name);
  const columns = { id: "int8", title: "text" };
  assert.deepEqual(
    Object.fromEntries(Object.entries(databaseFunctions).filter((entry) => !isTrigram(entry))),
    {
      half: { function: "public.half", params: ["int4"], returns: "float4" },
      newest: { function: "public.newest", params: [], columns },
      notes: { function: "public.notes", params: [], columns, set: true },
      score: [
        { function: "public.score", params: ["int4"], returns: "int2", set: true },
        {
          function: "public.score",
          params: ["varchar", "public.mood[]"],
          defaults: 1,
          returns: "numeric",
        },
      ],
      split: {
        function: "public.split",
        params: ["int4"],
        columns: { whole: "int4", column2: "text" },
      },
      titles: { function: "public.titles", params: [], columns: { title: "text" }, set: true },
      audit_score: { function: "audit.score", params: [], returns: "void", volatile: true },
    },
  );
  assert.deepEqual(databaseFunctions.similarity.params, ["text", "text"]);
  assert.deepEqual(types, { "public.mood": { enum: ["sad", "glad"] } });
  const chosen = await introspect(caller, "SELECT 1", "--schema", "public");
  assert.equal(chosen.databaseFunctions.audit_score, undefined);
});

testOnServer("An edge that may lead to no visible row is not enforced", async (target) => {
  const schema = await introspect(
    target,
    `CREATE TABLE org (id int PRIMARY KEY); ALTER TABLE org ENABLE ROW LEVEL SECURITY;
    CREATE TABLE tag (id int PRIMARY KEY);
    CREATE TABLE job (id int PRIMARY KEY, org_id int REFERENCES org, tag_id int);
    ALTER TABLE job ADD FOREIGN KEY (tag_id) REFERENCES tag NOT VALID;
    CREATE TABLE org_tag (org_id int REFERENCES org, tag_id int REFERENCES tag)`,
  );
  assert.deepEqual(listEdges(schema), [
    "HAS_ORG Job Org org_id ?",
    "HAS_ORG OrgTag Org org_id ?",
    "HAS_TAG Job Tag tag_id ?",
    "HAS_TAG OrgTag Tag tag_id",
    "ORG_TAG Org Tag tag_id ?",
  ]);
});

testOnServer("A table whose rows mean something is no join table", async (target) => {
  const ends = "buyer_id int REFERENCES buyer, shop_id int REFERENCES shop";
  const schema = await introspect(
    target,
    `CREATE TABLE buyer (id int PRIMARY KEY); CREATE TABLE shop (id int PRIMARY KEY);
    CREATE TABLE cart (id int PRIMARY KEY, ${ends} ON DELETE SET NULL);
    CREATE TABLE review (id int PRIMARY KEY, ${ends}, UNIQUE (buyer_id, shop_id));
    CREATE TABLE profile (${ends}, PRIMARY KEY (buyer_id));
    CREATE TABLE visit (${ends}, day date, PRIMARY KEY (buyer_id, shop_id, day));
    CREATE TABLE invite (${ends}, token text UNIQUE, PRIMARY KEY (buyer_id, shop_id));
    CREATE TABLE lead (${ends} ON DELETE SET NULL);
    CREATE TABLE account (${ends}, PRIMARY KEY (buyer_id, shop_id));
    CREATE SCHEMA billing;
    CREATE TABLE billing.bill (buyer_id int, shop_id int, FOREIGN KEY (buyer_id, shop_id) REFERENCES account);
    CREATE TABLE follows (${ends}, rank int, PRIMARY KEY (buyer_id, shop_id), UNIQUE (buyer_id, rank));
    CREATE TABLE likes (${ends})`,
    "--schema",
    "public",
  );
  assert.deepEqual(Object.keys(schema.edges), ["FOLLOWS", "HAS_BUYER", "HAS_SHOP", "LIKES"]);

  await using db = await connect(target);
  await sqlOn(target, "INSERT INTO buyer VALUES (1)");
  for (const placement of PLACEMENTS) {
    await sqlOn(
      target,
      `DELETE FROM cart; DELETE FROM review; INSERT INTO shop VALUES (1);
      INSERT INTO cart VALUES (7, 1, 1); INSERT INTO review VALUES (8, 1, 1)`,
      "INSERT INTO follows VALUES (1, 1, 1)",
    );
    await new Session(db, { schema, placement }).run("MATCH (s:Shop) DETACH DELETE s");
    assert.deepEqual(
      await sqlOn(target, "TABLE cart UNION ALL TABLE review UNION ALL TABLE follows ORDER BY 1"),
      [["7", "1", null], ["8", "1", null]],
    );
  }
});

testOnServer("An edge is named by the columns that say what it is for", async (target) => {
  const schema = await introspect(
    target,
    `CREATE TABLE org (id int PRIMARY KEY);
    CREATE TABLE place (country text, code text, PRIMARY KEY (country, code));
    CREATE TABLE team (org_id int REFERENCES org, id int, parent_id int, code text UNIQUE,
      PRIMARY KEY (org_id, id), FOREIGN KEY (org_id, parent_id) REFERENCES team);
    CREATE TABLE member (org_id int, id int, team_id int, PRIMARY KEY (org_id, id),
      FOREIGN KEY (org_id, team_id) REFERENCES team, FOREIGN KEY (team_id, org_id) REFERENCES team (id, org_id));
    CREATE TABLE ticket (id int PRIMARY KEY, tenant int, owner int, closed_by int,
      FOREIGN KEY (tenant, owner) REFERENCES member, FOREIGN KEY (tenant, closed_by) REFERENCES member);
    CREATE TABLE trip (id int PRIMARY KEY, start_country text, start_code text, end_country text, end_code text,
      FOREIGN KEY (start_country, start_code) REFERENCES place, FOREIGN KEY (end_country, end_code) REFERENCES place,
      payer_id int REFERENCES org, payer_code text REFERENCES team (code));
    CREATE TABLE has_org (ticket_id int REFERENCES ticket, org_id int REFERENCES org)`,
  );
  assert.deepEqual(listEdges(schema), [
    "CLOSED_BY Ticket Member tenant,closed_by",
    "HAS_END_PLACE Trip Place end_country,end_code",
    "HAS_ORG HasOrg Org org_id",
    "HAS_ORG Team Org org_id",
    "HAS_OWNER Ticket Member tenant,owner",
    "HAS_PARENT Team Team org_id,parent_id",
    "HAS_PAYER_ORG Trip Org payer_id",
    "HAS_PAYER_TEAM Trip Team payer_code",
    "HAS_START_PLACE Trip Place start_country,start_code",
    "HAS_TEAM Member Team org_id,team_id",
    "HAS_TICKET HasOrg Ticket ticket_id",
    "PUBLIC_HAS_ORG Ticket Org org_id",
  ]);
});
