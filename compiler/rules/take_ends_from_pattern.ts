/**
 * Replaces `startNode(r)` and `endNode(r)` by the vertices that the pattern has bound at those ends.
 *
 *     pattern (a)-[r]->(b); map n = startNode(r).name   →   pattern (a)-[r]->(b); map n = a.name
 *
 * An aggregation hides the vertices, so the rule does not look past one.
 */

import { asAlias } from "../plan/column_usage.ts";
import { factsOf, mapChildren, rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import { readsOneState } from "../plan/uses.ts";
import { mapSteps } from "../plan/walk.ts";

type Ends = ReadonlyMap<Variable, { readonly source: Variable; readonly target: Variable }>;

function findEnd(hir: Hir, ends: Ends): Variable | undefined {
  if (hir.kind !== "pipeline" || hir.pipeline.tail.kind !== "first") return undefined;
  const [operand, endpoint, other] = hir.pipeline.steps;
  if (operand?.kind !== "map" || endpoint?.kind !== "endpoint" || other) return undefined;
  const isPlain = endpoint.edge === operand.bind && hir.pipeline.tail.column === endpoint.bind;
  const edge = isPlain ? asAlias(operand.value) : undefined;
  return edge && ends.get(edge)?.[endpoint.end];
}

function replaceEnds(nodes: readonly PlanNode[]): readonly PlanNode[] {
  const ends = new Map<Variable, { source: Variable; target: Variable }>();
  let replaced = 0;
  function body(hir: Hir): Hir {
    if (!factsOf(hir).nodeKinds.has("endpoint")) return hir;
    const variable = findEnd(hir, ends);
    if (!variable) return mapChildren(hir, body);
    replaced++;
    return { kind: "variable", variable, type: hir.type };
  }

  const same = (column: Variable): Variable => column;
  const result = nodes.flatMap((node) => {
    if (node.kind === "aggregate" || node.kind === "distinct") ends.clear();
    const rewritten = ends.size > 0 ? mapSteps([node], { use: same, bind: same, body }) : node;
    for (
      const { left, right, forward: { steps: [hop] } } of node.kind === "pattern" ? node.links : []
    ) {
      if (hop?.kind !== "expand" || hop.direction === "both") continue;
      ends.set(
        hop.edge,
        hop.direction === "out" ? { source: left, target: right } : { source: right, target: left },
      );
    }
    return rewritten;
  });
  return replaced > 0 ? result : nodes;
}

export function takeEndsFromPattern(plan: Plan): Plan {
  return readsOneState(plan) ? rewriteLists(plan, replaceEnds) : plan;
}
