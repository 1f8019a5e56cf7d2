/** Parses calls of functions, with all that SQL lets aggregates and windows add. */

import {
  parseExpression,
  parseExpressions,
  parseOptional,
  parseRequired,
  POWER,
} from "./expression.ts";
import { parseOrderBy } from "./order.ts";
import type { Parser } from "./parser.ts";
import type {
  Arguments,
  Call,
  Expression,
  Frame,
  FrameBound,
  IntervalArgument,
  Window,
} from "./tree/mod.ts";

/** The parameters of `make_interval`, in order. */
export const INTERVAL_PARTS = ["YEARS", "MONTHS", "WEEKS", "DAYS", "HOURS", "MINS", "SECS"];

function parseFrameBound(p: Parser, side: "PRECEDING" | "FOLLOWING"): FrameBound {
  const first = p.peek();
  if (p.take("UNBOUNDED")) {
    p.expect(side);
    return { kind: "unbounded", span: p.spanFrom(first) };
  }
  if (p.take("CURRENT", "ROW")) return { kind: "current", span: p.spanFrom(first) };
  const offset = parseExpression(p, POWER.test);
  const word = p.takeAny("PRECEDING", "FOLLOWING");
  if (word === undefined) p.fail("PRECEDING or FOLLOWING");
  return {
    kind: word === "FOLLOWING" ? "following" : "preceding",
    offset,
    span: p.spanFrom(first),
  };
}

function parseFrame(p: Parser): Frame | undefined {
  const first = p.peek();
  const unit = p.takeAny("ROWS", "RANGE", "GROUPS");
  if (unit === undefined) return undefined;
  const hasEnd = p.take("BETWEEN");
  const start = parseFrameBound(p, "PRECEDING");
  const end = hasEnd && p.expect("AND") ? parseFrameBound(p, "FOLLOWING") : undefined;
  return { unit, start, end, span: p.spanFrom(first) };
}

export function parseWindow(p: Parser): Window {
  const first = p.peek();
  if (!p.at("(")) {
    const base = p.name("a window");
    return { base, partitionBy: [], orderBy: [], frame: undefined, span: base.span };
  }
  const inside = p.between("(", ")", () => ({
    base: p.atName() && !/^(PARTITION|ORDER|ROWS|RANGE|GROUPS)$/.test(p.peek().key)
      ? p.name()
      : undefined,
    partitionBy: p.take("PARTITION", "BY") ? parseExpressions(p) : [],
    orderBy: parseOrderBy(p),
    frame: parseFrame(p),
  }));
  return { ...inside, span: p.spanFrom(first) };
}

function parseIntervalArgument(p: Parser): IntervalArgument {
  const isNamed = p.peek(1).key === "=" && p.peek(2).key === ">";
  if (!isNamed) return { name: undefined, value: parseExpression(p) };
  const name = INTERVAL_PARTS.includes(p.peek().key)
    ? p.name()
    : p.missingName(INTERVAL_PARTS.join(", ").toLowerCase());
  p.take("=", ">");
  return { name, value: parseExpression(p) };
}

/** Parses the arguments of the SQL functions that have a grammar of their own. */
function parseSpecialArguments(p: Parser, name: string): Arguments | undefined {
  if (name === "extract") {
    const token = p.next();
    const unit = { text: token.text, span: p.spanFrom(token) };
    return { kind: "extract", unit, from: parseRequired(p, "FROM") };
  }
  if (name === "make_interval") {
    return { kind: "interval", parts: p.list(() => parseIntervalArgument(p)) };
  }
  if (name === "position") {
    return { kind: "position", part: parseExpression(p, POWER.test), text: parseRequired(p, "IN") };
  }
  if (name !== "trim" || !p.sql) return undefined;
  const side = p.takeAny("LEADING", "TRAILING", "BOTH");
  const values = p.at("FROM") ? [] : parseExpressions(p);
  return { kind: "trim", side, values, from: parseOptional(p, "FROM") };
}

function parseArguments(p: Parser, name: string): Arguments {
  if (p.take("*")) return { kind: "star" };
  if (p.at(")")) return { kind: "none" };
  return {
    kind: "values",
    distinct: p.peek(1).key !== ")" && p.take("DISTINCT"),
    values: parseExpressions(p),
    from: name === "substring" ? parseOptional(p, "FROM") : undefined,
    length: name === "substring" ? parseOptional(p, "FOR") : undefined,
    orderBy: parseOrderBy(p),
  };
}

function parseWithinGroup(p: Parser): Expression | undefined {
  if (!p.take("WITHIN", "GROUP")) return undefined;
  return p.between("(", ")", () => {
    p.expect("ORDER");
    return parseRequired(p, "BY");
  });
}

function parseFilter(p: Parser): Expression | undefined {
  if (!p.at("FILTER", "(")) return undefined;
  p.next();
  return p.between("(", ")", () => parseRequired(p, "WHERE"));
}

export function parseCall(p: Parser): Call {
  const first = p.peek();
  const name = [p.name()];
  while (p.take(".")) name.push(p.name());
  const key = name.map(({ text }) => text).join(".").toLowerCase();
  return {
    kind: "call",
    name,
    arguments: p.between("(", ")", () => parseSpecialArguments(p, key) ?? parseArguments(p, key)),
    withinGroup: parseWithinGroup(p),
    filter: parseFilter(p),
    over: p.take("OVER") ? parseWindow(p) : undefined,
    span: p.spanFrom(first),
  };
}
