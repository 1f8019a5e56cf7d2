/**
 * Removes the columns that nothing reads, and then those that only they have read.
 *
 *     scan p; map n = p.name; map a = p.age; rows (a)   →   scan p; map a = p.age; rows (a)
 *
 * A volatile expression stays, since a function of the database may change data.
 */

import { factsOf, mapChildren, rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";
import { mapTail, visitSteps } from "../plan/walk.ts";

function listUsedVariables(plan: Plan): Set<Variable> {
  const used = new Set<Variable>();
  const definitions = new Map<Variable, Hir>();
  const use = (variable: Variable): unknown => used.add(variable);

  function addExpression(hir: Hir): Hir {
    const { nodeKinds, freeVariables } = factsOf(hir);
    if (nodeKinds.size === 0) freeVariables.forEach(use);
    else if (hir.kind !== "pipeline") mapChildren(hir, addExpression);
    else {
      const bodies: Hir[] = [];
      visitSteps(hir.pipeline.steps, {
        use,
        body: (body) => bodies.push(body),
        step(node): void {
          if (node.kind !== "map" || factsOf(node.value).isVolatile) return;
          definitions.set(node.bind, ...bodies.splice(bodies.lastIndexOf(node.value), 1) as [Hir]);
        },
      });
      bodies.forEach(addExpression);
    }
    if (hir.kind === "pipeline") mapTail(hir.pipeline.tail, use);
    return hir;
  }

  addExpression(plan.body);
  // A set's iterator also visits what is added on the way.
  for (const variable of used) {
    const value = definitions.get(variable);
    if (value) addExpression(value);
  }
  return used;
}

export function pruneColumns(plan: Plan): Plan {
  const used = listUsedVariables(plan);
  const isNeeded = (node: PlanNode): boolean =>
    node.kind !== "map" || used.has(node.bind) || factsOf(node.value).isVolatile;
  return rewriteLists(plan, (nodes) => nodes.filter(isNeeded));
}
