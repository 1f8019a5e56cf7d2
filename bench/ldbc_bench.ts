/**
 * Complex reads of the LDBC sample: Skerry on plain tables and in its store, beside hand-written SQL.
 * `SKERRY_BENCH_COPIES` picks one size, such as 1 or 10, and `SKERRY_BENCH_QUERY` one question by name.
 */

import { existsSync } from "node:fs";
import { QueryError } from "../mod.ts";
import { corpusPath } from "../tests/support/corpora.ts";
import { loadStore, loadTables } from "./ldbc/data.ts";
import { type Question, QUESTIONS } from "./ldbc/questions.ts";
import { type Ask, casesOf, type Params, threeWays } from "./ldbc/sides.ts";
import { type Arena, arena } from "./support/arena.ts";
import { compare, type Side } from "./support/compare.ts";

/** A side whose first call takes longer than so many milliseconds is left out. */
const PATIENCE = 10_000;
/** The slowest side of a question is timed for about so many milliseconds. */
const BUDGET = 1000;

/** Keeps the milliseconds of a time, which `String` would drop. */
const normalise = (rows: unknown): string[][] =>
  [...rows as object[]].map((row) =>
    Object.values(row).map((cell) => cell instanceof Date ? cell.toISOString() : String(cell))
  );

/** Gives undefined if the call timed out. */
async function timeOf(ask: Ask, params: Params): Promise<number | undefined> {
  const began = performance.now();
  try {
    await ask(params, { timeout: PATIENCE });
    return performance.now() - began;
  } catch (error) {
    if (error instanceof QueryError && error.code === "call/timeout") return undefined;
    throw error;
  }
}

async function register(on: Arena, name: string, question: Question): Promise<void> {
  const cases = await casesOf(on, question);
  const sides: Record<string, Side> = {};
  let slowest = 0;
  for (const [side, ask] of Object.entries(await threeWays(on, question))) {
    let time = await timeOf(ask, cases[0]!);
    // A quick side's first call is mostly preparation, so a second one says more.
    if (time !== undefined && time < BUDGET) time = await timeOf(ask, cases[0]!);
    if (time === undefined) {
      console.error(`${name}: ${side} is left out, since a call took over ${PATIENCE} ms`);
      continue;
    }
    slowest = Math.max(slowest, time);
    sides[side] = (turn) => ask(cases[turn % cases.length]!);
  }
  // Cases differ in cost, so each run takes the same ones. A slow question gets fewer cases and runs.
  const calls = Math.ceil(BUDGET / slowest);
  const batch = Math.min(cases.length, calls);
  const runs = Math.ceil(calls / batch);
  await compare(name, sides, { normalise, checks: batch, batch, runs, warmUp: 100 });
}

const [size, picked] = ["COPIES", "QUERY"].map((name) => Deno.env.get(`SKERRY_BENCH_${name}`));
if (size && !/^[1-9]\d?$/.test(size)) {
  throw new Error("SKERRY_BENCH_COPIES must be a whole number from 1 to 99");
}
const questions = Object.entries(QUESTIONS).filter(([name]) => !picked || name === picked);
if (questions.length === 0) {
  throw new Error(`SKERRY_BENCH_QUERY must be one of: ${Object.keys(QUESTIONS).join(", ")}`);
}

if (existsSync(corpusPath("ldbc"))) {
  for (const copies of size ? [Number(size)] : [1, 10]) {
    const on = await arena();
    await loadTables(on, copies);
    await loadStore(on);
    for (const [name, question] of questions) {
      await register(on, copies === 1 ? name : `${name}, ${copies} copies`, question);
    }
  }
} else {
  console.error('The LDBC benchmark is skipped: no "ldbc" corpus; set SKERRY_CORPORA');
}
