/**
 * Groups by a vertex, where the query groups by its whole key. Its properties are then read once for
 * each group, and not for each row.
 *
 *     map i = f.id; map t = f.title; aggregate by i, t   →   aggregate by f; map i = f.id; map t = f.title
 *
 * The rule takes only the vertices that a hop has reached, since `fetchVerticesLate` can then spare
 * their lookups. Those are read in the present, where a key of the store is sure to be unique.
 */

import type { PlanContext } from "../plan/context.ts";
import { asPropertyRead, IDENTITY } from "../plan/equalities.ts";
import { factsOfNodes, rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import { isExact } from "../plan/identities.ts";
import { readsOneState } from "../plan/uses.ts";
import { findLazyEnd } from "./fetch_vertices_late.ts";

type MapNode = PlanNode & { readonly kind: "map" };

/** Whether these reads of a vertex's properties include all of its label's key. */
function readsWholeKey(reads: readonly Hir[], cx: PlanContext): boolean {
  const [first] = reads;
  const type = first?.kind === "intrinsic" ? first.args[0]?.type : undefined;
  const [labels, other] = type?.kind === "Vertex" ? type.choices : [];
  const names = reads.map((read) => asPropertyRead(read)?.property);
  return !other && (labels ?? []).some((label) => {
    const { key = [], properties } = cx.schema.vertices.get(label) ?? {};
    return key.length > 0 && key.every((name) => {
      const property = properties?.get(name);
      return names.includes(name) && property && isExact(property.type);
    });
  });
}

function regroup(
  before: readonly PlanNode[],
  aggregate: PlanNode & { kind: "aggregate" },
  cx: PlanContext,
): PlanNode[] {
  const start = before.findLastIndex(({ kind }) => kind !== "map") + 1;
  const maps = before.slice(start).filter((node) => node.kind === "map");
  const ownerOf = ({ bind, value }: MapNode): Variable | undefined => {
    const read = aggregate.keys.includes(bind) ? asPropertyRead(value) : undefined;
    return read?.property === IDENTITY ? undefined : read?.column;
  };
  const ends = before.flatMap((node) => findLazyEnd(node, cx) ?? []);
  const vertices = ends.map(({ vertex }) => vertex).filter((vertex) =>
    readsWholeKey(maps.filter((map) => ownerOf(map) === vertex).map(({ value }) => value), cx)
  );
  const late = maps.filter((map) => vertices.some((vertex) => vertex === ownerOf(map)));
  const rest = before.filter((node) => !late.some((map) => map === node));
  const others = aggregate.keys.filter((key) => !late.some(({ bind }) => bind === key));
  const regrouped = { ...aggregate, keys: [...new Set([...others, ...vertices])] };
  const used = factsOfNodes([...rest.slice(start), regrouped]).freeVariables;
  if (late.length === 0 || late.some(({ bind }) => used.has(bind))) return [...before, aggregate];
  return [...rest, regrouped, ...late];
}

export function groupByVertex(plan: Plan, cx: PlanContext): Plan {
  const rewritten = rewriteLists(plan, (nodes) =>
    nodes.reduce(
      (before: PlanNode[], node) =>
        node.kind === "aggregate" ? regroup(before, node, cx) : (before.push(node), before),
      [],
    ));
  return rewritten !== plan && readsOneState(plan) ? rewritten : plan;
}
