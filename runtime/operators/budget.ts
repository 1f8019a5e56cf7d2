/** Keeps a search in the runtime within its limits, and lets a signal end it. */

import { pause } from "../drivers/database_error.ts";
import { fail } from "../errors.ts";
import type { Call } from "../interpreter/context.ts";
import { checkRows, overBudget } from "../limits.ts";

const PAUSE_EVERY_MS = 10;

export class Budget {
  #steps = 0;
  #held = 0;
  #paused = performance.now();

  constructor(readonly call: Call) {}

  /** Counts work that grows with the number of paths. */
  spend(steps: number): void {
    const { searchSteps } = this.call.limits;
    if ((this.#steps += steps) > searchSteps) fail("limit/exceeded", overBudget(searchSteps));
  }

  /** Counts what grows only with the graph. */
  hold(rows: number): void {
    checkRows(this.#held += rows, this.call.limits);
  }

  /** A timer can abort a signal only while nothing else runs. */
  async pause(): Promise<void> {
    if (this.call.signal === undefined || performance.now() - this.#paused < PAUSE_EVERY_MS) return;
    await pause(0, this.call.signal);
    this.#paused = performance.now();
  }
}
