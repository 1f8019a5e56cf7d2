/** Parses graph patterns, such as `(a:Person)-[:KNOWS*1..3]->(b)`. They are the same in both dialects. */

import { parseOptional } from "./expression.ts";
import { syntaxProblem } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parsePathExpression } from "./path_expression.ts";
import { parseMap, parseParameter } from "./primary.ts";
import type { EdgePattern, ElementPattern, Labels, Name, Pattern, Repetition } from "./tree/mod.ts";
import { parseWholeNumber } from "./types.ts";

/** An edge without brackets. In SQL, `--` is a comment unless it leads to a node. */
const BARE_EDGE = /\s*(?:<\s*)?-\s*-\s*(?:>\s*)?(?=\()/y;
export const BARE_EDGE_IN_SQL =
  /\s*<?--[ \t]*(?:>\s*)?(?=\(\s*(?:[\p{ID_Continue}]*|`[^`]*`|"[^"]*")\s*(?:[:){]|(?:WHERE|IS)\b))/iuy;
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

/** `:A:B` needs both, and `:A|B` either. In a pattern, GQL's `IS` may stand for the colon. */
export function parseLabels(p: Parser, isInPattern = false): Labels {
  const choices: Name[][] = [];
  if (!p.take(":") && !(isInPattern && p.take("IS"))) return choices;
  do {
    if (choices.length > 0) p.take(":");
    const labels = [p.name("a label or a type")];
    while (p.takeAny(":", "&")) labels.push(p.name("a label"));
    choices.push(labels);
  } while (!p.barEnds && p.take("|"));
  return choices;
}

function parseRepetition(p: Parser): Repetition | undefined {
  const first = p.peek();
  if (!p.take("*")) return undefined;
  const parseBound = (): number | undefined =>
    p.peek().kind === "literal" ? Number(parseWholeNumber(p)) : undefined;
  const min = parseBound();
  const isRange = p.take("..");
  return { min, isRange, max: isRange ? parseBound() : undefined, span: p.spanFrom(first) };
}

/** Parses what GQL writes after an edge to repeat it: `{2}`, `{1,3}`, `{1,}`, `{,3}`, `+` or `*`. */
function parseQuantifier(p: Parser): Repetition | undefined {
  const first = p.peek();
  const sign = p.peek(1).key === "(" ? p.takeAny("+", "*") : undefined;
  if (sign) {
    return { min: sign === "+" ? 1 : 0, isRange: true, max: undefined, span: p.spanFrom(first) };
  }
  if (!p.at("{")) return undefined;
  const bounds = p.between("{", "}", () => {
    const min = p.at(",") ? 0 : Number(parseWholeNumber(p));
    const isRange = p.take(",");
    return { min, isRange, max: isRange && !p.at("}") ? Number(parseWholeNumber(p)) : undefined };
  });
  return { ...bounds, span: p.spanFrom(first) };
}

function parseVariableAndLabels(p: Parser): Pick<ElementPattern, "name" | "labels"> {
  const opensLabels = p.at("IS") && p.atName(1) && !/^(IS|WHERE)$/.test(p.peek(1).key);
  const isNamed = p.atName() && !opensLabels && !(p.at("WHERE") && p.peek(1).kind !== "sign");
  return { name: isNamed ? p.name() : undefined, labels: parseLabels(p, true) };
}

function parseConditions(p: Parser): Pick<ElementPattern, "properties" | "where"> {
  const isParameter = p.peek().kind === "parameter";
  const properties = p.at("{") ? parseMap(p) : isParameter ? parseParameter(p) : undefined;
  return { properties, where: parseOptional(p, "WHERE") };
}

function parseNode(p: Parser): ElementPattern {
  const first = p.peek();
  const inside = p.between(
    "(",
    ")",
    () => ({ ...parseVariableAndLabels(p), ...parseConditions(p) }),
  );
  return { ...inside, span: p.spanFrom(first) };
}

const EMPTY_EDGE = {
  name: undefined,
  labels: [],
  repetition: undefined,
  properties: undefined,
  where: undefined,
  path: undefined,
} as const;

/** Parses an edge, if one comes next. Its span starts where the node before it ends. */
function parseEdge(p: Parser): EdgePattern | undefined {
  const start = { start: p.end, end: p.end };
  const bare = p.takeRaw(bareEdge(p));
  if (bare !== undefined) {
    const arrows = { pointsLeft: bare.includes("<"), pointsRight: bare.includes(">") };
    return { ...EMPTY_EDGE, ...arrows, span: p.spanFrom(start) };
  }
  const opening = p.takeRaw(REGULAR_EDGE);
  if (opening !== undefined) {
    const path = parsePathExpression(p);
    const pointsLeft = opening.includes("<");
    if (!p.takeRaw(REGULAR_END) || (!pointsLeft && !p.take(">"))) {
      p.fail(pointsLeft ? '"/-"' : '"/->"');
    }
    return { ...EMPTY_EDGE, path, pointsLeft, pointsRight: !pointsLeft, span: p.spanFrom(start) };
  }
  if (!p.at("-", "[") && !p.at("<", "-", "[")) return undefined;
  const pointsLeft = p.take("<");
  p.next();
  const inside = p.between("[", "]", () => ({
    ...parseVariableAndLabels(p),
    repetition: parseRepetition(p),
    ...parseConditions(p),
  }));
  const pointsRight = p.take("->") || (p.expect("-") && p.take(">"));
  const repetition = inside.repetition ?? parseQuantifier(p);
  return {
    ...inside,
    repetition,
    path: undefined,
    pointsLeft,
    pointsRight,
    span: p.spanFrom(start),
  };
}

function parseChain(p: Parser): Pick<Pattern, "nodes" | "edges"> {
  const nodes = [parseNode(p)];
  const edges: EdgePattern[] = [];
  for (let edge; (edge = parseEdge(p));) {
    edges.push(edge);
    nodes.push(parseNode(p));
  }
  return { nodes, edges };
}

export function parsePattern(p: Parser): Pattern {
  const first = p.peek();
  const name = p.atName() && p.peek(1).key === "=" ? p.name() : undefined;
  if (name) p.next();
  const shortest = atShortest(p, 0) ? SHORTEST.get(p.peek().key) : undefined;
  if (shortest === undefined) return { name, shortest, ...parseChain(p), span: p.spanFrom(first) };
  const keyword = p.next();
  const { nodes, edges } = p.between("(", ")", () => parseChain(p));
  if (edges.length !== 1 || edges[0]?.path) {
    p.report(syntaxProblem(
      p.spanFrom(keyword),
      `${keyword.text} takes two nodes with one edge pattern between them`,
      `Write ${keyword.text}((a)-[:TYPE*]->(b))`,
    ));
  }
  return { name, shortest, nodes, edges, span: p.spanFrom(first) };
}
