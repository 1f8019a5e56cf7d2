/** Works out the name that PostgreSQL gives a target without an alias. */

import type { Node } from "libpg-query";
import { isStar, match, matchEach, readNames } from "./tree.ts";

const NO_NAME = "?column?";

const FIXED_NAMES: Readonly<Record<string, string>> = {
  A_ArrayExpr: "array",
  RowExpr: "row",
  CoalesceExpr: "coalesce",
  GroupingFunc: "grouping",
  A_Const: NO_NAME,
  ParamRef: NO_NAME,
  BoolExpr: NO_NAME,
  NullTest: NO_NAME,
  BooleanTest: NO_NAME,
};

/** A weak name, such as that of a cast's type, gives way to the name of an expression around it. */
type Name = { readonly text: string | undefined; readonly isWeak?: boolean };

function findName(node: Node | undefined): Name {
  const preferStrong = (inner: Name, weak: string | undefined): Name =>
    inner.isWeak || inner.text === NO_NAME ? { text: weak, isWeak: true } : inner;
  if (node === undefined) return { text: NO_NAME };
  if ("ColumnRef" in node) return { text: readNames(node.ColumnRef.fields).at(-1) };
  if ("FuncCall" in node) return { text: readNames(node.FuncCall.funcname).at(-1) };
  if ("A_Expr" in node) return { text: node.A_Expr.kind === "AEXPR_NULLIF" ? "nullif" : NO_NAME };
  if ("CollateClause" in node) return findName(node.CollateClause.arg);
  if ("CaseExpr" in node) return preferStrong(findName(node.CaseExpr.defresult), "case");
  if ("MinMaxExpr" in node) {
    return { text: node.MinMaxExpr.op === "IS_GREATEST" ? "greatest" : "least" };
  }
  if ("SQLValueFunction" in node) {
    return { text: node.SQLValueFunction.op?.replace(/^SVFOP_|_N$/g, "").toLowerCase() };
  }
  if ("TypeCast" in node) {
    return preferStrong(
      findName(node.TypeCast.arg),
      readNames(node.TypeCast.typeName?.names).at(-1),
    );
  }
  if ("A_Indirection" in node) {
    const field = readNames(node.A_Indirection.indirection).at(-1);
    return field === undefined ? findName(node.A_Indirection.arg) : { text: field };
  }
  if ("SubLink" in node) {
    const { subLinkType, subselect } = node.SubLink;
    if (subLinkType === "EXISTS_SUBLINK") return { text: "exists" };
    if (subLinkType === "ARRAY_SUBLINK") return { text: "array" };
    if (subLinkType !== "EXPR_SUBLINK") return { text: NO_NAME };
    const [first] = matchEach(match(subselect, "SelectStmt")?.targetList, "ResTarget");
    return {
      text: first && !isStar(first.val) ? first.name ?? findName(first.val).text : undefined,
    };
  }
  return { text: FIXED_NAMES[Object.keys(node)[0] ?? ""] };
}

/** Gives undefined for a kind of expression whose name it does not know. */
export function nameColumn(node: Node | undefined): string | undefined {
  return findName(node).text;
}
