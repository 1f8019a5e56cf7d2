/** The error of a write that violates a constraint, on every way to PostgreSQL. */

import assert from "node:assert/strict";
import { connect, QueryError } from "../../mod.ts";
import { testOnEachClient } from "../support/clients.ts";
import { Session } from "../support/queries.ts";

const DDL = `
  CREATE DOMAIN score AS int CONSTRAINT in_range CHECK (VALUE < 10);
  CREATE TABLE teams (id int PRIMARY KEY);
  CREATE TABLE people (
    id int PRIMARY KEY, org int NOT NULL DEFAULT 1, "E-mail" text, nick text, low int, high int, room int, rating score,
    team int CONSTRAINT member REFERENCES teams,
    next int CONSTRAINT later REFERENCES teams DEFERRABLE INITIALLY DEFERRED,
    CONSTRAINT address UNIQUE (org, "E-mail"), CONSTRAINT ordered CHECK (low < high), CONSTRAINT alone EXCLUDE (room WITH =)
  );
  CREATE UNIQUE INDEX nickname ON people (lower(nick));
  CREATE TABLE events (id int, size int CONSTRAINT sized CHECK (size > 0)) PARTITION BY LIST (id);
  CREATE TABLE other_events PARTITION OF events DEFAULT;
  ALTER TABLE people ENABLE ROW LEVEL SECURITY;
  CREATE POLICY everyone ON people USING (true);
  GRANT ALL ON people TO pg_monitor;
  INSERT INTO teams VALUES (1), (2);
  INSERT INTO people (id, "E-mail", nick, room, team, next) VALUES (1, 'a', 'a', 1, 1, 2);`;

const integers = ["id", "org", "low", "high", "room", "rating", "team", "next"];
const schema = {
  vertices: {
    Team: { table: "teams", key: "id", properties: { id: "Integer" } },
    Event: { table: "events", properties: { id: "Integer", size: "Integer" } },
    Person: {
      table: "people",
      key: "id",
      properties: {
        ...Object.fromEntries(integers.map((name) => [name, "Integer?"])),
        id: "Integer",
        "E-mail": "String?",
        nick: "String?",
      },
    },
  },
};

type Names = [
  constraint: string | undefined,
  table: string | undefined,
  column: string | undefined,
];

const DUPLICATES: Record<string, Names> = {
  "CREATE (:Person {id: 1})": ["people_pkey", "people", "id"],
  "CREATE (:Person {id: 2, `E-mail`: 'a'})": ["address", "people", "org, E-mail"],
  "CREATE (:Person {id: 2, nick: 'A'})": ["nickname", "people", "lower(nick)"],
};
const OTHERS: Record<string, Names> = {
  "CREATE (:Person {id: 2, team: 9})": ["member", "people", "team"],
  "DELETE FROM Team WHERE id = 1": ["member", "people", "team"],
  "CREATE (:Person {id: 2, next: 9})": ["later", "people", "next"],
  "DELETE FROM Team WHERE id = 2": ["later", "people", "next"],
  "CREATE (:Person {id: 2, low: 2, high: 1, nick: ')=('})": ["ordered", "people", "low, high"],
  "CREATE (:Event {id: 1, size: 0})": ["sized", "other_events", "size"],
  "CREATE (:Person {id: 2, room: 1})": ["alone", "people", "room"],
  "UPDATE Person SET org = NULL": [undefined, "people", "org"],
  "CREATE (:Person {id: 2, rating: 10})": ["in_range", undefined, undefined],
};

async function violates(write: Promise<unknown>, code: string, names: Names): Promise<void> {
  await assert.rejects(write, (error) => {
    assert.ok(error instanceof QueryError);
    assert.deepEqual([error.code, error.constraint, error.table, error.column], [code, ...names]);
    for (const name of names) {
      if (name) assert.ok(error.message.includes(`"${name}"`), error.message);
    }
    return true;
  });
}

testOnEachClient("A bad write names its constraint, table and column", async ({ target }, t) => {
  await using db = await connect(target);
  await db.exec(DDL);
  const s = new Session(db, { schema });
  const cases = { "write/duplicate-key": DUPLICATES, "write/constraint": OTHERS };
  for (const [code, writes] of Object.entries(cases)) {
    for (const [text, names] of Object.entries(writes)) {
      await t.step(text, async () => {
        const write = await s.prepare(text);
        await violates(write(), code, names);
        await violates(db.transaction((tx) => write({}, { tx })), code, names);
      });
    }
  }

  await t.step("where a policy hides the key", async () => {
    const write = await s.prepare("CREATE (:Person {id: 1})");
    const hidden = db.transaction((tx) => write({}, { tx }), { settings: { role: "pg_monitor" } });
    await violates(hidden, "write/duplicate-key", ["people_pkey", "people", "id"]);
  });

  await t.step("in a script", async () => {
    const script = db.exec("UPDATE people SET low = 1, high = 0");
    await violates(script, "write/constraint", ["ordered", "people", "low, high"]);
  });

  await t.step("but no other error does", async () => {
    const error = await db.exec("SELECT nothing FROM people").catch((error) => error);
    assert.deepEqual(["constraint", "table", "column"].filter((name) => name in error), []);
  });
});
