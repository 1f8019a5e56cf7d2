/**
 * Reads the properties of an element after a limit has dropped most rows. The end of a hop then
 * need not be looked up before, and an undeclared property is taken out of fewer JSON values.
 *
 *     map c = m.content; map t = m.created; sort t; limit 10
 *       →   map t = m.created; sort t; limit 10; map c = m.content
 *
 * A column stays if anything before the limit reads it, as the sort does `t`.
 */

import { present } from "../../runtime/errors.ts";
import type { PlanContext } from "../plan/context.ts";
import { mayBeStored } from "../plan/elements.ts";
import { asPropertyRead } from "../plan/equalities.ts";
import { factsOfNodes, rewriteLists } from "../plan/expressions.ts";
import type { Plan, PlanNode } from "../plan/hir.ts";
import { findLazyEnd } from "./fetch_vertices_late.ts";

function deferReads(nodes: readonly PlanNode[], cx: PlanContext): readonly PlanNode[] {
  const result: PlanNode[] = [];
  for (const node of nodes) {
    const late: PlanNode[] = [];
    if (node.kind === "slice" && node.limit && result.some(({ kind }) => kind === "sort")) {
      const used = new Set(factsOfNodes([node]).freeVariables);
      for (let at = result.length - 1; at >= 0; at--) {
        const earlier = present(result[at]);
        if (earlier.kind !== "map" && earlier.kind !== "sort") break;
        const read = earlier.kind === "map" && !used.has(earlier.bind) &&
          asPropertyRead(earlier.value);
        const isWorthIt = read &&
          (mayBeStored(cx.schema, cx.typeOf(read.column)) ||
            result.some((each) => findLazyEnd(each, cx)?.vertex === read.column));
        if (isWorthIt) {
          late.unshift(...result.splice(at, 1));
        } else for (const variable of factsOfNodes([earlier]).freeVariables) used.add(variable);
      }
    }
    result.push(node, ...late);
  }
  return result;
}

export function readPropertiesAfterLimit(plan: Plan, cx: PlanContext): Plan {
  return rewriteLists(plan, (nodes) => deferReads(nodes, cx));
}
