/**
 * Replaces a second name for a vertex or an edge by the first, so that later rules see one column.
 *
 *     pattern (a)-->(f); map g = f; distinct g   →   pattern (a)-->(f); distinct f
 *
 * The element must be bound in the same list of nodes. An outer join could otherwise pad the second
 * name with null, and not the first.
 */

import { asAlias } from "../plan/column_usage.ts";
import type { PlanContext } from "../plan/context.ts";
import { renameInExpression, rewriteLists } from "../plan/expressions.ts";
import type { Plan, PlanNode, Variable } from "../plan/hir.ts";
import { readsOneState } from "../plan/uses.ts";
import { columnsBoundBy } from "../plan/walk.ts";

export function inlineAliases(plan: Plan, cx: PlanContext): Plan {
  const names = new Map<Variable, Variable>();

  function removeAliases(nodes: readonly PlanNode[]): readonly PlanNode[] {
    return nodes.filter((node, i) => {
      const alias = node.kind === "map" && asAlias(node.value);
      if (!alias || !/^(Vertex|Edge)$/.test(cx.typeOf(node.bind).kind)) return true;
      const source = names.get(alias) ?? alias;
      const patterns = nodes.slice(0, i).filter(({ kind }) => kind === "pattern");
      if (!columnsBoundBy(patterns).includes(source)) return true;
      names.set(node.bind, source);
      return false;
    });
  }

  const rest = rewriteLists(plan, removeAliases);
  if (rest === plan || !readsOneState(plan)) return plan;
  return { ...rest, body: renameInExpression(rest.body, names) };
}
