/** Rewrites comparisons, `IS`, `IN`, `BETWEEN` and `LIKE` as calls of intrinsics. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Syntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { type Context, joinSpans, negateIf, operator, shareOperand } from "./context.ts";
import { desugarExpression, desugarExpressions, desugarOptional } from "./expressions.ts";
import { desugarQuery } from "./queries.ts";

const COMPARISONS: Readonly<Record<Tree.ComparisonOperator, string>> = {
  "=": "eq",
  "<>": "ne",
  "!=": "ne",
  "<": "lt",
  "<=": "le",
  ">": "gt",
  ">=": "ge",
};

/** Gives the candidates as one expression whose value is a list. */
function desugarCandidates(cx: Context, node: Tree.Candidates | Tree.Expression): Syntax {
  const { span } = node;
  if (node.kind === "queryList") {
    return { kind: "subquery", form: "list", query: desugarQuery(cx, node.query), span };
  }
  if (node.kind !== "valueList") return desugarExpression(cx, node);
  return { kind: "list", items: desugarExpressions(cx, node.items), span };
}

/** The one expression in `ANY (xs)` is the list itself, unlike that in `IN (x)`. */
function desugarQuantifiedList(cx: Context, { candidates }: Tree.QuantifiedOperand): Syntax {
  const [only, second] = candidates.kind === "valueList" ? candidates.items : [];
  return desugarCandidates(cx, only && !second ? only : candidates);
}

/** `x > ALL (xs)` → `all(item IN xs WHERE x > item)`. */
function desugarQuantified(
  cx: Context,
  left: Syntax,
  right: Tree.QuantifiedOperand,
  compare: (left: Syntax, item: Syntax) => Syntax,
): Syntax {
  const list = desugarQuantifiedList(cx, right);
  const span = joinSpans(left, right);
  // The space keeps this name from hiding one of the user's.
  const name = " item";
  return shareOperand(cx, left, (operand) => ({
    kind: "quantified",
    quantifier: right.quantifier,
    item: { text: name, span },
    list,
    where: compare(operand, { kind: "name", name, span }),
    comparedWith: operand,
    span,
  }));
}

/**
 * Rewrites a chain of comparisons, whose first operand is `left`.
 *
 *     a < b <= c      →   a < b AND b <= c
 *     a = ANY (xs)    →   a IN xs
 *     a <> ALL (xs)   →   NOT a IN xs
 */
export function desugarComparison(
  cx: Context,
  left: Syntax,
  links: readonly Tree.ComparisonLink[],
): Syntax {
  const { operator: shown, right } = present(links[0]);
  const name = COMPARISONS[shown];
  const span = joinSpans(left, right);
  const compare = (a: Syntax, b: Syntax): Syntax => operator(name, shown, span, a, b);
  if (right.kind === "quantifiedOperand") {
    const isAll = right.quantifier === "all";
    if (name !== (isAll ? "ne" : "eq")) return desugarQuantified(cx, left, right, compare);
    return negateIf(isAll, operator("in", "IN", span, left, desugarQuantifiedList(cx, right)));
  }
  if (links.length === 1) return compare(left, desugarExpression(cx, right));
  return shareOperand(cx, desugarExpression(cx, right), (middle) => {
    const rest = desugarComparison(cx, middle, links.slice(1));
    return operator("and", "AND", joinSpans(left, rest), compare(left, middle), rest);
  });
}

/** A row is null if all its fields are, and is not null if none is. */
function testForNull(value: Syntax, negated: boolean, span: Span): Syntax {
  const fields = value.kind === "row" ? value.items : [value];
  return fields.map((field) => negateIf(negated, operator("isNull", "IS NULL", span, field)))
    .reduce((a, b) => operator("and", "AND", span, a, b));
}

/** `x BETWEEN a AND b` → `x >= a AND x <= b`. */
function desugarBetween(cx: Context, value: Syntax, node: Tree.ExpressionOf<"between">): Syntax {
  const compare = (name: string, operand: Syntax, bound: Tree.Expression): Syntax =>
    operator(name, "BETWEEN", joinSpans(value, bound), operand, desugarExpression(cx, bound));
  return shareOperand(cx, value, (operand) => {
    const low = compare("ge", operand, node.low);
    const high = compare("le", operand, node.high);
    return operator("and", "BETWEEN", high.span, low, high);
  });
}

/** The negation in `x NOT LIKE ANY (…)` applies to each pattern, not to the whole. */
function desugarLike(cx: Context, value: Syntax, node: Tree.ExpressionOf<"like">): Syntax {
  const name = `sql.${node.operator.toLowerCase()}`;
  const match = (text: Syntax, pattern: Syntax): Syntax => {
    const escape = desugarOptional(cx, node.escape);
    const args = escape ? [text, pattern, escape] : [text, pattern];
    return negateIf(node.negated, operator(name, node.operator, joinSpans(value, node), ...args));
  };
  return node.pattern.kind === "quantifiedOperand"
    ? desugarQuantified(cx, value, node.pattern, match)
    : match(value, desugarExpression(cx, node.pattern));
}

/** Rewrites a predicate that has a form with `NOT`. */
export function desugarPredicate(
  cx: Context,
  node: Tree.ExpressionOf<"is" | "isDistinct" | "in" | "between" | "like">,
): Syntax {
  const { negated } = node;
  const value = desugarExpression(cx, node.value);
  const span = joinSpans(value, node);
  switch (node.kind) {
    case "is": {
      const { test } = node;
      if (test === "NULL" || test === "UNKNOWN") return testForNull(value, negated, span);
      const operand = negateIf(test === "FALSE", value);
      return negateIf(negated, operator("isTrue", `IS ${test}`, span, operand));
    }
    case "isDistinct": {
      const from = desugarExpression(cx, node.from);
      return negateIf(!negated, operator("same", "IS DISTINCT FROM", span, value, from));
    }
    case "in": {
      const list = desugarCandidates(cx, node.candidates);
      return negateIf(negated, operator("in", "IN", span, value, list));
    }
    case "between":
      return negateIf(negated, desugarBetween(cx, value, node));
    case "like":
      return desugarLike(cx, value, node);
  }
}
