/** The one Pratt parser, for the expressions that SQL and graph clauses share. */

import { present } from "../../runtime/errors.ts";
import { Decimal } from "../../runtime/values/decimal.ts";
import { fitsInteger } from "../../runtime/values/operands.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import { itemTypeOf } from "../types/database_types.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parseLabels } from "./pattern.ts";
import { parsePrimary } from "./primary.ts";
import { atSelect, parseSelect } from "./select.ts";
import type { Syntax, WrittenType } from "./syntax.ts";
import { parseType } from "./types.ts";
import { refuseFeature } from "./unsupported.ts";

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

/** The spellings of the infix operators. The SQL judge generates calls of each. */
export function operatorNames(): string[] {
  return [...COMPARISONS.keys(), ...BINARY.keys(), ...BITWISE.keys(), "!~", "!~*"];
}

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

/** On a parameter, a type is also a statement of what the caller passes. */
export function castTo(value: Syntax, to: WrittenType, span: Span): Syntax {
  const isStatement = value.kind === "parameter" && value.stated === undefined;
  if (!isStatement) return { kind: "cast", value, to, span };
  const parameter = { ...value, stated: to, span };
  return to.modifiers.length > 0 || itemTypeOf(to.type)?.database
    ? { kind: "cast", value: parameter, to, span }
    : parameter;
}

/** Whether computing it twice could give two answers, or cost much. */
function isWorthNaming(value: Syntax): boolean {
  if (value.kind === "operator") return value.args.some(isWorthNaming);
  if (value.kind === "cast") return isWorthNaming(value.value);
  // The binder looks for the length of a path in a condition.
  if (value.kind === "call") return !/^(length|size)$/.test(value.name);
  return !/^(literal|parameter|name|property|row)$/.test(value.kind);
}

/** Builds an expression that mentions an operand several times, of which `use` is given a stand-in. */
export function withOperand(p: Parser, value: Syntax, use: (operand: Syntax) => Syntax): Syntax {
  if (!isWorthNaming(value)) return use(value);
  // No query can spell this name. Its depth keeps it from hiding another, and is the same for equal expressions.
  const name = ` operand ${p.namedOperands++}`;
  const body = use({ kind: "name", name, span: value.span });
  p.namedOperands--;
  return { kind: "let", name, value, body, span: body.span };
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
  if (p.take("+")) {
    const operand = parseExpression(p, POWER.sign);
    return p.sql ? operator("positive", "+", p.spanFrom(first), operand) : operand;
  }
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
  test: (left: Syntax, item: Syntax) => Syntax,
): Syntax {
  const quantifier = p.next().key === "ALL" ? "all" : "any";
  const list = listOperand(p, false);
  const span = p.spanFrom(left.span);
  if (name === (quantifier === "any" ? "eq" : "ne")) {
    return negated(operator("in", "IN", span, left, list), quantifier === "all");
  }
  return withOperand(p, left, (operand) => {
    const where = test(operand, { kind: "name", name: " item", span });
    return {
      kind: "quantified",
      quantifier,
      item: { text: " item", span },
      list,
      where,
      comparedWith: operand,
      span,
    };
  });
}

/** `a < b <= c` is `a < b AND b <= c`. */
function comparisons(p: Parser, left: Syntax): Syntax {
  const shown = p.next().key;
  const name = present(COMPARISONS.get(shown));
  const compare = (a: Syntax, b: Syntax): Syntax =>
    operator(name, shown, p.spanFrom(left.span), a, b);
  if (atQuantifier(p)) return quantifiedComparison(p, left, name, compare);
  const right = parseExpression(p, POWER.comparison);
  if (!COMPARISONS.has(p.peek().key)) return compare(left, right);
  return withOperand(p, right, (middle) => {
    const first = compare(left, middle);
    const rest = p.nested(() => comparisons(p, middle));
    return operator("and", "AND", p.spanFrom(left.span), first, rest);
  });
}

/** A row is null if all its fields are, and is not null if none is. */
function nullTest(value: Syntax, not: boolean, span: Span): Syntax {
  const fields = value.kind === "row" ? value.items : [value];
  return fields.map((field) => negated(operator("isNull", "IS NULL", span, field), not))
    .reduce((a, b) => operator("and", "AND", span, a, b));
}

function isTest(p: Parser, left: Syntax): Syntax {
  const not = p.take("NOT");
  if (p.take("DISTINCT", "FROM")) {
    const right = parseExpression(p, POWER.comparison);
    return negated(operator("same", "IS DISTINCT FROM", p.spanFrom(left.span), left, right), !not);
  }
  const word = p.takeAny("NULL", "UNKNOWN", "TRUE", "FALSE") ??
    p.fail("NULL, TRUE, FALSE or DISTINCT FROM");
  if (word === "NULL" || word === "UNKNOWN") return nullTest(left, not, p.spanFrom(left.span));
  return negated(
    operator("isTrue", `IS ${word}`, p.spanFrom(left.span), negated(left, word === "FALSE")),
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
    if (p.sql && p.at("SYMMETRIC")) refuseFeature(p.peek(), "BETWEEN SYMMETRIC");
    const between = withOperand(p, left, (value) => {
      const low = test("ge", word, value, operand());
      p.expect("AND");
      return test("and", word, low, test("le", word, value, operand()));
    });
    return negated(between, not);
  }
  if (word === undefined) return undefined;
  const like = (text: Syntax, pattern: Syntax): Syntax =>
    negated(
      test(
        `sql.${word.toLowerCase()}`,
        word,
        text,
        pattern,
        ...p.take("ESCAPE") ? [operand()] : [],
      ),
      not,
    );
  return atQuantifier(p) ? quantifiedComparison(p, left, word, like) : like(left, operand());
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
  const suffix = p.sql && floor < POWER.sqlIs ? p.takeAny("ISNULL", "NOTNULL") : undefined;
  if (suffix) return nullTest(left, suffix === "NOTNULL", p.spanFrom(left.span));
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
