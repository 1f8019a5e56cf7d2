/**
 * Spares the lookup of a pattern's first vertex, if only its key is read and a hop from it follows. An
 * edge's row refers to a row that exists, so the hop finds nothing for a key that no vertex has.
 *
 *     scan p; filter p.id = $id; expand p -[:KNOWS]-> f
 *       →   map key = $id; scan p key=[key]; expand p -[:KNOWS]-> f
 *
 * The lookup stays if the vertex might be missing or hidden, as with `"enforced": false`. The rule
 * keeps to Integers and Uuids: other keys can be equal to a value without being spelled like it.
 */

import type { PlanContext } from "../plan/context.ts";
import { findMappedLabel, findOnlyHop } from "../plan/elements.ts";
import { listEquatedProperties } from "../plan/equalities.ts";
import { rewriteLists } from "../plan/expressions.ts";
import type { Plan, PlanNode, Variable } from "../plan/hir.ts";
import { readsOneState } from "../plan/uses.ts";
import { listAllPropertyReads } from "./eliminate_end_joins.ts";

/** Whether the node gives rows only for a vertex to whose key some edge refers. */
function provesExistence(node: PlanNode, vertex: Variable, key: string, cx: PlanContext): boolean {
  const expand = node.kind === "traverse" && node.min > 0 ? node.hop[0] : node;
  if (expand?.kind !== "expand" || !("from" in node) || node.from !== vertex) return false;
  const hop = findOnlyHop(cx.schema, expand, cx.typeOf(vertex));
  return hop?.declaration.table?.enforced === true && !hop.near.holdsEdge &&
    hop.near.references.join() === key;
}

export function skipStartRow(plan: Plan, cx: PlanContext): Plan {
  if (!cx.automatic) return plan;
  const rewritten = rewriteLists(plan, (nodes) => {
    const [scan, filter, next] = nodes;
    if (scan?.kind !== "scan" || filter?.kind !== "filter" || !next) return nodes;
    if (filter.test.kind !== "intrinsic" || filter.test.name !== "eq") return nodes;
    const label = findMappedLabel(cx.schema, cx.typeOf(scan.bind));
    const [equality] = listEquatedProperties(scan.bind, [filter.test]);
    if (!equality || label?.key.length !== 1 || label.key[0] !== equality.property) return nodes;
    const { property, value } = equality;
    const fits = (value.kind === "input" || value.kind === "literal") &&
      /^(Integer|Uuid)$/.test(value.type.kind) &&
      value.type.kind === label.properties.get(property)?.type.kind &&
      provesExistence(next, scan.bind, property, cx) &&
      listAllPropertyReads(plan).get(scan.bind)?.every((name) => name === property);
    if (!fits) return nodes;
    const key = cx.declare("key", value.type);
    return [{ kind: "map", bind: key, value }, { ...scan, key: [key] }, ...nodes.slice(2)];
  });
  return rewritten !== plan && readsOneState(plan) ? rewritten : plan;
}
