/**
 * Merges a pattern that has no good place to start with those that follow it, if one of them has.
 *
 *     pattern (a)-->(b); pattern (b)-->(c) where c.id = 7   →   pattern (a)-->(b)-->(c) where c.id = 7
 *
 * Each pattern brings its own predicates that keep its edges apart, so the merged patterns may still
 * share an edge. A later predicate that can fail stays behind the pattern, whose rows guard it.
 */

import { present } from "../../runtime/errors.ts";
import type { PlanContext } from "../plan/context.ts";
import { testLabels } from "../plan/elements.ts";
import { factsOf, factsOfNodes, mayFail, rewriteLists, visitNodes } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import type { Pattern, Route } from "../plan/nodes.ts";
import { RANK, rankPattern } from "../plan/selectivity.ts";
import { readsOneState } from "../plan/uses.ts";
import { columnsBoundBy } from "../plan/walk.ts";
import type { Link } from "./expand_patterns.ts";

type PatternNode = Pattern<Variable, Hir>;

/** A pattern, and the filters that must wait until it has been matched. */
interface Merged {
  readonly pattern: PatternNode;
  readonly after: readonly PlanNode[];
}

/** Whether nothing shows if the node runs on rows that an earlier pattern would have removed. */
function isHarmless(node: PlanNode): boolean {
  let harmless = true;
  visitNodes([node], (each) => {
    const body = each.kind === "filter" ? each.test : each.kind === "map" ? each.value : undefined;
    harmless &&= !body || !(mayFail(body) || factsOf(body).callsHost);
  });
  return harmless;
}

function canMerge(first: PatternNode, second: PatternNode): boolean {
  const links = [...first.links, ...second.links];
  const paths = new Set(columnsBoundBy(first.paths));
  return !first.period && !second.period && links.every(({ length }) => length !== "shortest") &&
    second.links.every(({ forward }) => forward.steps.every(isHarmless)) &&
    factsOfNodes([second]).freeVariables.isDisjointFrom(paths);
}

/** A route may now be the first to reach a vertex of the earlier pattern, and must test its labels. */
function withLabelTest(
  route: Route<Variable, Hir>,
  vertex: Variable,
  cx: PlanContext,
): Route<Variable, Hir> {
  const type = cx.typeOf(vertex);
  if (
    type.kind !== "Vertex" || type.choices.length === 0 ||
    type.choices.some(({ length }) => length === 0)
  ) return route;
  const test = testLabels(cx.read(route.to), type.choices);
  return { ...route, labelTests: [...route.labelTests, { kind: "filter", test }] };
}

function merge({ pattern: first, after }: Merged, second: PatternNode, cx: PlanContext): Merged {
  const isShared = (column: Variable): boolean =>
    first.vertices.some((each) => each.column === column);
  const adapt = (link: Link): Link => ({
    ...link,
    forward: isShared(link.right) ? withLabelTest(link.forward, link.right, cx) : link.forward,
    backward: isShared(link.left) ? withLabelTest(link.backward, link.left, cx) : link.backward,
  });
  const pattern = {
    ...first,
    vertices: [...first.vertices, ...second.vertices.filter(({ column }) => !isShared(column))],
    links: [...first.links, ...second.links.map(adapt)],
    paths: [...first.paths, ...second.paths],
    predicates: [...first.predicates, ...second.predicates.filter(isHarmless)],
  };
  return { pattern, after: [...after, ...second.predicates.filter((node) => !isHarmless(node))] };
}

/** Merges the fewest of the leading patterns that give a good start, and says how many those are. */
function mergeLeading(nodes: readonly PlanNode[], cx: PlanContext): [Merged, number] | undefined {
  const [first, second] = nodes;
  if (first?.kind !== "pattern" || second?.kind !== "pattern") return undefined;
  const rank = rankPattern(cx, first);
  let merged: Merged = { pattern: first, after: [] };
  for (const [i, next] of nodes.slice(1).entries()) {
    if (rank <= RANK.index || next.kind !== "pattern" || !canMerge(merged.pattern, next)) break;
    merged = merge(merged, next, cx);
    const best = rankPattern(cx, merged.pattern);
    if (best < rank && best <= RANK.equality) return [merged, i + 2];
  }
  return undefined;
}

export function mergePatterns(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) => {
    const result: PlanNode[] = [];
    for (let at = 0; at < nodes.length;) {
      const found = mergeLeading(nodes.slice(at), cx);
      const [merged, count] = found && readsOneState(plan) ? found : [undefined, 1];
      result.push(...merged ? [merged.pattern, ...merged.after] : [present(nodes[at])]);
      at += count;
    }
    return result;
  });
}
