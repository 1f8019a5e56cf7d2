/** Calls of functions, with all that SQL lets aggregates and windows add. */

import type { Frame, FrameBound } from "../../sql/tree.ts";
import { literal, parseExpression, POWER } from "./expression.ts";
import { parseOrderBy } from "./order.ts";
import type { Parser } from "./parser.ts";
import type { CallSyntax, Syntax, WindowSyntax } from "./syntax.ts";

function frameBound(p: Parser, side: "PRECEDING" | "FOLLOWING"): FrameBound<Syntax> {
  if (p.take("UNBOUNDED")) return (p.expect(side), { kind: "unbounded" });
  if (p.take("CURRENT", "ROW")) return { kind: "current" };
  const offset = parseExpression(p, POWER.test);
  const word = p.takeAny("PRECEDING", "FOLLOWING") ?? p.fail("PRECEDING or FOLLOWING");
  return { kind: word === "PRECEDING" ? "preceding" : "following", offset };
}

function frame(p: Parser): Frame<Syntax> | undefined {
  const word = p.takeAny("ROWS", "RANGE", "GROUPS");
  if (word === undefined) return undefined;
  const [unit, between] = [word.toLowerCase() as Frame<Syntax>["unit"], p.take("BETWEEN")];
  const start = frameBound(p, "PRECEDING");
  return {
    unit,
    start,
    end: between ? (p.expect("AND"), frameBound(p, "FOLLOWING")) : { kind: "current" },
  };
}

export function parseWindow(p: Parser): WindowSyntax {
  if (!p.at("(")) {
    return { base: p.name("a window"), partitionBy: [], orderBy: [], frame: undefined };
  }
  return p.between("(", ")", () => ({
    base: p.atName() && !/^(PARTITION|ORDER|ROWS|RANGE|GROUPS)$/.test(p.peek().key)
      ? p.name()
      : undefined,
    partitionBy: p.take("PARTITION", "BY") ? p.list(() => parseExpression(p)) : [],
    orderBy: parseOrderBy(p),
    frame: frame(p),
  }));
}

const INTERVAL_PARTS = ["YEARS", "MONTHS", "WEEKS", "DAYS", "HOURS", "MINS", "SECS"];

/** Each is given by position or as `days => 3`, and is otherwise zero. */
function intervalArguments(p: Parser): Syntax[] {
  const args = INTERVAL_PARTS.map(() => literal(0n, p.peek()));
  let position = 0;
  p.list(() => {
    const named = p.peek(1).key === "=" && p.peek(2).key === ">";
    if (named) {
      position = INTERVAL_PARTS.indexOf(
        p.takeAny(...INTERVAL_PARTS) ?? p.fail(INTERVAL_PARTS.join(", ").toLowerCase()),
      );
      p.take("=", ">");
    }
    args[position++] = parseExpression(p);
  });
  return args;
}

/** SQL's functions whose arguments are parted by words. */
function wordedArguments(p: Parser, name: string): Pick<CallSyntax, "name" | "args"> | undefined {
  if (name === "extract") {
    const unit = p.next();
    p.expect("FROM");
    return { name, args: [literal(unit.text, unit), parseExpression(p)] };
  }
  if (name === "make_interval") return { name, args: intervalArguments(p) };
  if (name === "position") {
    const part = parseExpression(p, POWER.test);
    p.expect("IN");
    return { name, args: [parseExpression(p), part] };
  }
  if (name !== "trim" || !p.sql) return undefined;
  const side = {
    LEADING: "ltrim",
    TRAILING: "rtrim",
    BOTH: "btrim",
  }[p.takeAny("LEADING", "TRAILING", "BOTH") ?? "BOTH"];
  const args = p.at("FROM") ? [] : p.list(() => parseExpression(p));
  return { name: side, args: p.take("FROM") ? [parseExpression(p), ...args] : args };
}

function callArguments(p: Parser, name: string): Omit<CallSyntax, "kind"> {
  if (p.take("*")) return { name, args: [], star: true };
  if (p.at(")")) return { name, args: [] };
  const distinct = p.peek(1).key !== ")" && p.take("DISTINCT");
  const args = p.list(() => parseExpression(p));
  if (name === "substring" && (p.at("FROM") || p.at("FOR"))) {
    args.push(p.take("FROM") ? parseExpression(p) : literal(1n, p.peek()));
    if (p.take("FOR")) args.push(parseExpression(p));
  }
  return { name, args, distinct, orderBy: parseOrderBy(p) };
}

export function parseCall(p: Parser): Syntax & CallSyntax {
  const first = p.peek();
  const parts = [p.name().text];
  while (p.take(".")) parts.push(p.name().text);
  const name = parts.join(".").toLowerCase();
  const call = p.between("(", ")", () => wordedArguments(p, name) ?? callArguments(p, name));
  // The sorted value of `percentile_cont(0.5) WITHIN GROUP (ORDER BY x)` is its first argument.
  const sorted = p.take("WITHIN", "GROUP")
    ? p.between("(", ")", () => (p.expect("ORDER"), p.expect("BY"), [parseExpression(p)]))
    : [];
  const filter = p.at("FILTER", "(")
    ? (p.next(), p.between("(", ")", () => (p.expect("WHERE"), parseExpression(p))))
    : undefined;
  const over = p.take("OVER") ? parseWindow(p) : undefined;
  return {
    kind: "call",
    spelled: parts.join("."),
    ...call,
    args: [...sorted, ...call.args],
    filter,
    over,
    span: p.spanFrom(first),
  };
}
