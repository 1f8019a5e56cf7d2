/** Creating and deleting the edge of a foreign key changes that edge and nothing else. */

import assert from "node:assert/strict";
import { type ExistingDatabase, suiteOnTables } from "../support/existing_database.ts";

const DDL = `
  CREATE EXTENSION citext;
  CREATE TABLE org (id citext PRIMARY KEY);
  CREATE TABLE team (org_id citext REFERENCES org, id int, PRIMARY KEY (org_id, id));
  CREATE TABLE board (id serial PRIMARY KEY);
  CREATE TABLE task (
    id int PRIMARY KEY, org_id citext REFERENCES org, team_id int, note int,
    board_id int REFERENCES board,
    FOREIGN KEY (org_id, team_id) REFERENCES team
  )`;

const RESET = `
  TRUNCATE org, board, team, task;
  INSERT INTO org VALUES ('a'), ('b');
  INSERT INTO team VALUES ('a', 1), ('a', 2), ('b', 2);
  INSERT INTO task VALUES (1, 'A', 1, NULL)`;

const MATCH = "MATCH (t:Task)-[r:HAS_TEAM]->(old:Team)";

/** Asserts which `org_id`, `team_id` and `note` the task has after a write. */
function expectTask(d: ExistingDatabase, query: string, row: (string | null)[]): Promise<void> {
  return d.underEachPlacement(RESET, async (s) => {
    await s.run(query);
    assert.deepEqual(await d.sql("SELECT org_id, team_id, note FROM task"), [row], query);
  });
}

suiteOnTables("Writes to the edge of a foreign key", DDL, {
  async "a deleted edge leaves the columns that another edge needs"(d) {
    await expectTask(d, `${MATCH} DELETE r`, ["A", null, null]);
    await expectTask(d, `${MATCH} DETACH DELETE old`, ["A", null, null]);
  },

  async "a new edge must agree with the columns that it shares"(d) {
    const move = (org: string) =>
      `${MATCH} MATCH (new:Team {org_id: '${org}', id: 2}) DELETE r CREATE (t)-[:HAS_TEAM]->(new)`;
    await expectTask(d, move("a"), ["A", "2", null]);
    await d.refuse(move("b"), "write/constraint", {}, /another org_id/);
    await d.refuse(
      "MATCH (o:Org {id: 'a'}), (m:Team {org_id: 'b', id: 2}) CREATE (m)<-[:HAS_TEAM]-(:Task {id: 2, org_id: o.id})",
      "write/constraint",
      {},
      /another org_id/,
    );
  },

  async "the clauses that follow see the changed foreign key"(d) {
    const note = "SET t.note = coalesce(t.team_id, 0)";
    const both = `${MATCH} MATCH (new:Team {org_id: 'a', id: 2})`;
    const link = "(t)-[:HAS_TEAM]->(new)";
    await expectTask(d, `${MATCH} DELETE r MERGE (t)-[:HAS_TEAM]->(old)`, ["A", "1", null]);
    await expectTask(d, `${both} DELETE r WITH * UNWIND [1, 2] AS i MERGE ${link}`, [
      "A",
      "2",
      null,
    ]);
    await expectTask(d, `${MATCH} DELETE r ${note}`, ["A", null, "0"]);
    await expectTask(d, `${both} DELETE r CREATE ${link} ${note}`, ["A", "2", "2"]);
    await expectTask(d, `${MATCH} DETACH DELETE old ${note}`, ["A", null, "0"]);
    await expectTask(d, `${MATCH} DETACH DELETE old WITH t ${note}`, ["A", null, "0"]);
    await expectTask(d, `${both} DETACH DELETE old CREATE ${link}`, ["A", "2", null]);
  },

  async "MERGE finds the edge of a row whose key was just generated"(d) {
    await d.underEachPlacement(RESET, async (s) => {
      await s.run("MATCH (t:Task) CREATE (t)-[:HAS_BOARD]->(b:Board) MERGE (t)-[:HAS_BOARD]->(b)");
      assert.deepEqual(await d.sql("SELECT count(*) FROM task JOIN board b ON b.id = board_id"), [[
        "1",
      ]]);
    });
  },
});
