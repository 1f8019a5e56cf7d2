/** The figures that are tracked: how each follows from the times, and what it should reach. */

import { QUESTIONS } from "../ldbc/questions.ts";
import { READS, WRITES } from "../social/questions.ts";

/** Gives the time of one side of a group over that of another, or a figure that a benchmark noted. */
export interface Measured {
  ratio(group: string, side: string, over: string, itsGroup?: string): number;
  noted(name: string): number;
}

export interface Figure {
  readonly name: string;
  readonly of: (measured: Measured) => number;
  readonly better: "lower" | "higher";
  readonly target?: number;
}

const ANCHORED = Object.keys(READS);
export const QUERIES = [...ANCHORED, "scan"];
const WITH_WRITES = [...QUERIES, ...Object.keys(WRITES)];
const SHORT = ["profile", "friends"];

type Each = (measured: Measured, name: string) => number;

const mean = (names: readonly string[], each: Each): Figure["of"] => (measured) =>
  Math.exp(names.reduce((sum, name) => sum + Math.log(each(measured, name)), 0) / names.length);
const most = (names: readonly string[], each: Each): Figure["of"] => (measured) =>
  Math.max(...names.map((name) => each(measured, name)));
const least = (names: readonly string[], each: Each): Figure["of"] => (measured) =>
  Math.min(...names.map((name) => each(measured, name)));
const atMost = (name: string, target: number | undefined, of: Figure["of"]): Figure => ({
  name,
  of,
  better: "lower",
  ...target && { target },
});
const atLeast = (name: string, target: number | undefined, of: Figure["of"]): Figure => ({
  ...atMost(name, target, of),
  better: "higher",
});

const overHand = (side: string): Each => (m, name) => m.ratio(name, side, "hand");
const againstAge = (side: string): Each => (m, name) =>
  m.ratio(`${name}, in PGlite`, side, "store");
const tenfold = (side: string): Each => (m, name) =>
  m.ratio(name, side, side, `${name}, a tenth of the data`);
const history: Each = (m, name) => m.ratio(`${name}, with history`, "ten versions", "one version");

export const FIGURES: readonly Figure[] = [
  atMost("Tables over hand-written SQL, mean of reads", 1.05, mean(QUERIES, overHand("tables"))),
  atMost("Tables over hand-written SQL, worst read", 1.3, most(QUERIES, overHand("tables"))),
  atMost(
    "Tables over hand-written SQL, mean with writes",
    1.05,
    mean(WITH_WRITES, overHand("tables")),
  ),
  atMost(
    "Tables over hand-written SQL, limit pushed down",
    1,
    (m) => m.ratio("feed, with an index in its order", "tables", "hand"),
  ),
  ...["one row", "1,000 rows"].flatMap((size) =>
    ["create", "set", "merge", "delete"].map((write) =>
      atMost(
        `Tables over hand-written SQL, ${write} ${size}`,
        1.15,
        (m) => m.noted(`${write} ${size}, tables`),
      )
    )
  ),
  ...Object.entries({
    "one row": "lookup, Date",
    "one row, with Temporal": "lookup, Temporal",
    "an update": "update, Date",
    "50 rows": "page, Date",
    "50 rows, with Temporal": "page, Temporal",
  }).map(([call, name]) =>
    atMost(`A .sql call over postgres.js, ${call}`, 1.05, (m) => m.noted(name))
  ),
  atMost("Compiling 500 .sql queries from DDL, ms", 10_000, (m) => m.noted("from DDL")),
  atMost("Compiling 500 unchanged .sql queries, ms", 1000, (m) => m.noted("unchanged")),
  atMost("Compiling one changed .sql file in --watch, ms", 100, (m) => m.noted("watch")),
  ...["Kysely", "Drizzle"].map((peer) =>
    atLeast(
      `Short reads, times faster than ${peer}`,
      1.8,
      mean(SHORT, (m, name) => m.ratio(name, peer, "tables")),
    )
  ),
  atMost("Store over hand-written SQL, mean of reads", 1.5, mean(QUERIES, overHand("store"))),
  atMost(
    "Store over hand-written SQL, create one row",
    2.5,
    (m) => m.ratio("single write", "store", "hand"),
  ),
  atMost(
    "Store over hand-written SQL, create 1,000 rows",
    3,
    (m) => m.ratio("batch write", "store", "hand"),
  ),
  ...([["tables", 1.1, 2], ["store", 1.4, 4]] as const).flatMap(([side, inMean, atWorst]) =>
    ["", ", 10 copies"].flatMap((size) => {
      const names = Object.keys(QUESTIONS).map((name) => name + size);
      return [
        atMost(`Complex reads, ${side}${size}, mean`, inMean, mean(names, overHand(side))),
        atMost(`Complex reads, ${side}${size}, worst`, atWorst, most(names, overHand(side))),
      ];
    })
  ),
  atMost(
    "Kuzu over hand-written SQL, mean of four reads",
    undefined,
    mean(ANCHORED.slice(0, 4), overHand("Kuzu")),
  ),
  atLeast("Store, times faster than AGE, mean", 3, mean(QUERIES, againstAge("AGE"))),
  atLeast("Store, times faster than AGE, worst", 1, least(QUERIES, againstAge("AGE"))),
  atLeast(
    "Store, times faster than AGE with edges both ways, mean",
    undefined,
    mean(ANCHORED, againstAge("AGE, edges both ways")),
  ),
  atMost("Ten versions over one, mean", 1.1, mean(ANCHORED, history)),
  atMost("Ten versions over one, worst", 1.2, most(ANCHORED, history)),
  atMost(
    "AT TIME over the present, worst",
    2,
    most(ANCHORED, (m, name) => m.ratio(name, "store, AT TIME", "store")),
  ),
  ...["tables", "store"].map((side) =>
    atMost(`Ten times the data, ${side}, worst`, 1.5, most(ANCHORED, tenfold(side)))
  ),
  atMost("Ten times the data, hand-written SQL, worst", undefined, most(ANCHORED, tenfold("hand"))),
  atLeast(
    "Throughput with 32 callers over hand-written SQL",
    0.95,
    (m) => m.ratio("32 callers", "hand", "tables"),
  ),
  atMost(
    "Interpreter over JavaScript",
    8,
    (m) => m.ratio("scalar filter", "interpreter", "JavaScript"),
  ),
  atMost("Split query over SQL and a filter", 1.3, (m) => m.ratio("split query", "Skerry", "hand")),
  ...["tables", "store"].map((side) =>
    atLeast(
      `Shortest path, times faster than recursive SQL, ${side}`,
      10,
      (m) => m.ratio("shortest path", "hand", side),
    )
  ),
  atLeast(
    "Resolution, times faster than the generic algorithm",
    7.7,
    (m) => m.ratio("resolution", "generic", "machine"),
  ),
  atLeast("Vector index, recall at 10", 0.95, (m) => m.noted("recall")),
  atLeast(
    "Vector index, times faster than exact search",
    undefined,
    (m) => m.ratio("nearest vectors", "exact", "indexed"),
  ),
  atMost("Exact nearest 10 of 20,000 vectors, in PGlite, ms", 120, (m) => m.noted("exact search")),
  atMost(
    "Compiling 200 queries over 20",
    11,
    (m) => m.ratio("compiling", "200 queries", "20 queries"),
  ),
  atMost("Compiling 200 queries cold, ms", 2000, (m) => m.noted("cold compile")),
  atMost("Importing the runtime and 200 queries, ms", 50, (m) => m.noted("start")),
  ...WITH_WRITES.flatMap((name) =>
    ["tables", "store"].map((side) =>
      atMost(`${name}: ${side}`, undefined, (m) => overHand(side)(m, name))
    )
  ),
];
