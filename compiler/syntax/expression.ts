/** Parses operators with a Pratt parser. SQL and graph clauses share it; `primary.ts` has the operands. */

import { Decimal } from "../../runtime/values/decimal.ts";
import { fitsInteger } from "../../runtime/values/operands.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import { syntaxProblem } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parseLabels } from "./pattern.ts";
import { parsePrimary } from "./primary.ts";
import { atSelect, parseSelect } from "./select.ts";
import type {
  BinaryOperator,
  Candidates,
  ComparisonLink,
  ComparisonOperator,
  Expression,
  QuantifiedOperand,
} from "./tree/mod.ts";
import { parseType } from "./types.ts";
import { unsupportedFeature } from "./unsupported.ts";

/** How tightly each level binds. `IS` binds looser than a comparison in SQL, and tighter in openCypher. */
export const POWER = {
  or: 1,
  xor: 2,
  and: 3,
  not: 4,
  sqlIs: 5,
  comparison: 6,
  test: 7,
  other: 8,
  sum: 9,
  product: 10,
  power: 11,
  zone: 12,
  sign: 13,
} as const;

const COMPARISONS: readonly ComparisonOperator[] = ["=", "<>", "!=", "<", "<=", ">", ">="];

const LEVELS: readonly (readonly [power: number, operators: readonly BinaryOperator[]])[] = [
  [POWER.or, ["OR"]],
  [POWER.xor, ["XOR"]],
  [POWER.and, ["AND"]],
  [POWER.test, ["=~", "CONTAINS"]],
  [POWER.other, ["||", "->", "->>", "@>", "<@", "&&", "~", "~*"]],
  [POWER.sum, ["+", "-"]],
  [POWER.product, ["*", "/", "%"]],
  [POWER.power, ["^"]],
  [POWER.other, ["&", "|", "#"]],
  [POWER.test, ["!~", "!~*"]],
];

/** The binary operators that are one token. */
const BINARY = new Map<string, { operator: BinaryOperator; power: number }>(
  LEVELS.flatMap(([power, operators]) =>
    operators.map((operator) => [operator, { operator, power }])
  ),
);

/** Only SQL has these operators. */
const BITWISE = new Set(["&", "|", "#"]);

/** The spellings of the infix operators. The SQL judge generates calls of each. */
export function operatorNames(): string[] {
  return [...COMPARISONS, ...BINARY.keys()];
}

/** Gives the expression inside any brackets, and in a graph query after any `+`. */
export function unwrapExpression(p: Parser, expression: Expression): Expression {
  if (expression.kind === "parenthesised") return unwrapExpression(p, expression.inner);
  const isPlus = expression.kind === "unary" && expression.operator === "+";
  return isPlus && !p.sql ? unwrapExpression(p, expression.operand) : expression;
}

/** A whole number beyond 64 bits is a Decimal in SQL, and a mistake in a graph query. */
export function makeLiteral(p: Parser, value: Value, span: Span): Expression {
  if (typeof value !== "bigint" || fitsInteger(value)) return { kind: "literal", value, span };
  if (p.sql) return { kind: "literal", value: Decimal.of(value), span };
  const help = "An Integer has 64 bits; add .0 for a Float";
  p.report(syntaxProblem(span, `${value} is out of range`, help, "syntax/number"));
  return { kind: "error", span };
}

export function parseExpressions(p: Parser): Expression[] {
  return p.list(() => parseExpression(p));
}

/** Parses `key expression`, if `key` comes next. */
export function parseOptional(p: Parser, key: string): Expression | undefined {
  return p.take(key) ? parseExpression(p) : undefined;
}

/** Parses `key expression`. */
export function parseRequired(p: Parser, key: string, floor = 0): Expression {
  p.expect(key);
  return parseExpression(p, floor);
}

function parseSubscript(p: Parser, of: Expression): Expression {
  const { from, isSlice, to } = p.between("[", "]", () => {
    const from = p.at("..") ? undefined : parseExpression(p);
    const isSlice = p.take("..");
    return { from, isSlice, to: isSlice && !p.at("]") ? parseExpression(p) : undefined };
  });
  const span = p.spanFrom(of.span);
  return from && !isSlice
    ? { kind: "index", of, index: from, span }
    : { kind: "slice", of, from, to, span };
}

function parseProperty(p: Parser, of: Expression): Expression {
  const hasName = p.atDottedName();
  p.next();
  const name = hasName ? p.name() : p.missingName("a property's name");
  return { kind: "property", of, name, span: p.spanFrom(of.span) };
}

export function parsePostfix(p: Parser, labels = true): Expression {
  for (let of = parsePrimary(p);;) {
    if (p.at(".") && p.peek(1).key !== "*") of = parseProperty(p, of);
    else if (p.at("[")) of = parseSubscript(p, of);
    else if (p.take("::")) {
      of = {
        kind: "cast",
        spelling: "::",
        value: of,
        type: parseType(p),
        span: p.spanFrom(of.span),
      };
    } else if (labels && p.at(":")) {
      of = { kind: "labelTest", of, labels: parseLabels(p), span: p.spanFrom(of.span) };
    } else return of;
  }
}

function parsePrefix(p: Parser): Expression {
  const first = p.peek();
  const isNot = first.key === "NOT" && !/^[.,)]$/.test(p.peek(1).key);
  const operator = isNot ? p.takeAny("NOT") : p.takeAny("+", "-");
  if (operator === undefined) return parsePostfix(p);
  const { value } = p.peek();
  if (operator === "-" && typeof value === "bigint" && p.peek(1).key !== "::") {
    p.next();
    return makeLiteral(p, -value, p.spanFrom(first));
  }
  const operand = parseExpression(p, isNot ? POWER.not : POWER.sign);
  return { kind: "unary", operator, operand, span: p.spanFrom(first) };
}

function parseCandidates(p: Parser): Candidates {
  const first = p.peek();
  if (atSelect(p, 1)) {
    const query = p.between("(", ")", () => parseSelect(p));
    return { kind: "queryList", query, span: p.spanFrom(first) };
  }
  const items = p.between("(", ")", () => parseExpressions(p));
  return { kind: "valueList", items, span: p.spanFrom(first) };
}

/** Parses the right side of a comparison or of `LIKE`, which may be `ANY (…)` or `ALL (…)`. */
function parseRightOperand(p: Parser, floor: number): Expression | QuantifiedOperand {
  const first = p.peek();
  // With `IN` it is the graph language's `any(x IN list WHERE …)`.
  const isQuantified = /^(ANY|SOME|ALL)$/.test(first.key) && p.peek(1).key === "(" &&
    p.peek(3).key !== "IN";
  if (!isQuantified) return parseExpression(p, floor);
  const quantifier = p.next().key === "ALL" ? "all" : "any";
  const candidates = parseCandidates(p);
  return { kind: "quantifiedOperand", quantifier, candidates, span: p.spanFrom(first) };
}

/** Parses the `< b <= c` of `a < b <= c`. Each link counts as a level of nesting. */
function parseComparisonLinks(p: Parser): ComparisonLink[] {
  const operator = p.takeAny(...COMPARISONS);
  if (operator === undefined) return [];
  const right = parseRightOperand(p, POWER.comparison);
  const goesOn = right.kind !== "quantifiedOperand" && atComparison(p);
  return [{ operator, right }, ...goesOn ? p.nested(() => parseComparisonLinks(p)) : []];
}

function atComparison(p: Parser): boolean {
  return COMPARISONS.includes(p.peek().key as ComparisonOperator);
}

/** Parses what follows `IS`. */
function parseIsTest(p: Parser, value: Expression): Expression {
  const negated = p.take("NOT");
  if (p.take("DISTINCT", "FROM")) {
    const from = parseExpression(p, POWER.comparison);
    return { kind: "isDistinct", negated, value, from, span: p.spanFrom(value.span) };
  }
  const test = p.takeAny("NULL", "UNKNOWN", "TRUE", "FALSE");
  if (test) return { kind: "is", negated, value, test, span: p.spanFrom(value.span) };
  p.fail("NULL, TRUE, FALSE or DISTINCT FROM");
  return value;
}

function parseBinary(
  p: Parser,
  left: Expression,
  operator: BinaryOperator,
  power: number,
): Expression {
  const right = parseExpression(p, power);
  return { kind: "binary", operator, left, right, span: p.spanFrom(left.span) };
}

/** Parses a predicate that is spelled with words, such as `NOT BETWEEN 1 AND 2`. */
function parseWordPredicate(p: Parser, value: Expression): Expression | undefined {
  if (p.take("STARTS", "WITH")) return parseBinary(p, value, "STARTS WITH", POWER.test);
  if (p.take("ENDS", "WITH")) return parseBinary(p, value, "ENDS WITH", POWER.test);
  const negated = p.at("NOT") && /^(IN|I?LIKE|BETWEEN)$/.test(p.peek(1).key) && p.take("NOT");
  const operator = p.takeAny("IN", "LIKE", "ILIKE", "BETWEEN");
  switch (operator) {
    case undefined:
      return undefined;
    case "IN": {
      const isSqlList = p.at("(") && (p.sql || p.peek(2).key === "," || atSelect(p, 1));
      const candidates = isSqlList ? parseCandidates(p) : parseExpression(p, POWER.test);
      return { kind: "in", negated, value, candidates, span: p.spanFrom(value.span) };
    }
    case "BETWEEN": {
      if (p.sql && p.at("SYMMETRIC")) p.failWith(unsupportedFeature(p.peek(), "BETWEEN SYMMETRIC"));
      const low = parseExpression(p, POWER.test);
      const high = parseRequired(p, "AND", POWER.test);
      return { kind: "between", negated, value, low, high, span: p.spanFrom(value.span) };
    }
    case "LIKE":
    case "ILIKE": {
      const pattern = parseRightOperand(p, POWER.test);
      const escape = p.take("ESCAPE") ? parseExpression(p, POWER.test) : undefined;
      return {
        kind: "like",
        operator,
        negated,
        value,
        pattern,
        escape,
        span: p.spanFrom(value.span),
      };
    }
  }
}

/** Extends `left` by one operator that binds tighter than `floor`, if one comes next. */
function parseInfix(p: Parser, left: Expression, floor: number): Expression | undefined {
  const { key } = p.peek();
  const binary = BITWISE.has(key) && (!p.sql || p.barEnds) ? undefined : BINARY.get(key);
  if (binary !== undefined) {
    if (binary.power <= floor) return undefined;
    p.next();
    return parseBinary(p, left, binary.operator, binary.power);
  }
  if (atComparison(p)) {
    if (floor >= POWER.comparison) return undefined;
    return {
      kind: "comparison",
      left,
      links: parseComparisonLinks(p),
      span: p.spanFrom(left.span),
    };
  }
  if (floor < (p.sql ? POWER.sqlIs : POWER.test) && p.take("IS")) return parseIsTest(p, left);
  const suffix = p.sql && floor < POWER.sqlIs ? p.takeAny("ISNULL", "NOTNULL") : undefined;
  if (suffix) {
    const negated = suffix === "NOTNULL";
    return { kind: "is", negated, value: left, test: "NULL", span: p.spanFrom(left.span) };
  }
  if (floor < POWER.zone && p.take("AT", "TIME", "ZONE")) {
    return parseBinary(p, left, "AT TIME ZONE", POWER.zone);
  }
  return floor < POWER.test ? parseWordPredicate(p, left) : undefined;
}

/** Parses an expression whose operators bind tighter than `floor`. */
export function parseExpression(p: Parser, floor = 0): Expression {
  return p.nested(() => {
    let left = parsePrefix(p);
    for (let longer; (longer = parseInfix(p, left, floor));) left = longer;
    return left;
  });
}
