/**
 * Each vector property of a label has a function that finds the candidates of a nearest-neighbour search:
 *
 *     skerry.<name>_nearest(vector text, count int8, past boolean, known timestamptz)
 *
 * It gives the id, the `valid_to` and the `recorded_from` of the nearest versions. With `past` it also
 * looks at those that have ended, and with `known` at what was on record then. The statement that calls
 * it computes the true distances of those few. The function here needs no extension, and reads every vector.
 */

import { quoteLiteral, quoteName } from "../../../../sql/quote.ts";
import type { StoredLabel } from "../../../bundle/schema.ts";
import { type Metric, withoutNull } from "../../../values/value_type.ts";
import { findColumnForm, nameColumn, nameIndex, quoteTables } from "../layout/tables.ts";

export interface VectorSearch {
  /** The name of the property's HNSW index, which exists only with pgvector. */
  readonly name: string;
  /** The name of the function that finds the candidates. */
  readonly nearest: string;
  readonly label: string;
  readonly property: string;
  /** The property's column, quoted for SQL. */
  readonly column: string;
  readonly dimensions: number;
  readonly metric: Metric;
}

export function listVectorSearches({ label, properties }: StoredLabel): VectorSearch[] {
  return properties.flatMap(([property, declared]) => {
    const type = withoutNull(declared);
    if (type.kind !== "Vector") return [];
    const { dimensions, metric = "cosine" } = type;
    const name = nameIndex(
      label,
      [property],
      JSON.stringify([label, property, dimensions, metric]),
    );
    const column = quoteName(nameColumn({ property, form: findColumnForm(type) }));
    return { name, nearest: `${name}_nearest`, label, property, column, dimensions, metric };
  });
}

export const VERSION = "id, valid_to, recorded_from";

/** Selects the versions that a search looks at, each with a copy of its vector in memory. */
export function selectVectors({ label, column }: VectorSearch): string {
  const { current, history } = quoteTables({ kind: "vertex", name: label });
  const items = `${VERSION}, ${column} || '{}'::float4[] AS v`;
  const isKnown = `${column} IS NOT NULL AND recorded_from <= coalesce($4, 'infinity')`;
  return `(SELECT ${items} FROM ${current} WHERE ${isKnown}
    UNION ALL SELECT ${items} FROM ${history}
    WHERE $3 AND ${isKnown} AND (recorded_to = 'infinity' OR recorded_to > $4) OFFSET 0)`;
}

/** A balanced sum, since PostgreSQL recurses into every operator. */
function sum(terms: readonly string[]): string {
  if (terms.length <= 16) return `(${terms.join(" + ")})`;
  const half = terms.length >> 1;
  return `(${sum(terms.slice(0, half))} + ${sum(terms.slice(half))})`;
}

/** A subquery has at most 1,664 columns. */
const MOST_COLUMNS = 1600;

/**
 * Ranks the vectors by a sum that is written out term by term, which PostgreSQL computes three times
 * as fast as one over `unnest`. The plan is made for each search, so the items of `wanted` are constants.
 */
export function scanInPlainSql(search: VectorSearch): string {
  const { dimensions, metric } = search;
  const positions = Array.from({ length: dimensions }, (_, i) => i + 1);
  // Taking an item out of an array costs more than the arithmetic, so it is done once if it can be.
  const isSpread = metric !== "inner_product" && dimensions <= MOST_COLUMNS;
  const item = (i: number): string => isSpread ? `v${i}` : `v[${i}]::float8`;
  const total = (term: (own: string, other: string) => string): string =>
    sum(positions.map((i) => term(item(i), `wanted[${i}]`)));
  const distance = metric === "euclidean"
    ? total((a, b) => `(${a} - ${b}) * (${a} - ${b})`)
    : `-${total((a, b) => `${a} * ${b}`)}${
      metric === "cosine" ? ` / nullif(sqrt${total((a) => `${a} * ${a}`)}, 0)` : ""
    }`;
  const spread = positions.map((i) => `v[${i}]::float8 AS v${i}`).join(", ");
  const rows = isSpread
    ? `(SELECT ${VERSION}, ${spread} FROM ${selectVectors(search)} versions OFFSET 0)`
    : selectVectors(search);
  return `RETURN QUERY SELECT ${VERSION} FROM ${rows} versions
  ORDER BY ${distance} FETCH FIRST ($2) ROWS WITH TIES;`;
}

export function defineSearch({ nearest }: VectorSearch, statements: string): string {
  const body = `DECLARE wanted float8[] := translate($1, '[]', '{}');
BEGIN
IF $1 IS NULL THEN RETURN; END IF;
${statements}
END`;
  return `CREATE OR REPLACE FUNCTION skerry.${quoteName(nearest)}(text, int8, boolean, timestamptz)
RETURNS TABLE (vertex uuid, ends timestamptz, recorded timestamptz)
LANGUAGE plpgsql ROWS 50 SET jit = off SET enable_sort = on SET plan_cache_mode = force_custom_plan AS ${
    quoteLiteral(body)
  };`;
}
