/** Says which rows and columns hold the edges of mapped tables, and so what removing an edge changes. */

import type { MappedEdgeType, MappedEnd, MappedLabel, TableSchema } from "../../bundle/schema.ts";
import { acceptsNull } from "../../values/value_type.ts";

/** Gives the end that a foreign key refers to, if the edge is a foreign key of this label's rows. */
function findReferencedEnd(
  { ends: [from, to] }: MappedEdgeType,
  label: string,
): MappedEnd | undefined {
  if (from.holdsEdge) return from.label === label ? to : undefined;
  return to.holdsEdge && to.label === label ? from : undefined;
}

/**
 * Lists the columns that are set to null when the edge from a row of `label` to `end` is deleted.
 *
 * One null is enough to end a reference, so a composite foreign key spares the columns that are in
 * the row's key, that another foreign key uses, or that cannot be null, as long as any column is
 * left. Deleting the edge of `(org_id, team_id)` thus leaves a task in its organisation.
 */
export function listClearedColumns(
  schema: TableSchema,
  label: string,
  end: MappedEnd,
): readonly string[] {
  const holder = schema.vertices.find((vertex) => vertex.label === label);
  if (holder === undefined || end.columns.length === 1) return end.columns;
  // A foreign key that contains all of these columns is lost whichever of them is cleared.
  const shared = schema.edges.map((edge) => findReferencedEnd(edge, label)?.columns ?? [])
    .filter((columns) => !end.columns.every((name) => columns.includes(name))).flat();
  const required = holder.columns.filter(({ type }) => !acceptsNull(type)).map(({ name }) => name);
  let cleared = end.columns;
  for (const spared of [holder.key, shared, required]) {
    const rest = cleared.filter((name) => !spared.includes(name));
    if (rest.length > 0) cleared = rest;
  }
  return cleared;
}

/** The rows of a table, as the vertices of a label or the edges of a type. */
export type Mapping = MappedLabel | MappedEdgeType;

export function originOfRows(mapped: Mapping): string {
  return "origin" in mapped ? mapped.origin : mapped.label;
}

/** Gives the label whose rows hold the edges as a foreign key, if the edges have no rows of their own. */
export function findHolder(schema: TableSchema, edge: MappedEdgeType): MappedLabel | undefined {
  const end = edge.ends.find(({ holdsEdge }) => holdsEdge);
  return end && schema.vertices.find(({ label }) => label === end.label);
}

/** How `DETACH DELETE` removes one kind of reference to a vertex. */
export interface Detachment {
  /** The rows that hold the references. */
  readonly rows: Mapping;
  readonly end: MappedEnd;
  /** The columns to set to null. Without them, the rows are edges, and are deleted. */
  readonly cleared: readonly string[] | undefined;
}

/** A foreign key that cannot be null is left to its constraint, which cascades or refuses. */
export function listDetachments(schema: TableSchema, label: string): Detachment[] {
  return schema.edges.flatMap((edge) => {
    const holder = findHolder(schema, edge);
    return edge.ends.filter((end) => end.label === label && !end.holdsEdge).flatMap((end) => {
      const cleared = holder && listClearedColumns(schema, holder.label, end);
      const isRequired = holder?.columns.some(({ name, type }) =>
        cleared?.includes(name) && !acceptsNull(type)
      );
      return isRequired ? [] : { rows: holder ?? edge, end, cleared };
    });
  });
}
