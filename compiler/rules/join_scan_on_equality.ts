/**
 * Turns a scan into a join if an equality links it to the rows so far. The interpreter can then
 * hash the rows, instead of testing every pair.
 *
 *     scan b; filter b.kind = 'x'; filter b.owner = a.id
 *       →   join (scan b; filter b.kind = 'x') on b.owner = a.id
 *
 * Filters that are volatile or call the application stay behind the join, which leaves them the
 * fewest rows.
 */

import { present } from "../../runtime/errors.ts";
import { factsOf, rewriteLists } from "../plan/expressions.ts";
import { literal, type Plan, type PlanNode } from "../plan/hir.ts";
import { originOf, withOrigin } from "../plan/origins.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import { splitEquality } from "./extract_join_keys.ts";
import { addToJoin } from "./push_down_predicates.ts";

type Filter = PlanNode & { readonly kind: "filter" };

function isPlainFilter(node: PlanNode | undefined): node is Filter {
  return node?.kind === "filter" && !factsOf(node.test).isVolatile && !factsOf(node.test).callsHost;
}

function joinScans(nodes: readonly PlanNode[]): PlanNode[] {
  const result: PlanNode[] = [];
  for (let at = 0; at < nodes.length; at++) {
    const node = present(nodes[at]);
    const filters: Filter[] = [];
    for (let next = nodes[at + 1]; node.kind === "scan" && isPlainFilter(next);) {
      filters.push(next);
      next = nodes[at + 1 + filters.length];
    }
    const own = new Set(columnsBoundBy(filters.length > 0 ? [node] : []));
    if (!filters.some(({ test }) => splitEquality(test, own))) {
      result.push(node);
      continue;
    }
    const on = literal(true);
    const join = filters.reduce(addToJoin, {
      kind: "join",
      keep: "matches",
      steps: [node],
      on,
      keys: [],
    });
    result.push(withOrigin(join, originOf(node)));
    at += filters.length;
  }
  return result;
}

export function joinScanOnEquality(plan: Plan): Plan {
  return rewriteLists(plan, joinScans);
}
