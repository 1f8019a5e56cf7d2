/** Questions that a rule asks about the whole plan before it rewrites a part. */

import { factsOf, visitExpressions, visitNodes } from "./expressions.ts";
import type { Hir, Plan, Variable } from "./hir.ts";
import { isInstant } from "./nodes.ts";
import { isFetch, isWrite, mapTail, visitSteps } from "./walk.ts";

/** Counts the places in which each variable is read: in an expression, by a node, or by a tail. */
export function countUses(root: Hir): Map<Variable, number> {
  const counts = new Map<Variable, number>();
  const use = (variable: Variable): unknown =>
    counts.set(variable, (counts.get(variable) ?? 0) + 1);
  visitExpressions(root, (hir) => {
    if (hir.kind === "variable") use(hir.variable);
    if (hir.kind !== "pipeline") return;
    visitSteps(hir.pipeline.steps, { use });
    mapTail(hir.pipeline.tail, use);
  });
  return counts;
}

/**
 * Whether the plan only reads, and sees one version of each element. An element then has the same
 * properties wherever it turns up, so it does not matter which of its occurrences is kept.
 */
export function readsOneState(plan: Plan): boolean {
  const { nodeKinds, isVolatile } = factsOf(plan.body);
  if (isVolatile || nodeKinds.values().some((kind) => isWrite({ kind }))) return false;
  let areInstants = true;
  visitNodes([{ kind: "filter", test: plan.body }], (node) => {
    if (!isFetch(node) || node.kind === "call") return;
    areInstants &&= isInstant(node.time);
  });
  return areInstants;
}
