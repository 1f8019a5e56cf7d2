/** Graph queries that write to a plain table, beside hand-written SQL: one row, and a batch. */

import assert from "node:assert/strict";
import { compile } from "../compiler/mod.ts";
import type { Loose } from "../tests/support/queries.ts";
import { arena, pooled, withPinnedCores } from "./support/arena.ts";
import { cells, compare, note, scattered, timeCallByCall } from "./support/compare.ts";

const TABLE_ROWS = 10_000;
const BATCH_ROWS = 1000;

/** Calls take turns with this many inputs, which are built before anything is timed. */
const INPUTS = 20;

/** The table is vacuumed whenever this many rows have been written. */
const ROWS_BETWEEN_VACUUMS = 1000;

interface Item {
  readonly id: number;
  readonly name: string;
  readonly stock: number;
}

interface Job {
  readonly columns: readonly (keyof Item)[];
  /** Whether a row of the input is in the table before the call. */
  readonly exists: (index: number) => boolean;
  /** The graph query, given the prefix of its values: `$` or `r.`. */
  readonly graph: (prefix: string) => string;
  readonly oneByHand: string;
  readonly batchByHand: string;
}

const INSERT = "INSERT INTO item (id, name, stock)";
const UNNEST = "SELECT * FROM unnest($1::int[], $2::text[], $3::int[])";
const ON_CONFLICT = "ON CONFLICT (id) DO UPDATE SET name = excluded.name, stock = excluded.stock";

const JOBS: Record<string, Job> = {
  create: {
    columns: ["id", "name", "stock"],
    exists: () => false,
    graph: (r) => `CREATE (:Item {id: ${r}id, name: ${r}name, stock: ${r}stock})`,
    oneByHand: `${INSERT} VALUES ($1, $2, $3)`,
    batchByHand: `${INSERT} ${UNNEST}`,
  },
  set: {
    columns: ["id", "stock"],
    exists: () => true,
    graph: (r) => `MATCH (i:Item {id: ${r}id}) SET i.stock = ${r}stock`,
    oneByHand: "UPDATE item SET stock = $2 WHERE id = $1",
    batchByHand: `UPDATE item SET stock = r.stock
      FROM unnest($1::int[], $2::int[]) AS r (id, stock) WHERE item.id = r.id`,
  },
  merge: {
    columns: ["id", "name", "stock"],
    exists: (index) => index % 2 === 0,
    graph: (r) => `MERGE (i:Item {id: ${r}id}) SET i.name = ${r}name, i.stock = ${r}stock`,
    oneByHand: `${INSERT} VALUES ($1, $2, $3) ${ON_CONFLICT}`,
    batchByHand: `${INSERT} ${UNNEST} ${ON_CONFLICT}`,
  },
  delete: {
    columns: ["id"],
    exists: () => true,
    graph: (r) => `MATCH (i:Item {id: ${r}id}) DELETE i`,
    oneByHand: "DELETE FROM item WHERE id = $1",
    batchByHand: "DELETE FROM item WHERE id = ANY ($1::int[])",
  },
};

/** What `skerry introspect` prints for the table. */
const schema = {
  collation: "database",
  vertices: {
    Item: {
      table: "public.item",
      key: "id",
      properties: { id: "Integer", name: "String", stock: "Integer" },
    },
  },
};

const on = await arena();
// Upkeep has a connection of its own, so that it warms that of neither side.
const upkeep = on.url === undefined ? on : await pooled(on.url, 1);
await upkeep.script(`CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL DEFAULT '',
  stock int NOT NULL DEFAULT 0) WITH (autovacuum_enabled = off)`);

async function refillTable(): Promise<void> {
  await upkeep.script(`TRUNCATE item;
    ${INSERT} SELECT id, 'item ' || id, 0 FROM generate_series(1, ${TABLE_ROWS}) AS id; ANALYZE item`);
}

let lastInput: readonly Partial<Item>[] = [];
let rowsSinceVacuum = 0;

/** Undoes the last call, whichever job made it, so that every call finds the same rows. */
async function restoreTable(nextInput: readonly Partial<Item>[]): Promise<void> {
  await upkeep.byHand(
    `WITH created AS (DELETE FROM item WHERE id = ANY ($1::int[]) AND id > ${TABLE_ROWS})
    ${INSERT} SELECT id, 'item ' || id, 0 FROM unnest($1::int[]) AS id WHERE id <= ${TABLE_ROWS}
    ${ON_CONFLICT}`,
    [lastInput.map(({ id }) => id)],
  );
  rowsSinceVacuum += lastInput.length;
  lastInput = nextInput;
  if (rowsSinceVacuum < ROWS_BETWEEN_VACUUMS) return;
  rowsSinceVacuum = 0;
  await upkeep.script("VACUUM (TRUNCATE false) item");
}

/** The ids of rows that are not in the table lie above those of the rows that are. */
function buildInput({ columns, exists }: Job, size: number, number: number): Partial<Item>[] {
  return Array.from({ length: size }, (_, offset) => {
    const index = number * size + offset;
    const id = scattered(index, TABLE_ROWS) + (exists(index) ? 0 : TABLE_ROWS);
    const item: Item = { id, name: `new item ${index}`, stock: index + 1 };
    return Object.fromEntries(columns.map((column) => [column, item[column]]));
  });
}

async function compareWrite(name: string, job: Job, size: number): Promise<void> {
  const isBatch = size > 1;
  const query = isBatch ? `UNWIND $rows AS r ${job.graph("r.")}` : job.graph("$");
  const { write } = await on.db.install<Loose>(compile({ "write.bql": query }, { schema }));
  const inputs = Array.from({ length: INPUTS }, (_, number) => buildInput(job, size, number));
  const pickInput = (turn: number) => inputs[turn % INPUTS]!;

  const sides = {
    hand(turn: number) {
      const rows = pickInput(turn);
      return isBatch
        ? on.byHand(job.batchByHand, job.columns.map((column) => rows.map((row) => row[column])))
        : on.byHand(job.oneByHand, job.columns.map((column) => rows[0]![column]));
    },
    tables: (turn: number) => write(isBatch ? { rows: pickInput(turn) } : pickInput(turn)[0]),
  };

  // These writes return nothing, so the sides are compared by the table that they leave.
  for (const turn of [0, 1]) {
    const tables = [];
    for (const run of [() => {}, sides.hand, sides.tables]) {
      await refillTable();
      await run(turn);
      const digest = "SELECT md5(string_agg(item::text, '' ORDER BY id)) FROM item";
      tables.push(cells(await upkeep.byHand(digest, [])));
    }
    const [untouched, byHand, bySkerry] = tables;
    assert.notDeepEqual(byHand, untouched, `${name} changes nothing`);
    assert.deepEqual(bySkerry, byHand, `${name}: the sides leave different tables`);
  }
  await refillTable();

  const prepare = (turn: number) => restoreTable(pickInput(turn));
  const calls = isBatch ? 150 : 3000;
  note(
    `${name}, tables`,
    await withPinnedCores(on, () => timeCallByCall([sides.hand, sides.tables], { prepare, calls })),
  );
  await compare(name, sides, { prepare });
}

for (const [name, job] of Object.entries(JOBS)) {
  await compareWrite(`${name} one row`, job, 1);
  await compareWrite(`${name} 1,000 rows`, job, BATCH_ROWS);
}
