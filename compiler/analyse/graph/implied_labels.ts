/**
 * Infers which tables an unlabelled node of a pattern can come from, by the edges that touch it.
 *
 *     (n)-[:HAS_MENTOR]->(m)   →   (n:Person)-[:HAS_MENTOR]->(m:Person)
 *
 * A scan of `n` then reads one table instead of all, and `n.name` has the type and the collation of
 * that table's column. A vertex of the store can have several labels, so it is left alone.
 */

import type { LabelChoices } from "../../../runtime/bundle/steps.ts";
import { allowsUndeclared, edgesOfTypes, isTable } from "../../catalog/catalog.ts";
import type { Schema } from "../../catalog/schema.ts";
import type { PatternEdge, PatternGraph, PatternNode } from "./pattern_graph.ts";

/** The tables' labels of which a node has one. Undefined means that it may be any vertex. */
type Tables = ReadonlySet<string> | undefined;

function toTables(schema: Schema, labels: readonly string[]): Tables {
  return labels.every((label) => isTable(schema, label)) ? new Set(labels) : undefined;
}

/** Finds the tables that one end of an edge can be in, given those of its other end. */
function findTablesAt(schema: Schema, edge: PatternEdge, isLeft: boolean, others: Tables): Tables {
  const { syntax: { regular, direction }, types, repeat } = edge;
  if (regular || allowsUndeclared(schema, types)) return undefined;
  const isSource = isLeft === (direction === "out");
  const hops = edgesOfTypes(schema, types).flatMap(({ from, to }) => [
    ...isSource || direction === "both" ? [{ here: from, there: to }] : [],
    ...!isSource || direction === "both" ? [{ here: to, there: from }] : [],
  ]);
  const labels = hops.filter(({ there }) => repeat || !others || others.has(there))
    .map(({ here }) => here);
  if (repeat?.min !== 0) return toTables(schema, labels);
  // A path without edges ends where it starts.
  return others && toTables(schema, [...labels, ...others]);
}

export function inferLabels(graph: PatternGraph, node: PatternNode): LabelChoices {
  if (node.choices.some((labels) => labels.length > 0)) return node.choices;
  const { schema } = graph.env.binder;
  const tables = new Map<PatternNode, Tables>();
  for (const each of graph.nodes) {
    const isLabelled = each.choices.every((labels) => labels.length > 0);
    if (isLabelled) tables.set(each, toTables(schema, each.choices.flat()));
  }

  function narrow(edge: PatternEdge, end: PatternNode, other: PatternNode, isLeft: boolean): void {
    const found = findTablesAt(schema, edge, isLeft, tables.get(other));
    if (found) tables.set(end, tables.get(end)?.intersection(found) ?? found);
  }

  // Each round carries what is known across at least one more edge.
  for (let round = 0; round < graph.edges.length; round++) {
    for (const edge of graph.edges) {
      narrow(edge, edge.left, edge.right, true);
      narrow(edge, edge.right, edge.left, false);
    }
  }
  const labels = [...tables.get(node) ?? []];
  return labels.length > 0 ? labels.map((label) => [label]) : node.choices;
}
