/**
 * Pushes a sort and a limit into the last join. The first ten rows of a join are among the first ten
 * of each row's matches, and with an index in that order PostgreSQL reads only those.
 *
 *     scan p by key; expand p -> f; expand f -> m; sort m.created; limit 10
 *       →   …; expand f -> m topRows(message: creator, created); sort m.created; limit 10
 *
 * Without that index the plain join is better, so the bundle gets both statements, and `install`
 * picks one. The rule leaves a query alone that does not start from a key: from many starts, one
 * scan in the order of the sort can end sooner.
 */

import { present } from "../../runtime/errors.ts";
import type { QualifiedName } from "../../sql/tree.ts";
import type { PlanContext } from "../plan/context.ts";
import { findMappedLabel, findOnlyHop } from "../plan/elements.ts";
import {
  asPropertyRead,
  findStart,
  listEquatedProperties,
  listTestsAfter,
} from "../plan/equalities.ts";
import { freeVariablesOf, hasEffects, mayFail, rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import type { TopRows } from "../plan/nodes.ts";
import { looksAtAllRows } from "../plan/walk.ts";

/** The rows that a join looks up, and the columns by which it does. */
interface Target {
  readonly column: Variable;
  readonly table: QualifiedName;
  readonly links: readonly string[];
  mark(topRows: TopRows): PlanNode;
}

function startsFromKey(nodes: readonly PlanNode[], cx: PlanContext): boolean {
  const start = findStart(nodes);
  if (!start) return false;
  const key = findMappedLabel(cx.schema, cx.typeOf(start.column))?.key ?? [];
  return key.length > 0 &&
    key.every((name) => start.equalities.some(({ property }) => property === name));
}

function findTarget(node: PlanNode | undefined, cx: PlanContext): Target | undefined {
  if (node?.kind === "expand") {
    const hop = findOnlyHop(cx.schema, node, cx.typeOf(node.from));
    if (!hop || hop.near.holdsEdge || !(hop.far.holdsEdge || node.skipsEnd)) return undefined;
    return {
      column: hop.far.holdsEdge ? node.to : node.edge,
      table: hop.edge.table,
      links: hop.near.columns,
      mark: (topRows) => ({ ...node, topRows }),
    };
  }
  if (node?.kind !== "join" || node.keep !== "matches") return undefined;
  const [scan, ...rest] = node.steps;
  if (scan?.kind !== "scan" || rest.some(({ kind }) => kind !== "filter")) return undefined;
  const table = findMappedLabel(cx.schema, cx.typeOf(scan.bind))?.table;
  const links = listEquatedProperties(scan.bind, [node.on]).map(({ property }) => property);
  return table && links.length > 0 && ![node.on, ...listTestsAfter(node.steps, 0)].some(mayFail)
    ? {
      column: scan.bind,
      table,
      links,
      mark: (topRows) => ({ ...node, steps: [{ ...scan, topRows }, ...rest] }),
    }
    : undefined;
}

function pushLimit(nodes: readonly PlanNode[], cx: PlanContext): readonly PlanNode[] {
  const cut = nodes.findIndex(({ kind }) => kind === "slice");
  const slice = nodes[cut];
  if (slice?.kind !== "slice" || !slice.limit || !startsFromKey(nodes, cx)) return nodes;
  const sorted = nodes.slice(0, cut).findLastIndex(({ kind }) => kind !== "map");
  const sort = nodes[sorted];
  const joins = nodes.slice(0, sorted);
  const last = joins.findLastIndex(({ kind }) => kind !== "map" && kind !== "filter");
  const target = findTarget(nodes[last], cx);
  if (sort?.kind !== "sort" || !target || joins.some(looksAtAllRows)) return nodes;

  const maps = joins.filter((node) => node.kind === "map");
  const keys = sort.keys.map(({ column }) => maps.find(({ bind }) => bind === column)?.value);
  const own = new Set([target.column]);
  const first = keys[0] && asPropertyRead(keys[0]);
  const fits = keys.every((key) => key && freeVariablesOf(key).isSubsetOf(own)) &&
    listTestsAfter(joins, last).every((test) =>
      !mayFail(test) && !readsFarEnd(test, present(nodes[last]), target)
    );
  if (!first || !fits || hasEffects(joins)) return nodes;
  const columns = [...new Set([...target.links, first.property])];
  return nodes.with(last, target.mark({ table: target.table, columns }));
}

/** After a join table, the far vertex is joined later than the limit would apply. */
function readsFarEnd(test: Hir, node: PlanNode, { column }: Target): boolean {
  return node.kind === "expand" && column !== node.to && freeVariablesOf(test).has(node.to);
}

export function pushLimitIntoJoin(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) => pushLimit(nodes, cx));
}
