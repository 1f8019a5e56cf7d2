/** Keeps a search in the runtime within its limits. */

import { fail } from "../../errors.ts";
import type { Call } from "../../interpreter/context.ts";
import { checkRows, overBudget } from "../../limits/limits.ts";

export class Budget {
  #steps = 0;
  #held = 0;

  constructor(readonly call: Call) {}

  /** Counts work that grows with the number of paths. */
  spend(steps: number): void {
    this.call.pacer.charge(steps);
    const { searchSteps } = this.call.limits;
    if ((this.#steps += steps) > searchSteps) fail("limit/exceeded", overBudget(searchSteps));
  }

  /** Counts what grows only with the graph. */
  hold(rows: number): void {
    checkRows(this.#held += rows, this.call.limits);
  }
}
