/**
 * Generates the views and functions that know all the tables of a store. They show and take versions
 * in the generic form, with properties as JSON, so their callers need not know the layout.
 *
 * A vertex has a row in the tables of each of its declared labels. Unless such a label is its only
 * one, it also has a row in the generic table, and that row then stands for it in `skerry.vertex`.
 */

import { quoteLiteral } from "../../../../sql/quote.ts";
import { present } from "../../../errors.ts";
import { parseColumn, quoteColumn, selectExtra } from "./codecs.ts";
import { protectView } from "./table_ddl.ts";
import {
  type Column,
  currentTableOf,
  ELEMENT_KINDS,
  type ElementKind,
  PLURAL,
  quoteTables,
  type TableLayout,
} from "./tables.ts";

/** The columns of a generic table, and of its view. */
export const GENERIC_COLUMNS = {
  vertex: "id, labels, properties, valid_from, valid_to, recorded_from, recorded_to, metadata",
  edge:
    "id, type, source, target, properties, valid_from, valid_to, recorded_from, recorded_to, metadata",
};

export function defineFunction(signature: string, body: string, variables = ""): string {
  const text = `${variables && `DECLARE ${variables}\n`}BEGIN\n${body}\nEND`;
  let quote = "$$";
  while (text.includes(quote)) quote = `$_${quote.slice(1)}`;
  return `CREATE OR REPLACE FUNCTION skerry.${signature} LANGUAGE plpgsql AS ${quote}\n${text} ${quote};`;
}

/** Runs each table's statements only if `names`, a JSON array, has its name or is null. */
function forNamed(tables: readonly TableLayout[], write: (table: TableLayout) => string): string {
  return tables.map((table) =>
    `IF names IS NULL OR names ? ${quoteLiteral(table.name)} THEN\n${write(table)}\nEND IF;`
  ).join("\n");
}

/**
 * Looks at the size of a table after `rows` have been written: always for a batch, and now and then for
 * single rows. The clock picks those, since `random()` would disturb a sequence that the user has seeded.
 */
export function watchGrowth(table: string, rows: string): string {
  return `IF ${rows} > (date_part('microseconds', clock_timestamp())::int8 / 1000 % 64) THEN
  PERFORM skerry.analyse_if_grown(${quoteLiteral(table)});
END IF;`;
}

/** Tests that a row of a generic table's shape has the label, or is of the type. */
export function testOwner({ kind, name }: Pick<TableLayout, "kind" | "name">): string {
  return kind === "edge"
    ? `type = ${quoteLiteral(name)}`
    : `labels @> ARRAY[${quoteLiteral(name)}]`;
}

/** The columns that a table has in common with its history, apart from the periods. */
export function listContentColumns({ kind, columns }: TableLayout): string[] {
  const own = kind === "edge" ? ["source", "target"] : ["labels"];
  return ["id", ...own, "extra", "metadata", ...columns.map(quoteColumn)];
}

/** The test stands outside the union, so that PostgreSQL can push a join's condition into its arms. */
function defineView(kind: ElementKind, tables: readonly TableLayout[]): string {
  const arms = tables.flatMap((table) =>
    Object.entries(quoteTables(table)).map(([part, name]) => {
      const owner = quoteLiteral(table.name);
      return `SELECT id, ${
        kind === "edge" ? `${owner}::text, source, target` : `ARRAY[${owner}]`
      }, ` +
        `skerry.properties(v), valid_from, valid_to, recorded_from, ` +
        `${part === "history" ? "recorded_to" : "'infinity'::timestamptz"}, metadata, ` +
        `${kind === "edge" ? "true" : "labels IS NULL"} FROM ${name} v`;
    })
  );
  const generic = `skerry.generic_${kind}`;
  const union = [`SELECT *, true AS is_shown FROM ${generic}`, ...arms].join("\n  UNION ALL ");
  return `CREATE OR REPLACE VIEW skerry.${kind} AS SELECT ${GENERIC_COLUMNS[kind]} FROM ${
    arms.length === 0 ? generic : `(\n  ${union}\n) versions WHERE is_shown`
  };\n${protectView(`skerry.${kind}`)}`;
}

/**
 * A version that has begun and has no end gets no `schedule`. A reader then sees it whatever its own
 * clock says, which it must, as the version before it has left the table.
 */
function insertVersions(table: TableLayout, source: string): string {
  const { current, history } = quoteTables(table);
  const parsed = table.columns.map((it) =>
    `${parseColumn(it, "properties")} AS ${quoteColumn(it)}`
  );
  const own = table.kind === "edge"
    ? "source, target"
    : "CASE WHEN cardinality(labels) > 1 THEN labels END AS labels";
  const items = ["id", own, `${selectExtra(table.columns, "v")} AS extra`, "metadata"];
  const columns = `${listContentColumns(table).join(", ")}, valid_from, valid_to, recorded_from`;
  const select = (test: string): string =>
    `(SELECT ${[...items, ...table.columns.map(quoteColumn)].join(", ")},
    valid_from, valid_to, recorded_from, recorded_to
  FROM (SELECT ${["*", ...parsed].join(", ")} FROM ${source} WHERE ${
      testOwner(table)
    } AND ${test} OFFSET 0) v) typed`;
  const moment = "greatest(recorded_from, statement_timestamp())";
  const isCurrent = `(recorded_to = 'infinity' AND valid_to > ${moment})`;
  return `WITH ended AS (
  INSERT INTO ${history} (${columns}, recorded_to)
  SELECT ${columns}, recorded_to FROM ${select(`NOT ${isCurrent}`)}
)
INSERT INTO ${current} (${columns}, schedule)
SELECT ${columns}, CASE WHEN valid_from > ${moment} THEN tstzrange(valid_from, valid_to)
  WHEN valid_to < 'infinity' THEN tstzrange(NULL, valid_to) END
FROM ${select(isCurrent)};`;
}

function insertGenericVersions(
  kind: ElementKind,
  tables: readonly TableLayout[],
  source: string,
): string {
  const typed = `ARRAY[${tables.map(({ name }) => quoteLiteral(name)).join(", ")}]::text[]`;
  const isTyped = kind === "edge"
    ? `type = ANY (${typed})`
    : `cardinality(labels) = 1 AND labels <@ ${typed}`;
  return `INSERT INTO skerry.generic_${kind} SELECT * FROM ${source} WHERE NOT (${isTyped});`;
}

/**
 * Gives the statements that store the rows of a query with a generic table's columns. Each reads all
 * of them, so `tables` should be only those of the labels or types that occur.
 */
export function printBulkInserts(
  kind: ElementKind,
  tables: readonly TableLayout[],
  query: string,
): string {
  const source = `(${query}) given (${GENERIC_COLUMNS[kind]})`;
  return [
    insertGenericVersions(kind, tables, source),
    ...tables.map((table) => insertVersions(table, source)),
  ].join("\n");
}

/** A bulk load gives 0 for `watched`, and analyses the tables itself when it is done. */
function defineAdd(kind: ElementKind, tables: readonly TableLayout[]): string {
  const insert = (table: TableLayout): string =>
    `${insertVersions(table, "unnest(versions)")}\n${
      watchGrowth(quoteTables(table).current, "watched")
    }`;
  const names = kind === "edge" ? "type" : "unnest(labels)";
  return defineFunction(
    `add_${PLURAL[kind]}(versions skerry.generic_${kind}[], watched int8) RETURNS void`,
    `IF EXISTS (SELECT FROM unnest(versions) WHERE valid_from >= valid_to OR recorded_from >= recorded_to) THEN
  RAISE check_violation USING MESSAGE = 'A period must end after it starts';
END IF;
${insertGenericVersions(kind, tables, "unnest(versions)")}
${forNamed(tables, insert)}`,
    tables.length === 0
      ? ""
      : `names jsonb := to_jsonb(ARRAY(SELECT DISTINCT ${names} FROM unnest(versions)));`,
  );
}

const GIVEN = `given AS (
  SELECT * FROM jsonb_to_recordset(versions) AS c(id uuid, valid_to timestamptz, recorded_from timestamptz)
)`;
const IS_GIVEN = "(t.id, t.valid_to, t.recorded_from) = (c.id, c.valid_to, c.recorded_from)";

/** A version that its own transaction replaces was never visible, and is deleted. */
function closeInPlace(table: string, isShown: string): string {
  const isOpen = `${IS_GIVEN} AND t.recorded_to = 'infinity'`;
  const returning = `RETURNING t.id, t.metadata, ${isShown} AS is_shown`;
  return `closed AS (
  UPDATE ${table} t SET recorded_to = stamp FROM given c WHERE ${isOpen} AND t.recorded_from < stamp ${returning}
), unseen AS (
  DELETE FROM ${table} t USING given c WHERE ${isOpen} AND t.recorded_from = stamp ${returning}
)`;
}

function countClosed(others = ""): string {
  return `SELECT replaced + count(*), kept || coalesce(jsonb_object_agg(id, metadata) FILTER (WHERE metadata IS NOT NULL), '{}')
INTO replaced, kept FROM (TABLE closed UNION ALL TABLE unseen${others}) old WHERE is_shown;`;
}

function closeVersions(table: TableLayout): string {
  const { current, history } = quoteTables(table);
  const columns = `${listContentColumns(table).join(", ")}, valid_from, valid_to, recorded_from`;
  const isShown = table.kind === "edge" ? "true" : "t.labels IS NULL";
  const key = listKeyColumns(table).map(quoteColumn);
  const claimed = key.length === 0
    ? ""
    : `, claimed AS (\n${claimKeys(table, key, "removed").slice(0, -1)}\n)`;
  return `WITH ${GIVEN}, ${closeInPlace(history, isShown)}, removed AS (
  DELETE FROM ${current} t USING given c WHERE ${IS_GIVEN} AND t.recorded_from <= stamp RETURNING t.*
), moved AS (
  INSERT INTO ${history} (${columns}, recorded_to) SELECT ${columns}, stamp FROM removed WHERE recorded_from < stamp
)${claimed}
${countClosed(` UNION ALL SELECT id, metadata, ${isShown} FROM removed t`)}`;
}

/** Takes versions off the record. It counts those that it found, and gives their metadata by id. */
function defineClose(kind: ElementKind, tables: readonly TableLayout[]): string {
  return defineFunction(
    `close_${
      PLURAL[kind]
    }(versions jsonb, names jsonb, stamp timestamptz, OUT replaced int8, OUT kept jsonb)`,
    `replaced := 0;
kept := '{}';
WITH ${GIVEN}, ${closeInPlace(`skerry.generic_${kind}`, "true")}
${countClosed()}
${forNamed(tables, closeVersions)}`,
  );
}

/** Keeps the ends of new edges from changing, and gives the periods in which they exist. */
function defineLock(tables: readonly TableLayout[]): string {
  const lock = (table: string, isOpen = " AND v.recorded_to = 'infinity'"): string =>
    `RETURN QUERY SELECT v.id, tstzrange(v.valid_from, v.valid_to)
FROM jsonb_to_recordset(ends) AS c(id uuid, valid_from timestamptz)
JOIN ${table} v ON v.id = c.id AND v.valid_to > c.valid_from${isOpen} FOR SHARE OF v;`;
  const lockBoth = (table: TableLayout): string =>
    `${lock(quoteTables(table).current, "")}\n${lock(quoteTables(table).history)}`;
  return defineFunction(
    "lock_vertices(ends jsonb, names jsonb) RETURNS TABLE (vertex uuid, period tstzrange)",
    `${lock("skerry.generic_vertex")}\n${forNamed(tables, lockBoth)}`,
  );
}

export function listKeyColumns({ key, columns }: TableLayout): Column[] {
  return key.map((name) => present(columns.find(({ property }) => property === name)));
}

/**
 * Updates a row of `skerry.claim` for each key, whose parts `key` gives as SQL. A writer with an older
 * snapshot cannot see what has become of the key, and gets a write conflict when it claims it too.
 */
export function claimKeys({ name }: TableLayout, key: readonly string[], from: string): string {
  return `INSERT INTO skerry.claim SELECT DISTINCT hash_record_extended(ROW(${
    quoteLiteral(name)
  }::text, ${key.join(", ")}), 0)
FROM ${from} ORDER BY 1 ON CONFLICT (id) DO UPDATE SET id = excluded.id;`;
}

/**
 * Makes writers of one key take turns, by way of the unique index. It locks the open version that has
 * the key, or else inserts one and deletes it again. Whoever inserts that key then waits for this transaction.
 */
function lockKeys(table: TableLayout): string {
  const { current } = quoteTables(table);
  const columns = listKeyColumns(table);
  const key = columns.map(quoteColumn);
  const parsed = columns.map((it) => `${parseColumn(it, "properties")} AS ${quoteColumn(it)}`);
  const keys = `(SELECT DISTINCT ${parsed.join(", ")}
  FROM jsonb_to_recordset(versions) AS v(labels text[], properties jsonb) WHERE ${
    testOwner(table)
  }) keys`;
  return `WITH added AS (
  INSERT INTO ${current} AS t (id, valid_from, valid_to, recorded_from, ${key.join(", ")})
  SELECT gen_random_uuid(), now(), 'infinity', now(), * FROM ${keys} ORDER BY ${key.join(", ")}
  ON CONFLICT (${
    key.join(", ")
  }, valid_to) DO UPDATE SET metadata = t.metadata WHERE false RETURNING ctid
) SELECT array_agg(ctid) INTO stand_ins FROM added;
DELETE FROM ${current} WHERE ctid = ANY (stand_ins);
${claimKeys(table, key, keys)}`;
}

/** Raises what the unique index would. `clash` is the text of the key. */
function raiseDuplicateKey(table: TableLayout): string {
  return `RAISE unique_violation USING MESSAGE = 'Duplicate key', TABLE = ${
    quoteLiteral(present(currentTableOf(table)[1]))
  }, DETAIL = 'Key (key, valid_to)=(' || clash || ', infinity) already exists.';`;
}

/**
 * The unique index catches only current versions that end together, and this finds any other overlap. It is
 * a write conflict if the other version left the record after this transaction's time, or if it is
 * of the same vertex, which two concurrent merges can bring about.
 */
function checkKeys(table: TableLayout): string {
  const { current, history } = quoteTables(table);
  const key = listKeyColumns(table).map(quoteColumn);
  const keyOf = (alias: string): string => key.map((name) => `${alias}.${name}`).join(", ");
  const columns = `tableoid, ctid, id, ${key.join(", ")}, valid_from, valid_to`;
  const versions = `(SELECT ${columns}, 'infinity'::timestamptz AS recorded_to FROM ${current}
    UNION ALL SELECT ${columns}, recorded_to FROM ${history})`;
  const overlaps = "b.valid_to > a.valid_from AND b.valid_from < a.valid_to";
  return `SELECT concat_ws(', ', ${keyOf("a")}), other.is_late INTO clash, is_conflict
FROM jsonb_array_elements_text(ids) AS given(id), LATERAL (
  SELECT * FROM ${versions} v WHERE v.id = given.id::uuid AND v.recorded_to = 'infinity' OFFSET 0
) a, LATERAL (
  SELECT b.recorded_to < 'infinity' AS is_late FROM ${versions} b
  WHERE (${keyOf("b")}) = (${keyOf("a")}) AND b.recorded_to > stamp AND b.id <> a.id AND ${overlaps}
  UNION ALL SELECT true FROM ${versions} b
  WHERE b.id = a.id AND b.recorded_to = 'infinity' AND (b.tableoid, b.ctid) <> (a.tableoid, a.ctid)
    AND ${overlaps} OFFSET 0
) other ORDER BY other.is_late DESC LIMIT 1;
IF is_conflict THEN
  RAISE 'Another transaction changed the same data after this one had begun to write' USING ERRCODE = '40001';
ELSIF FOUND THEN
  ${raiseDuplicateKey(table)}
END IF;`;
}

/** Moves what a transaction has written of these elements, or at them, to another transaction time. */
function defineMove(tables: readonly TableLayout[]): string {
  function move(kind: ElementKind, table: string, hasHistory: boolean): string[] {
    return (kind === "edge" ? ["id", "source", "target"] : ["id"]).flatMap((column) =>
      (hasHistory ? ["recorded_from", "recorded_to"] : ["recorded_from"]).map((time) => {
        // The generic tables index open and closed versions apart.
        const state = time === "recorded_to" ? "<" : "=";
        return `UPDATE ${table} SET ${time} = later WHERE ${column} = ANY (ids) AND ${time} = earlier${
          hasHistory ? ` AND recorded_to ${state} 'infinity'` : ""
        };`;
      })
    );
  }
  return defineFunction(
    "move_versions(ids uuid[], earlier timestamptz, later timestamptz) RETURNS void",
    [
      ...ELEMENT_KINDS.flatMap((kind) => move(kind, `skerry.generic_${kind}`, true)),
      ...tables.flatMap((table) => [
        ...move(table.kind, quoteTables(table).current, false),
        ...move(table.kind, quoteTables(table).history, true),
      ]),
    ].join("\n"),
  );
}

export function defineRoutines(tables: readonly TableLayout[]): string {
  const ofKind = (wanted: ElementKind): TableLayout[] =>
    tables.filter(({ kind }) => kind === wanted);
  const keyed = tables.filter(({ key }) => key.length > 0);
  return [
    ...ELEMENT_KINDS.flatMap((kind) =>
      [defineView, defineAdd, defineClose].map((define) => define(kind, ofKind(kind)))
    ),
    defineLock(ofKind("vertex")),
    defineFunction(
      "claim_keys(versions jsonb, names jsonb) RETURNS void",
      forNamed(keyed, lockKeys),
      "stand_ins tid[];",
    ),
    defineFunction(
      "check_keys(ids jsonb, names jsonb, stamp timestamptz) RETURNS void",
      forNamed(keyed, checkKeys),
      "clash text; is_conflict boolean;",
    ),
    defineMove(tables),
  ].join("\n");
}
