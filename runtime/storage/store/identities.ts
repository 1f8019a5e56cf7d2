/** Finds the vertex whose history a `MERGE` continues when it fills a gap. */

import type { StoredLabel } from "../../bundle/schema.ts";
import { namedStatement, type Statement } from "../../bundle/statement.ts";
import { listColumnsInKey } from "./layout/changes.ts";
import { parseColumn, quoteColumn } from "./layout/codecs.ts";
import { quoteTables } from "./layout/tables.ts";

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
  const { current, history } = quoteTables({ kind: "vertex", name: label.label });
  const hasKey = listColumnsInKey(label)
    .map((column) => `${quoteColumn(column)} = ${parseColumn(column, "gap.properties")}`)
    .join(" AND ");
  const text = `SELECT (
  SELECT v.id FROM (
    SELECT id, valid_from, valid_to FROM ${current} WHERE ${hasKey}
    UNION ALL SELECT id, valid_from, valid_to FROM ${history} WHERE ${hasKey} AND recorded_to = 'infinity'
  ) v
  WHERE NOT EXISTS (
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
