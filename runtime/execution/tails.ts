/** Turns the rows of a nested pipeline into the value that the expression around it waits for. */

import type { Register } from "../bundle/format.ts";
import type { Tail } from "../bundle/steps.ts";
import { fail } from "../errors.ts";
import type { Effect } from "../interpreter/context.ts";
import { checkRows } from "../limits/limits.ts";
import type { Value } from "../values/value.ts";
import { type Operator, pick } from "./operators/operator.ts";
import { flowFrom, runFromFrames } from "./operators/sequence.ts";

/**
 * Runs the pipeline for all the frames together, and keeps of each row only what the tail needs.
 * With `lazy`, a single frame fetches no more rows than that takes.
 */
export function loadEffect(operator: Operator, tail: Tail<Register>, lazy: boolean): Effect {
  const makesList = tail.kind === "rows" || tail.kind === "collect";
  const needsOneRow = tail.kind === "exists" || tail.kind === "first";
  return async (frames, call) => {
    const [only] = frames;
    const isLazy = lazy && only !== undefined && frames.length === 1;
    const batches = isLazy ? flowFrom(operator, only, call) : runFromFrames(operator, frames, call);
    const results = frames.map((): Value => makesList ? [] : tail.kind === "exists" ? false : null);
    let previous = -1;
    let held = 0;
    for await (const rows of batches) {
      if (makesList) checkRows(held += rows.length, call.limits);
      for (const { origin, values } of rows) {
        if (tail.kind === "exists") results[origin] = true;
        else if (tail.kind === "rows") {
          (results[origin] as Value[]).push(pick(values, tail.columns));
        } else if (makesList) (results[origin] as Value[]).push(values[tail.column] ?? null);
        else if (origin !== previous) results[origin] = values[tail.column] ?? null;
        else if (tail.kind === "single") {
          fail("value/cardinality", "A subquery used as a value gave more than one row");
        }
        previous = origin;
      }
      if (isLazy && needsOneRow && rows.length > 0) break;
    }
    return results;
  };
}
