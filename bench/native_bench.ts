/** `.sql` files: a call beside the same prepared statement through postgres.js, and compiling 500 queries. */

import assert from "node:assert/strict";
import { build } from "../compiler/mod.ts";
import { CLI, Project, Running } from "../tests/support/cli.ts";
import type { Loose } from "../tests/support/queries.ts";
import { arena, withPinnedCores } from "./support/arena.ts";
import { compare, median, note, scattered, type Side, timeCallByCall } from "./support/compare.ts";

const ROWS = 10_000;
const TABLES = 50;

const on = await arena();
const DDL = `CREATE TYPE state AS ENUM ('open', 'closed');
CREATE TABLE ticket (id int PRIMARY KEY, title text NOT NULL, state state NOT NULL, votes int NOT NULL,
  tags text[] NOT NULL, created_at timestamptz NOT NULL);`;
await on.script(`${DDL} INSERT INTO ticket SELECT n, 'Ticket ' || n, 'open', 0, '{a,b}',
  timestamptz '2025-01-01' + n * interval '1 minute' FROM generate_series(1, ${ROWS}) n; ANALYZE`);

const CALLS = {
  lookup: "SELECT id, title, state, votes, tags, created_at FROM ticket WHERE id = $1",
  page: "SELECT id, title, state, votes, created_at FROM ticket WHERE id > $1 ORDER BY id LIMIT 50",
  update: "UPDATE ticket SET votes = 1 WHERE id = $1 RETURNING id, votes",
};
const sources = Object.fromEntries(
  Object.entries(CALLS).map(([name, text]) => [`${name}.sql`, text]),
);
const database = on.url ?? { ddl: DDL };
// postgres.js gives a `Date`, so that is the same work. A `Temporal` object costs several times as much to make.
const bundles = {
  Date: await build(sources, { database, times: "date" }),
  Temporal: await build(sources, { database }),
};

async function makeSides(
  name: keyof typeof CALLS,
  times: keyof typeof bundles,
): Promise<[Side, Side]> {
  const q = await on.db.install<Loose>(bundles[times]);
  return [
    (turn) => on.byHand(CALLS[name], [scattered(turn, ROWS - 50)]),
    (turn) => q[name]([scattered(turn, ROWS - 50)]),
  ];
}

for (const name of ["lookup", "page", "update"] as const) {
  const [byHand, skerry] = await makeSides(name, "Date");
  const normalise = (rows: Loose) => Array.from(rows, (row: Loose) => ({ ...row }));
  await compare(name, { "postgres.js": byHand, Skerry: skerry }, { normalise });
  for (const times of name === "update" ? ["Date"] as const : ["Date", "Temporal"] as const) {
    const sides = await makeSides(name, times);
    note(
      `${name}, ${times}`,
      await withPinnedCores(on, () => timeCallByCall(sides, { calls: 8000 })),
    );
  }
}

/** Ten queries of the kinds that an application has, on one table and the one before it. */
function writeQueries(n: number, limit = 20): string {
  const [table, parent] = [`item_${n}`, `item_${Math.max(0, n - 1)}`];
  return [
    `:one\nSELECT * FROM ${table} WHERE id = $1`,
    `:many\nSELECT * FROM ${table} WHERE (@state IS NULL OR state = @state) ORDER BY id LIMIT ${limit}`,
    `:many\nSELECT i.id, p.title FROM ${table} i LEFT JOIN ${parent} p ON p.id = i.parent_id WHERE i.id = ANY (@ids)`,
    `:many\nSELECT sqlc.embed(i), sqlc.embed(p) FROM ${table} i JOIN ${parent} p ON p.id = i.parent_id`,
    `:many\nSELECT state, count(*), max(created_at) FROM ${table} GROUP BY state`,
    `:many\nSELECT p.id, json_agg(json_build_object('id', i.id, 'title', upper(i.title), 'n', i.id + 1)) AS items
      FROM ${parent} p JOIN ${table} i ON i.parent_id = p.id GROUP BY p.id`,
    `:one\nINSERT INTO ${table} (title, parent_id) VALUES ($1, $2)
      ON CONFLICT (title) DO UPDATE SET parent_id = excluded.parent_id RETURNING *`,
    `:execrows\nUPDATE ${table} SET title = coalesce(sqlc.narg(title), title) WHERE id = sqlc.arg(id)`,
    `:one\nWITH next AS (SELECT id FROM ${table} WHERE state = 'open' LIMIT 1 FOR UPDATE SKIP LOCKED)
      UPDATE ${table} i SET state = 'closed' FROM next WHERE i.id = next.id RETURNING i.*`,
    `:exec\nDELETE FROM ${table} WHERE id = $1`,
  ].map((query, i) => `-- name: Item${n}Query${i} ${query};\n`).join("\n");
}

const numbers = Array.from({ length: TABLES }, (_, n) => n);
using project = new Project({
  "graph.jsonc": { ddl: ["migrations"] },
  "migrations/0.sql": DDL,
  ...Object.fromEntries(numbers.flatMap((n) => [
    [`queries/item_${n}.sql`, writeQueries(n)],
    [
      `migrations/${n + 1}.sql`,
      `CREATE TABLE item_${n} (id bigserial PRIMARY KEY, title text NOT NULL UNIQUE, note text,
        state state NOT NULL DEFAULT 'open', parent_id bigint REFERENCES item_${Math.max(0, n - 1)},
        settings jsonb, created_at timestamptz NOT NULL DEFAULT now());`,
    ],
  ])),
});

async function noteMedian(
  name: string,
  runs: number,
  run: (turn: number) => Promise<unknown>,
): Promise<void> {
  const times: number[] = [];
  for (let turn = 0; turn < runs; turn++) {
    const began = performance.now();
    await run(turn);
    times.push(performance.now() - began);
  }
  note(name, median(times));
}

await noteMedian("from DDL", 3, async (turn) => {
  await project.succeed("compile", "--out", turn === 0 ? "generated" : `generated${turn}`);
});
assert.equal(
  Object.keys(JSON.parse(Deno.readTextFileSync(project.path("generated/bundle.json"))).queries)
    .length,
  500,
);
await noteMedian("unchanged", 5, () => project.succeed("compile"));

await using watcher = new Running(Deno.execPath(), [...CLI, "compile", "--watch"], project.folder);
await watcher.prints(/Watching/);
await noteMedian("watch", 21, async (turn) => {
  project.write({ "queries/item_7.sql": writeQueries(7, 21 + turn) });
  await watcher.prints(/Compiled 10 of 500[^]*Watching/);
});
