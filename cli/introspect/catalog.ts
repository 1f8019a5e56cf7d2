/** Reads what PostgreSQL's system catalogs say about a database's tables, types and functions. */

import type { Connection } from "../../runtime/drivers/driver.ts";

export interface CatalogName {
  readonly schema: string;
  readonly name: string;
}

/** A column, or a field of a composite type. `type` is the OID of its type. */
export interface CatalogField {
  readonly name: string;
  readonly type: number;
}

export interface CatalogColumn extends CatalogField {
  readonly required: boolean;
  readonly readable: boolean;
  /** Null if the column has the database's default collation, or is not text. */
  readonly collation: (CatalogName & { readonly deterministic: boolean }) | null;
  /** For a column of pgvector with a fixed length: that, and the operator class of an index on it. */
  readonly vector: { readonly dimensions: number; readonly operators: string | null } | null;
}

export interface CatalogForeignKey {
  readonly columns: readonly string[];
  /** The OID of the referenced table. */
  readonly table: number;
  readonly references: readonly string[];
  /** False for a constraint that is `NOT VALID`. */
  readonly validated: boolean;
  /** Whether the row outlives the row that it refers to: `ON DELETE SET NULL` or `SET DEFAULT`. */
  readonly outlivesTarget: boolean;
}

export interface CatalogTable extends CatalogName {
  readonly id: number;
  /** Whether it should get a label. Partitions, system tables and unreadable tables should not. */
  readonly offered: boolean;
  /** Whether the search path finds it without the schema's name. */
  readonly onSearchPath: boolean;
  /** True for a view, a materialized view and a foreign table, whose rows no constraint checks. */
  readonly isView: boolean;
  readonly hasRowSecurity: boolean;
  /** Whether any foreign key refers to it. */
  readonly isReferenced: boolean;
  /** In the order in which they were added. */
  readonly columns: readonly CatalogColumn[];
  /** The primary key first, then the other unique keys. */
  readonly keys: readonly (readonly string[])[];
  readonly foreignKeys: readonly CatalogForeignKey[];
}

export interface CatalogType extends CatalogName {
  readonly id: number;
  readonly isPseudo: boolean;
  /** Whether a default B-tree operator class accepts it, directly or by binary coercion. */
  readonly hasOrdering: boolean;
  /** Each of the rest is null unless the type is a domain, array, range, enum or composite. */
  readonly domainOf: number | null;
  readonly arrayOf: number | null;
  readonly rangeOf: number | null;
  readonly labels: readonly string[] | null;
  readonly fields: readonly CatalogField[] | null;
}

export interface CatalogFunction extends CatalogName {
  /** Whether it should be declared: the role may execute it, and it is no extension's internal. */
  readonly offered: boolean;
  /** The mode is `i` (IN), `o` (OUT), `b` (INOUT), `v` (VARIADIC) or `t` (a column of TABLE). */
  readonly parameters: readonly (CatalogField & { readonly mode: string })[];
  readonly returns: number;
  readonly returnsSet: boolean;
  readonly defaults: number;
  readonly volatile: boolean;
}

/** Tables and functions are sorted by schema and name, with the schema `public` first. */
export interface Catalog {
  readonly tables: readonly CatalogTable[];
  readonly types: readonly CatalogType[];
  readonly functions: readonly CatalogFunction[];
}

/** SQL for the names of a table's columns, given an array of their numbers. */
function selectColumnNames(table: string, numbers: string): string {
  return `(SELECT json_agg(attname ORDER BY position)
    FROM unnest(${numbers}) WITH ORDINALITY AS listed(number, position)
    JOIN pg_attribute ON attrelid = ${table} AND attnum = number)`;
}

/** SQL that tests whether an extension owns an object of a system catalog. */
function testExtensionMember(catalog: string, id: string): string {
  return `EXISTS (SELECT FROM pg_depend
    WHERE classid = '${catalog}'::regclass AND objid = ${id} AND deptype = 'e')`;
}

const IN_USER_SCHEMA = `n.nspname !~ '^pg_' AND n.nspname NOT IN ('information_schema', 'skerry')`;
const KEY_COLUMNS = selectColumnNames("c.oid", "(indkey::int2[])[0:indnkeyatts - 1]");

const TABLES = `SELECT json_build_object(
  'id', c.oid::int8, 'schema', n.nspname, 'name', c.relname,
  'offered', ${IN_USER_SCHEMA} AND NOT c.relispartition
    AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')
    AND NOT ${testExtensionMember("pg_class", "c.oid")},
  'onSearchPath', pg_table_is_visible(c.oid),
  'isView', c.relkind IN ('v', 'm', 'f'),
  'hasRowSecurity', c.relrowsecurity,
  'isReferenced', c.oid IN (SELECT confrelid FROM pg_constraint WHERE contype = 'f'),
  'columns', (
    SELECT coalesce(json_agg(json_build_object(
      'name', attname, 'type', atttypid::int8, 'required', attnotnull,
      'readable', has_column_privilege(c.oid, attnum, 'SELECT'),
      'collation', (
        SELECT json_build_object('schema', nspname, 'name', collname, 'deterministic', collisdeterministic)
        FROM pg_collation l JOIN pg_namespace s ON s.oid = collnamespace
        WHERE l.oid = attcollation AND collprovider <> 'd'
      ),
      'vector', (
        SELECT json_build_object('dimensions', atttypmod, 'operators', (
          SELECT min(opcname::text) FROM pg_index JOIN pg_opclass o ON o.oid = indclass[0]
          WHERE indrelid = c.oid AND indkey[0] = attnum AND opcname ~ '_(l2|ip|cosine)_ops$'
        ))
        FROM pg_type WHERE oid = atttypid AND typname IN ('vector', 'halfvec') AND atttypmod > 0
          AND ${testExtensionMember("pg_type", "atttypid")}
      )
    ) ORDER BY attnum), '[]')
    FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped
  ),
  'keys', (
    SELECT coalesce(json_agg(${KEY_COLUMNS} ORDER BY indisprimary DESC, indnkeyatts, indexrelid), '[]')
    FROM pg_index WHERE indrelid = c.oid AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  ),
  'foreignKeys', (
    SELECT coalesce(json_agg(json_build_object(
      'columns', ${selectColumnNames("conrelid", "conkey")},
      'table', confrelid::int8,
      'references', ${selectColumnNames("confrelid", "confkey")},
      'validated', convalidated,
      'outlivesTarget', confdeltype IN ('n', 'd')
    ) ORDER BY conkey, convalidated DESC, conname), '[]')
    FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' AND conparentid = 0
  )
)
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
ORDER BY n.nspname <> 'public', n.nspname, c.relname`;

const TYPES = `WITH ordered AS (
  SELECT opcintype AS id FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'btree' AND opcdefault
)
SELECT json_build_object(
  'id', t.oid::int8, 'schema', n.nspname, 'name', t.typname,
  'isPseudo', t.typtype = 'p',
  'hasOrdering', t.typtype IN ('e', 'r', 'm') OR t.oid = 'int2vector'::regtype OR t.oid IN (
    SELECT id FROM ordered
    UNION SELECT castsource FROM pg_cast JOIN ordered ON id = casttarget WHERE castmethod = 'b' AND castcontext = 'i'
  ),
  'domainOf', nullif(t.typbasetype, 0)::int8,
  'arrayOf', (SELECT e.oid::int8 FROM pg_type e WHERE e.oid = t.typelem AND e.typarray = t.oid),
  'rangeOf', (SELECT rngsubtype::int8 FROM pg_range WHERE rngtypid = t.oid),
  'labels', CASE WHEN t.typtype = 'e' THEN (
    SELECT coalesce(json_agg(enumlabel ORDER BY enumsortorder), '[]') FROM pg_enum WHERE enumtypid = t.oid
  ) END,
  'fields', CASE WHEN t.typtype = 'c' THEN (
    SELECT coalesce(json_agg(json_build_object('name', attname, 'type', atttypid::int8) ORDER BY attnum), '[]')
    FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0 AND NOT attisdropped
  ) END
)
FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace`;

/** `support` lists the functions behind operators, casts, types, aggregates and indexes. */
const FUNCTIONS = `WITH support(id) AS (
  SELECT unnest(ARRAY[oprcode, oprrest, oprjoin])::oid FROM pg_operator
  UNION SELECT castfunc FROM pg_cast
  UNION SELECT unnest(ARRAY[typinput, typoutput, typreceive, typsend, typmodin, typmodout, typanalyze])::oid FROM pg_type
  UNION SELECT unnest(ARRAY[rngcanonical, rngsubdiff])::oid FROM pg_range
  UNION SELECT unnest(ARRAY[
    aggtransfn, aggfinalfn, aggcombinefn, aggserialfn, aggdeserialfn, aggmtransfn, aggminvtransfn, aggmfinalfn
  ])::oid FROM pg_aggregate
  UNION SELECT amproc::oid FROM pg_amproc
)
SELECT json_build_object(
  'schema', n.nspname, 'name', p.proname,
  'offered', has_schema_privilege(n.oid, 'USAGE') AND has_function_privilege(p.oid, 'EXECUTE') AND NOT (
    ${testExtensionMember("pg_proc", "p.oid")} AND (
      p.oid IN (SELECT id FROM support)
      OR p.proname IN (SELECT proname FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace)
    )
  ),
  'parameters', (
    SELECT coalesce(json_agg(
      json_build_object('name', coalesce(name, ''), 'type', type::int8, 'mode', coalesce(mode, 'i')) ORDER BY position
    ), '[]')
    FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargmodes, p.proargnames)
      WITH ORDINALITY AS parameter(type, mode, name, position)
  ),
  'returns', p.prorettype::int8, 'returnsSet', p.proretset,
  'defaults', p.pronargdefaults, 'volatile', p.provolatile = 'v'
)
FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE p.prokind = 'f' AND ${IN_USER_SCHEMA}
ORDER BY n.nspname <> 'public', n.nspname, p.proname, p.pronargs, oidvectortypes(p.proargtypes) COLLATE "C"`;

/** Whether a schema is the application's, and not PostgreSQL's or Skerry's own. */
export function isUserSchema(schema: string): boolean {
  return !/^(pg_|information_schema$|skerry$)/.test(schema);
}

export async function readCatalog(connection: Connection): Promise<Catalog> {
  async function readRows<T>(sql: string): Promise<T[]> {
    return (await connection.runOnce(sql)).map(([row]) => JSON.parse(row ?? ""));
  }
  // The planner overestimates these queries, and compiling them would take longer than running them.
  await connection.script("SET LOCAL jit = off");
  return {
    tables: await readRows(TABLES),
    types: await readRows(TYPES),
    functions: await readRows(FUNCTIONS),
  };
}
