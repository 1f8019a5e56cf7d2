/**
 * Turns the join of a batch with the rows that it deletes into a semi-join. That is sent as
 * `id = ANY (array)`, for which PostgreSQL sorts the keys and scans the index once.
 *
 *     unwind r; oneStatement (join (scan i) on i.id = r.id; deleteRow i)
 *       →   unwind r; oneStatement (scan i; amongInputs i.id = r.id; deleteRow i)
 *
 * A row is deleted once however many input rows name it. The rule does not apply if the query returns
 * rows, since it would then give one for each of those input rows.
 */

import { asPropertyRead } from "../plan/equalities.ts";
import { factsOfNodes, rewriteLists, splitConjunction } from "../plan/expressions.ts";
import type { Plan, PlanNode } from "../plan/hir.ts";
import { nonNull } from "../types/algebra.ts";

function rewriteSteps([join, ...rest]: readonly PlanNode[]): PlanNode[] | undefined {
  const deletion = rest.at(-1);
  if (join?.kind !== "join" || join.keep !== "matches" || deletion?.kind !== "deleteRow") return;
  const [scan, ...filters] = join.steps;
  const [[given, own] = []] = join.keys;
  if (!given || !own || scan?.kind !== "scan" || splitConjunction(join.on).length > 1) return;
  const { kind } = nonNull(own.type);
  const isPlainKey = /^(Integer|Uuid|String)$/.test(kind) && nonNull(given.type).kind === kind &&
    join.on.kind === "intrinsic" && join.on.name === "eq" && asPropertyRead(own) !== undefined &&
    (given.kind === "variable" || asPropertyRead(given) !== undefined);
  const isPlainDelete = !deletion.detach && filters.every((node) => node.kind === "filter") &&
    rest.slice(0, -1).every((node) => node.kind === "map") &&
    factsOfNodes([...join.steps, ...rest]).freeVariables.size === 0;
  return isPlainKey && isPlainDelete
    ? [scan, { kind: "amongInputs", own, given }, ...filters, ...rest]
    : undefined;
}

export function deleteByKeyList(plan: Plan): Plan {
  return rewriteLists(plan, (nodes) =>
    nodes.map((node) => {
      const steps = node.kind === "oneStatement" && !node.givesRows &&
        !node.direct.steps.some(({ kind }) => kind === "requirePresent") &&
        rewriteSteps(node.direct.steps);
      return steps ? { ...node, direct: { ...node.direct, steps } } : node;
    }));
}
