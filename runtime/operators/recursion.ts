/** Recursion in the runtime: a level at a time, for all rows together. */

import { present } from "../errors.ts";
import type { Registers } from "../interpreter/context.ts";
import { Budget } from "./budget.ts";
import { identityOf } from "../values/compare.ts";
import {
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  pick,
  spread,
  type StepOf,
} from "./operator.ts";

export function recurse(step: StepOf<"recurse">, loader: Loader): Operator {
  const seed = loadBranch(step.seed, step.binds, loader);
  const next = loadBranch(step.next, step.binds, loader);
  return async (rows, call) => {
    const results = rows.map((): Registers[] => []);
    const [seen, budget] = [new Set<string>(), new Budget(call)];
    let level = rows.map((_, origin) => ({ origin, values: present(rows[origin]).values }));
    for (let branch = seed; level.length > 0; branch = next) {
      level = spread(level, await branch(framesOf(level), call)).filter(({ origin, values }) => {
        const size = seen.size;
        return !step.distinct ||
          seen.add(identityOf([origin, pick(values, step.binds)])).size > size;
      });
      budget.hold(level.length);
      await budget.pause();
      for (const { origin, values } of level) results[origin]?.push(values);
    }
    return spread(rows, results);
  };
}
