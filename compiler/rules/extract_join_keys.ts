/**
 * Finds the equalities between the two sides of a join, by which the interpreter can hash the rows.
 *
 *     join (scan b) on a.id = b.a AND a.x < b.x
 *       →   join (scan b) keys (a.id, b.a) on a.id = b.a AND a.x < b.x
 *
 * The condition stays whole, since equal hash keys only say that two rows may match. A volatile
 * operand is no key, as it must be computed for each pair of rows.
 */

import type { PlanContext } from "../plan/context.ts";
import { factsOf, freeVariablesOf, rewriteLists, splitConjunction } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import { hashKeyOf } from "../plan/intrinsics/database_comparisons.ts";
import { columnsBoundBy } from "../plan/walk.ts";

/** Splits an equality into the operand that reads the left side and the one that reads `right`. */
export function splitEquality(test: Hir, right: ReadonlySet<Variable>): [Hir, Hir] | undefined {
  const [a, b] = test.kind === "intrinsic" && test.name === "eq" ? test.args : [];
  if (!a || !b || factsOf(test).isVolatile) return undefined;
  const fits = (left: Hir, own: Hir): boolean =>
    freeVariablesOf(left).size > 0 && freeVariablesOf(left).isDisjointFrom(right) &&
    freeVariablesOf(own).size > 0 && freeVariablesOf(own).isSubsetOf(right);
  return fits(a, b) ? [a, b] : fits(b, a) ? [b, a] : undefined;
}

function addKeys(node: PlanNode, { sql }: PlanContext): PlanNode {
  if (node.kind !== "join") return node;
  const right = new Set(columnsBoundBy(node.steps));
  const keys = splitConjunction(node.on).flatMap((test) => {
    const [a, b] = splitEquality(test, right) ?? [];
    // Two intervals of one length can be spelled in many ways.
    if (!a || !b || (a.kind === "intrinsic" && a.name === "intervalLength")) return [];
    return [[hashKeyOf(a, sql), hashKeyOf(b, sql)] as const];
  });
  return keys.length > 0 ? { ...node, keys } : node;
}

export function extractJoinKeys(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) => nodes.map((node) => addKeys(node, cx)));
}
