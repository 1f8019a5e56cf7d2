/** Creating and deleting the edge of a foreign key changes that edge and nothing else. */

import assert from "node:assert/strict";
import { type ExistingDatabase, suiteOnTables } from "../support/existing_database.ts";

const DDL = `
  CREATE EXTENSION citext;
  CREATE TABLE org (id citext PRIMARY KEY);
  CREATE TABLE team (org_id citext REFERENCES org, id int, PRIMARY KEY (org_id, id));
  CREATE TABLE task (
    id int PRIMARY KEY, org_id citext REFERENCES org, team_id int, note int,
    FOREIGN KEY (org_id, team_id) REFERENCES team
  )`;

const RESET = `
  TRUNCATE org, team, task;
  INSERT INTO org VALUES ('a'), ('b');
  INSERT INTO team VALUES ('a', 1), ('a', 2), ('b', 3);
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
    const move = (id: number) =>
      `${MATCH} MATCH (new:Team {id: ${id}}) DELETE r CREATE (t)-[:HAS_TEAM]->(new)`;
    await expectTask(d, move(2), ["A", "2", null]);
    await d.refuse(move(3), "write/constraint");
    await d.refuse(
      "MATCH (o:Org {id: 'a'}), (m:Team {id: 3}) CREATE (m)<-[:HAS_TEAM]-(:Task {id: 2, org_id: o.id})",
      "write/constraint",
      {},
      /another org_id/,
    );
  },
});
