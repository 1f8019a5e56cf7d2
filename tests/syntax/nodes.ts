/** Parses a text, and lists the nodes of its tree. */

import type { Problem, Span } from "../../compiler/diagnostics/diagnostic.ts";
import { parseStatement } from "../../compiler/syntax/statement.ts";

export interface FoundNode {
  readonly kind: string | undefined;
  readonly span: Span;
  /** The span of the nearest node around this one. */
  readonly outer: Span;
}

function listNodes(value: unknown, outer: Span): FoundNode[] {
  if (typeof value !== "object" || value === null) return [];
  const { kind, span } = value as Partial<FoundNode>;
  const inner = Object.values(value).flatMap((part) => listNodes(part, span ?? outer));
  return span ? [{ kind, span, outer }, ...inner] : inner;
}

export function parseText(text: string) {
  const problems: Problem[] = [];
  const statement = parseStatement(text, (problem) => problems.push(problem));
  const nodes = listNodes(statement, { start: 0, end: text.length });
  /** Gives the text of each node of one kind, outermost first. */
  const textsOf = (wanted: string): string[] =>
    nodes.filter(({ kind }) => kind === wanted).map(({ span }) => text.slice(span.start, span.end));
  return { statement, problems, nodes, textsOf };
}
