/** Rewrites expressions as core syntax. Operators become intrinsics, and brackets disappear. */

import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Name, Syntax, WrittenType } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { itemTypeOf } from "../../types/database_types.ts";
import { desugarCall } from "./calls.ts";
import {
  type Context,
  joinSpans,
  literal,
  negateIf,
  operator,
  rejectErrorNode,
  shareOperand,
  spanOfOpening,
} from "./context.ts";
import { desugarPattern } from "./patterns.ts";
import { desugarComparison, desugarPredicate } from "./predicates.ts";
import { desugarQuery } from "./queries.ts";
import { desugarType } from "./types.ts";

/** The intrinsic of each operator. A leading `.` stands for the statement's dialect. */
const INTRINSICS: Readonly<Record<Tree.BinaryOperator, string>> = {
  "OR": "or",
  "XOR": "xor",
  "AND": "and",
  "+": ".+",
  "-": ".-",
  "*": ".*",
  "/": "./",
  "%": "remainder",
  "^": "graph.^",
  "&": "core.and",
  "|": "core.or",
  "#": "core.xor",
  "||": "sql.||",
  "->": "sql.->",
  "->>": "sql.->>",
  "@>": "sql.@>",
  "<@": "sql.<@",
  "&&": "sql.&&",
  "=~": "graph.=~",
  "~": "sql.~",
  "~*": "sql.~*",
  "!~": "sql.~",
  "!~*": "sql.~*",
  "CONTAINS": "contains",
  "STARTS WITH": "startsWith",
  "ENDS WITH": "endsWith",
  "AT TIME ZONE": "sql.timezone",
};

const SUBQUERY_FORMS = {
  EXISTS: "exists",
  COUNT: "count",
  COLLECT: "list",
  ARRAY: "list",
} as const;

/** The upper bound of a slice that has none, which is beyond the end of any list. */
const END_OF_LIST = 2n ** 31n;

export function desugarExpressions(cx: Context, nodes: readonly Tree.Expression[]): Syntax[] {
  return nodes.map((node) => desugarExpression(cx, node));
}

export function desugarOptional(
  cx: Context,
  node: Tree.Expression | undefined,
): Syntax | undefined {
  return node && desugarExpression(cx, node);
}

function desugarUnary(cx: Context, node: Tree.ExpressionOf<"unary">): Syntax {
  const operand = desugarExpression(cx, node.operand);
  if (node.operator === "+") {
    return cx.sql ? operator("positive", "+", node.span, operand) : operand;
  }
  return operator(node.operator === "NOT" ? "not" : "negate", node.operator, node.span, operand);
}

function desugarBinary(cx: Context, node: Tree.ExpressionOf<"binary">): Syntax {
  const left = desugarExpression(cx, node.left);
  const right = desugarExpression(cx, node.right);
  const shown = node.operator;
  const name = INTRINSICS[shown].replace(/^\./, cx.sql ? "sql." : "graph.");
  const args = shown === "AT TIME ZONE" ? [right, left] : [left, right];
  return negateIf(shown.startsWith("!"), operator(name, shown, joinSpans(left, node), ...args));
}

/** On a parameter, a type also states what the caller passes. The cast stays if it does more. */
function castTo(value: Syntax, to: WrittenType, span: Span): Syntax {
  if (value.kind !== "parameter" || value.stated) return { kind: "cast", value, to, span };
  const parameter = { ...value, stated: to, span };
  return to.modifiers.length > 0 || itemTypeOf(to.type)?.database
    ? { kind: "cast", value: parameter, to, span }
    : parameter;
}

function desugarCast(cx: Context, node: Tree.ExpressionOf<"cast">): Syntax {
  const value = desugarExpression(cx, node.value);
  const type = desugarType(cx, node.type);
  if (node.spelling === "::") return castTo(value, type, joinSpans(value, node));
  return { ...castTo(value, type, spanOfOpening(node.span, "CAST")), span: node.span };
}

/** `CASE x WHEN 1 THEN a END` → `CASE WHEN x = 1 THEN a ELSE NULL END`. */
function desugarCase(cx: Context, node: Tree.ExpressionOf<"searchedCase" | "simpleCase">): Syntax {
  const { span } = node;
  const build = (subject?: Syntax): Syntax => ({
    kind: "case",
    branches: node.branches.map((branch) => {
      const when = desugarExpression(cx, branch.when);
      const condition = subject ? operator("eq", "CASE", when.span, subject, when) : when;
      return [condition, desugarExpression(cx, branch.then)];
    }),
    otherwise: desugarOptional(cx, node.otherwise) ?? literal(null, spanOfOpening(span, "CASE")),
    span,
  });
  if (node.kind === "searchedCase") return build();
  return shareOperand(cx, desugarExpression(cx, node.subject), build);
}

/** `n {.name, city}` → `{name: n.name, city: city}`, or null if `n` is null. */
function desugarMapProjection(cx: Context, node: Tree.ExpressionOf<"mapProjection">): Syntax {
  const { span } = node;
  const of = desugarExpression(cx, node.of);
  const entries = node.entries.flatMap((entry): [Name, Syntax][] => {
    if (entry.kind === "allProperties") return [];
    const { name } = entry;
    if (entry.kind === "entry") return [[name, desugarExpression(cx, entry.value)]];
    if (entry.kind === "variable") {
      return [[name, { kind: "name", name: name.text, span: name.span }]];
    }
    return [[name, { kind: "property", of, name, span: name.span }]];
  });
  const map: Syntax = { kind: "map", entries, span };
  if (node.entries.some(({ kind }) => kind === "allProperties")) {
    return operator("merge", ".*", span, of, map);
  }
  const isNull = operator("isNull", "IS NULL", span, of);
  return { kind: "case", branches: [[isNull, literal(null, span)]], otherwise: map, span };
}

function desugarList(cx: Context, { items, span }: Tree.ExpressionOf<"list">): Syntax {
  const desugared = desugarExpressions(cx, items);
  // A message about the path in `[shortestPath(…)]` points at the bracket, as for a comprehension.
  if (items[0]?.kind === "pattern" && desugared[0]) {
    desugared[0] = { ...desugared[0], span: spanOfOpening(span, "[") };
  }
  return { kind: "list", items: desugared, span };
}

function desugarPostfix(
  cx: Context,
  node: Tree.ExpressionOf<"property" | "index" | "slice" | "labelTest">,
): Syntax {
  const of = desugarExpression(cx, node.of);
  const span = joinSpans(of, node);
  switch (node.kind) {
    case "property":
      return { kind: "property", of, name: node.name, span };
    case "index": {
      const index = desugarExpression(cx, node.index);
      return cx.sql
        ? operator("element", "[]", span, of, index)
        : { kind: "index", of, index, span };
    }
    case "slice": {
      const from = desugarOptional(cx, node.from) ?? literal(0n, span);
      const to = desugarOptional(cx, node.to) ?? literal(END_OF_LIST, span);
      return operator("slice", "[..]", span, of, from, to);
    }
    case "labelTest":
      return { kind: "labelTest", of, labels: node.labels, span };
  }
}

function desugarIteration(
  cx: Context,
  node: Tree.ExpressionOf<"comprehension" | "quantified" | "reduce">,
): Syntax {
  const { item, span } = node;
  if (node.kind === "reduce") {
    const initial = desugarExpression(cx, node.initial);
    const list = desugarExpression(cx, node.list);
    const value = desugarExpression(cx, node.value);
    return { kind: "reduce", total: node.total, initial, item, list, value, span };
  }
  const list = desugarExpression(cx, node.list);
  if (node.kind === "quantified") {
    const where = desugarExpression(cx, node.where);
    return { kind: "quantified", quantifier: node.quantifier, item, list, where, span };
  }
  const where = desugarOptional(cx, node.where);
  return { kind: "comprehension", item, list, where, value: desugarOptional(cx, node.value), span };
}

export function desugarExpression(cx: Context, node: Tree.Expression): Syntax {
  const { span } = node;
  switch (node.kind) {
    case "error":
      return rejectErrorNode(node);
    case "literal":
    case "parameter":
    case "name":
    case "default":
      return node;
    case "typedLiteral": {
      const text = node.unit ? `${node.text} ${node.unit}` : node.text;
      return castTo(literal(text, span), desugarType(cx, node.type), span);
    }
    case "clock": {
      const name = node.name.toLowerCase().replace(/^localtime$/, "current_time");
      return { kind: "call", spelled: node.name, name, args: [], span };
    }
    case "parenthesised":
      return { ...desugarExpression(cx, node.inner), span };
    case "row":
      return { kind: "row", items: desugarExpressions(cx, node.items), span };
    case "list":
      return desugarList(cx, node);
    case "array": {
      const list = desugarExpression(cx, node.brackets);
      return list.kind === "list" ? { ...list, unifies: true } : list;
    }
    case "map":
      return {
        kind: "map",
        entries: node.entries.map(([key, value]) => [key, desugarExpression(cx, value)]),
        span,
      };
    case "mapProjection":
      return desugarMapProjection(cx, node);
    case "property":
    case "index":
    case "slice":
    case "labelTest":
      return desugarPostfix(cx, node);
    case "cast":
      return desugarCast(cx, node);
    case "unary":
      return desugarUnary(cx, node);
    case "binary":
      return desugarBinary(cx, node);
    case "comparison":
      return desugarComparison(cx, desugarExpression(cx, node.left), node.links);
    case "is":
    case "isDistinct":
    case "in":
    case "between":
    case "like":
      return desugarPredicate(cx, node);
    case "searchedCase":
    case "simpleCase":
      return desugarCase(cx, node);
    case "call":
      return desugarCall(cx, node);
    case "comprehension":
    case "quantified":
    case "reduce":
      return desugarIteration(cx, node);
    case "pattern":
      return { kind: "pattern", pattern: desugarPattern(cx, node.pattern), span };
    case "patternComprehension":
      return {
        kind: "pattern",
        pattern: desugarPattern(cx, node.pattern),
        where: desugarOptional(cx, node.where),
        value: desugarExpression(cx, node.value),
        span,
      };
    case "subquery": {
      const form = node.keyword ? SUBQUERY_FORMS[node.keyword] : "value";
      return { kind: "subquery", form, query: desugarQuery(cx, node.query), span };
    }
  }
}
