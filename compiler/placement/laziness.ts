/** Finds the pipelines that should fetch only as many rows as they turn out to need. */

import type { PlanStep } from "../../runtime/bundle/format.ts";
import type { Tail } from "../../runtime/bundle/steps.ts";

const NEED_ALL_ROWS = ["sort", "aggregate", "window", "join"];

/** Whether the runtime drops some of the rows that it fetches, and may then have enough. */
export function stopsEarly(steps: readonly PlanStep[], { kind }: Tail<unknown>): boolean {
  let [fetches, drops] = [false, false];
  for (const step of steps) {
    if (step.kind === "slice" && step.limit !== undefined && drops) return true;
    if (NEED_ALL_ROWS.includes(step.kind)) [fetches, drops] = [false, false];
    drops ||= step.kind === "traverse" ||
      (fetches && ["filter", "resume", "distinct"].includes(step.kind));
    fetches ||= step.kind === "island";
  }
  return drops && (kind === "exists" || kind === "first");
}
