/** Recursion in the runtime: a level at a time, for all rows together. */

import { present } from "../../errors.ts";
import type { Registers } from "../../interpreter/context.ts";
import { identityOf } from "../../values/compare.ts";
import { Budget } from "./budget.ts";
import {
  expanding,
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  pick,
  type Row,
  spreadInBatches,
  type StepOf,
} from "./operator.ts";
import { weighColumns } from "./sorting.ts";

export function recurse(step: StepOf<"recurse">, loader: Loader): Operator {
  const seed = loadBranch(step.seed, step.binds, loader);
  const next = loadBranch(step.next, step.binds, loader);
  return expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    const results = rows.map((): Registers[] => []);
    const seen = new Set<string>();
    const budget = new Budget(call);
    let level = rows.map(({ values }, origin) => ({ origin, values }));
    for (let branch = seed; level.length > 0; branch = next) {
      const found = spreadInBatches(level, await branch(framesOf(level), call), call);
      level = [];
      for await (const batch of found) {
        await call.pacer.forEach(batch, (row) => {
          const key = step.distinct && identityOf([row.origin, pick(row.values, step.binds)]);
          if (!key || seen.size < seen.add(key).size) {
            budget.hold(1);
            level.push(row);
            present(results[row.origin]).push(row.values);
          }
          return key ? weighColumns(row.values, step.binds) : 1;
        });
      }
    }
    yield* spreadInBatches(rows, results, call);
  });
}
