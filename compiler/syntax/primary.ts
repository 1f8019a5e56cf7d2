/** Parses the operands of expressions: literals, names, brackets, and forms that open with a word. */

import type { Span } from "../diagnostics/diagnostic.ts";
import { parseCall } from "./call.ts";
import { parseGraphQuery } from "./clauses.ts";
import {
  makeLiteral,
  parseExpression,
  parseExpressions,
  parseOptional,
  parseRequired,
  POWER,
} from "./expression.ts";
import type { Token } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { atPattern, parsePattern } from "./pattern.ts";
import { atSelect, parseSelect } from "./select.ts";
import type {
  CaseBranch,
  Expression,
  Iteration,
  MapProjectionEntry,
  Name,
  Parameter,
  Quantifier,
} from "./tree/mod.ts";
import { parseType } from "./types.ts";
import { unsupportedFeature } from "./unsupported.ts";

const WORD_LITERALS = new Map([["TRUE", true], ["FALSE", false], ["NULL", null]]);
const CLOCKS = /^(CURRENT_(DATE|TIME|TIMESTAMP)|LOCALTIME(STAMP)?)$/;
const TYPED_LITERAL = /^(DATE|TIME|TIMESTAMP|TIMESTAMPTZ|INTERVAL|UUID|JSONB?|NUMERIC)$/;
const SUBQUERY_WORDS = ["EXISTS", "COUNT", "COLLECT", "ARRAY"] as const;
/** Where one of these stands for a value, the value was forgotten. */
const CLAUSE_WORDS = /^(FROM|WHERE|RETURN|MATCH|SELECT|UNION|THEN|ELSE|AND|OR|AS)$/;

/** A node whose closing bracket has not been read yet, so that its span is still unknown. */
type Unplaced<Node = Expression> = Node extends unknown ? Omit<Node, "span"> : never;

function placeFrom(p: Parser, first: Span, node: Unplaced): Expression {
  return { ...node, span: p.spanFrom(first) };
}

export function parseParameter(p: Parser): Parameter {
  const token = p.next();
  return { kind: "parameter", name: token.text, span: p.spanFrom(token) };
}

export function parseMap(p: Parser): Expression {
  const first = p.peek();
  const parseEntry = (): [Name, Expression] => [p.name("a key"), parseRequired(p, ":")];
  const entries = p.between("{", "}", () => p.at("}") ? [] : p.list(parseEntry));
  return { kind: "map", entries, span: p.spanFrom(first) };
}

function parseMapProjectionEntry(p: Parser): MapProjectionEntry {
  const first = p.peek();
  if (p.take(".", "*")) return { kind: "allProperties", span: p.spanFrom(first) };
  if (p.take(".")) return { kind: "ownProperty", name: p.name("a key"), span: p.spanFrom(first) };
  const name = p.name("a key");
  const value = parseOptional(p, ":");
  const span = p.spanFrom(first);
  return value ? { kind: "entry", name, value, span } : { kind: "variable", name, span };
}

function parseIteration(p: Parser): Iteration {
  return { item: p.name("a variable"), list: parseRequired(p, "IN") };
}

/** Parses the inside of square brackets that open with a pattern. */
function parsePatternComprehension(p: Parser): Unplaced {
  const pattern = parsePattern(p);
  if (pattern.shortest && !pattern.name && (p.at(",") || p.at("]"))) {
    const rest = p.take(",") ? parseExpressions(p) : [];
    return { kind: "list", items: [{ kind: "pattern", pattern, span: pattern.span }, ...rest] };
  }
  const where = parseOptional(p, "WHERE");
  return { kind: "patternComprehension", pattern, where, value: parseRequired(p, "|") };
}

/** Parses the inside of square brackets that open with `x IN`. A comma makes them a plain list. */
function parseListComprehension(p: Parser): Unplaced {
  const { item, list } = parseIteration(p);
  const span = p.spanFrom(item.span);
  if (p.take(",")) {
    const value: Expression = { kind: "name", name: item.text, span: item.span };
    const first: Expression = { kind: "in", negated: false, value, candidates: list, span };
    return { kind: "list", items: [first, ...parseExpressions(p)] };
  }
  const where = parseOptional(p, "WHERE");
  return { kind: "comprehension", item, list, where, value: parseOptional(p, "|") };
}

function parseSquareBrackets(p: Parser): Expression {
  const first = p.peek();
  const inner = p.between("[", "]", (): Unplaced => {
    if (atPattern(p, p.atName() && p.peek(1).key === "=" ? 2 : 0)) {
      return parsePatternComprehension(p);
    }
    if (p.atName() && p.peek(1).key === "IN" && !WORD_LITERALS.has(p.peek().key)) {
      return parseListComprehension(p);
    }
    return { kind: "list", items: p.at("]") ? [] : parseExpressions(p) };
  }, true);
  return placeFrom(p, first, inner);
}

function parseCase(p: Parser): Expression {
  const first = p.next();
  const subject = p.at("WHEN") ? undefined : parseExpression(p);
  const branches: CaseBranch[] = [];
  do {
    const start = p.peek();
    const when = parseRequired(p, "WHEN");
    branches.push({ when, then: parseRequired(p, "THEN"), span: p.spanFrom(start) });
  } while (p.at("WHEN"));
  const otherwise = parseOptional(p, "ELSE");
  p.expect("END");
  const span = p.spanFrom(first);
  return subject
    ? { kind: "simpleCase", subject, branches, otherwise, span }
    : { kind: "searchedCase", branches, otherwise, span };
}

function parseTypedLiteral(p: Parser): Expression {
  const first = p.peek();
  const type = parseType(p);
  const { value: text, kind } = p.peek();
  if (kind !== "literal" || typeof text !== "string") {
    return placeFrom(p, first, p.fail("a string"));
  }
  p.next();
  const unit = first.key === "INTERVAL"
    ? p.takeAny("YEAR", "MONTH", "DAY", "HOUR", "MINUTE", "SECOND")
    : undefined;
  // PostgreSQL also cuts the interval off at that field, which changes nothing for a whole number.
  if (unit && (!/^\s*[+-]?\d+\s*$/.test(text) && unit !== "SECOND" || p.at("TO"))) {
    const feature = "An interval with fields and more than a whole number";
    p.failWith(unsupportedFeature(p.spanFrom(first), feature));
  }
  return { kind: "typedLiteral", type, text, unit, span: p.spanFrom(first) };
}

function parseCastInside(p: Parser): Unplaced {
  const value = parseExpression(p);
  p.expect("AS");
  return { kind: "cast", spelling: "CAST", value, type: parseType(p) };
}

function parseReduceInside(p: Parser): Unplaced {
  const total = p.name("a variable");
  const initial = parseRequired(p, "=", POWER.comparison);
  p.expect(",");
  return { kind: "reduce", total, initial, ...parseIteration(p), value: parseRequired(p, "|") };
}

/** Parses a form that looks like a call but holds more than arguments, if one comes next. */
function parseKeywordForm(p: Parser): Expression | undefined {
  const first = p.peek();
  const { key } = first;
  const opening = p.peek(1).key;
  const parseInside = (read: () => Unplaced, barEnds = false): Expression => {
    p.next();
    return placeFrom(p, first, p.between(opening, opening === "{" ? "}" : ")", read, barEnds));
  };
  const keyword = SUBQUERY_WORDS.find((word) => word === key);
  if (keyword && opening === "{" && p.peek(2).key !== ".") {
    return parseInside(() => ({ kind: "subquery", keyword, query: parseGraphQuery(p, true) }));
  }
  if (key === "ARRAY" && opening === "[" && p.sql) {
    p.next();
    return { kind: "array", brackets: parseSquareBrackets(p), span: p.spanFrom(first) };
  }
  if (opening !== "(") return undefined;
  if (key === "ROW" && p.sql) {
    return parseInside(() => ({ kind: "row", items: parseExpressions(p) }));
  }
  if (keyword && keyword !== "COUNT" && atSelect(p, 2)) {
    return parseInside(() => ({ kind: "subquery", keyword, query: parseSelect(p) }));
  }
  if (key === "CAST") return parseInside(() => parseCastInside(p));
  if (key === "REDUCE") return parseInside(() => parseReduceInside(p), true);
  if (!/^(ALL|ANY|NONE|SINGLE)$/.test(key)) return undefined;
  return parseInside(() => ({
    kind: "quantified",
    quantifier: key.toLowerCase() as Quantifier,
    ...parseIteration(p),
    where: parseRequired(p, "WHERE"),
  }));
}

/** Whether a `CASE` before this token is a variable with that name. */
function endsVariable({ kind, key }: Token): boolean {
  return kind === "end" || /^([,)\]}:=]|AS|IS|ORDER)$/.test(key);
}

/** Parses an expression whose first word has a meaning of its own, if the next word has one. */
function parseSpecialWord(p: Parser): Expression | undefined {
  const first = p.peek();
  const second = p.peek(1);
  const { key } = first;
  if (second.key === ".") return undefined;
  const value = WORD_LITERALS.get(key);
  if (value !== undefined) return { kind: "literal", value, span: p.spanFrom(p.next()) };
  if (key === "CASE" && !endsVariable(second)) return parseCase(p);
  if (
    CLAUSE_WORDS.test(key) && (p.sql || second.kind !== "sign" || second.key === "(") &&
    second.kind !== "end" && second.key !== "AS"
  ) return p.fail("an expression");
  if (p.sql && CLOCKS.test(key) && second.key !== "(") {
    return { kind: "clock", name: first.text, span: p.spanFrom(p.next()) };
  }
  const zoned = /^WITH(OUT)?$/.test(second.key) && p.peek(2).key === "TIME" &&
    p.peek(3).key === "ZONE";
  const beforeString = second.kind === "literal" && typeof second.value === "string";
  if (TYPED_LITERAL.test(key) && (zoned || beforeString)) return parseTypedLiteral(p);
  return parseKeywordForm(p);
}

function parseNameOrCall(p: Parser): Expression {
  let length = 1;
  while (p.atDottedName(length)) length += 2;
  if (p.peek(length).key === "(") return parseCall(p);
  const { text, span } = p.name();
  const of: Expression = { kind: "name", name: text, span };
  if (!p.at("{")) return of;
  const entries = p.listBetween("{", "}", () => parseMapProjectionEntry(p));
  return { kind: "mapProjection", of, entries, span: p.spanFrom(span) };
}

function parseRoundBrackets(p: Parser): Expression {
  const first = p.peek();
  if (atSelect(p, 1)) {
    const query = p.between("(", ")", () => parseSelect(p));
    return { kind: "subquery", keyword: undefined, query, span: p.spanFrom(first) };
  }
  const items = p.between("(", ")", () => p.sql ? parseExpressions(p) : [parseExpression(p)]);
  const [inner, second] = items;
  const span = p.spanFrom(first);
  return inner && !second ? { kind: "parenthesised", inner, span } : { kind: "row", items, span };
}

export function parsePrimary(p: Parser): Expression {
  const first = p.peek();
  if (first.kind === "literal") return makeLiteral(p, p.next().value, p.spanFrom(first));
  if (first.kind === "parameter") return parseParameter(p);
  if (atPattern(p, 0)) {
    return { kind: "pattern", pattern: parsePattern(p), span: p.spanFrom(first) };
  }
  if (p.atName()) return parseSpecialWord(p) ?? parseNameOrCall(p);
  if (first.key === "[") return parseSquareBrackets(p);
  if (first.key === "{") return parseMap(p);
  return first.key === "(" ? parseRoundBrackets(p) : p.fail("an expression");
}
