/**
 * Matches a pattern once for each arm of an `OR`, if only then it has a good place to start. Each
 * branch leaves out the rows of those before it, so no row comes twice.
 *
 *     pattern (a)-->(b) where a.id = 7 OR b.id = 7
 *       →   union (pattern (a)-->(b) where a.id = 7), (pattern (a)-->(b) where b.id = 7, a.id = 7 IS NOT TRUE)
 */

import type { PlanContext } from "../plan/context.ts";
import {
  asExpression,
  factsOf,
  mayFail,
  renameVariables,
  rewriteLists,
  splitConjunction,
} from "../plan/expressions.ts";
import { type Hir, intrinsic, type Plan, type PlanNode, type Variable } from "../plan/hir.ts";
import type { Branch, Pattern } from "../plan/nodes.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { listTestsOf, RANK, rankPattern, splitDisjunction } from "../plan/selectivity.ts";
import { countUses, readsOneState } from "../plan/uses.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import { BOOLEAN } from "../types/type.ts";

type PatternNode = Pattern<Variable, Hir>;

/** Each arm adds a copy of the pattern to the statement. */
const MOST_ARMS = 4;

function findDisjunction(pattern: PatternNode, cx: PlanContext): Hir | undefined {
  const tests = listTestsOf(pattern);
  const candidates = tests.filter((test) => test.kind === "intrinsic" && test.name === "or");
  if (candidates.length === 0 || pattern.period) return undefined;
  if (pattern.links.some(({ length }) => length === "shortest")) return undefined;
  if (tests.some((test) => factsOf(test).callsHost || factsOf(test).nodeKinds.size > 0)) {
    return undefined;
  }
  const worst = Math.min(rankPattern(cx, pattern), RANK.predicate);
  return candidates.find((test) => {
    const arms = splitDisjunction(test);
    const others = tests.filter((other) => other !== test);
    return arms.length <= MOST_ARMS && !mayFail(test) &&
      arms.every((arm) => rankPattern(cx, pattern, [...others, ...splitConjunction(arm)]) < worst);
  });
}

/** Gives a copy of the pattern that has columns of its own. */
function copyAsBranch(
  pattern: PatternNode,
  binds: readonly Variable[],
  cx: PlanContext,
): Branch<Variable, Hir> {
  const names = new Map(
    [...new Set(columnsBoundBy([pattern]))].map((
      column,
    ) => [column, cx.declare(column.name, cx.typeOf(column))]),
  );
  return {
    steps: renameVariables([pattern], names),
    columns: binds.map((column) => names.get(column) ?? column),
  };
}

export function splitDisjunctionIntoUnion(plan: Plan, cx: PlanContext): Plan {
  function split(node: PlanNode): PlanNode {
    const disjunction = node.kind === "pattern" && findDisjunction(node, cx);
    if (!disjunction || !readsOneState(plan)) return node;
    const [all, own] = [countUses(plan.body), countUses(asExpression([node]))];
    const binds = [...new Set(columnsBoundBy([node]))].filter((column) =>
      all.get(column) !== own.get(column)
    );
    const others = node.predicates.filter((each) =>
      each.kind !== "filter" || each.test !== disjunction
    );
    const branches = splitDisjunction(disjunction).map((arm, i, arms) => {
      const earlier = arms.slice(0, i).map((test) =>
        intrinsic("not", BOOLEAN, intrinsic("isTrue", BOOLEAN, test))
      );
      const filters = [...splitConjunction(arm), ...earlier].map((test): PlanNode => ({
        kind: "filter",
        test,
      }));
      return copyAsBranch({ ...node, predicates: [...filters, ...others] }, binds, cx);
    });
    return withOrigin({ kind: "union", binds, branches }, originOf(node));
  }
  return rewriteLists(plan, (nodes) => nodes.map(split));
}
