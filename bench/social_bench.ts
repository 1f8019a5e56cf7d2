/** The social workload: Skerry on plain tables and in its store, beside hand-written SQL, two builders and Kuzu. */

import { LARGE, loadStore, loadTables, type Size, SMALL } from "./social/data.ts";
import { kuzuOn } from "./social/kuzu.ts";
import { peersOn } from "./social/peers.ts";
import {
  byHand,
  inStore,
  onTables,
  type Question,
  READS,
  SCAN,
  SHORTEST_PATH,
  WRITES,
} from "./social/questions.ts";
import { type Arena, arena, pooled } from "./support/arena.ts";
import { compare, type Side } from "./support/compare.ts";

const CALLERS = 32;

async function loaded(size: Size): Promise<Arena> {
  const on = await arena();
  await loadTables(on, size);
  await loadStore(on);
  return on;
}

async function threeWays(on: Arena, question: Question, size: Size): Promise<Record<string, Side>> {
  return {
    hand: byHand(on, question, size),
    tables: await onTables(on, question, size),
    store: await inStore(on, question, size),
  };
}

const small = await loaded(SMALL);
// A million messages are too many for PGlite.
const [large, size] = small.url ? [await loaded(LARGE), LARGE] : [small, SMALL];
const peers = large.url ? peersOn(large.url, size) : {};
const kuzu = await kuzuOn(large, size);

for (const [name, question] of Object.entries(READS)) {
  await compare(name, {
    ...await threeWays(large, question, size),
    "store, AT TIME": await inStore(large, question, size, "AT TIME datetime('2021-01-01T00:00Z')"),
    ...peers[name],
    ...kuzu[name],
  });
  if (large !== small) {
    await compare(`${name}, a tenth of the data`, await threeWays(small, question, SMALL));
  }
}

// Pairs differ widely in cost, so each run takes the same two hundred, on a pool of the default size.
const withPool = large.url ? await pooled(large.url, 10) : large;
await compare("shortest path", await threeWays(withPool, SHORTEST_PATH, size), {
  checks: 30,
  batch: 200,
  runs: 2,
  warmUp: 2000,
});
await compare("scan", await threeWays(small, SCAN, SMALL), {
  checks: 1,
  normalise: (rows) => (rows as object[]).map((row) => Object.values(row).join()).sort(),
});
for (const [name, question] of Object.entries(WRITES)) {
  await compare(name, await threeWays(small, question, SMALL));
}

if (large.url) {
  const together = (side: Side): Side => async (turn) =>
    (await Promise.all(Array.from({ length: CALLERS }, async (_, caller) => {
      let rows: unknown;
      for (let i = 0; i < 20; i++) rows = await side((turn * CALLERS + caller) * 20 + i);
      return [...rows as object[]];
    }))).flat();
  await compare(`${CALLERS} callers`, {
    hand: together(byHand(withPool, READS.friends, size)),
    tables: together(await onTables(withPool, READS.friends, size)),
  });
}

const indexed = await arena();
await loadTables(indexed, SMALL);
await indexed.script("CREATE INDEX ON social.message (creator, created)");
await compare("feed, with an index in its order", {
  hand: byHand(indexed, READS.feed, SMALL),
  tables: await onTables(indexed, READS.feed, SMALL),
});
