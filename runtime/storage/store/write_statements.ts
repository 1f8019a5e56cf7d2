/** The statements that write to the store, and the errors by which a write is refused. */

import type { StoredLabel } from "../../bundle/schema.ts";
import { namedStatement } from "../../bundle/statement.ts";
import { QueryError } from "../../errors.ts";

export const STAMP = namedStatement("skerry.stamp", "SELECT skerry.stamp()", []);
export const WRITE = namedStatement("skerry.write", "SELECT skerry.write($1::jsonb)", ["jsonb"]);

/** The same, which also lists the edges that go with the detached vertices. It sees them as they were. */
export const WRITE_AND_LIST_DETACHED = namedStatement(
  "skerry.write",
  `SELECT ARRAY(
  SELECT edge.id
  FROM jsonb_to_recordset($1::jsonb -> 'detached') AS gone(id uuid, valid_from timestamptz, valid_to timestamptz),
  LATERAL (
    SELECT * FROM skerry.edge WHERE source = gone.id AND recorded_to = 'infinity'
    UNION ALL SELECT * FROM skerry.edge WHERE target = gone.id AND recorded_to = 'infinity' OFFSET 0
  ) AS edge
  WHERE edge.valid_from < gone.valid_to AND edge.valid_to > gone.valid_from
)::text, skerry.write($1::jsonb)`,
  ["jsonb"],
);

export function overtaken(): QueryError {
  return new QueryError(
    "write/conflict",
    "Another transaction changed the same data after this one had begun to write",
  );
}

export function duplicateKey(
  labels: readonly StoredLabel[],
  key: string | undefined,
  cause: unknown,
): QueryError {
  const owners = labels.map(({ label, key }) => `${label} (${key.join(", ")})`).join(" or ") ||
    "a label";
  const value = key === undefined ? "the same value" : `(${key})`;
  return new QueryError(
    "write/duplicate-key",
    `Duplicate key: two vertices of ${owners} would have ${value} at the same time`,
    { cause },
  );
}
