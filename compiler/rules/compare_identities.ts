/**
 * Compares the identities of the vertices in a pattern's predicate, where it compares the vertices.
 * The pattern can then start at such a vertex, and look it up.
 *
 *     pattern (c)-->(m) where c IN [a, b]   →   pattern (c)-->(m) where id(c) IN [id(a), id(b)]
 */

import type { PlanContext } from "../plan/context.ts";
import { rewriteLists } from "../plan/expressions.ts";
import { type Hir, intrinsic, type Plan, type PlanNode } from "../plan/hir.ts";
import { findIdentity } from "../plan/identities.ts";
import { readsOneState } from "../plan/uses.ts";
import { isNullable, nullable } from "../types/algebra.ts";
import { listOf } from "../types/type.ts";

function rewriteTest(test: Hir, cx: PlanContext): Hir {
  if (test.kind !== "intrinsic") return test;
  if (test.name === "or" || test.name === "and") {
    const args = test.args.map((arg) => rewriteTest(arg, cx));
    return args.every((arg, i) => arg === test.args[i]) ? test : { ...test, args };
  }
  const [left, right] = test.args;
  if (!left || !right) return test;
  const isListed = test.name === "in" && right.kind === "intrinsic" && right.name === "list";
  if (test.name !== "eq" && !isListed) return test;
  const others = isListed ? right.args : [right];
  const elements = [left, ...others];
  const identity = elements.every(({ kind }) => kind === "variable") &&
    findIdentity(cx, elements.map(({ type }) => type));
  if (!identity) return test;
  const ids = others.map(identity.read);
  const type = listOf(nullable(identity.type, others.some((other) => isNullable(other.type))));
  return {
    ...test,
    args: [identity.read(left), ...isListed ? [intrinsic("list", type, ...ids)] : ids],
  };
}

export function compareIdentities(plan: Plan, cx: PlanContext): Plan {
  function rewriteNode(node: PlanNode): PlanNode {
    if (node.kind !== "pattern") return node;
    const predicates = node.predicates.map((filter) => {
      const test = filter.kind === "filter" && rewriteTest(filter.test, cx);
      return test && test !== filter.test ? { ...filter, test } : filter;
    });
    const isChanged = predicates.some((filter, i) => filter !== node.predicates[i]);
    return isChanged && readsOneState(plan) ? { ...node, predicates } : node;
  }
  return rewriteLists(plan, (nodes) => nodes.map(rewriteNode));
}
