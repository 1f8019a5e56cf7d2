/**
 * Marks the hops of whose far vertex no property is read but its key. The edge holds that key, so
 * the backend can leave out the join with the vertex's table.
 *
 *     expand t -[:OWNED_BY]-> p; map p.id   →   expand t -[:OWNED_BY]-> p skipsEnd; map p.id
 *
 * The join stays if the vertex might be missing or hidden, as with `"enforced": false`. The backend
 * also keeps it if a later step needs the whole vertex after all, to put it into a list for example.
 */

import type { PlanContext } from "../plan/context.ts";
import { type Expand, listMappedHops, mayBeStored } from "../plan/elements.ts";
import { asPropertyRead, IDENTITY } from "../plan/equalities.ts";
import { rewriteLists, visitExpressions } from "../plan/expressions.ts";
import type { Plan, Variable } from "../plan/hir.ts";

/** Lists the properties that the plan reads of each variable. */
export function listAllPropertyReads(plan: Plan): Map<Variable, string[]> {
  const reads = new Map<Variable, string[]>();
  visitExpressions(plan.body, (hir) => {
    const read = asPropertyRead(hir);
    if (read === undefined || read.property === IDENTITY) return;
    reads.set(read.column, [...reads.get(read.column) ?? [], read.property]);
  });
  return reads;
}

export function eliminateEndJoins(plan: Plan, cx: PlanContext): Plan {
  const reads = listAllPropertyReads(plan);

  function canSkipEnd(node: Expand): boolean {
    const read = reads.get(node.to) ?? [];
    if (read.length === 0 && mayBeStored(cx.schema, cx.typeOf(node.edge))) return true;
    return listMappedHops(cx.schema, node, cx.typeOf(node.from)).some(({ declaration, far }) =>
      declaration.table?.enforced && !far.holdsEdge &&
      read.every((property) => far.references.includes(property))
    );
  }

  return rewriteLists(
    plan,
    (nodes) =>
      nodes.map((node) =>
        node.kind === "expand" && canSkipEnd(node) ? { ...node, skipsEnd: true } : node
      ),
  );
}
