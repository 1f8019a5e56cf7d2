/** Where pgvector is available, a search uses its operators, and its HNSW index for the present record. */

import { quoteLiteral, quoteName } from "../../../../sql/quote.ts";
import type { StoreSchema } from "../../../bundle/schema.ts";
import type { Connection } from "../../../drivers/driver.ts";
import type { Metric } from "../../../values/value_type.ts";
import { quoteTables } from "../layout/tables.ts";
import type { Improvement } from "../migration/optional_ddl.ts";
import {
  defineSearch,
  listVectorSearches,
  scanInPlainSql,
  selectVectors,
  type VectorSearch,
  VERSION,
} from "./searches.ts";

/** HNSW's own limit. */
const MAX_INDEXED_DIMENSIONS = 2000;
/** That of pgvector's type. */
const MAX_DIMENSIONS = 16_000;

export const OPERATORS = {
  cosine: ["<=>", "vector_cosine_ops"],
  euclidean: ["<->", "vector_l2_ops"],
  inner_product: ["<#>", "vector_ip_ops"],
} as const satisfies Record<Metric, readonly [operator: string, family: string]>;

/** `extension` is the schema that pgvector is in. A role that may not use it gets the plain search. */
function defineFastSearch(search: VectorSearch, extension: string): string {
  const { name, nearest, label, column, dimensions, metric } = search;
  const schema = quoteName(extension);
  const [operator, family] = OPERATORS[metric];
  const { current, history } = quoteTables({ kind: "vertex", name: label });
  const toVector = (array: string): string => `(${array}::${schema}.vector(${dimensions}))`;
  const measure = (array: string): string =>
    `${toVector(array)} OPERATOR(${schema}.${operator}) $1::${schema}.vector`;
  const isOpen = "recorded_to = 'infinity'";
  const isIndexed = dimensions <= MAX_INDEXED_DIMENSIONS;
  const statements = `IF NOT has_schema_privilege(${quoteLiteral(extension)}, 'USAGE') THEN
  ${scanInPlainSql(search)}
ELSIF $4 IS NOT NULL OR ${!isIndexed} THEN
  RETURN QUERY SELECT ${VERSION} FROM ${selectVectors(search)} versions
  ORDER BY ${measure("v")} FETCH FIRST ($2) ROWS WITH TIES;
ELSE
  -- The planner does not count the cost of reading long vectors, and would often pass the index over.
  PERFORM set_config('hnsw.ef_search', $2::text, true), set_config('enable_sort', 'off', true);
  RETURN QUERY SELECT ${VERSION} FROM (
    (SELECT ${VERSION}, ${measure(column)} AS distance FROM ${current} ORDER BY 4 LIMIT $2)
    UNION ALL (SELECT ${VERSION}, ${
    measure(column)
  } FROM ${history} WHERE $3 AND ${isOpen} ORDER BY 4 LIMIT $2)
  ) found ORDER BY distance LIMIT $2;
END IF;`;
  const key = `USING hnsw (${toVector(column)} ${schema}.${family})`;
  const indexes = `CREATE INDEX IF NOT EXISTS ${quoteName(name)} ON ${current} ${key};
CREATE INDEX IF NOT EXISTS ${quoteName(`${name}_past`)} ON ${history} ${key} WHERE ${isOpen};\n`;
  // Bundles of format 2 call a function with the name of the index, which gives whole versions.
  const versions = `SELECT v.* FROM skerry.${
    quoteName(nearest)
  }($1, $2, true, NULL) found, LATERAL (
  SELECT * FROM skerry.vertex WHERE id = found.vertex AND valid_to = found.ends AND ${isOpen} OFFSET 0
) v`;
  return `${isIndexed ? indexes : ""}${defineSearch(search, statements)}
CREATE OR REPLACE FUNCTION skerry.${quoteName(name)}(text, int8) RETURNS SETOF skerry.generic_vertex
LANGUAGE sql STRICT ROWS 50 AS ${quoteLiteral(versions)};`;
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

/** Plans what pgvector can add to a store with these relations and functions. */
export async function planVectorIndexes(
  connection: Connection,
  { vertices }: StoreSchema,
  existing: Record<"relations" | "functions", ReadonlySet<unknown>>,
): Promise<Improvement> {
  const wanted = vertices.flatMap(listVectorSearches).filter((it) =>
    it.dimensions <= MAX_DIMENSIONS
  );
  const pgvector = wanted.length > 0 ? await findPgvector(connection) : undefined;
  if (pgvector === undefined) return {};
  const { schema, installed, obstacle } = pgvector;
  if (obstacle !== undefined) return { warning: `${EXACT_SEARCH}. ${obstacle}` };
  const isDone = ({ name, dimensions }: VectorSearch): boolean =>
    dimensions > MAX_INDEXED_DIMENSIONS
      ? existing.functions.has(name)
      : existing.relations.has(`${name}_past`);
  const scripts = wanted.filter((it) => !isDone(it)).map((it) => defineFastSearch(it, schema));
  if (scripts.length === 0) return {};
  if (!installed) scripts.unshift(`CREATE EXTENSION vector SCHEMA ${quoteName(schema)};`);
  const script = scripts.join("\n");
  return { ddl: { description: "Indexing vectors", script, consequence: EXACT_SEARCH } };
}
