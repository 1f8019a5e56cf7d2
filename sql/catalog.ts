/** What Skerry asks of PostgreSQL's own catalog. */

/**
 * Common tables for `WITH RECURSIVE`. `base_type` gives, for each type, the one that is left once
 * domains and an array are taken off. A built-in type has its bare name, and any other its schema too.
 */
export const BASE_TYPES = `peeled(declared, current, is_array) AS (
  SELECT oid, oid, false FROM pg_type
  UNION ALL
  SELECT declared, CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END, is_array OR t.typtype <> 'd'
  FROM peeled JOIN pg_type t ON t.oid = current
  WHERE t.typtype = 'd' OR (NOT is_array AND EXISTS (SELECT FROM pg_type e WHERE e.typarray = t.oid))
), base_type AS (
  SELECT declared, is_array, CASE WHEN s.nspname = 'pg_catalog' THEN t.typname::text
    ELSE quote_ident(s.nspname) || '.' || quote_ident(t.typname) END AS name
  FROM peeled JOIN pg_type t ON t.oid = current JOIN pg_namespace s ON s.oid = t.typnamespace
  WHERE t.typtype <> 'd' AND (is_array OR NOT EXISTS (SELECT FROM pg_type e WHERE e.typarray = t.oid))
)`;

/**
 * A `FROM` item that finds, as `c`, the relations that `$1` names: JSON such as `[["t"], ["s", "t"]]`.
 * `wanted.key` is the position of each name, from 1. Unlike `to_regclass`, this needs no right to the
 * schema, which a role may lack for the tables behind a view.
 */
export const NAMED_RELATIONS =
  `json_array_elements($1::text::json) WITH ORDINALITY AS wanted(name, key)
JOIN pg_class c ON c.relname = (wanted.name ->> -1)::name AND CASE json_array_length(wanted.name)
  WHEN 1 THEN pg_table_is_visible(c.oid)
  ELSE c.relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = wanted.name ->> 0) END`;
