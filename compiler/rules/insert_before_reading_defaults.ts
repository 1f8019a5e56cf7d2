/**
 * Sends a new row to the database before a clause reads a column that may take its default.
 *
 *     create b {s: 'new'}; update b {h: b.h + 1}; update b {name: $name}
 *       →   create b {s: 'new'}; update b {name: $name}; flush if h has a default; update b {h: b.h + 1}
 *
 * The assignments that do not depend on such a column go first, since the row may not be valid
 * without them. Whether the column has a default is known only at `install`, so the flush says which
 * columns it is for. Without it, `coalesce(b.name, $name)` would insert a row that has no name yet.
 */

import { isTable } from "../catalog/catalog.ts";
import { hasTables } from "../catalog/tables.ts";
import type { PlanContext } from "../plan/context.ts";
import { listDeclarations } from "../plan/elements.ts";
import { asPropertyRead, IDENTITY } from "../plan/equalities.ts";
import {
  asExpression,
  freeVariablesOf,
  rewriteLists,
  visitExpressions,
} from "../plan/expressions.ts";
import type { Plan, PlanNode } from "../plan/hir.ts";
import { findMapShape } from "../plan/write_usage.ts";

type Update = PlanNode & { readonly kind: "update" };
type Flush = PlanNode & { readonly kind: "flush" };

/** Lists the columns that the nodes read of the rows of the `created` labels. */
function listDefaults(
  cx: PlanContext,
  created: ReadonlySet<string>,
  nodes: readonly PlanNode[],
): NonNullable<Flush["defaults"]> {
  const defaults: { origin: string; column: string }[] = [];
  visitExpressions(asExpression(nodes), (hir) => {
    const read = asPropertyRead(hir);
    if (read === undefined || read.property === IDENTITY) return;
    for (const declaration of listDeclarations(cx.schema, cx.typeOf(read.column))) {
      const origin = "label" in declaration ? declaration.label : declaration.type;
      if (created.has(origin)) defaults.push({ origin, column: read.property });
    }
  });
  return defaults;
}

/** Moves the changes that read no property of a new row in front of those that do, if no other minds. */
function splitUpdate(cx: PlanContext, created: ReadonlySet<string>, node: Update): Update[] {
  const early: Update["changes"][number][] = [];
  const late: Update["changes"][number][] = [];
  const touched = new Set<string>();
  let isOrdered = false;
  for (const change of node.changes) {
    const reads = listDefaults(cx, created, [{ ...node, changes: [change] }]);
    const shape = change.kind === "properties" && !change.replace && findMapShape(change.value);
    const names = shape && !shape.isOpen ? [...shape.fields.keys()] : undefined;
    const isPlain = names && change.kind === "properties" &&
      freeVariablesOf(change.value).values()
        .every((variable) => listDeclarations(cx.schema, cx.typeOf(variable)).length === 0);
    const isIndependent = isPlain && !isOrdered && names.every((name) => !touched.has(name));
    if (reads.length === 0 && (late.length === 0 || isIndependent)) early.push(change);
    else {
      late.push(change);
      for (const name of [...names ?? [], ...reads.map(({ column }) => column)]) touched.add(name);
      isOrdered ||= !names || reads.length === 0;
    }
  }
  return [early, late].flatMap((changes) => changes.length > 0 ? { ...node, changes } : []);
}

function addFlushes(cx: PlanContext, nodes: readonly PlanNode[], created: Set<string>): PlanNode[] {
  return nodes.flatMap((node): PlanNode | PlanNode[] => {
    if (node.kind === "flush") created.clear();
    const defaults = created.size > 0 && node.kind !== "merge"
      ? listDefaults(cx, created, [node])
      : [];
    for (const step of node.kind === "merge" ? node.create.steps : [node]) {
      if (step.kind === "createEdge") created.add(step.type);
      if (step.kind !== "createVertex") continue;
      for (const label of step.labels) if (isTable(cx.schema, label)) created.add(label);
    }
    if (node.kind === "merge") {
      const onCreate = addFlushes(cx, node.onCreate, created);
      // A later row of a batch may match what an earlier one has just created.
      const onMatch = addFlushes(cx, node.onMatch, created);
      const isSame = onCreate.length === node.onCreate.length &&
        onMatch.length === node.onMatch.length;
      return isSame ? node : { ...node, onCreate, onMatch };
    }
    if (defaults.length === 0) return node;
    const parts = node.kind === "update" ? splitUpdate(cx, created, node) : [node];
    return parts.toSpliced(-1, 0, { kind: "flush", defaults });
  });
}

export function insertBeforeReadingDefaults(plan: Plan, cx: PlanContext): Plan {
  if (!hasTables(cx.schema)) return plan;
  return rewriteLists(plan, (nodes) => addFlushes(cx, nodes, new Set()));
}
