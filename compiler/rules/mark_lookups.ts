/**
 * Marks the scans of the store that an equality reduces to a few rows. PostgreSQL has good
 * statistics only for the present of declared labels and edge types. From such a scan, the backend
 * makes it follow any other hop one row at a time.
 *
 *     scan p; filter p.id = $id; expand p -> f   →   scan p isLookup; filter p.id = $id; expand p -> f
 *
 * A comparison with `true` or `false` does not count, since half the rows may pass it.
 */

import type { PlanContext } from "../plan/context.ts";
import { mayBeStored } from "../plan/elements.ts";
import { type Equality, listEquatedProperties, listTestsAfter } from "../plan/equalities.ts";
import { rewriteLists } from "../plan/expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "../plan/hir.ts";

/** J-Expr passes its predicates as functions, whose parameter then stands for the row. */
function openCalls(test: Hir, row: Variable, functions: ReadonlyMap<Variable, Hir>): Equality[] {
  if (test.kind !== "call") return listEquatedProperties(row, [test]);
  const { callee } = test;
  const called = callee.kind === "variable" ? functions.get(callee.variable) : callee;
  const [param] = called?.kind === "function" ? called.params : [];
  return called?.kind === "function" && param ? openCalls(called.body, param, functions) : [];
}

export function markLookups(plan: Plan, cx: PlanContext): Plan {
  const functions = new Map<Variable, Hir>();
  for (let hir = plan.body; hir.kind === "let"; hir = hir.body) {
    functions.set(hir.variable, hir.value);
  }

  function markNodes(nodes: readonly PlanNode[], on: readonly Hir[]): readonly PlanNode[] {
    return nodes.map((node, i) => {
      if (node.kind === "join") {
        const steps = markNodes(node.steps, [node.on]);
        return steps.every((step, at) => step === node.steps[at]) ? node : { ...node, steps };
      }
      if (node.kind !== "scan" || !mayBeStored(cx.schema, cx.typeOf(node.bind))) return node;
      const isLookup = [...listTestsAfter(nodes, i), ...on]
        .flatMap((test) => openCalls(test, node.bind, functions))
        .some(({ value }) => value.kind !== "literal" || typeof value.value !== "boolean");
      return isLookup ? { ...node, isLookup } : node;
    });
  }

  return rewriteLists(plan, (nodes) => markNodes(nodes, []));
}
