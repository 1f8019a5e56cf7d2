/** The one Pratt parser, for the expressions that SQL and graph clauses share. */

import { Decimal } from "../../runtime/values/decimal.ts";
import { fitsInteger } from "../../runtime/values/operands.ts";
import type { Value } from "../../runtime/values/value.ts";
import { parseArray } from "../../runtime/values/wire.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import { nonNull } from "../types/algebra.ts";
import type { Type } from "../types/type.ts";
import type { Syntax } from "./syntax.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parseLabels } from "./pattern.ts";
import { parsePrimary } from "./primary.ts";
import { atSelect, parseSelect } from "./select.ts";
import { parseType, type WrittenType } from "./types.ts";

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

const COMPARISONS: ReadonlyMap<string, string> = new Map([
  ["=", "eq"],
  ["<>", "ne"],
  ["!=", "ne"],
  ["<", "lt"],
  ["<=", "le"],
  [">", "gt"],
  [">=", "ge"],
]);

/** Each with its power, and its intrinsic; `.` stands for the statement's dialect. */
const BINARY: ReadonlyMap<string, readonly [number, string]> = new Map([
  ["OR", [POWER.or, "or"]],
  ["XOR", [POWER.xor, "xor"]],
  ["AND", [POWER.and, "and"]],
  ["=~", [POWER.test, "graph.=~"]],
  ["CONTAINS", [POWER.test, "contains"]],
  ["||", [POWER.other, "sql.||"]],
  ["->", [POWER.other, "sql.->"]],
  ["->>", [POWER.other, "sql.->>"]],
  ["@>", [POWER.other, "sql.@>"]],
  ["<@", [POWER.other, "sql.<@"]],
  ["&&", [POWER.other, "sql.&&"]],
  ["~", [POWER.other, "sql.~"]],
  ["~*", [POWER.other, "sql.~*"]],

  ["+", [POWER.sum, ".+"]],
  ["-", [POWER.sum, ".-"]],
  ["*", [POWER.product, ".*"]],
  ["/", [POWER.product, "./"]],
  ["%", [POWER.product, "remainder"]],
  ["^", [POWER.power, "graph.^"]],
]);

const BITWISE: typeof BINARY = new Map([["&", [POWER.other, "core.and"]], ["|", [
  POWER.other,
  "core.or",
]], ["#", [POWER.other, "core.xor"]]]);

export function literal(value: Value, span: Span): Syntax {
  return { kind: "literal", value, span };
}

export function operator(name: string, shown: string, span: Span, ...args: Syntax[]): Syntax {
  return { kind: "operator", name, shown, args, span };
}

function negated(test: Syntax, really: boolean): Syntax {
  return really ? operator("not", "NOT", test.span, test) : test;
}

export function numberLiteral(p: Parser, value: Value, span: Span): Syntax {
  if (typeof value !== "bigint" || fitsInteger(value)) return literal(value, span);
  if (p.sql) return literal(Decimal.of(value), span);
  return syntaxError(
    span,
    `${value} is out of range`,
    "An Integer has 64 bits; add .0 for a Float",
    "syntax/number",
  );
}

const QUOTED_OR_SIGN = /"(?:[^"\\]|\\.)*"|\s*([{},])\s*/gs;

/** Where a list is wanted, SQL may spell one as the text `'{a, b}'`. Other text stays text. */
function spelledList(value: Syntax): Syntax {
  if (value.kind !== "literal" || typeof value.value !== "string") return value;
  const text = value.value.replace(QUOTED_OR_SIGN, (quoted, sign?: string) => sign ?? quoted);
  if (!/^\{[^{}"\\]*\}$/.test(text.replace(QUOTED_OR_SIGN, "$1"))) return value;
  const { span } = value;
  return { kind: "list", items: parseArray(text).map((item) => literal(item, span)), span };
}

function castItems(given: Syntax, type: Type): Syntax {
  const list = spelledList(given);
  if (list.kind !== "list") return list;
  const items = list.items.map((value) => castTo(value, { type, modifiers: [] }, value.span));
  return { ...list, items };
}

/** On a parameter, a type is a statement of what the caller passes. */
export function castTo(
  value: Syntax,
  { type, modifiers: [size, scale = 0n] }: WrittenType,
  span: Span,
): Syntax {
  const cast: Syntax = value.kind === "parameter" && value.type === undefined
    ? { ...value, type, span }
    : {
      kind: "cast",
      value: type.kind === "List" ? castItems(value, nonNull(type.element)) : value,
      type,
      span,
    };
  if (size !== undefined && type.kind === "Decimal") {
    return operator("sql.round", "::", span, cast, literal(scale, span));
  }
  return size !== undefined && type.kind === "String"
    ? operator("sql.left", "::", span, cast, literal(size, span))
    : cast;
}

function subscript(p: Parser, of: Syntax): Syntax {
  const [from, isSlice, to] = p.between("[", "]", () => {
    const from = p.at("..") ? undefined : parseExpression(p);
    const isSlice = p.take("..");
    return [from, isSlice, isSlice && !p.at("]") ? parseExpression(p) : undefined] as const;
  });
  const span = p.spanFrom(of.span);
  if (from && !isSlice) {
    return p.sql
      ? operator("element", "[]", span, of, from)
      : { kind: "index", of, index: from, span };
  }
  return operator(
    "slice",
    "[..]",
    span,
    of,
    from ?? literal(0n, span),
    to ?? literal(2n ** 31n, span),
  );
}

export function parsePostfix(p: Parser, labels = true): Syntax {
  for (let of = parsePrimary(p);;) {
    if (p.at(".") && p.peek(1).key !== "*") {
      p.next();
      of = { kind: "property", of, name: p.name("a property's name"), span: p.spanFrom(of.span) };
    } else if (p.at("[")) of = subscript(p, of);
    else if (p.take("::")) of = castTo(of, parseType(p), p.spanFrom(of.span));
    else if (labels && p.at(":")) {
      of = { kind: "labelTest", of, labels: parseLabels(p), span: p.spanFrom(of.span) };
    } else return of;
  }
}

function parsePrefix(p: Parser): Syntax {
  const first = p.peek();
  if (first.key === "NOT" && !/^[.,)]$/.test(p.peek(1).key)) {
    p.next();
    const operand = parseExpression(p, POWER.not);
    return operator("not", "NOT", p.spanFrom(first), operand);
  }
  if (p.take("+")) return parseExpression(p, POWER.sign);
  if (!p.take("-")) return parsePostfix(p);
  const { value } = p.peek();
  if (typeof value === "bigint" && p.peek(1).key !== "::") {
    return numberLiteral(p, -value, { start: first.start, end: p.next().end });
  }
  const operand = parseExpression(p, POWER.sign);
  return operator("negate", "-", p.spanFrom(first), operand);
}

/** A subquery or a list in brackets, as one list. */
function listOperand(p: Parser, oneIsItem: boolean): Syntax {
  const first = p.peek();
  if (atSelect(p, 1)) {
    return {
      kind: "subquery",
      form: "list",
      query: p.between("(", ")", () => parseSelect(p)),
      span: p.spanFrom(first),
    };
  }
  const items = p.between("(", ")", () => p.list(() => parseExpression(p)));
  return items.length === 1 && items[0] && !oneIsItem
    ? items[0]
    : { kind: "list", items, span: p.spanFrom(first) };
}

function atQuantifier(p: Parser): boolean {
  return /^(ANY|SOME|ALL)$/.test(p.peek().key) && p.peek(1).key === "(" && p.peek(3).key !== "IN";
}

/** `x > ALL (…)`; an item's name has a space in it, so that it hides none of the user's. */
function quantifiedComparison(
  p: Parser,
  left: Syntax,
  name: string,
  test: (item: Syntax) => Syntax,
): Syntax {
  const quantifier = p.next().key === "ALL" ? "all" : "any";
  const list = spelledList(listOperand(p, false));
  const span = p.spanFrom(left.span);
  if (name === (quantifier === "any" ? "eq" : "ne")) {
    return negated(operator("in", "IN", span, left, list), quantifier === "all");
  }
  const where = test({ kind: "name", name: " item", span });
  return { kind: "quantified", quantifier, item: { text: " item", span }, list, where, span };
}

/** `a < b <= c` is `a < b AND b <= c`. */
function comparisons(p: Parser, first: Syntax): Syntax {
  let chain: Syntax | undefined;
  for (let left = first, name; (name = COMPARISONS.get(p.peek().key));) {
    const shown = p.next().key;
    const compared = operator.bind(undefined, name, shown);
    if (atQuantifier(p)) {
      return quantifiedComparison(p, left, name, (item) => compared(item.span, left, item));
    }
    const right = parseExpression(p, POWER.comparison);
    const test = compared(p.spanFrom(left.span), left, right);
    chain = chain ? operator("and", "AND", p.spanFrom(first.span), chain, test) : test;
    left = right;
  }
  return chain ?? first;
}

function isTest(p: Parser, left: Syntax): Syntax {
  const not = p.take("NOT");
  if (p.take("DISTINCT", "FROM")) {
    const right = parseExpression(p, POWER.comparison);
    return negated(operator("same", "IS DISTINCT FROM", p.spanFrom(left.span), left, right), !not);
  }
  const word = p.takeAny("NULL", "UNKNOWN", "TRUE", "FALSE") ??
    p.fail("NULL, TRUE, FALSE or DISTINCT FROM");
  const name = word === "TRUE" || word === "FALSE" ? "isTrue" : "isNull";
  return negated(
    operator(name, `IS ${word}`, p.spanFrom(left.span), negated(left, word === "FALSE")),
    not,
  );
}

/** The tests that are spelled with words. */
function wordTest(p: Parser, left: Syntax): Syntax | undefined {
  const operand = (): Syntax => parseExpression(p, POWER.test);
  const test = (name: string, shown: string, ...args: Syntax[]): Syntax =>
    operator(name, shown, p.spanFrom(left.span), ...args);
  if (p.take("STARTS", "WITH")) return test("startsWith", "STARTS WITH", left, operand());
  if (p.take("ENDS", "WITH")) return test("endsWith", "ENDS WITH", left, operand());
  const unlike = p.takeAny("!~", "!~*");
  if (unlike) return negated(test(`sql.${unlike.slice(1)}`, unlike, left, operand()), true);
  const not = p.at("NOT") && /^(IN|I?LIKE|BETWEEN)$/.test(p.peek(1).key) && p.take("NOT");
  const word = p.takeAny("IN", "LIKE", "ILIKE", "BETWEEN");
  if (word === "IN") {
    return negated(
      test(
        "in",
        word,
        left,
        p.at("(") && (p.sql || p.peek(2).key === "," || atSelect(p, 1))
          ? listOperand(p, true)
          : operand(),
      ),
      not,
    );
  }
  if (word === "BETWEEN") {
    const low = test("ge", word, left, operand());
    p.expect("AND");
    return negated(test("and", word, low, test("le", word, left, operand())), not);
  }
  if (word === undefined) return undefined;
  const like = (pattern: Syntax): Syntax => {
    const sides = [left, pattern].map((side) =>
      word === "ILIKE" ? operator("lower", word, side.span, side) : side
    );
    return negated(test("sql.like", word, ...sides, ...p.take("ESCAPE") ? [operand()] : []), not);
  };
  return atQuantifier(p) ? quantifiedComparison(p, left, word, like) : like(operand());
}

function parseInfix(p: Parser, left: Syntax, floor: number): Syntax | undefined {
  const { key } = p.peek();
  const binary = BINARY.get(key) ?? (p.sql && !p.barEnds ? BITWISE.get(key) : undefined);
  if (binary !== undefined) {
    const [power, name] = binary;
    if (power <= floor) return undefined;
    p.next();
    const right = parseExpression(p, power);
    return operator(
      name.startsWith(".") ? (p.sql ? "sql" : "graph") + name : name,
      key,
      p.spanFrom(left.span),
      left,
      right,
    );
  }
  if (COMPARISONS.has(key)) return floor < POWER.comparison ? comparisons(p, left) : undefined;
  if (floor < (p.sql ? POWER.sqlIs : POWER.test) && p.take("IS")) return isTest(p, left);
  if (floor < POWER.zone && p.take("AT", "TIME", "ZONE")) {
    const zone = parseExpression(p, POWER.zone);
    return operator("sql.timezone", "AT TIME ZONE", p.spanFrom(left.span), zone, left);
  }
  return floor < POWER.test ? wordTest(p, left) : undefined;
}

/** Takes the operators that bind tighter than `floor`. */
export function parseExpression(p: Parser, floor = 0): Syntax {
  return p.nested(() => {
    let left = parsePrefix(p);
    for (let longer; (longer = parseInfix(p, left, floor));) left = longer;
    return left;
  });
}
