/**
 * Brings the content of a `graph.jsonc` in line with a database. A new file is made in the same way,
 * by updating an empty one.
 */

import { UpdateContext } from "./context.ts";
import type { Database } from "./database.ts";
import { updateDeclaredEdges } from "./declared_edges.ts";
import { updateFunctions } from "./functions.ts";
import { getObject, type JsonObject, restoreOrder } from "./json.ts";
import { updateLabels } from "./labels.ts";
import { addNewEdges } from "./new_edges.ts";
import { type Snapshot, takeSnapshot } from "./snapshot.ts";
import { findUsedTypes, updateTypes } from "./types.ts";

export interface Update {
  readonly changes: readonly string[];
  readonly notes: readonly string[];
  /** The snapshot for the next update. */
  readonly snapshot: Snapshot;
}

/** Changes `root` in place. `snapshot` is what the last update saw, if that is known. */
export function updateSchema(root: JsonObject, database: Database, snapshot?: Snapshot): Update {
  const cx = new UpdateContext(root, database, snapshot);
  const usedTypes = findUsedTypes(cx);
  const labels = updateLabels(cx);
  const edgeTypes = [...getObject(root, "edges").keys()];
  const declaredEdges = updateDeclaredEdges(cx, labels);
  addNewEdges(cx, labels, declaredEdges);
  // An edge type that was removed and added again stays with the comments in front of it.
  restoreOrder(getObject(root, "edges"), edgeTypes);
  updateFunctions(cx);
  // This comes last, because the other steps decide which types are in use.
  updateTypes(cx, usedTypes);
  const tables = new Set(labels.flatMap(({ table }) => table ?? []));
  return {
    changes: cx.changes,
    notes: cx.notes,
    snapshot: takeSnapshot(database, tables, snapshot),
  };
}
