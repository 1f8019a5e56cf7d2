/**
 * Turns a `reduce` that adds up a subquery for each item into a subquery with `sum`. SQL has no
 * loops, so the `reduce` would take a round trip for each item.
 *
 *     fold(list, 0) total, x { total + count(x) }
 *       →   0 + coalesce(pipeline { unwind x = list; map v = count(x); aggregate s = sum(v); first s }, 0)
 *
 * The rule keeps to Integers that are never null: `sum` skips nulls, and Floats add up differently
 * in another order.
 */

import type { PlanContext } from "../plan/context.ts";
import {
  buildAggregateSubquery,
  factsOf,
  freeVariablesOf,
  rewriteExpressions,
} from "../plan/expressions.ts";
import { type Hir, intrinsic, literal, type Plan, type Variable } from "../plan/hir.ts";
import { isFetchKind } from "../plan/walk.ts";
import { nullable } from "../types/algebra.ts";
import { INTEGER } from "../types/type.ts";

/** Finds what the body of a fold adds to its total. */
function findSummand(body: Hir, total: Variable): Hir | undefined {
  if (body.kind !== "intrinsic" || body.name !== "graph.+") return undefined;
  const others = body.args.filter((arg) => arg.kind !== "variable" || arg.variable !== total);
  const [summand] = others;
  return summand && others.length === 1 && !freeVariablesOf(summand).has(total)
    ? summand
    : undefined;
}

export function turnFoldIntoSum(plan: Plan, cx: PlanContext): Plan {
  return rewriteExpressions(plan, (hir) => {
    if (hir.kind !== "fold" || hir.list.type.kind !== "List") return hir;
    const { list, initial, total, item, body } = hir;
    const summand = findSummand(body, total);
    if (summand?.type.kind !== "Integer" || initial.type.kind !== "Integer") return hir;
    const { nodeKinds, isVolatile } = factsOf(summand);
    if (isVolatile || !nodeKinds.values().some((kind) => kind === "pattern" || isFetchKind(kind))) {
      return hir;
    }
    const value = cx.declare("summand", INTEGER);
    const sum = buildAggregateSubquery(
      [{ kind: "unwind", bind: item, list }, { kind: "map", bind: value, value: summand }],
      "sum",
      [value],
      nullable(INTEGER, true),
      cx,
    );
    return intrinsic("graph.+", INTEGER, initial, intrinsic("coalesce", INTEGER, sum, literal(0n)));
  });
}
