/** Decides which columns of a foreign key belong to its edge, and which the row needs for more. */

import type { MappedEdgeType, MappedEnd, TableSchema } from "../../bundle/schema.ts";
import { acceptsNull } from "../../values/value_type.ts";

/** Gives the end that a foreign key refers to, if the edge is a foreign key of this label's rows. */
function findReferencedEnd({ ends: [from, to] }: MappedEdgeType, label: string) {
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
