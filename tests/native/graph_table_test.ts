/** `GRAPH_TABLE` inside `.sql` statements. Over tables, each is judged by a twin in plain SQL. */

import assert from "node:assert/strict";
import { compile } from "../../compiler/mod.ts";
import { type Loose, plain, rejects } from "../support/queries.ts";
import { nativeSuite } from "./support.ts";

const DDL = `
CREATE TYPE rank AS ENUM ('low', 'high', 'above');
CREATE TABLE teams (id int PRIMARY KEY, parent_id int REFERENCES teams, name text NOT NULL, rank rank NOT NULL);
INSERT INTO teams VALUES (1, NULL, 'Top', 'above'), (2, 1, 'Web', 'low'), (3, 2, 'Cart', 'high'), (4, 1, 'Ops', 'low');
CREATE TABLE marks (team_id int PRIMARY KEY, times int NOT NULL DEFAULT 1);`;

const schema = {
  vertices: {
    Team: {
      table: "teams",
      key: "id",
      properties: { id: "Integer", parent_id: "Integer?", name: "String", rank: "String" },
    },
    Person: {
      key: "name",
      properties: { name: "String", team: "Integer", born: "DateTime?", tags: "List<String>?" },
    },
  },
  edges: {
    PARENT: { from: "Team", to: "Team", table: "teams", source: "id", target: "parent_id" },
    KNOWS: { from: "Person", to: "Person" },
  },
  functions: { slug: { params: ["String"], returns: "String" } },
};

const ABOVE = `WITH RECURSIVE above(start, id, hops) AS (SELECT id, id, 0 FROM teams
  UNION ALL SELECT start, parent_id, hops + 1 FROM above JOIN teams USING (id) WHERE parent_id IS NOT NULL)`;

const TWINS: [graph: string, twin: string][] = [
  [
    "SELECT g.u FROM (SELECT $id::int - 1.4 AS x) u, GRAPH_TABLE (MATCH (a:Team {id: u.x::int}) WHERE a.name <> $$it's$$ COLUMNS (a.name AS u)) g",
    "SELECT name FROM teams WHERE id = 1.6::int",
  ],
  [
    "SELECT * FROM GRAPH_TABLE (org MATCH (a IS Team WHERE a.id = @id)-[IS PARENT]->{1,2}(b IS Team) COLUMNS (b.name AS teamName, 7 AS seven)) ORDER BY teamName",
    `${ABOVE} SELECT name, 7 FROM above JOIN teams USING (id) WHERE start = 3 AND hops BETWEEN 1 AND 2 ORDER BY 1`,
  ],
  [
    "SELECT g.id FROM GRAPH_TABLE (MATCH (a:Team {id: $id})-/ PARENT+ ^PARENT /->(b) COLUMNS (b.id)) g WHERE g.id <> $id ORDER BY 1",
    "VALUES (2), (4)",
  ],
  [
    "SELECT g.id FROM GRAPH_TABLE (MATCH (a:Team {id: sqlc.arg(id) - 1})--(b:Team) // either way\n COLUMNS (b.id)) AS g ORDER BY 1",
    "SELECT id FROM teams WHERE parent_id = 2 UNION SELECT parent_id FROM teams WHERE id = 2 ORDER BY 1",
  ],
  [
    `SELECT t1.id FROM teams t1 WHERE EXISTS (
      SELECT FROM GRAPH_TABLE (MATCH (t:Team {id: t1.parent_id})-[:PARENT*]->(b) COLUMNS (b.id))) AND t1.id <= $id`,
    `${ABOVE} SELECT DISTINCT start FROM above WHERE hops >= 2`,
  ],
  [
    `SELECT t.id, g.n, h.name FROM teams t
      LEFT JOIN GRAPH_TABLE (MATCH (a:Team)<-[:PARENT*]-(b) COLUMNS (a.id, count(b) AS n)) g USING (id)
      LEFT JOIN GRAPH_TABLE (MATCH (a:Team)-[:PARENT]->(b) WHERE a.id = t.id AND a.id <> $id COLUMNS (b.name)) h ON true ORDER BY 1`,
    `${ABOVE} SELECT t.id, (SELECT nullif(count(*), 0)::int FROM above WHERE id = t.id AND hops > 0),
      (SELECT name FROM teams WHERE id = t.parent_id AND t.id <> 3) FROM teams t ORDER BY 1`,
  ],
  [
    "SELECT n FROM GRAPH_TABLE (MATCH (a:Team) WHERE ($none IS NULL OR a.name = $none) AND a.id < CASE WHEN $id > 2 THEN $id ELSE 0 END COLUMNS (a.id AS n)) g ORDER BY 1",
    "SELECT id FROM teams WHERE id < 3 ORDER BY 1",
  ],
];

nativeSuite("GRAPH_TABLE", DDL, {
  async "gives the rows of its twin"(b) {
    for (const [graph, twin] of TWINS) {
      const rows = await b.run(graph, { id: 3 }, { schema });
      assert.deepEqual(rows.map(Object.values), await b.ask(twin), graph);
    }
  },

  async "feeds a write, within the search budget"(b) {
    const { q } = await b.install(
      `INSERT INTO marks (team_id) SELECT id FROM GRAPH_TABLE (MATCH p = (:Team {id: $id})-[:PARENT*]->(b) WHERE length(p) > 0 COLUMNS (b.id))
      ON CONFLICT (team_id) DO UPDATE SET times = marks.times + 1`,
      { schema },
    );
    assert.deepEqual([(await q({ id: 3 })).count, (await q({ id: 4 })).count], [2, 1]);
    await rejects(q({ id: 3 }, { limits: { searchSteps: 1 } }), "limit/exceeded");
    assert.deepEqual(await b.ask("SELECT * FROM marks ORDER BY 1"), [[1, 2], [2, 1]]);
  },

  async "lists no paths where the SQL around it cannot count them"(b) {
    const graph = "GRAPH_TABLE (MATCH (:Team {id: 3})-[:PARENT*]-(b) COLUMNS (b.rank))";
    const call = async (text: string) =>
      (await b.install(text, { schema })).q({}, { limits: { searchSteps: 1 } });
    assert.deepEqual(await call(`SELECT EXISTS (SELECT FROM ${graph} g WHERE rank = 'low')`), [{
      exists: true,
    }]);
    assert.deepEqual(await call(`SELECT DISTINCT rank FROM ${graph} ORDER BY 1`), [{
      rank: "above",
    }, { rank: "low" }]);
    for (
      const text of [
        `SELECT 3 IN (SELECT count(*) FROM ${graph})`,
        `SELECT EXISTS (SELECT FROM ${graph} OFFSET 2)`,
      ]
    ) {
      await rejects(call(text), "limit/exceeded");
      assert.deepEqual((await b.run(text, {}, { schema })).map(Object.values), [[true]]);
    }
  },

  async "reads the store at any time, beside tables"(b) {
    const text = (clause: string) =>
      `SELECT g.name, t.name AS team, g.born, g.tags FROM GRAPH_TABLE (
        MATCH (:Person {name: 'Ada'})-[:KNOWS*1..3]->(p) ${clause} COLUMNS (p.name, p.team, p.born, p.tags)
      ) g JOIN teams t ON t.id = g.team AND 'a' = ANY (g.tags) ORDER BY 1, 2`;
    // The store does not exist yet when this is compiled.
    const { q: present } = await b.install(text(""), { schema });
    const write = await b.db.install<Loose>(compile({
      "create.bql":
        `CREATE (:Person {name: 'Ada', team: 1})-[:KNOWS]->(:Person {name: 'Bo', team: 2, tags: ['a'],
        born: datetime('2000-01-01T01:00+01:00')}) VALID FROM '2020-01-01'`,
      "move.bql": "MATCH (p:Person {name: 'Bo'}) SET p.team = 4 VALID FROM '2022-01-01'",
    }, { schema }));
    await write.create();
    await write.move();
    const listTeams = async (clause: string, params = {}) =>
      (await b.run(text(clause), params, { schema })).map(({ team }: Loose) => team);
    assert.deepEqual(plain(await present()), [{
      name: "Bo",
      team: "Ops",
      born: "2000-01-01T00:00:00+00:00[UTC]",
      tags: ["a"],
    }]);
    assert.deepEqual(await listTeams("AT TIME $then", { then: "2021-01-01" }), ["Web"]);
    assert.deepEqual(await listTeams("TIMELINE '2021-01-01', '2023-01-01'"), ["Ops", "Web"]);
    assert.deepEqual(await listTeams("HISTORY '30 days'"), ["Ops"]);
    assert.deepEqual(await listTeams("AS KNOWN AT $then", { then: "2021-01-01" }), []);
  },

  async "says which part is wrong, or cannot run in PostgreSQL"(b) {
    const inside = [
      "MATCH (a:Teem) COLUMNS (a.id)",
      "MATCH (a:Team) COLUMNS (@x::int, a.nmae)",
      "MATCH (a:Team) WHERE slug(a.name) = 'x' COLUMNS (a.id)",
      "MATCH (a:Team), (b:Team) MATCH p = shortestPath((a)-[:PARENT*]->(b)) COLUMNS (length(p) AS n)",
      "MATCH (a:Team) COLUMNS (a)",
      "MATCH (a:Team)",
      "MATCH (a:Team) WHERE a.id = z.id COLUMNS (a.id)",
      "MATCH (a:Team) WHERE a.id = u.x COLUMNS (a.id)",
      "MATCH (a:Team) COLUMNS (a.id)) h, (\nWITH teams AS (SELECT 1) TABLE teams",
    ];
    const sources = Object.fromEntries(
      inside.map((
        text,
        i,
      ) => [
        `q${i}.sql`,
        `SELECT * FROM GRAPH_TABLE (\n${text}) g`.replace(
          /FROM (?=[^]*u\.x)/,
          "FROM (SELECT 1.6 x) u, ",
        ),
      ]),
    );
    const errors = await b.listErrors(sources, { schema });
    assert.deepEqual(errors.map(({ line, column, code }) => `${line}:${column} ${code}`), [
      "2:10 resolve/unknown-label",
      "2:36 check/unknown-property",
      "2:22 sql/graph-table",
      "2:52 sql/graph-table",
      "1:15 sql/graph-table",
      "1:15 sql/graph-table",
      "2:29 sql/invalid",
      "2:29 sql/graph-table",
      "3:6 sql/graph-table",
    ]);
    assert.match(errors[2]!.message, /slug/);
    assert.match(errors[3]!.message, /shortest paths/);
  },
});
