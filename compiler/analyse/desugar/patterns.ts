/** Rewrites graph patterns: arrows become a direction, and a repetition gets both its bounds. */

import { present } from "../../../runtime/errors.ts";
import type { EdgePattern, ElementPattern, Pattern, Preference } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import type { Context } from "./context.ts";
import { desugarOptional } from "./expressions.ts";

function desugarElement(cx: Context, element: Tree.ElementPattern): ElementPattern {
  const { name, labels, span } = element;
  const properties = desugarOptional(cx, element.properties);
  return { name, labels, properties, where: desugarOptional(cx, element.where), span };
}

/** `*` is `*1..`, and `*2` is `*2..2`. */
function desugarRepetition({ min, isRange, max }: Tree.Repetition): EdgePattern["repeat"] {
  return { min: min ?? 1, max: isRange ? max : min };
}

function desugarEdge(cx: Context, edge: Tree.EdgePattern, isShortest: boolean): EdgePattern {
  const { pointsLeft, pointsRight, repetition, path } = edge;
  // The edge of a shortest path always repeats, if only once.
  const once = isShortest ? { min: 1, max: 1 } : undefined;
  return {
    ...desugarElement(cx, edge),
    repeat: repetition ? desugarRepetition(repetition) : once,
    ...path && { regular: path },
    direction: pointsLeft === pointsRight ? "both" : pointsRight ? "out" : "in",
  };
}

export function desugarPattern(cx: Context, pattern: Tree.Pattern): Pattern {
  const { name, shortest } = pattern;
  const nodes: ElementPattern[] = [];
  const edges: EdgePattern[] = [];
  for (const [i, node] of pattern.nodes.entries()) {
    nodes.push(desugarElement(cx, node));
    const edge = pattern.edges[i];
    if (edge) edges.push(desugarEdge(cx, edge, shortest !== undefined));
  }
  return { name, nodes, edges, ...shortest && { shortest } };
}

/** `A < B < C` → `A < B, B < C`. */
export function desugarPreferences(chains: readonly Tree.PreferenceChain[]): Preference[] {
  return chains.flatMap(({ moves }) =>
    moves.slice(1).map((worse, i): Preference => [present(moves[i]), worse])
  );
}
