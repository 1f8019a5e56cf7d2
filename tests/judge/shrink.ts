/** Shrinks a failing case, by dropping clauses and replacing expressions with smaller ones. */

import { makeBareLiteral, makeUntypedLiteral } from "./generate/leaves.ts";
import type { Case } from "./generate/statement.ts";
import type { Failure, Judge } from "./judge.ts";
import { printStatement } from "./print.ts";
import { quoteText, SAMPLES } from "./samples.ts";
import { listNodes, type Node } from "./tree.ts";

export interface FailedCase extends Case {
  readonly failure: Failure;
}

const CANDIDATES_PER_BUNDLE = 8;
const MOST_CANDIDATES = 120;

export function measureStatement(statement: Node): number {
  return printStatement(statement, "skerry").text.length;
}

/** Replaces or removes a node wherever it stands, as in both the select list and `GROUP BY`. */
function replaceNode(root: Node, old: Node, replacement: Node | undefined): Node {
  const copies = new Map<Node, Node | undefined>([[old, replacement]]);
  function copyNode(node: Node): Node | undefined {
    if (copies.has(node)) return copies.get(node);
    const parts = node.parts.flatMap((part) =>
      typeof part === "string" ? part : copyNode(part) ?? []
    );
    const isSame = parts.length === node.parts.length &&
      parts.every((part, i) => part === node.parts[i]);
    copies.set(node, isSame ? node : { ...node, parts });
    return copies.get(node);
  }
  return copyNode(root)!;
}

function listReplacements(node: Node): (Node | undefined)[] {
  const { type, parameter } = node;
  if (node.optional) return [undefined];
  if (type === undefined || node.name !== undefined) return [];
  if (parameter) return [makeUntypedLiteral(type, parameter.value)];
  const inner = listNodes(node).slice(1).filter((each) =>
    each.type === type && !each.untyped && !each.leeway
  );
  const sample = SAMPLES[type]?.[0];
  if (sample === undefined || !node.label) return inner;
  return [
    ...inner,
    makeBareLiteral(type, sample) ?? { parts: [`${quoteText(sample)}::${type}`], type },
  ];
}

/** Lists statements that are one step smaller, the shortest first. */
function listSmallerStatements(statement: Node): Node[] {
  const nodes = [...new Set(listNodes(statement))].slice(1);
  const subqueries = nodes.filter(({ outputs }) => outputs);
  const edited = nodes.flatMap((node) =>
    listReplacements(node).map((replacement) => replaceNode(statement, node, replacement))
  );
  // A parameter counts as long, so that a literal replaces it if the failure allows.
  const weigh = (node: Node) =>
    measureStatement(node) + 99 * listNodes(node).filter((each) => each.parameter).length;
  const limit = weigh(statement);
  return [...subqueries, ...edited].map((node) => ({ node, weight: weigh(node) }))
    .filter(({ weight }) => weight < limit)
    .sort((a, b) => a.weight - b.weight)
    .map(({ node }) => node);
}

/** Wrong answers count as the same if they are of one kind. Errors must also begin alike. */
function isSameFailure(a: Failure, b: Failure): boolean {
  return a.kind === b.kind &&
    (a.kind.startsWith("wrong") || a.topic.slice(0, 18) === b.topic.slice(0, 18));
}

export async function shrinkCase(judge: Judge, failed: FailedCase): Promise<FailedCase> {
  const tried = new Set<string>();
  const getText = (statement: Node) => printStatement(statement, "skerry").text;
  let smallest = failed;
  while (tried.size < MOST_CANDIDATES) {
    const candidates = listSmallerStatements(smallest.statement)
      .filter((statement) => !tried.has(getText(statement)))
      .slice(0, CANDIDATES_PER_BUNDLE)
      .map((statement) => ({ ...failed, statement }));
    if (candidates.length === 0) break;
    const verdicts = await judge.judgeCases(candidates);
    for (const [i, failure] of verdicts.entries()) {
      tried.add(getText(candidates[i]!.statement));
      if (failure.verdict !== "failure" || !isSameFailure(failure, failed.failure)) continue;
      smallest = { ...candidates[i]!, failure };
      break;
    }
  }
  return smallest;
}
