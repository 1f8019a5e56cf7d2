/** Registers ways to do one job as a group of `deno bench`, once they are seen to agree. */

import assert from "node:assert/strict";

/** Is given a number that counts its calls, from which to pick its parameters. */
export type Side = (turn: number) => unknown;

export interface Comparison {
  /** Puts an answer into a form in which the sides can be compared. */
  readonly normalise?: (answer: unknown) => unknown;
  /** How many calls of each side are compared. */
  readonly checks?: number;
  /** How long each side runs before it is timed, in milliseconds. */
  readonly warmUp?: number;
  /** Where calls differ much in cost: each timed run makes the same so many. */
  readonly batch?: number;
  /** For slow jobs: how many runs are timed. */
  readonly runs?: number;
  /** Runs before each call or batch of calls, and is not timed. It can undo the last write, say. */
  readonly prepare?: (turn: number) => unknown;
}

/** `bench:check` asks for several, and takes the median of their ratios. */
const ROUNDS = Number(Deno.env.get("SKERRY_BENCH_ROUNDS") ?? 1);

/** Rows as lists of strings, since drivers differ in how they name columns and give numbers. */
export function cells(answer: unknown): string[][] {
  return [...answer as object[]].map((row) => Object.values(row).map(String));
}

/** Visits the numbers from 1 to `count` in a scattered order. */
export function scattered(turn: number, count: number): number {
  return turn * 7919 % count + 1;
}

/** The first side is the baseline. */
export async function compare(
  name: string,
  sides: Readonly<Record<string, Side>>,
  { normalise = cells, checks = 5, warmUp = 300, batch, runs, prepare }: Comparison = {},
): Promise<void> {
  const entries = Object.entries(sides);
  for (let turn = 0; turn < checks; turn++) {
    let expected: unknown;
    for (const [side, run] of entries) {
      await prepare?.(turn);
      const answer = normalise(await run(turn));
      assert.deepEqual(answer, expected ??= answer, `${name}: ${side} gives another answer`);
    }
  }
  const turns = entries.map(() => checks);
  for (const [i, [, run]] of entries.entries()) {
    for (const end = performance.now() + warmUp; performance.now() < end;) {
      await prepare?.(turns[i]!);
      await run(turns[i]!++);
    }
  }
  for (let round = 1; round <= ROUNDS; round++) {
    const group = ROUNDS > 1 ? `${name} #${round}` : name;
    entries.forEach(([side, run], i) => {
      Deno.bench(
        side,
        { group, baseline: i === 0, ...runs && { n: runs, warmup: 0 } },
        async (timer) => {
          if (prepare) {
            await prepare(turns[i]!);
            timer.start();
          }
          if (batch === undefined) await run(turns[i]!++);
          else for (let turn = 0; turn < batch; turn++) await run(turn);
          if (prepare) timer.end();
        },
      );
    });
  }
}

/** Reports a figure that is no time. `bench:check` reads it from standard error. */
export function note(name: string, value: number): void {
  console.error(`note: ${name} = ${value}`);
}

/** The same numbers between 0 and 1 in every run. */
export function seeded(seed: number): () => number {
  return () => (seed = seed * 48271 % 0x7fffffff) / 0x7fffffff;
}

/**
 * Gives the time of the second side over that of the first, where the two differ by less than this machine
 * drifts between the runs of `deno bench`. The sides take turns call by call, and medians are compared.
 */
export async function timeCallByCall(
  sides: readonly [base: Side, other: Side],
  { calls = 4000, prepare }: Pick<Comparison, "prepare"> & { readonly calls?: number } = {},
): Promise<number> {
  const entries = sides.map((run) => ({ run, times: [] as number[] }));
  // The first half warms up.
  for (let turn = 0; turn < 2 * calls; turn++) {
    for (const { run, times } of turn % 2 === 0 ? entries : entries.toReversed()) {
      await prepare?.(turn);
      const began = performance.now();
      await run(turn);
      if (turn >= calls) times.push(performance.now() - began);
    }
  }
  const [base, other] = entries.map(({ times }) => median(times));
  return other! / base!;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
