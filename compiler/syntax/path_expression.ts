/** Regular expressions over edge types, as they stand between `-/` and `/->`, and orders on types. */

import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import type { MoveSyntax, PathSyntax, Preference } from "./syntax.ts";

function count(p: Parser): number | undefined {
  if (p.peek().kind !== "literal") return undefined;
  return typeof p.peek().value === "bigint" ? Number(p.next().value) : p.fail("a whole number");
}

function bounds(p: Parser): { min: number; max: number | undefined } | undefined {
  const first = p.peek();
  switch (p.takeAny("*", "+", "?", "{")) {
    case undefined:
      return undefined;
    case "*":
      return { min: 0, max: undefined };
    case "+":
      return { min: 1, max: undefined };
    case "?":
      return { min: 0, max: 1 };
  }
  const min = count(p);
  const max = p.take(",") ? count(p) : min ?? p.fail("a whole number");
  p.expect("}");
  if ((min ?? 0) > (max ?? Infinity)) {
    syntaxError(p.spanFrom(first), "The lower bound is above the upper one", "Write {least,most}");
  }
  return { min: min ?? 0, max };
}

function atom(p: Parser): PathSyntax {
  if (p.take("^")) return { kind: "inverse", of: p.nested(() => atom(p)) };
  if (p.at("(")) return p.between("(", ")", () => parsePathExpression(p));
  p.take(":");
  return { kind: "type", name: p.name("an edge type") };
}

function repeated(p: Parser, of: PathSyntax): PathSyntax {
  const repeat = bounds(p);
  return repeat ? p.nested(() => repeated(p, { kind: "repeat", of, ...repeat })) : of;
}

export function parsePathExpression(p: Parser): PathSyntax {
  const choices: PathSyntax[] = [];
  do {
    const parts = [repeated(p, atom(p))];
    while (p.atName() || p.at("(") || p.at("^") || p.at(":")) parts.push(repeated(p, atom(p)));
    choices.push({ kind: "sequence", parts });
  } while (p.take("|"));
  return { kind: "choice", parts: choices };
}

function move(p: Parser): MoveSyntax {
  const { start, end } = p.peek();
  if (p.take("END")) return { type: undefined, backwards: false, span: { start, end } };
  const backwards = p.take("^");
  p.take(":");
  return { type: p.name("an edge type or END"), backwards, span: p.spanFrom({ start, end }) };
}

/** `A < B < C, END < D`. */
export function parsePreferences(p: Parser): Preference[] {
  return p.list(() => {
    const pairs: Preference[] = [];
    let better = move(p);
    do {
      p.expect("<");
      pairs.push([better, better = move(p)]);
    } while (p.at("<"));
    return pairs;
  }).flat();
}
