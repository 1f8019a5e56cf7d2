/** Finds out which parts of a plan wait for the database or for a host function. */

import type { PlanBody, PlanStep, Query } from "../bundle/format.ts";
import { present } from "../errors.ts";
import type { Reach } from "../interpreter/context.ts";

export const WRITES: ReadonlySet<unknown> = new Set<PlanStep["kind"]>(
  ["createVertex", "createEdge", "update", "delete", "merge", "flush"],
);

/** Gives the function that finds the reach of a step or a body, with all that is nested in it. */
export function reachFinder({ functions, islands }: Query): (part: PlanStep | PlanBody) => Reach {
  /** Any function may be behind a closure, so a call of one reaches as far as all of them do. */
  let reachOfClosures: Reach = undefined;

  function findReach(node: unknown): Reach {
    if (typeof node !== "object" || node === null) return undefined;
    const { kind, island } = node as { kind?: unknown; island?: number };
    if (WRITES.has(kind)) return "database";
    if (kind === "host") return "host";
    // Both a step and an operation are named "apply". Only the operation has operands.
    if (kind === "apply" && "args" in node) return reachOfClosures;
    if (kind === "island") {
      const found = present(islands[present(island)]);
      return found.backend === "interpreter" ? findReach(found.steps) : "database";
    }
    let farthest: Reach;
    for (const child of Object.values(node)) {
      farthest = findReach(child) ?? farthest;
      if (farthest === "database") break;
    }
    return farthest;
  }

  reachOfClosures = findReach(functions.slice(1));
  return findReach;
}
