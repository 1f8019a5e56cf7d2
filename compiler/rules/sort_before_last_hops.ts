/**
 * Moves a sort in front of the hops that it does not depend on, if a limit follows. A hop keeps the
 * order of its rows, so the limit then ends the query after a few of them.
 *
 *     scan p by key; expand p -> m; expand m -> a; sort m.created; limit 10
 *       →   scan p by key; expand p -> m; sort m.created; slice; expand m -> a; limit 10
 *
 * The slice without bounds makes PostgreSQL sort at that place, and so fixes the order of the joins.
 * The rule therefore leaves a query alone if it does not start from a lookup, or if a predicate on
 * the last hops might be the better start.
 */

import { present } from "../../runtime/errors.ts";
import type { PlanContext } from "../plan/context.ts";
import { findStart } from "../plan/equalities.ts";
import {
  factsOf,
  factsOfNodes,
  freeVariablesOf,
  renameVariables,
  rewriteLists,
  valueMayFail,
} from "../plan/expressions.ts";
import type { Plan, PlanNode, Variable } from "../plan/hir.ts";
import { readsOneState } from "../plan/uses.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import { findLazyEnd } from "./fetch_vertices_late.ts";

/** Whether a node only keeps a pattern from using an edge twice, which drops hardly any row. */
function separatesEdges(node: PlanNode): boolean {
  return node.kind === "filter" && node.test.kind === "intrinsic" && node.test.name === "ne" &&
    node.test.args.every(({ type }) => type.kind === "Edge");
}

/** Parts the nodes before a sort into those that it needs and the last hops, which can follow it. */
function splitOffLastHops(
  nodes: readonly PlanNode[],
  keys: readonly Variable[],
): { early: PlanNode[]; late: PlanNode[] } {
  const needed = new Set(keys);
  const keyMaps = new Set<PlanNode>();
  let cut = nodes.length;
  for (let at = nodes.length - 1; at >= 0; at--) {
    const node = present(nodes[at]);
    const isNeeded = columnsBoundBy([node]).some((column) => needed.has(column));
    const isHop = node.kind === "expand" || (node.kind === "apply" && node.optional);
    if (node.kind === "map" && isNeeded && !valueMayFail(node.value)) {
      keyMaps.add(node);
      for (const variable of freeVariablesOf(node.value)) needed.add(variable);
    } else if (isNeeded || !(isHop || node.kind === "map" || separatesEdges(node))) break;
    else if (isHop) cut = at;
  }
  return {
    early: nodes.filter((node, i) => i < cut || keyMaps.has(node)),
    late: nodes.filter((node, i) => i >= cut && !keyMaps.has(node)),
  };
}

function sortEarly(nodes: readonly PlanNode[], cx: PlanContext): readonly PlanNode[] {
  const position = nodes.findIndex((node, i) => {
    const next = nodes[i + 1];
    return node.kind === "sort" && next?.kind === "slice" && next.limit;
  });
  const sort = nodes[position];
  if (sort?.kind !== "sort" || !findStart(nodes)?.equalities.length) return nodes;
  const keys = sort.keys.map(({ column }) => column);
  const { early, late } = splitOffLastHops(nodes.slice(0, position), keys);
  const hasManyRows = early.some(({ kind }) => kind === "expand" || kind === "traverse");
  if (late.length === 0 || !hasManyRows) return nodes;

  // A vertex whose row only the late nodes read is looked up after the sort too.
  const read = factsOfNodes(late).freeVariables;
  const lookups = early.flatMap((node) => findLazyEnd(node, cx) ?? [])
    .filter(({ vertex }) => read.has(vertex))
    .map(({ vertex, time }) => {
      const bind = cx.declare(vertex.name, cx.typeOf(vertex));
      return { kind: "refetch", vertex, bind, time } as const;
    });
  return [
    ...early,
    sort,
    { kind: "slice", skip: undefined, limit: undefined },
    ...lookups,
    ...renameVariables(late, new Map(lookups.map(({ vertex, bind }) => [vertex, bind]))),
    ...nodes.slice(position + 1),
  ];
}

export function sortBeforeLastHops(plan: Plan, cx: PlanContext): Plan {
  // The interpreter may then be the one that sorts, and each later hop would cost a round trip.
  if (!cx.automatic || factsOf(plan.body).callsHost) return plan;
  const rewritten = rewriteLists(plan, (nodes) => sortEarly(nodes, cx));
  return rewritten !== plan && readsOneState(plan) ? rewritten : plan;
}
