/** How many statements a query takes, and what PostgreSQL makes of them. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Pool } from "../../runtime/api/calls/pool.ts";
import { databaseOn } from "../../runtime/api/database.ts";
import { openDriver } from "../../runtime/drivers/open.ts";
import { Project } from "../support/cli.ts";
import { testOnEach } from "../support/databases.ts";
import { planOf } from "../support/explain.ts";
import { backendsOf, bundleOf, Session } from "../support/queries.ts";

const LABELS = ["Account", "Contact", "Case"];
const schema = {
  vertices: {
    Account: {
      key: "id",
      properties: { id: "Integer", name: "String", industry: "String" },
      indexes: [["name"]],
    },
    Contact: { key: "id", properties: { id: "Integer", accountId: "Integer", city: "String?" } },
    Case: { key: "id", properties: { id: "Integer", created: "DateTime" } },
  },
  edges: { LOOKUP: LABELS.flatMap((from) => LABELS.map((to) => ({ from, to }))) },
};

const READS = [
  `SELECT a.name, count(c.id) AS n FROM Account a LEFT JOIN Contact c ON c.accountId = a.id
   GROUP BY a.name HAVING count(c.id) > 5 ORDER BY n DESC LIMIT 20`,
  "MATCH path = (a:Account {name: $name})-[:LOOKUP*1..5]->(t) WHERE t:Case RETURN path, length(path) AS hops",
  `SELECT a.name, count(k.id) AS cases MATCH (a:Account)-[:LOOKUP]->(:Contact)-[:LOOKUP]->(k:Case)
   WHERE a.industry IN ('Energy', 'Retail') AND k.created >= '2025-01-01' RETURN a.name, cases ORDER BY cases DESC LIMIT 10`,
  "RETURN 1 AS one UNION MATCH (c:Contact) WHERE $city IS NULL OR c.city = $city RETURN c.id AS one",
  ...[
    "AT TIME $t",
    "TIMELINE $a, $b",
    "HISTORY '30 days'",
    "AS KNOWN AT $k",
    "AT TIME $t AS KNOWN AT $k",
  ].map((clause) =>
    `MATCH (a:Account {id: $id::Integer})-[r]->(c:Contact) RETURN a, c.id, date(validFrom(c)), validTo(r), recordedFrom(a), recordedTo(a) ${clause}`
  ),
  "MATCH (a:Account) OPTIONAL MATCH (a)--(c:Contact) WITH a, collect(DISTINCT c.city) AS cities WHERE size(cities) > 1 RETURN a {.name, cities} ORDER BY a.name SKIP $skip",
  "MATCH (a:Account) WHERE NOT (a)-->(:Case) AND toLower(a.name) STARTS WITH toLower($prefix) RETURN [(a)-->(c:Contact) | c.id] AS ids",
  "MATCH (k:Case) WHERE k.created > datetime() - duration({days: $days}) RETURN k.created.year AS year, count(*), max(k.created)",
  "MATCH (a:Account)-->(c:Contact) RETURN a.name + ' #' + a.id, split(a.name, ' ')[0], collect(c.city)[..3]",
  "MATCH (a:Account) OPTIONAL MATCH (a)-->(c:Contact) WITH a, avg(c.id) AS mean RETURN toInteger(mean) ORDER BY coalesce(mean, 0)",
  "SELECT name FROM Account a WHERE (a)-->(:Case) AND NOT EXISTS { (a)-->(:Contact) }",
  "UNWIND $ids::List<Integer> AS id MATCH (a:Account {id: id}) RETURN id, a.name",
  "WITH big AS (SELECT accountId, count(*) AS n FROM Contact GROUP BY 1) SELECT name, rank() OVER (ORDER BY n DESC) FROM Account JOIN big ON id = accountId",
  "SELECT DISTINCT ON (city) city, id FROM Contact WHERE accountId IN (SELECT id FROM Account WHERE name ILIKE $1) ORDER BY city, id DESC",
  "SELECT date_trunc('month', created) AS month, count(*) FILTER (WHERE id % 2 = 0) FROM Case GROUP BY 1 EXCEPT SELECT now(), 0",
];

Deno.test("With a schema, ordinary reads are one statement and have no interpreter island", () => {
  for (const query of READS) assert.deepEqual(backendsOf(query, { schema }), ["postgres"], query);
});

testOnEach("Work that many rows drive is never a statement per row", async (target) => {
  const driver = await openDriver(target, {});
  let statements = 0;
  const counted = <T extends Pick<typeof driver, "run">>(executor: T) => ({
    run: (...args: Parameters<typeof driver.run>) => (statements++, executor.run(...args)),
  });
  await using db = databaseOn(
    new Pool({
      ...counted(driver),
      size: driver.size,
      close: () => driver.close(),
      reserve: () =>
        driver.reserve().then((connection) => ({ ...connection, ...counted(connection) })),
    }),
  );
  const s = new Session(db, { schema });
  const rows = Array.from(
    { length: 2000 },
    (_, id) => ({ id, name: `n${id % 1500}`, next: (id + 1) % 2000 }),
  );
  for (
    const [query, most] of [
      ["UNWIND $rows AS r CREATE (:Account {id: r.id, name: r.name, industry: 'x'})", 3],
      [
        "UNWIND $rows AS r MATCH (a:Account {id: r.id}), (b:Account {id: r.next}) CREATE (a)-[:LOOKUP]->(b)",
        3,
      ],
      [
        "UNWIND $rows AS r MERGE (c:Contact {id: r.id % 10}) ON CREATE SET c.accountId = 1 ON MATCH SET c.accountId = c.accountId + 1",
        7,
      ],
      [
        "UNWIND $rows AS r MATCH (a:Account {id: r.id}) WHERE a.name =~ 'n1.*' RETURN COUNT { (a)-->(b) WHERE b.name =~ '.*' } AS n",
        2,
      ],
      ["UNWIND $rows AS r MATCH (a:Account {id: r.id}) DETACH DELETE a", 3],
    ] as const
  ) {
    const call = await s.prepare(query);
    statements = 0;
    await call({ rows });
    assert.ok(statements > 0 && statements <= most, `${statements} statements for ${query}`);
  }
  await s.expect("MATCH (n) RETURN count(*), sum(n.accountId)", [[10, 2000]]);
});

testOnEach(
  "An index serves the inline map, WHERE and IN, under custom and generic plans",
  async (database) => {
    const schema = {
      vertices: { User: { properties: { email: "String" }, indexes: [["email"]] } },
    };
    using project = new Project({
      "graph.jsonc": schema,
      "users.csv": `email\n${
        Array.from({ length: 50_000 }, (_, i) => `u${i}@example.test`).join("\n")
      }`,
    }, database);
    await project.succeed("import", "users.csv", "--vertex", "User");
    for (
      const [match, argument] of [["(u:User {email: $e})", "u7@example.test"], [
        "(u:User) WHERE u.email = $e",
        "x",
      ], ["(u:User) WHERE u.email IN $e", "{x,y}"]]
    ) {
      for (const mode of ["force_custom_plan", "force_generic_plan"]) {
        assert.match(
          await planOf(
            project.target,
            bundleOf(`MATCH ${match} RETURN u`, { schema }),
            [argument!],
            mode,
          ),
          /Index Scan (using|on) user_email_/,
        );
      }
    }
    await using db = await connect(project.target);
    await new Session(db, { schema }).expect("MATCH (u:User) WHERE u.email IN $e RETURN u.email", [[
      "u7@example.test",
    ]], { e: ["u7@example.test", "x"] });
  },
);
