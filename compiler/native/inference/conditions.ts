/**
 * Finds what a condition shows not to be null. Where `a.x = b.y AND c.z IS NOT NULL` is true, none of
 * the three columns is null. Where `a.x = 1 OR b.y = 1` is true, nothing is known.
 */

import type { A_Expr, Node } from "libpg-query";
import type { Subject } from "./knowledge.ts";
import { resolve, type Scope } from "./scope.ts";
import { findAll, listItems, match, readNames } from "./tree.ts";

const identities = new WeakMap<object, number>();
let identityCount = 0;

export function nameOfOperator({ name }: A_Expr): string {
  return readNames(name).at(-1) ?? "";
}

/** Gives a key that two expressions share only if they have the same value in a row. */
export function keyOfExpression(node: Node, scope: Scope): string | undefined {
  const { catalog } = scope.cx;
  const mayVary = findAll(node, "SubLink").length > 0 ||
    findAll(node, "A_Expr").some((each) => !catalog.isTrustedOperator(nameOfOperator(each))) ||
    findAll(node, "FuncCall").some((call) =>
      call.over ||
      catalog.findOverloads(call).some(({ isVolatile, returnsSet }) => isVolatile || returnsSet)
    );
  const columns = findAll(node, "ColumnRef").map((reference) => resolve(scope, reference)?.[0]);
  if (mayVary || columns.includes(undefined)) return undefined;
  return JSON.stringify(node, (key, value) => {
    if (/^location$|_(start|end)$/.test(key)) return undefined;
    const column = key === "ColumnRef" ? resolve(scope, value)?.[0] : undefined;
    if (column && !identities.has(column)) identities.set(column, ++identityCount);
    return column ? identities.get(column) : value;
  });
}

/** Gives the operands of which a null makes the whole expression null. */
function listStrictOperands(node: Node, { cx: { catalog } }: Scope): (Node | undefined)[] {
  if ("TypeCast" in node) return [node.TypeCast.arg];
  if ("CollateClause" in node) return [node.CollateClause.arg];
  if ("FuncCall" in node) {
    const overloads = catalog.findOverloads(node.FuncCall);
    const isStrict = !node.FuncCall.over && overloads.length > 0 &&
      overloads.every(({ isStrict, isAggregate, mostArguments }) =>
        isStrict && !isAggregate && mostArguments !== null
      );
    return isStrict ? node.FuncCall.args ?? [] : [];
  }
  if (!("A_Expr" in node) || !catalog.isTrustedOperator(nameOfOperator(node.A_Expr))) return [];
  const { kind = "", lexpr, rexpr } = node.A_Expr;
  // An array joined with null is that array.
  if (/^AEXPR_(OP|I?LIKE|SIMILAR)$/.test(kind)) {
    return nameOfOperator(node.A_Expr) === "||" ? [] : [lexpr, rexpr];
  }
  return /^AEXPR_(IN|NULLIF|(NOT_)?BETWEEN(_SYM)?)$/.test(kind) ? [lexpr] : [];
}

/** Lists what is not null where the expression is not null. */
export function listIfNotNull(node: Node | undefined, scope: Scope): Subject[] {
  if (node === undefined || "A_Const" in node) return [];
  const own = "ColumnRef" in node
    ? resolve(scope, node.ColumnRef)?.[0]
    : keyOfExpression(node, scope);
  return [
    ...own ? [own] : [],
    ...listStrictOperands(node, scope).flatMap((each) => listIfNotNull(each, scope)),
  ];
}

function intersect([first = [], ...others]: readonly Subject[][]): Subject[] {
  return first.filter((subject) => others.every((other) => other.includes(subject)));
}

/** Lists what is not null where the condition has this outcome. */
export function listIf(outcome: boolean, node: Node | undefined, scope: Scope): Subject[] {
  if (node === undefined) return [];
  if ("BoolExpr" in node) {
    const { boolop, args = [] } = node.BoolExpr;
    if (boolop === "NOT_EXPR") return listIf(!outcome, args[0], scope);
    const lists = args.map((arg) => listIf(outcome, arg, scope));
    return (boolop === "AND_EXPR") === outcome ? lists.flat() : intersect(lists);
  }
  if ("NullTest" in node) {
    const { nulltesttype, arg } = node.NullTest;
    return (nulltesttype === "IS_NOT_NULL") === outcome ? listIfNotNull(arg, scope) : [];
  }
  if ("BooleanTest" in node) {
    const [, not, value] = /^IS_(NOT_)?(TRUE|FALSE)$/.exec(node.BooleanTest.booltesttype ?? "") ??
      [];
    return value && !not === outcome ? listIf(value === "TRUE", node.BooleanTest.arg, scope) : [];
  }
  // `null = ANY ('{}')` is false and `null <> ALL ('{}')` is true, so only a true ANY shows anything.
  const link = match(node, "SubLink");
  const expression = match(node, "A_Expr");
  const operator = expression
    ? nameOfOperator(expression)
    : readNames(link?.operName).at(-1) ?? "=";
  const tested = link?.subLinkType === "ANY_SUBLINK"
    ? [link.testexpr]
    : expression?.kind === "AEXPR_OP_ANY"
    ? [expression.lexpr, expression.rexpr]
    : expression?.kind === "AEXPR_BETWEEN"
    ? listItems(expression.rexpr)
    : [];
  const shown = outcome && scope.cx.catalog.isTrustedOperator(operator) ? tested : [];
  return [node, ...shown].flatMap((each) => listIfNotNull(each, scope));
}

/** Lists what is not null where the condition is false or null, as in the `ELSE` of a `CASE`. */
export function listUnlessTrue(node: Node | undefined, scope: Scope): Subject[] {
  const logic = match(node, "BoolExpr");
  if (logic?.boolop === "OR_EXPR") {
    return logic.args?.flatMap((arg) => listUnlessTrue(arg, scope)) ?? [];
  }
  return match(node, "NullTest") ? listIf(false, node, scope) : [];
}
