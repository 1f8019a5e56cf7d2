/** Reads the tables, columns and keys that the user may select from. */

import { BASE_TYPES } from "../../sql/catalog.ts";
import type { Connection } from "../../runtime/drivers/driver.ts";

export interface CatalogColumn {
  readonly name: string;
  /** Of the column or, for an array, of its elements; a domain counts as its base type. */
  readonly type: string;
  readonly array: boolean;
  readonly required: boolean;
}

export interface ForeignKey {
  readonly columns: readonly string[];
  readonly table: number;
  readonly references: readonly string[];
}

export interface CatalogTable {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly columns: readonly CatalogColumn[];
  /** The primary key first, then the other unique keys. */
  readonly keys: readonly (readonly string[])[];
  readonly foreignKeys: readonly ForeignKey[];
}

function namesOf(table: string, numbers: string): string {
  return `(SELECT json_agg(attname ORDER BY position) FROM unnest(${numbers}) WITH ORDINALITY AS listed(number, position)
    JOIN pg_attribute ON attrelid = ${table} AND attnum = number)`;
}

const TABLES = `WITH RECURSIVE ${BASE_TYPES}
SELECT json_build_object(
  'id', c.oid::int8, 'schema', n.nspname, 'name', c.relname,
  'columns', (
    SELECT coalesce(json_agg(json_build_object('name', attname, 'type', b.name, 'array', b.is_array, 'required', attnotnull) ORDER BY attnum), '[]')
    FROM pg_attribute JOIN base_type b ON b.declared = atttypid
    WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND has_column_privilege(c.oid, attnum, 'SELECT')
  ),
  'keys', (
    SELECT coalesce(json_agg(${
  namesOf("c.oid", "(indkey::int2[])[0:indnkeyatts - 1]")
} ORDER BY indisprimary DESC, indnkeyatts, indexrelid), '[]')
    FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  ),
  'foreignKeys', (
    SELECT coalesce(json_agg(json_build_object(
      'columns', ${namesOf("conrelid", "conkey")}, 'table', confrelid::int8, 'references', ${
  namesOf("confrelid", "confkey")
}
    ) ORDER BY conkey, conname), '[]')
    FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' AND conparentid = 0
  )
)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
  AND n.nspname !~ '^pg_' AND n.nspname NOT IN ('information_schema', 'skerry')
  AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')
  AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')
ORDER BY n.nspname <> 'public', n.nspname, c.relname`;

export async function readCatalog(connection: Connection): Promise<CatalogTable[]> {
  return (await connection.runOnce(TABLES)).map(([table]) => JSON.parse(table ?? ""));
}
