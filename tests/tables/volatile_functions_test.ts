/** A volatile function of the database is called as often as PostgreSQL calls it. */

import assert from "node:assert/strict";
import { suiteOnTables } from "../support/existing_database.ts";

const DDL = `
  CREATE TABLE org (id int PRIMARY KEY, name text); INSERT INTO org VALUES (1, 'a'), (2, 'b'), (3, 'c');
  CREATE TABLE memo (id serial PRIMARY KEY, body text);
  CREATE FUNCTION log_it(t text) RETURNS int LANGUAGE sql AS 'INSERT INTO memo (body) VALUES (t) RETURNING id';
  CREATE FUNCTION add_memo(t text) RETURNS memo LANGUAGE sql AS 'INSERT INTO memo (body) VALUES (t) RETURNING *';
  CREATE FUNCTION find(n int) RETURNS org LANGUAGE sql STABLE AS 'SELECT * FROM org WHERE id = n'`;

const RESET = "TRUNCATE memo RESTART IDENTITY";
const MEMOS = "SELECT body FROM memo ORDER BY body";

/** Each is a statement, or a graph query with its SQL twin. */
const QUERIES = [
  ["SELECT log_it(name) FROM Org ORDER BY id DESC LIMIT 1"],
  ["SELECT log_it(name) AS n FROM Org ORDER BY n LIMIT 1"],
  ["SELECT (add_memo('x')).id"],
  ["SELECT (add_memo('x')).id FROM Org"],
  ["SELECT count(*) FROM (SELECT log_it('x') FROM Org) t"],
  ["SELECT id FROM Org WHERE EXISTS (SELECT log_it('x') FROM Org)"],
  ["WITH n AS (SELECT log_it('x') AS v) UPDATE Org SET name = name || (SELECT v FROM n) WHERE id > 1"],
  ["WITH n AS (SELECT log_it(name) AS v FROM Org) SELECT a.v FROM n a JOIN n b ON a.v = b.v"],
  ["MATCH (o:Org {id: 1}) WITH o, log_it('x') AS l SET o.name = 'a'", "SELECT log_it('x')"],
  ["MATCH (o:Org) WITH add_memo('x') AS m RETURN m.id", "SELECT add_memo('x') FROM org"],
];

suiteOnTables("Volatile functions", DDL, {
  async "each call has its effect once"(d) {
    for (const [query, twin = query] of QUERIES) {
      const reset = `${RESET}; UPDATE org SET name = chr(96 + id)`;
      const expected = await d.sql(reset, twin!, MEMOS);
      await d.underEachPlacement(reset, async (s) => {
        await s.run(query);
        assert.deepEqual(await d.sql(MEMOS), expected, `${s.options.placement}: ${query}`);
      });
    }
  },

  async "a function that finds no row gives null"(d) {
    await d.expect("SELECT find(9) IS NULL AS a, find(1) IS NULL AS b", [[true, false]]);
  },
});
