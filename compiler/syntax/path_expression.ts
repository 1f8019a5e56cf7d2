/** Parses the regular expressions over edge types between `-/` and `/->`, and the orders after `PREFER`. */

import { syntaxProblem } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import type { Move, PathExpression, PreferenceChain } from "./tree/mod.ts";
import { parseWholeNumber } from "./types.ts";

interface Bounds {
  readonly min: number;
  readonly max: number | undefined;
}

function parseCount(p: Parser): number | undefined {
  return p.peek().kind === "literal" ? Number(parseWholeNumber(p)) : undefined;
}

function parseBounds(p: Parser): Bounds | undefined {
  const first = p.peek();
  if (p.take("*")) return { min: 0, max: undefined };
  if (p.take("+")) return { min: 1, max: undefined };
  if (p.take("?")) return { min: 0, max: 1 };
  if (!p.take("{")) return undefined;
  const min = parseCount(p);
  const isRange = p.take(",");
  const max = isRange ? parseCount(p) : min;
  if (!isRange && min === undefined) p.fail("a whole number");
  p.expect("}");
  if ((min ?? 0) > (max ?? Infinity)) {
    const message = "The lower bound is above the upper one";
    p.report(syntaxProblem(p.spanFrom(first), message, "Write {least,most}"));
  }
  return { min: min ?? 0, max };
}

function parseAtom(p: Parser): PathExpression {
  const first = p.peek();
  if (p.take("^")) {
    return { kind: "inverse", of: p.nested(() => parseAtom(p)), span: p.spanFrom(first) };
  }
  if (p.at("(")) {
    return { ...p.between("(", ")", () => parsePathExpression(p)), span: p.spanFrom(first) };
  }
  p.take(":");
  return { kind: "type", name: p.name("an edge type"), span: p.spanFrom(first) };
}

function parseRepeats(p: Parser, of: PathExpression): PathExpression {
  const bounds = parseBounds(p);
  if (bounds === undefined) return of;
  const span = p.spanFrom(of.span);
  return p.nested(() => parseRepeats(p, { kind: "repeat", of, ...bounds, span }));
}

function parseSequence(p: Parser): PathExpression {
  const first = p.peek();
  const parts: PathExpression[] = [];
  do parts.push(parseRepeats(p, parseAtom(p))); while (
    p.atName() || p.at("(") || p.at("^") || p.at(":")
  );
  return { kind: "sequence", parts, span: p.spanFrom(first) };
}

export function parsePathExpression(p: Parser): PathExpression {
  const first = p.peek();
  const parts = [parseSequence(p)];
  while (p.take("|")) parts.push(parseSequence(p));
  return { kind: "choice", parts, span: p.spanFrom(first) };
}

function parseMove(p: Parser): Move {
  const first = p.peek();
  if (p.take("END")) return { type: undefined, backwards: false, span: p.spanFrom(first) };
  const backwards = p.take("^");
  p.take(":");
  return { type: p.name("an edge type or END"), backwards, span: p.spanFrom(first) };
}

/** Parses `A < B < C, END < D`. */
export function parsePreferences(p: Parser): PreferenceChain[] {
  return p.list(() => {
    const first = p.peek();
    const moves = [parseMove(p)];
    do {
      p.expect("<");
      moves.push(parseMove(p));
    } while (p.at("<"));
    return { moves, span: p.spanFrom(first) };
  });
}
