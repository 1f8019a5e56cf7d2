/** Finds where a plan looks rows up by equal values, so that `explain` can advise on indexes. */

import type { QualifiedName } from "../../sql/tree.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import type { PlanContext } from "./context.ts";
import { listMappedHops } from "./elements.ts";
import { IDENTITY, listEquatedProperties, listTestsAfter } from "./equalities.ts";
import { freeVariablesOf, rewriteLists, splitConjunction } from "./expressions.ts";
import type { Hir, Plan, PlanNode, Variable } from "./hir.ts";
import { originOf } from "./origins.ts";

export type Lookup =
  & { readonly origin: Span | undefined }
  & (
    | { readonly table: QualifiedName; readonly columns: readonly string[] }
    | { readonly labels: readonly string[]; readonly properties: readonly string[] }
  );

/** `$x IS NULL OR n.x = $x` is a lookup whenever `x` is given. */
function withoutSwitch(test: Hir): Hir {
  if (test.kind !== "intrinsic" || test.name !== "or") return test;
  const [only, other] = test.args.filter((arg) => freeVariablesOf(arg).size > 0);
  return only && !other ? withoutSwitch(only) : test;
}

function listSearchedProperties(column: Variable, tests: readonly Hir[]): string[] {
  return listEquatedProperties(column, tests.flatMap(splitConjunction).map(withoutSwitch))
    .filter(({ value }) => value.kind !== "literal" || typeof value.value !== "boolean")
    .map(({ property }) => property);
}

function listLookupsOf(cx: PlanContext, node: PlanNode, tests: readonly Hir[]): Lookup[] {
  const { schema } = cx;
  const origin = originOf(node);
  if (node.kind === "expand") {
    const onEnd = listSearchedProperties(node.to, tests);
    return listMappedHops(schema, node, cx.typeOf(node.from)).flatMap(({ edge, near, far }) => {
      const end = schema.vertices.get(far.label)?.table;
      const columns = [...near.columns, ...far.holdsEdge ? onEnd : []];
      return [
        ...near.holdsEdge ? [] : [{ origin, table: edge.table, columns }],
        ...far.holdsEdge || !end ? [] : [{ origin, table: end, columns: far.references }],
      ];
    });
  }
  if (node.kind !== "scan") return [];
  const properties = listSearchedProperties(node.bind, tests);
  if (properties.length === 0 || properties.includes(IDENTITY)) return [];
  return node.choices.map((labels) => {
    const table = schema.vertices.get(labels[0] ?? "")?.table;
    return table ? { origin, table, columns: properties } : { origin, labels, properties };
  });
}

export function listLookups(plan: Plan, cx: PlanContext): Lookup[] {
  const found = new Map<Variable | PlanNode, Lookup[]>();
  function addList(nodes: readonly PlanNode[], on: readonly Hir[] = []): readonly PlanNode[] {
    nodes.forEach((node, i) => {
      // The right side of a join is visited again, now with the join's condition.
      if (node.kind === "join") addList(node.steps, [node.on]);
      const column = node.kind === "scan" ? node.bind : node.kind === "expand" ? node.to : node;
      found.set(column, listLookupsOf(cx, node, [...listTestsAfter(nodes, i), ...on]));
    });
    return nodes;
  }
  rewriteLists(plan, (nodes) => addList(nodes));
  return [...found.values()].flat();
}
