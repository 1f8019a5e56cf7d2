/**
 * Counts the rows of a subquery whose list is collected only to take its size.
 *
 *     size(pipeline { expand p -> m; collect m })   →   pipeline { expand p -> m; aggregate n = count(); first n }
 */

import type { PlanContext } from "../plan/context.ts";
import { buildAggregateSubquery, rewriteExpressions } from "../plan/expressions.ts";
import type { Plan } from "../plan/hir.ts";

export function countInsteadOfCollecting(plan: Plan, cx: PlanContext): Plan {
  return rewriteExpressions(plan, (hir) => {
    const [list] = hir.kind === "intrinsic" && hir.name === "size" ? hir.args : [];
    if (list?.kind !== "pipeline" || list.pipeline.tail.kind !== "collect") return hir;
    return buildAggregateSubquery(list.pipeline.steps, "count", [], hir.type, cx);
  });
}
