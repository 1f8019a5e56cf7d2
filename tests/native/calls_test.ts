/** Calls of `.sql` statements: on every client, in transactions and streams, and beside other sessions. */

import assert from "node:assert/strict";
import { build } from "../../compiler/mod.ts";
import { connect } from "../../mod.ts";
import type { Report } from "../../runtime/interpreter/meter.ts";
import { testOnEachClient } from "../support/clients.ts";
import { serverAvailable, testOnServer } from "../support/databases.ts";
import { Server } from "../support/postgres_server.ts";
import { type Loose, rejects } from "../support/queries.ts";
import { until } from "../support/waiting.ts";

const DDL = `CREATE TYPE state AS ENUM ('ready', 'done');
CREATE TABLE jobs (id int PRIMARY KEY CHECK (id > 0), state state NOT NULL DEFAULT 'ready', data jsonb);
CREATE SEQUENCE attempts;
CREATE FUNCTION lose() RETURNS int LANGUAGE plpgsql AS $$ BEGIN PERFORM nextval('attempts'); RAISE SQLSTATE '40001'; END $$;`;

const QUERIES = `
-- name: Add :execrows
insert into jobs (id, data) select unnest($ids::int[]), $data;
-- name: List :many
SELECT id, state, data, $$ $1 $$ AS text FROM jobs WHERE id >= $from ORDER BY id -- $2
-- name: Take :one
with next as (select id from jobs where state = 'ready' order by id limit 1 for update skip locked)
update jobs set state = 'done' from next where jobs.id = next.id returning jobs.id, state;
-- name: Remove :one
WITH gone AS (DELETE FROM jobs WHERE id = $1 RETURNING *) SELECT count(*) AS n FROM gone;
-- name: Clear :exec
TRUNCATE jobs;
-- name: Slow :exec
INSERT INTO jobs SELECT 999 FROM pg_sleep(5);
-- name: Lose :one
SELECT lose();
-- name: Attempts :one
SELECT last_value FROM attempts;
-- name: Where :one
SELECT current_setting('transaction_read_only') AS "readOnly";
-- name: WhereLocking :one
SELECT current_setting('transaction_read_only') AS "readOnly", (SELECT id FROM jobs FOR SHARE);`;

let building: Promise<Loose> | undefined;
const buildOnce = () => building ??= build({ "jobs.sql": QUERIES }, { database: { ddl: DDL } });

testOnEachClient("A .sql statement is called like any query", async ({ target }) => {
  await using db = await connect(target);
  await db.exec(DDL);
  const reports: Report[] = [];
  const q = await db.install<Loose>(await buildOnce());
  const watched = await db.install<Loose>(await buildOnce(), {
    onCall: (report) => reports.push(report),
  });

  assert.equal(
    await q.add({ ids: Array.from({ length: 120 }, (_, i) => i + 1), data: { k: "1" } }),
    120,
  );
  assert.deepEqual(await q.list({ from: 120 }), [{
    id: 120,
    state: "ready",
    data: { k: "1" },
    text: " $1 ",
  }]);
  assert.deepEqual(
    await Array.fromAsync(watched.list.stream({ from: 1 })),
    await q.list({ from: 1 }),
  );
  assert.deepEqual([await watched.take(), await q.remove([1])], [{ id: 1, state: "done" }, {
    n: 1,
  }]);
  assert.deepEqual(
    reports.map((
      { query, rows, islands },
    ) => [query, rows, islands.map(({ backend, rows }) => [backend, rows])]),
    [["list", 120, [["postgres", 120]]], ["take", 1, [["postgres", 1]]]],
  );

  await assert.rejects(q.add({ ids: [-1] }), {
    code: "write/constraint",
    query: "add",
    table: "jobs",
    column: "id",
  });
  await assert.rejects(
    db.transaction(async (tx) => {
      await q.clear({}, { tx });
      assert.deepEqual([await q.take({}, { tx }), await q.list({ from: 1 }, { tx })], [null, []]);
      throw new Error("Undo");
    }),
    /Undo/,
  );
  assert.equal((await q.list({ from: 1 })).length, 119);

  await rejects(q.lose(), "write/conflict");
  await rejects(q.lose({}, { timeout: 5000 }), "write/conflict");
  assert.deepEqual(await q.attempts(), { last_value: 2 });
});

testOnServer(
  "Workers take each job once, and a write that times out leaves nothing",
  async (url) => {
    await using db = await connect(url);
    await db.exec(DDL);
    const q = await db.install<Loose>(await buildOnce());
    const ids = Array.from({ length: 60 }, (_, i) => i + 1);
    await q.add({ ids });
    const taken = await Promise.all(ids.map(() => q.take()));
    assert.deepEqual(taken.map(({ id }) => id).sort((a, b) => a - b), ids);
    await rejects(q.slow({}, { timeout: 50 }), "call/timeout");
    assert.deepEqual(await q.list({ from: 999 }), []);
  },
);

Deno.test({
  name: `A statement that locks is not sent to a replica${
    serverAvailable ? "" : " (skipped: PostgreSQL is not installed)"
  }`,
  ignore: !serverAvailable,
  async fn() {
    using primary = Server.start();
    {
      await using db = await connect(primary.url);
      await db.exec(DDL);
    }
    using replica = primary.replicate();
    await using db = await connect(primary.url, { replicas: [replica.url] });
    const q = await db.install<Loose>(await buildOnce());
    await until(async () => (await q.where()).readOnly === "on");
    assert.deepEqual(await q.whereLocking(), { readOnly: "off", id: null });
  },
});
