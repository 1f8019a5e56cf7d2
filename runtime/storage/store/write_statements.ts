/** The statements that write to the store, and the errors by which a write is refused. */

import type { StoreSchema } from "../../bundle/schema.ts";
import { namedStatement } from "../../bundle/statement.ts";
import { QueryError } from "../../errors.ts";
import { currentTableOf } from "./layout/tables.ts";

export const STAMP = namedStatement("skerry.stamp", "SELECT skerry.stamp()", []);
export const WRITE = namedStatement("skerry.write", "SELECT skerry.write($1::jsonb)", ["jsonb"]);

/** The same, which also lists the edges that go with the detached vertices. It sees them as they were. */
export const WRITE_AND_LIST_DETACHED = namedStatement(
  "skerry.write",
  `SELECT ARRAY(
  SELECT edge.id
  FROM jsonb_to_recordset($1::jsonb -> 'detached') AS gone(id uuid, valid_from timestamptz, valid_to timestamptz),
  LATERAL (
    SELECT id, valid_from, valid_to FROM skerry.edge WHERE source = gone.id AND recorded_to = 'infinity'
    UNION ALL SELECT id, valid_from, valid_to FROM skerry.edge WHERE target = gone.id AND recorded_to = 'infinity' OFFSET 0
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

/** Puts a duplicate key in the store in the schema's terms. Any other error stays as it is. */
export function explainDuplicateKey(error: unknown, { vertices }: StoreSchema): unknown {
  if (!(error instanceof QueryError) || error.code !== "write/duplicate-key") return error;
  const found = vertices.find(({ label }) =>
    currentTableOf({ kind: "vertex", name: label })[1] === error.table
  );
  const owner = found ? `${found.label} (${found.key.join(", ")})` : "a label";
  const key = /\)=\((.*), [^,]*\) already/s.exec(error.message)?.[1];
  const value = key === undefined ? "the same value" : `(${key})`;
  return new QueryError(
    "write/duplicate-key",
    `Duplicate key: two vertices of ${owner} would have ${value} at the same time`,
    { cause: error.cause },
  );
}
