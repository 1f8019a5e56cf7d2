/** Infers the facts of an expression. Whatever is not proved non-null may be null. */

import type { A_Expr, BoolExpr, CaseExpr, Node, SubLink, TypeCast } from "libpg-query";
import type { PgType } from "../../../runtime/native/type_catalog.ts";
import { TOTAL_OPERATORS } from "./builtins.ts";
import { inferCall, listAggregates } from "./calls.ts";
import {
  keyOfExpression,
  listIf,
  listIfNotNull,
  listUnlessTrue,
  nameOfOperator,
} from "./conditions.ts";
import {
  ANY_JSON,
  type Fact,
  mergeFacts,
  NEVER_NULL,
  NO_ITEMS,
  proveByAll,
  proveByAny,
  shapeOfLiteral,
  UNKNOWN,
} from "./facts.ts";
import { assume, readColumn, readWholeRow, resolve, type Scope } from "./scope.ts";
import { findAll, match, matchEach, readNames } from "./tree.ts";

/** The kinds of node that are never null. */
const NEVER_NULL_NODES = [
  "NullTest",
  "BooleanTest",
  "RowExpr",
  "GroupingFunc",
  "MergeSupportFunc",
  "JsonObjectConstructor",
  "JsonArrayConstructor",
];

/** A `jsonb` that holds JSON's null becomes SQL's when it is cast to one of these. */
const UNWRAPS_JSON = /^(bool|int[248]|float[48]|numeric)$/;

const PATH: PgType = { schema: "pg_catalog", name: "path", category: "G" };

/** A comparison of rows is null if a field is, which the fact of a whole row does not show. */
function inferOperands(node: Node | undefined, scope: Scope): Fact[] {
  const parts = match(node, "RowExpr")?.args ?? match(node, "List")?.items;
  if (parts) return parts.flatMap((part) => inferOperands(part, scope));
  if (node === undefined) return [];
  const fact = inferExpression(node, scope);
  return fact.fields ? [UNKNOWN] : [fact];
}

function inferConcatenation(operands: readonly Fact[]): Fact {
  // Beside an array, an operand that may be one too is not known to be an item.
  const items = operands.map((each) => each.item ?? (each.type ? each : UNKNOWN));
  const isArray = operands.some(({ item }) => item);
  return { proof: proveByAll(operands), item: isArray ? mergeFacts(items) : undefined };
}

function inferOperation(expression: A_Expr, scope: Scope): Fact {
  const { kind, lexpr, rexpr } = expression;
  const name = nameOfOperator(expression);
  if (kind === "AEXPR_DISTINCT" || kind === "AEXPR_NOT_DISTINCT") return NEVER_NULL;
  if (kind === "AEXPR_NULLIF") return { ...inferExpression(lexpr, scope), proof: undefined };
  const operands = [...inferOperands(lexpr, scope), ...inferOperands(rexpr, scope)];
  const readsJson = operands.some(({ json }) => json);
  const json = /^(->|#>)$/.test(name) || (readsJson && /^(\|\||-|#-)$/.test(name))
    ? ANY_JSON
    : undefined;
  // Between `jsonb` and a path, `@@` is null if the path gives no Boolean.
  const isTotal = kind?.includes("BETWEEN") ||
    (TOTAL_OPERATORS.has(name) && !(name === "@@" && readsJson));
  // A closed path cannot be extended, and one of a single point is at no distance.
  const readsPath = operands.some(({ type }) => type?.name === PATH.name);
  if (!isTotal || readsPath || !scope.cx.catalog.isTrustedOperator(name)) return { json };
  if (kind === "AEXPR_OP_ANY" || kind === "AEXPR_OP_ALL") {
    let item = operands.at(-1)?.item;
    while (item?.item) item = item.item;
    return { proof: proveByAll([...operands, item ?? UNKNOWN]) };
  }
  return {
    ...name === "||" ? inferConcatenation(operands) : { proof: proveByAll(operands) },
    json,
  };
}

function inferCast({ arg, typeName }: TypeCast, scope: Scope): Fact {
  const { proof, item, json, literal } = inferExpression(arg, scope);
  const name = readNames(typeName?.names).at(-1) ?? "";
  const dimensions = typeName?.arrayBounds?.length ?? 0;
  const typeless = (fact: Fact): Fact => ({
    proof: fact.json ? undefined : fact.proof,
    item: fact.item && typeless(fact.item),
  });
  if (dimensions > 0) {
    const kept = item === NO_ITEMS || literal === "{}" ? NO_ITEMS : item && typeless(item);
    return { proof, item: kept ?? (dimensions > 1 ? { item: UNKNOWN } : UNKNOWN) };
  }
  if (name === "json" || name === "jsonb") {
    return literal === null ? { proof, literal } : { proof, json: json ?? shapeOfLiteral(literal) };
  }
  return {
    proof: json && UNWRAPS_JSON.test(name) ? undefined : proof,
    type: name === PATH.name ? PATH : undefined,
  };
}

function inferCase({ arg, args, defresult }: CaseExpr, scope: Scope): Fact {
  const results: Fact[] = [];
  let rest = scope;
  for (const { expr, result } of matchEach(args, "CaseWhen")) {
    const shown = arg ? listIfNotNull(arg, rest) : listIf(true, expr, rest);
    results.push(inferExpression(result, assume(rest, shown)));
    if (!arg) rest = assume(rest, listUnlessTrue(expr, rest));
  }
  return mergeFacts([...results, defresult ? inferExpression(defresult, rest) : { literal: null }]);
}

/** `coalesce`, `greatest` and `least` pass over nulls. */
function inferFirstNonNull(args: readonly Node[] = [], scope: Scope): Fact {
  const facts = args.map((arg) => inferExpression(arg, scope));
  return { ...mergeFacts(facts), proof: proveByAny(facts) };
}

function inferSubquery(
  { subLinkType, subselect, testexpr, operName }: SubLink,
  scope: Scope,
): Fact {
  if (subLinkType === "EXISTS_SUBLINK") return NEVER_NULL;
  const { columns, hasRow, isOpen } = scope.cx.inferQuery(subselect, scope);
  const first = columns[0]?.fact ?? UNKNOWN;
  if (subLinkType === "ARRAY_SUBLINK") return { proof: [], item: first };
  if (subLinkType === "EXPR_SUBLINK") {
    return { ...first, literal: undefined, proof: hasRow ? first.proof : undefined };
  }
  const operator = readNames(operName).at(-1) ?? "=";
  if (
    isOpen || !/^(=|<>|!=|[<>]=?)$/.test(operator) || !scope.cx.catalog.isTrustedOperator(operator)
  ) return UNKNOWN;
  return {
    proof: proveByAll([...inferOperands(testexpr, scope), ...columns.map(({ fact }) => fact)]),
  };
}

function inferByKind(node: Node, scope: Scope): Fact {
  const inferAll = (nodes: readonly Node[] = []): Fact[] =>
    nodes.map((each) => inferExpression(each, scope));
  if ("ColumnRef" in node) {
    const [found] = resolve(scope, node.ColumnRef) ?? [];
    if (found === undefined) return UNKNOWN;
    return "fact" in found
      ? readColumn(found, scope.knowledge)
      : readWholeRow(found, scope.knowledge);
  }
  if ("A_Const" in node) {
    const { isnull, sval, location = -1 } = node.A_Const;
    if (isnull) return scope.cx.isStandIn(location) ? NEVER_NULL : { literal: null };
    return { proof: [], literal: sval && (sval.sval ?? "") };
  }
  if ("ParamRef" in node) return scope.cx.parameters[(node.ParamRef.number ?? 0) - 1] ?? UNKNOWN;
  if ("TypeCast" in node) return inferCast(node.TypeCast, scope);
  if ("CollateClause" in node) return inferExpression(node.CollateClause.arg, scope);
  if ("NamedArgExpr" in node) return inferExpression(node.NamedArgExpr.arg, scope);
  if ("A_Expr" in node) return inferOperation(node.A_Expr, scope);
  if ("BoolExpr" in node) return inferLogic(node.BoolExpr, scope);
  if ("FuncCall" in node) return inferCall(node.FuncCall, scope);
  if ("CaseExpr" in node) return inferCase(node.CaseExpr, scope);
  if ("CoalesceExpr" in node) return inferFirstNonNull(node.CoalesceExpr.args, scope);
  if ("MinMaxExpr" in node) return inferFirstNonNull(node.MinMaxExpr.args, scope);
  if ("SubLink" in node) return inferSubquery(node.SubLink, scope);
  if ("A_ArrayExpr" in node) {
    return { proof: [], item: mergeFacts([NO_ITEMS, ...inferAll(node.A_ArrayExpr.elements)]) };
  }
  if ("SQLValueFunction" in node) {
    return node.SQLValueFunction.op === "SVFOP_CURRENT_SCHEMA" ? UNKNOWN : NEVER_NULL;
  }
  if ("A_Indirection" in node) {
    const { arg, indirection } = node.A_Indirection;
    const whole = inferExpression(arg, scope);
    // A subscript of `jsonb` gives `jsonb`, and a slice of an array has the same items.
    const isSlice = matchEach(indirection, "A_Indices").some(({ is_slice }) => is_slice);
    return { json: whole.json && ANY_JSON, item: isSlice ? whole.item : undefined };
  }
  return NEVER_NULL_NODES.some((kind) => kind in node) ? NEVER_NULL : UNKNOWN;
}

/** In `x IS NOT NULL AND x > 0`, the second operand matters only where the first is true. */
function inferLogic({ boolop, args = [] }: BoolExpr, scope: Scope): Fact {
  const tests = args.filter((arg) => "NullTest" in arg);
  const shown = boolop === "NOT_EXPR"
    ? []
    : tests.flatMap((test) => listIf(boolop === "AND_EXPR", test, scope));
  const rest = assume(scope, shown);
  return { proof: proveByAll(args.map((arg) => inferExpression(arg, rest))) };
}

export function inferExpression(node: Node | undefined, scope: Scope): Fact {
  if (node === undefined) return UNKNOWN;
  // A grouping set puts null in the place of a whole grouped expression, whatever that is.
  const mayBeGrouped = scope.targets?.hasComputedGroups && findAll(node, "ColumnRef").length > 0 &&
    listAggregates(node, scope).length === 0 && findAll(node, "GroupingFunc").length === 0;
  const fact = inferByKind(node, scope);
  if (mayBeGrouped) return { ...fact, proof: undefined };
  if (fact.proof || "ColumnRef" in node || "A_Const" in node) return fact;
  const key = keyOfExpression(node, scope);
  return { ...fact, proof: key === undefined ? undefined : scope.knowledge.findProof(key) };
}
