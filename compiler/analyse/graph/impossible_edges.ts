/**
 * Warns of an edge in a pattern that the schema rules out. If `HAS_PROJECT` leads from `Task` to
 * `Project`, then `(:Project)-[:HAS_PROJECT]->(:Task)` is valid, but matches nothing.
 */

import { allowsUndeclared, edgesOfTypes, isTable } from "../../catalog/catalog.ts";
import type { Direction, LabelChoices, Schema } from "../../catalog/schema.ts";
import type { Variable } from "../../plan/hir.ts";
import type { PatternEdge, PatternGraph, PatternNode } from "./pattern_graph.ts";

/** The labels that earlier patterns have given to their variables. */
const KNOWN_LABELS = new WeakMap<Variable, LabelChoices>();

/** A greater lower bound on the hops is treated as this one, which can only spare a warning. */
const MAX_REQUIRED_HOPS = 16;

/**
 * Says whether one vertex is not expected to have both labels. A row of a table has just one. A
 * vertex of the store can have several, so two labels there count as exclusive only in a closed
 * schema, and only if each names a kind of vertex: it has a key, or is the end of an edge type.
 */
function areExclusive(schema: Schema, a: string, b: string): boolean {
  if (a === b) return false;
  if (isTable(schema, a) || isTable(schema, b)) return true;
  const isKind = (label: string): boolean =>
    Boolean(schema.vertices.get(label)?.key.length) ||
    schema.edges.some(({ from, to }) => from === label || to === label);
  return !schema.open && isKind(a) && isKind(b);
}

function mayBe(schema: Schema, choices: LabelChoices, label: string): boolean {
  return choices.some((labels) =>
    labels.includes(label) || !labels.some((other) => areExclusive(schema, other, label))
  );
}

/** Searches the schema's labels for a walk that fits the edge, taken in the given direction. */
function canMatch(
  schema: Schema,
  { types, repeat }: PatternEdge,
  [left, right]: readonly [LabelChoices, LabelChoices],
  direction: Direction,
): boolean {
  const { min, max = Infinity } = repeat ?? { min: 1, max: 1 };
  const hops = edgesOfTypes(schema, types).flatMap(({ from, to }) => [
    ...direction === "in" ? [] : [{ from, to }],
    ...direction === "out" ? [] : [{ from: to, to: from }],
  ]);
  const shortest = Math.min(min, MAX_REQUIRED_HOPS);
  const longest = Math.min(max, shortest + hops.length);
  let reached = left;
  for (let length = 0; length <= longest; length++) {
    const arrives = reached.some((labels) =>
      labels.length === 0 || labels.some((label) => mayBe(schema, right, label))
    );
    if (arrives && length >= shortest) return true;
    const next = hops.filter(({ from }) => mayBe(schema, reached, from)).map(({ to }) => to);
    reached = [...new Set(next)].map((label) => [label]);
  }
  return false;
}

function showNode(choices: LabelChoices): string {
  const text = choices.map((labels) => labels.join(":")).join("|");
  return text === "" ? "()" : `(:${text})`;
}

function showEdge({ types, repeat }: PatternEdge, direction: Direction): string {
  const bounds = repeat ? `*${repeat.min}..${repeat.max ?? ""}` : "";
  const inside = `[${types ? `:${types.join("|")}` : ""}${bounds}]`;
  return `${direction === "in" ? "<" : ""}-${inside}-${direction === "out" ? ">" : ""}`;
}

function describeDeclarations(schema: Schema, { types }: PatternEdge): string {
  if (types === undefined) return "Check the labels against the edges in graph.jsonc";
  const declared = edgesOfTypes(schema, types)
    .map(({ from, type, to }) => `(:${from})-[:${type}]->(:${to})`);
  return `graph.jsonc declares ${declared.slice(0, 4).join(", ")}` +
    (declared.length > 4 ? ` and ${declared.length - 4} more` : "");
}

export function warnOfImpossibleEdges({ nodes, edges, env: { binder } }: PatternGraph): void {
  const { schema } = binder;
  const labelsOf = ({ variable, choices }: PatternNode): LabelChoices =>
    (KNOWN_LABELS.get(variable) ?? [[]]).flatMap((known) =>
      choices.map((labels) => [...new Set([...known, ...labels])])
    );
  for (const edge of edges) {
    const { regular, direction, span } = edge.syntax;
    if (regular || allowsUndeclared(schema, edge.types)) continue;
    const ends = [labelsOf(edge.left), labelsOf(edge.right)] as const;
    if (canMatch(schema, edge, ends, direction)) continue;
    const show = (arrow: Direction): string => ends.map(showNode).join(showEdge(edge, arrow));
    const reversed = direction === "out" ? "in" : "out";
    const isReversed = direction !== "both" && canMatch(schema, edge, ends, reversed);
    binder.report({
      severity: "warning",
      code: isReversed ? "pattern/reversed-edge" : "pattern/no-such-edge",
      span,
      message: `No edge of the schema fits ${show(direction)}`,
      help: isReversed
        ? `The schema has it in the other direction: write ${show(reversed)}`
        : describeDeclarations(schema, edge),
    });
  }
  // A write can give a vertex of the store another label before the next pattern.
  for (const { variable, choices, given } of nodes) {
    const mayChange = binder.period && !choices.flat().every((label) => isTable(schema, label));
    if (!given && !mayChange) KNOWN_LABELS.set(variable, choices);
  }
}
