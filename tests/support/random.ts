/** Seeded choices for the generators of property tests. */

import * as fc from "fast-check";

/** Set SKERRY_SEED and SKERRY_RUNS to search further than the quick, fixed run. */
export function settings(runs: number) {
  return {
    seed: Number(Deno.env.get("SKERRY_SEED") ?? 20261221),
    numRuns: Number(Deno.env.get("SKERRY_RUNS") ?? runs),
    endOnFailure: true,
  };
}

export class Dice {
  constructor(readonly draw: fc.GeneratorValue) {}

  int(min: number, max: number): number {
    return this.draw((min: number, max: number) => fc.noBias(fc.integer({ min, max })), min, max);
  }

  chance(percent: number): boolean {
    return this.int(1, 100) <= percent;
  }

  pick<T>(...items: T[]): T {
    return items[this.int(0, items.length - 1)]!;
  }

  /** Runs one of the makers. */
  one<T>(...makers: (() => T)[]): T {
    return this.pick(...makers)();
  }

  many<T>(min: number, max: number, make: (i: number) => T): T[] {
    return Array.from({ length: this.int(min, max) }, (_, i) => make(i));
  }
}

export function forAll(runs: number, check: (dice: Dice) => void | Promise<void>): Promise<void> {
  return fc.assert(
    fc.asyncProperty(fc.gen(), async (draw) => await check(new Dice(draw))),
    settings(runs),
  );
}
