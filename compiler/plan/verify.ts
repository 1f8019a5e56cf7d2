/** Checks the invariants of a plan, so that a broken one is blamed on the rule that broke it. */

import { factsOfNodes, listBoundVariables, mapChildren } from "./expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "./hir.ts";
import { printHir } from "./print.ts";
import { columnsBoundBy, mapPipeline, visitSteps } from "./walk.ts";

function findNodeFault(node: PlanNode, before: readonly PlanNode[]): string | undefined {
  if (node.kind === "union" && node.branches.some((b) => b.columns.length !== node.binds.length)) {
    return "A branch of a union has the wrong number of columns";
  }
  if (node.kind !== "join") return undefined;
  const left = new Set(columnsBoundBy(before));
  return factsOfNodes(node.steps).freeVariables.isDisjointFrom(left)
    ? undefined
    : "The right side of a join reads a column of its left side";
}

function findFaults(plan: Plan): string[] {
  const faults: string[] = [];
  const bound = new Set<Variable>();
  function use(variable: Variable): Variable {
    if (!bound.has(variable)) faults.push(`"${variable.name}" is used before it is bound`);
    return variable;
  }
  function bind(variable: Variable): Variable {
    if (!plan.types.has(variable)) faults.push(`"${variable.name}" has no type`);
    bound.add(variable);
    return variable;
  }
  function checkList(nodes: readonly PlanNode[]): readonly PlanNode[] {
    faults.push(...nodes.flatMap((node, i) => findNodeFault(node, nodes.slice(0, i)) ?? []));
    return nodes;
  }
  function check(hir: Hir): Hir {
    if (hir.kind === "variable") use(hir.variable);
    for (const variable of listBoundVariables(hir)) bound.add(variable);
    if (hir.kind !== "pipeline") return mapChildren(hir, check);
    // The routes of a pattern are in no order, so each may use what any other binds.
    visitSteps(hir.pipeline.steps, {
      step(node): void {
        if (node.kind === "pattern") columnsBoundBy([node]).forEach(bind);
      },
    });
    mapPipeline(hir.pipeline, { use, bind, body: check, after: checkList });
    return hir;
  }
  check(plan.body);
  return faults;
}

export function verifyPlan(plan: Plan, after: string): void {
  const [fault] = findFaults(plan);
  if (fault) throw new Error(`After ${after}: ${fault}\n${printHir(plan.body)}`);
}
