/**
 * Removes repeats before a list is collected from the ends of paths, if it is only ever searched.
 * The paths then need not be listed, and each search is shorter.
 *
 *     pattern (p)-[*1..3]-(f); aggregate ids = collect(f.id); …; filter x IN ids
 *       →   pattern (p)-[*1..3]-(f); distinct f.id; aggregate ids = collect(f.id); …; filter x IN ids
 */

import type { PlanContext } from "../plan/context.ts";
import { findOnlyCollect, rewriteLists, visitExpressions } from "../plan/expressions.ts";
import type { Plan, PlanNode, Variable } from "../plan/hir.ts";
import { isExact } from "../plan/identities.ts";
import { countUses, readsOneState } from "../plan/uses.ts";
import { nonNull } from "../types/algebra.ts";

function isOnlySearched(plan: Plan, list: Variable): boolean {
  let searches = 0;
  visitExpressions(plan.body, (hir) => {
    const searched = hir.kind === "intrinsic" && hir.name === "in" ? hir.args[1] : undefined;
    if (searched?.kind === "variable" && searched.variable === list) searches++;
  });
  return countUses(plan.body).get(list) === searches;
}

function followsPaths(node: PlanNode): boolean {
  return node.kind === "pattern" && node.links.some(({ length }) => length === "repeated");
}

export function dropRepeatsFromSearchedList(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) =>
    nodes.flatMap((node, i): PlanNode[] => {
      if (node.kind !== "aggregate" || !nodes.slice(0, i).some(followsPaths)) return [node];
      const found = findOnlyCollect(node);
      if (!found) return [node];
      const { collect, item } = found;
      if (
        !isExact(nonNull(cx.typeOf(item))) || !isOnlySearched(plan, collect.bind) ||
        !readsOneState(plan)
      ) return [node];
      return [
        { kind: "distinct", keys: [...node.keys, item] },
        { ...node, aggregations: [{ ...collect, distinct: false }] },
      ];
    }));
}
