/** pgvector's HNSW indexes, which the store gives every vector property where it can. */

import { column } from "../../../sql/build.ts";
import { printExpr } from "../../../sql/print.ts";
import { quoteLiteral, quoteName } from "../../../sql/quote.ts";
import { hasLabels } from "../../../sql/store/layout.ts";
import type { StoredLabel, StoreSchema } from "../../bundle/schema.ts";
import type { Connection } from "../../drivers/driver.ts";
import { type Metric, withoutNull } from "../../values/value_type.ts";
import { indexName } from "./indexes.ts";
import type { Improvement } from "./optional_ddl.ts";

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

/** pgvector as it is installed, or else as a superuser would install it. */
const PGVECTOR = `SELECT n.nspname, extversion, true, has_schema_privilege(n.oid, 'USAGE'),
  EXISTS (SELECT FROM pg_am WHERE amname = 'hnsw')
FROM pg_extension JOIN pg_namespace n ON n.oid = extnamespace WHERE extname = 'vector'
UNION ALL
SELECT coalesce(current_schema(), 'skerry'), default_version, false, true, true
FROM pg_available_extensions
WHERE name = 'vector' AND installed_version IS NULL AND current_setting('is_superuser') = 'on'`;

const EXACT_SEARCH = "Vector searches are exact, and use no index";

interface Pgvector {
  readonly schema: string;
  readonly installed: boolean;
  /** Why the current role cannot have HNSW indexes, if it cannot. */
  readonly obstacle: string | undefined;
}

async function findPgvector(connection: Connection): Promise<Pgvector | undefined> {
  const [row] = await connection.runOnce(PGVECTOR);
  if (row === undefined) return undefined;
  const [schema = "", version = "", installed, usable, hasHnsw] = row.map(String);
  let obstacle: string | undefined;
  if (/^0\.[0-4](\.|$)/.test(version) || hasHnsw !== "t") {
    obstacle = `pgvector ${version} has no HNSW index. Upgrade it to 0.5 or later`;
  } else if (usable !== "t") {
    obstacle = `pgvector is in the schema ${
      quoteName(schema)
    }. Grant this role USAGE on that schema`;
  }
  return { schema, installed: installed === "t", obstacle };
}

/** An index that another role has made is of no use to a role that may not use pgvector's schema. */
export async function canUseVectorIndexes(connection: Connection): Promise<boolean> {
  return (await findPgvector(connection))?.obstacle === undefined;
}

/** Plans the vector indexes that are not among the `existing` relations of the store. */
export async function planVectorIndexes(
  connection: Connection,
  { vertices }: StoreSchema,
  existing: ReadonlySet<unknown>,
): Promise<Improvement> {
  const wanted = vertices.flatMap(vectorIndexesOf);
  const pgvector = wanted.length > 0 ? await findPgvector(connection) : undefined;
  if (pgvector === undefined) return {};
  const { schema, installed, obstacle } = pgvector;
  if (obstacle !== undefined) return { warning: `${EXACT_SEARCH}. ${obstacle}` };
  const scripts = wanted.filter(({ name }) => !existing.has(name)).map(({ ddl }) => ddl(schema));
  if (scripts.length === 0) return {};
  if (!installed) scripts.unshift(`CREATE EXTENSION vector SCHEMA ${quoteName(schema)};`);
  return { ddl: { script: scripts.join("\n"), consequence: EXACT_SEARCH } };
}
