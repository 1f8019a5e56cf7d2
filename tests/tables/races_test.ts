/** A write to an existing table loses nothing to a concurrent transaction. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect } from "../../mod.ts";
import { type ExistingDatabase, suiteOnTables } from "../support/existing_database.ts";
import { Session } from "../support/queries.ts";
import { until } from "../support/waiting.ts";

const DDL = `
  CREATE TABLE seat (id int PRIMARY KEY, state text NOT NULL, holder text, n int NOT NULL, m int);
  CREATE VIEW seat_view AS SELECT * FROM seat;
  CREATE ROLE sweeper LOGIN; GRANT SELECT, DELETE ON seat TO sweeper`;

const RESET = "DELETE FROM seat; INSERT INTO seat VALUES (1, 'open', NULL, 1, NULL)";

/** Starts the query while another transaction has changed the seat, and commits that once the query waits. */
async function race(d: ExistingDatabase, s: Session, query: string): Promise<unknown> {
  const call = await s.prepare(query);
  const other = postgres(d.url, { max: 1 });
  try {
    await other.unsafe("BEGIN; UPDATE seat SET state = 'closed', n = 2");
    const result = call();
    await until(async () => (await d.sql("SELECT FROM pg_locks WHERE NOT granted")).length > 0);
    await other.unsafe("COMMIT");
    await result;
    return await d.sql("SELECT holder, m FROM seat");
  } finally {
    await other.end();
  }
}

const CASES: [query: string, left: (string | null)[]][] = [
  ["UPDATE Seat SET holder = 'b' WHERE state = 'open'", [null, null]],
  ["MATCH (s:Seat {state: 'open'}) SET s.holder = 'b'", [null, null]],
  ["UPDATE Seat SET m = n * 10", [null, "20"]],
  ["DELETE FROM Seat WHERE state = 'open'", [null, null]],
  ["MATCH (s:Seat {state: 'open'}) WITH collect(s) AS all UNWIND all AS s DELETE s", [null, null]],
  ["UPDATE SeatView SET holder = 'b' WHERE state = 'open'", [null, null]],
];

suiteOnTables("Concurrent writes to a table", DDL, {
  async "a write that has waited sees what the other transaction left"(d) {
    for (const [query, left] of CASES) {
      await d.underEachPlacement(
        RESET,
        async (s) => assert.deepEqual(await race(d, s, query), [left], query),
      );
    }
  },

  async "a role that may not lock the rows still deletes only the right ones"(d) {
    await using db = await connect(Object.assign(new URL(d.url), { username: "sweeper" }).href);
    const s = new Session(db, d.options);
    await d.sql(RESET, "SELECT");
    assert.deepEqual(await race(d, s, "DELETE FROM Seat WHERE state = 'open'"), [[null, null]]);
    await s.run("DELETE FROM Seat WHERE state = 'closed'");
    assert.deepEqual(await d.sql("SELECT id FROM seat"), []);
  },

  async "no increment is lost"(d) {
    await d.sql(RESET, "SELECT");
    const add = await d.prepare("UPDATE Seat SET n = n + 1 WHERE id = 1");
    await Promise.all(
      Array.from(
        { length: 40 },
        (_, i) => i % 2 ? add() : d.db.transaction((tx) => add({}, { tx })),
      ),
    );
    assert.deepEqual(await d.sql("SELECT n FROM seat"), [["41"]]);
  },
});
