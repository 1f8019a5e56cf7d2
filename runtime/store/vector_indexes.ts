/** pgvector's HNSW indexes, which the store gives every vector property where it can. */

import { column } from "../../sql/build.ts";
import { printExpr, quoteLiteral, quoteName } from "../../sql/print.ts";
import { hasLabels } from "../../sql/store/layout.ts";
import type { StoredLabel } from "../bundle/schema.ts";
import type { Connection } from "../drivers/driver.ts";
import { type Metric, withoutNull } from "../values/value_type.ts";
import { indexName } from "./indexes.ts";

/** HNSW's own limit. */
const MAX_DIMENSIONS = 2000;

const OPERATORS: Readonly<Record<Metric, readonly [operator: string, family: string]>> = {
  cosine: ["<=>", "vector_cosine_ops"],
  euclidean: ["<->", "vector_l2_ops"],
  inner_product: ["<#>", "vector_ip_ops"],
};

export interface VectorIndex {
  /** Of the index, and of the function that gives the nearest versions by it. */
  readonly name: string;
  readonly property: string;
  readonly metric: Metric;
  /** Takes the schema that pgvector is in. */
  ddl(extension: string): string;
}

export function vectorIndexesOf({ label, properties }: StoredLabel): VectorIndex[] {
  return properties.flatMap(([property, declared]) => {
    const type = withoutNull(declared);
    if (type.kind !== "Vector" || type.dimensions > MAX_DIMENSIONS) return [];
    const { dimensions, metric = "cosine" } = type;
    const name = indexName(
      label,
      [property],
      JSON.stringify([label, property, dimensions, metric]),
    );

    function ddl(extension: string): string {
      const [schema, [operator, family]] = [quoteName(extension), OPERATORS[metric]];
      const stored = `properties -> ${quoteLiteral(property)} -> '$vector'`;
      const key = `((${stored})::text::${schema}.vector(${dimensions}))`;
      // Versions from before a change of the schema may have another length.
      const rows = `${
        printExpr(hasLabels(column(undefined, "labels"), [label]))
      } AND recorded_to = 'infinity' AND jsonb_array_length(${stored}) = ${dimensions}`;
      const search = `BEGIN
  PERFORM set_config('hnsw.ef_search', $2::text, true);
  RETURN QUERY SELECT * FROM skerry.vertex WHERE ${rows}
    ORDER BY ${key} OPERATOR(${schema}.${operator}) (SELECT $1::${schema}.vector) LIMIT $2;
END`;
      // The planner knows too little of JSON to choose the index unless sorting is ruled out.
      return `CREATE INDEX ${
        quoteName(name)
      } ON skerry.vertex USING hnsw (${key} ${schema}.${family}) WHERE ${rows};
CREATE OR REPLACE FUNCTION skerry.${quoteName(name)}(text, int8) RETURNS SETOF skerry.vertex
LANGUAGE plpgsql STRICT ROWS 50 SET enable_sort = off AS ${quoteLiteral(search)};`;
    }
    return [{ name, property, metric, ddl }];
  });
}

/** The schema that pgvector is in, or would be in; undefined if this user cannot have it. */
export async function pgvectorOn(
  connection: Connection,
): Promise<{ schema: string; installed: boolean } | undefined> {
  const [row] = await connection.runOnce(
    `SELECT coalesce(n.nspname, current_schema(), 'skerry'), e.oid IS NOT NULL
    FROM pg_available_extensions a
    LEFT JOIN pg_extension e ON e.extname = a.name LEFT JOIN pg_namespace n ON n.oid = e.extnamespace
    WHERE a.name = 'vector' AND EXISTS (SELECT WHERE CASE WHEN e.oid IS NULL
      THEN current_setting('is_superuser') = 'on' ELSE EXISTS (SELECT FROM pg_am WHERE amname = 'hnsw') END)`,
  );
  return row && { schema: row[0] ?? "", installed: row[1] === "t" };
}
