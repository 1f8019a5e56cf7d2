/**
 * Lets bundles of formats 1 and 2 write to tables. They hold no statements for that, so these are
 * made at `install`, for any change to any row. Only `install` imports this, and only for them.
 *
 * Their reads take no locks. Instead each write checks that its row still holds all that was read,
 * and the call is repeated if it does not.
 */

import type { BundleData } from "../bundle/format.ts";
import type { RowStatements } from "../bundle/writes.ts";
import { originOfRows } from "../storage/tables/foreign_keys.ts";
import { buildRowStatements } from "../storage/tables/row_usage.ts";

export function buildStatementsForOldBundle({ tables, store }: BundleData): RowStatements[] {
  if (tables === null) return [];
  const none = new Set<string>();
  const anyColumn = { named: none, defaults: none, isOpen: true, isCertain: false };
  const anyChange = { insert: anyColumn, update: anyColumn, delete: { isCertain: false } };
  const origins = [...tables.vertices, ...tables.edges].map(originOfRows);
  return buildRowStatements(
    { query: "skerry.write", schema: tables, read: tables, store, addressed: none },
    {
      rows: new Map(origins.map((origin) => [origin, anyChange])),
      detached: new Set(tables.edges.flatMap(({ ends }) => ends.map(({ label }) => label))),
      created: new Set(origins),
    },
  );
}
