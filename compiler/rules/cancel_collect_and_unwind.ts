/**
 * Removes a list that is collected only to be unwound again.
 *
 *     aggregate fs = collect(DISTINCT f); unwind g = fs   →   filter f IS NOT NULL; distinct f; map g = f
 *
 * The list would bring the rows of each group together. So with grouping keys, the rule applies only
 * if the rows are in no order, and the keys are vertices or edges, of which equal ones are the same.
 */

import type { PlanContext } from "../plan/context.ts";
import { findOnlyCollect, rewriteLists } from "../plan/expressions.ts";
import { type Hir, intrinsic, type Plan, type PlanNode, type Variable } from "../plan/hir.ts";
import { findIdentity } from "../plan/identities.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { countUses, readsOneState } from "../plan/uses.ts";
import { isNullable } from "../types/algebra.ts";
import { BOOLEAN } from "../types/type.ts";

/** The nodes that make rows in no particular order. */
const UNORDERED: readonly PlanNode["kind"][] = [
  "pattern",
  "filter",
  "map",
  "distinct",
  "aggregate",
  "apply",
];

function isUnordered(nodes: readonly PlanNode[]): boolean {
  return nodes.every((node) =>
    UNORDERED.includes(node.kind) && (node.kind !== "apply" || isUnordered(node.steps))
  );
}

export function cancelCollectAndUnwind(plan: Plan, cx: PlanContext): Plan {
  let uses: Map<Variable, number> | undefined;

  /** Gives the nodes that replace the last of `before` and the `unwind` after it, if any can. */
  function cancel(before: readonly PlanNode[], unwind: PlanNode): PlanNode[] | undefined {
    const aggregate = before.at(-1);
    if (aggregate?.kind !== "aggregate" || unwind.kind !== "unwind") return undefined;
    const found = findOnlyCollect(aggregate);
    if (!found) return undefined;
    const { collect, item } = found;
    const { keys } = aggregate;
    if (unwind.list.kind !== "variable" || unwind.list.variable !== collect.bind) return undefined;
    const areKeysElements = keys.every((key) => findIdentity(cx, [cx.typeOf(key)]));
    if (keys.length > 0 && !(areKeysElements && isUnordered(before))) return undefined;
    if ((uses ??= countUses(plan.body)).get(collect.bind) !== 1 || !readsOneState(plan)) {
      return undefined;
    }

    const isNull = intrinsic("isNull", BOOLEAN, cx.read(item));
    const value: Hir = { kind: "variable", variable: item, type: cx.typeOf(unwind.bind) };
    const nodes: PlanNode[] = [];
    if (isNullable(cx.typeOf(item))) {
      nodes.push({ kind: "filter", test: intrinsic("not", BOOLEAN, isNull) });
    }
    if (collect.distinct) nodes.push({ kind: "distinct", keys: [...keys, item] });
    nodes.push({ kind: "map", bind: unwind.bind, value });
    return nodes.map((node) => withOrigin(node, originOf(aggregate)));
  }

  return rewriteLists(plan, (nodes) => {
    const result: PlanNode[] = [];
    for (const node of nodes) {
      const replacement = cancel(result, node);
      if (replacement) result.splice(-1, 1, ...replacement);
      else result.push(node);
    }
    return result;
  });
}
