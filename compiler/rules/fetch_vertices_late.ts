/**
 * Late materialisation: looks the end of a hop up after the rows have been grouped or limited, if
 * nothing reads its properties before that. Until then the edge's own id or key of it is enough.
 *
 *     expand p -[r]-> f; sort r.since; limit 10; map n = f.name
 *       →   expand p -[r]-> f; sort r.since; limit 10; refetch g = f; map n = g.name
 */

import type { PlanContext } from "../plan/context.ts";
import { findMappedLabel, findOnlyHop, listMappedHops } from "../plan/elements.ts";
import { asPropertyRead, IDENTITY } from "../plan/equalities.ts";
import {
  asExpression,
  factsOf,
  freeVariablesOf,
  mapChildren,
  rewriteLists,
  visitExpressions,
} from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import type { Time } from "../plan/nodes.ts";
import { readsOneState } from "../plan/uses.ts";
import { mapSteps } from "../plan/walk.ts";

/** A vertex that a hop reaches without reading its row. */
export interface LazyEnd {
  readonly vertex: Variable;
  readonly time: Time<Variable>;
}

export function findLazyEnd(node: PlanNode, cx: PlanContext): LazyEnd | undefined {
  if (node.kind !== "expand" && node.kind !== "traverse") return undefined;
  const expand = node.kind === "expand" ? node : node.hop.find((each) => each.kind === "expand");
  if (!expand || !cx.automatic) return undefined;
  // The operands of another time may be columns that an aggregation hides.
  if (Object.values(expand.time).some(({ kind }) => kind !== "now")) return undefined;
  const from = cx.typeOf(expand.from);
  const hop = findOnlyHop(cx.schema, expand, from);
  const isLazy = listMappedHops(cx.schema, expand, from).length === 0 ||
    (hop && (node.kind === "traverse" || (hop.declaration.table?.enforced && !hop.far.holdsEdge)));
  return isLazy ? { vertex: node.to, time: expand.time } : undefined;
}

function reducesRows(node: PlanNode): boolean {
  return node.kind === "distinct" || node.kind === "aggregate" ||
    (node.kind === "slice" && node.limit !== undefined);
}

function fetchLate(
  nodes: readonly PlanNode[],
  { vertex, time }: LazyEnd,
  cx: PlanContext,
): readonly PlanNode[] {
  const type = cx.typeOf(vertex);
  const atHand = [IDENTITY, ...findMappedLabel(cx.schema, type)?.key ?? []];
  function needsRow(hir: Hir): boolean {
    const read = asPropertyRead(hir);
    return read?.column === vertex && !atHand.includes(read.property);
  }
  const first = nodes.findIndex((node) => {
    let found = false;
    visitExpressions(asExpression([node]), (hir) => found ||= needsRow(hir));
    return found;
  });
  const bound = nodes.findIndex((node) => "to" in node && node.to === vertex);
  const reducer = nodes.slice(0, Math.max(first, 0)).findLastIndex(reducesRows);
  // A later aggregation would hide the new column.
  const end = nodes.findIndex((node, i) =>
    i > reducer && (node.kind === "aggregate" || node.kind === "distinct")
  );
  if (reducer < bound) return nodes;

  const bind = cx.declare(vertex.name, type);
  function body(hir: Hir): Hir {
    if (!freeVariablesOf(hir).has(vertex)) return hir;
    if (!needsRow(hir)) return mapChildren(hir, body);
    return mapChildren(hir, (arg) => arg.kind === "variable" ? { ...arg, variable: bind } : arg);
  }
  const same = (column: Variable): Variable => column;
  const readers = nodes.slice(reducer + 1, end < 0 ? undefined : end);
  return nodes.toSpliced(
    reducer + 1,
    readers.length,
    { kind: "refetch", vertex, bind, time },
    ...mapSteps(readers, { use: same, bind: same, body }),
  );
}

export function fetchVerticesLate(plan: Plan, cx: PlanContext): Plan {
  // The interpreter may then be the one that reduces the rows, and a lookup would cost a round trip.
  if (factsOf(plan.body).callsHost) return plan;
  const rewritten = rewriteLists(plan, (nodes) => {
    const ends = nodes.some(reducesRows)
      ? nodes.flatMap((node) => findLazyEnd(node, cx) ?? [])
      : [];
    return ends.reduce((rest, end) => fetchLate(rest, end, cx), nodes);
  });
  return rewritten !== plan && readsOneState(plan) ? rewritten : plan;
}
