/** Graph patterns. They parse the same in both dialects. */

import { parseExpression } from "./expression.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parsePathExpression } from "./path_expression.ts";
import { parseMap, parsePrimary } from "./primary.ts";
import type { EdgePattern, ElementPattern, Labels, Name, Pattern } from "./syntax.ts";
import { wholeNumber } from "./types.ts";

/** An edge without brackets. In SQL, `--` is a comment unless it leads to a node. */
const BARE_EDGE = /\s*(?:<\s*)?-\s*-\s*(?:>\s*)?(?=\()/y;
const BARE_EDGE_IN_SQL =
  /\s*<?--[ \t]*(?:>\s*)?(?=\(\s*(?:[\p{ID_Continue}]*|`[^`]*`|"[^"]*")\s*(?:[:){]|WHERE\b))/iuy;
const BRACKETED_EDGE = /\s*(?:<\s*)?-(?:\s*\[|\/(?![*/]))/y;
const REGULAR_EDGE = /\s*<?-\/(?![*/])/y;
const REGULAR_END = /\s*\/-/y;

const SHORTEST = new Map<string, "one" | "all">([["SHORTESTPATH", "one"], [
  "ALLSHORTESTPATHS",
  "all",
]]);

export function atShortest(p: Parser, distance: number): boolean {
  return SHORTEST.has(p.peek(distance).key) && p.peek(distance + 1).key === "(";
}

const bareEdge = (p: Parser): RegExp => p.sql ? BARE_EDGE_IN_SQL : BARE_EDGE;

/** Whether a node and then an edge stand that far ahead, rather than an expression in brackets. */
export function atPattern(p: Parser, distance: number): boolean {
  if (atShortest(p, distance)) return true;
  if (p.peek(distance).key !== "(") return false;
  let at = distance + (p.atName(distance + 1) ? 2 : 1);
  if (!/^([:){]|WHERE)$/.test(p.peek(at).key)) return false;
  for (let depth = 1;; at++) {
    const { key, kind, end } = p.peek(at);
    depth += key === "(" ? 1 : key === ")" ? -1 : 0;
    if (kind === "end") return false;
    if (depth === 0) {
      return (p.lexer.matchAt(bareEdge(p), end) ?? p.lexer.matchAt(BRACKETED_EDGE, end)) !==
        undefined;
    }
  }
}

/** `:A:B` needs both, and `:A|B` either. */
export function parseLabels(p: Parser): Labels {
  const choices: Name[][] = [];
  if (!p.take(":")) return choices;
  do {
    if (choices.length > 0) p.take(":");
    const labels = [p.name("a label or a type")];
    while (p.takeAny(":", "&")) labels.push(p.name("a label"));
    choices.push(labels);
  } while (!p.barEnds && p.take("|"));
  return choices;
}

function repetition(p: Parser): EdgePattern["repeat"] {
  if (!p.take("*")) return undefined;
  const bound = (): number | undefined =>
    p.peek().kind === "literal" ? Number(wholeNumber(p)) : undefined;
  const min = bound();
  return { min: min ?? 1, max: p.take("..") ? bound() : min };
}

function filling(p: Parser, isEdge: boolean): Omit<EdgePattern, "span" | "direction"> {
  return {
    name: p.atName() && !(p.at("WHERE") && p.peek(1).kind !== "sign") ? p.name() : undefined,
    labels: parseLabels(p),
    repeat: isEdge ? repetition(p) : undefined,
    properties: p.at("{")
      ? parseMap(p)
      : p.peek().kind === "parameter"
      ? parsePrimary(p)
      : undefined,
    where: p.take("WHERE") ? parseExpression(p) : undefined,
  };
}

function node(p: Parser): ElementPattern {
  const first = p.peek();
  return { ...p.between("(", ")", () => filling(p, false)), span: p.spanFrom(first) };
}

function edge(p: Parser): EdgePattern | undefined {
  const start = { start: p.end, end: p.end };
  const towards = (left: boolean, right: boolean): EdgePattern["direction"] =>
    left === right ? "both" : right ? "out" : "in";
  const unfilled = {
    name: undefined,
    labels: [],
    repeat: undefined,
    properties: undefined,
    where: undefined,
  };
  const bare = p.takeRaw(bareEdge(p));
  if (bare !== undefined) {
    return {
      ...unfilled,
      direction: towards(bare.includes("<"), bare.includes(">")),
      span: p.spanFrom(start),
    };
  }
  const opening = p.takeRaw(REGULAR_EDGE);
  if (opening !== undefined) {
    const [regular, leftwards] = [parsePathExpression(p), opening.includes("<")];
    if (!p.takeRaw(REGULAR_END) || (!leftwards && !p.take(">"))) {
      p.fail(leftwards ? '"/-"' : '"/->"');
    }
    return { ...unfilled, regular, direction: leftwards ? "in" : "out", span: p.spanFrom(start) };
  }
  if (!p.at("-", "[") && !p.at("<", "-", "[")) return undefined;
  const left = p.take("<");
  p.next();
  const inside = p.between("[", "]", () => filling(p, true));
  const right = p.take("->") || (p.expect("-"), p.take(">"));
  return { ...inside, direction: towards(left, right), span: p.spanFrom(start) };
}

export function parsePattern(p: Parser): Pattern {
  const name = p.atName() && p.peek(1).key === "=" ? p.name() : undefined;
  if (name) p.next();
  const shortest = atShortest(p, 0) ? SHORTEST.get(p.peek().key) : undefined;
  if (shortest === undefined) return { name, ...chain(p) };
  const first = p.next();
  const { nodes, edges: [only, further] } = p.between("(", ")", () => chain(p));
  if (only === undefined || further || only.regular) {
    syntaxError(
      p.spanFrom(first),
      `${first.text} takes two nodes with one edge pattern between them`,
      `Write ${first.text}((a)-[:TYPE*]->(b))`,
    );
  }
  return { name, nodes, edges: [{ ...only, repeat: only.repeat ?? { min: 1, max: 1 } }], shortest };
}

function chain(p: Parser): Pick<Pattern, "nodes" | "edges"> {
  const [nodes, edges]: [ElementPattern[], EdgePattern[]] = [[node(p)], []];
  for (let next; (next = edge(p));) {
    edges.push(next);
    nodes.push(node(p));
  }
  return { nodes, edges };
}
