/**
 * Collects the identities of vertices or edges, where the query asks only whether one is in the list,
 * or how long that is. PostgreSQL can then make the test, and look the vertices up by it.
 *
 *     aggregate fs = collect(f); …; filter g IN fs
 *       →   map i = id(f); aggregate ids = collect(i); …; filter id(g) IN ids
 *
 * If the elements have another use as well, both lists are collected.
 */

import type { Aggregation } from "../../runtime/bundle/steps.ts";
import type { PlanContext } from "../plan/context.ts";
import {
  rewriteExpressions,
  rewriteLists,
  visitExpressions,
  visitNodes,
} from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import { findIdentity, type Identity } from "../plan/identities.ts";
import { countUses, readsOneState } from "../plan/uses.ts";
import { isNullable, nullable } from "../types/algebra.ts";
import { listOf } from "../types/type.ts";

/** A list of elements, and the list of their identities that stands in for it. */
interface Replacement {
  readonly list: Variable;
  readonly item: Variable;
  readonly ids: Variable;
  readonly identity: Identity;
  readonly keepsList: boolean;
}

/** For `x IN list` and `size(list)`, gives the list, and the element that is sought in it. */
function asTestOfList(hir: Hir): { list: Variable; sought: Hir[] } | undefined {
  if (hir.kind !== "intrinsic" || (hir.name !== "in" && hir.name !== "size")) return undefined;
  const list = hir.args.at(-1);
  return list?.kind === "variable"
    ? { list: list.variable, sought: hir.args.slice(0, -1) }
    : undefined;
}

function findReplacements(plan: Plan, cx: PlanContext): Replacement[] {
  const collects: (readonly [list: Variable, item: Variable])[] = [];
  const keys: Variable[] = [];
  visitNodes([{ kind: "filter", test: plan.body }], (node) => {
    if (node.kind === "aggregate" || node.kind === "distinct") keys.push(...node.keys);
    for (const { name, bind, args: [item] } of node.kind === "aggregate" ? node.aggregations : []) {
      if (name === "collect" && item && findIdentity(cx, [cx.typeOf(item)])) {
        collects.push([bind, item]);
      }
    }
  });
  if (collects.length === 0 || !readsOneState(plan)) return [];

  const tests: { list: Variable; sought: Hir[] }[] = [];
  visitExpressions(plan.body, (hir) => tests.push(...[asTestOfList(hir) ?? []].flat()));
  const uses = countUses(plan.body);
  return collects.flatMap(([list, item]) => {
    const own = tests.filter((test) => test.list === list);
    const types = own.flatMap(({ sought }) => sought.map(({ type }) => type));
    const identity = findIdentity(cx, [cx.typeOf(item), ...types]);
    if (own.length === 0 || !identity) return [];
    const keepsList = uses.get(list) !== own.length + keys.filter((key) => key === list).length;
    return { list, item, ids: cx.declare("ids", listOf(identity.type)), identity, keepsList };
  });
}

function replaceInNode(node: PlanNode, replacement: Replacement, cx: PlanContext): PlanNode[] {
  if (node.kind !== "aggregate" && node.kind !== "distinct") return [node];
  const { list, item, ids, identity, keepsList } = replacement;
  if (node.keys.includes(list)) {
    const others = node.keys.filter((key) => keepsList || key !== list);
    return [{ ...node, keys: [...others, ids] }];
  }
  const collect = node.kind === "aggregate" && node.aggregations.find(({ bind }) => bind === list);
  if (!collect) return [node];
  const id = cx.declare("id", nullable(identity.type, isNullable(cx.typeOf(item))));
  const aggregations: Aggregation<Variable>[] = [
    ...node.aggregations.filter((each) => keepsList || each !== collect),
    { ...collect, bind: ids, args: [id] },
  ];
  return [{ kind: "map", bind: id, value: identity.read(cx.read(item)) }, {
    ...node,
    aggregations,
  }];
}

function replaceList(plan: Plan, replacement: Replacement, cx: PlanContext): Plan {
  const { list, ids, identity } = replacement;
  const tested = rewriteExpressions(plan, (hir) => {
    const test = asTestOfList(hir);
    if (hir.kind !== "intrinsic" || test?.list !== list) return hir;
    return { ...hir, args: [...test.sought.map(identity.read), cx.read(ids)] };
  });
  return rewriteLists(
    tested,
    (nodes) => nodes.flatMap((node) => replaceInNode(node, replacement, cx)),
  );
}

export function collectIdentities(plan: Plan, cx: PlanContext): Plan {
  return findReplacements(plan, cx).reduce((rest, each) => replaceList(rest, each, cx), plan);
}
