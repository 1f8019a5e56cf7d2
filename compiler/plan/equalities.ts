/** Finds the properties that predicates equate with other values, by which rows can be looked up. */

import { freeVariablesOf, mapChildren } from "./expressions.ts";
import type { Hir, PlanNode, Variable } from "./hir.ts";

/** Stands for `id(x)` among the names of properties. */
export const IDENTITY = "";

export interface Equality {
  readonly column: Variable;
  readonly property: string;
  /** The value, or for `IN` the list of values. It does not depend on `column`. */
  readonly value: Hir;
  /** Whether at most one value of the property passes: there is no `IN`, and no conversion. */
  readonly isExact: boolean;
}

/** Gives the owner and the name of a property, if reading it is all that the expression does. */
export function asPropertyRead(hir: Hir): { column: Variable; property: string } | undefined {
  if (hir.kind !== "intrinsic") return undefined;
  const [owner, name] = hir.args;
  if (owner?.kind !== "variable") return undefined;
  if (hir.name === "id") return { column: owner.variable, property: IDENTITY };
  return hir.name === "field" && name?.kind === "literal"
    ? { column: owner.variable, property: String(name.value) }
    : undefined;
}

function withoutConversion(hir: Hir): Hir {
  if (hir.kind !== "intrinsic" && hir.kind !== "database") return hir;
  const name = hir.kind === "intrinsic" ? hir.name : hir.operation.name;
  const [operand] = hir.args;
  return operand && /^(cast\.|::|equalOfKind$)/.test(name) ? withoutConversion(operand) : hir;
}

/** Lists the equalities that hold for each row that passes the test. */
export function listEqualities(test: Hir): Equality[] {
  if (test.kind === "let") return listEqualities(test.body);
  if (test.kind !== "intrinsic") return [];
  if (test.name === "and") return test.args.flatMap(listEqualities);
  const [left, right] = test.args;
  if (!left || !right || (test.name !== "eq" && test.name !== "in")) return [];
  const sides = test.name === "eq"
    ? [[left, right], [right, left]] as const
    : [[left, right]] as const;
  return sides.flatMap(([own, value]) => {
    const read = asPropertyRead(withoutConversion(own));
    if (read === undefined || freeVariablesOf(value).has(read.column)) return [];
    return { ...read, value, isExact: test.name === "eq" && own === withoutConversion(own) };
  });
}

/** Lists the tests of the filters that follow a node, up to the next node that adds or merges rows. */
export function listTestsAfter(nodes: readonly PlanNode[], position: number): Hir[] {
  const tests: Hir[] = [];
  for (let at = position + 1; at < nodes.length; at++) {
    const node = nodes[at];
    if (node?.kind === "filter") tests.push(node.test);
    else if (node?.kind !== "map") break;
  }
  return tests;
}

export function listEquatedProperties(column: Variable, tests: readonly Hir[]): Equality[] {
  return tests.flatMap(listEqualities).filter((equality) => equality.column === column);
}

/** If the nodes start with a scan, gives its column and the equalities that are tested right after it. */
export function findStart(
  nodes: readonly PlanNode[],
): { column: Variable; equalities: Equality[] } | undefined {
  const position = nodes.findIndex(({ kind }) => kind !== "map" && kind !== "filter");
  const scan = nodes[position];
  if (scan?.kind !== "scan") return undefined;
  return {
    column: scan.bind,
    equalities: listEquatedProperties(scan.bind, listTestsAfter(nodes, position)),
  };
}

/** Lists the properties of a variable that an expression reads, or gives undefined if it uses it otherwise. */
export function listPropertyReads(hir: Hir, variable: Variable): string[] | undefined {
  if (!freeVariablesOf(hir).has(variable)) return [];
  const read = asPropertyRead(hir);
  if (read) return read.property === IDENTITY ? undefined : [read.property];
  let names: string[] | undefined = hir.kind === "variable" ? undefined : [];
  mapChildren(hir, (child) => {
    const more = listPropertyReads(child, variable);
    names = names && more && [...names, ...more];
    return child;
  });
  return names;
}
