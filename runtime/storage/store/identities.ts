/** Finds the vertex whose history a `MERGE` continues when it fills a gap. */

import { column } from "../../../sql/build.ts";
import { printExpr } from "../../../sql/print.ts";
import { hasLabels } from "../../../sql/store/layout.ts";
import type { StoredLabel } from "../../bundle/schema.ts";
import { namedStatement, type Statement } from "../../bundle/statement.ts";
import { indexedProperty } from "./indexes.ts";

const STATEMENTS = new WeakMap<StoredLabel, Statement>();

/**
 * The statement takes a JSON list of gaps, each with `properties`, `valid_from` and `valid_to`. For
 * each gap in order, it gives the id of the vertex that had the same key last before the gap, or
 * else first after it, or else null. A vertex that exists during the gap, under another key or
 * label, does not qualify.
 */
export function identityStatement(label: StoredLabel): Statement {
  const known = STATEMENTS.get(label);
  if (known) return known;
  const printKey = (alias: string): string =>
    label.key.map((name) => printExpr(indexedProperty(label, name, column(alias, "properties"))))
      .join(", ");
  const text = `SELECT (
  SELECT v.id FROM skerry.vertex v
  WHERE ${printExpr(hasLabels(column("v", "labels"), [label.label]))} AND v.recorded_to = 'infinity'
    AND (${printKey("v")}) = (${printKey("gap")})
    AND NOT EXISTS (
      SELECT FROM skerry.vertex other
      WHERE other.id = v.id AND other.recorded_to = 'infinity'
        AND other.valid_to > gap.valid_from AND other.valid_from < gap.valid_to OFFSET 0
    )
  ORDER BY CASE WHEN v.valid_to <= gap.valid_from THEN v.valid_to END DESC NULLS LAST, v.valid_from
  LIMIT 1
)
FROM ROWS FROM (
  jsonb_to_recordset($1::jsonb) AS (properties jsonb, valid_from timestamptz, valid_to timestamptz)
) WITH ORDINALITY gap
ORDER BY gap.ordinality`;
  const statement = namedStatement("skerry.identities", text, ["jsonb"]);
  STATEMENTS.set(label, statement);
  return statement;
}
