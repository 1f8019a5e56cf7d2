/** The judge's tables and functions, and the SQL that creates, reads back and restores them. */

import { getSamples, quoteText } from "./samples.ts";

export interface Column {
  readonly name: string;
  readonly type: string;
  /** What follows the name in `CREATE TABLE`. */
  readonly declaration: string;
  /** Takes the place of the type's samples. */
  readonly samples?: readonly string[];
}

export interface Table {
  /** Skerry's name for the table. Without quotes, PostgreSQL folds it to the table's real name. */
  readonly label: string;
  readonly rowCount: number;
  /** The first is the primary key, `id`. */
  readonly columns: readonly Column[];
}

function declare(name: string, type: string, declaration = type, samples?: string): Column {
  return { name, type, declaration, ...samples && { samples: samples.split("|") } };
}

/** `Item` has a column of every type. The others share some names with it, for `USING`. */
export const TABLES: readonly Table[] = [{
  label: "Item",
  rowCount: 8,
  columns: [
    declare("id", "int4", "int PRIMARY KEY"),
    declare("n", "int4"),
    declare("qty", "int4", "int NOT NULL DEFAULT 3", "10|1|2|3|-4|2"),
    declare("small", "int2"),
    declare("big", "int8"),
    declare("price", "numeric", "numeric(8,2)", "10|2.5|-0.75|0|999.99|2.5|1"),
    declare("amount", "numeric"),
    declare("ratio", "float4"),
    declare("score", "float8"),
    declare("cost", "money"),
    declare("flag", "bool"),
    declare("name", "text", "text NOT NULL DEFAULT 'none'"),
    declare("body", "text"),
    declare("title", "varchar", "varchar(6)"),
    declare("code", "bpchar", "char(4)"),
    declare("email", "citext"),
    declare("nick", "text", "text COLLATE caseless", "apple|APPLE|Banana|ab|AB|Zoë|cherry"),
    declare("handle", "text", "short_name", "ab|apple|b-2|10|zed"),
    declare("uid", "uuid"),
    declare("raw", "bytea"),
    declare("addr", "inet"),
    declare("mood", "mood"),
    declare("born", "date"),
    declare("opens", "time"),
    declare("seen", "timestamp", "timestamp(3)"),
    declare("sent", "timestamptz"),
    declare("span", "interval"),
    declare("doc", "jsonb"),
    declare("memo", "json"),
    declare("words", "tsvector"),
    declare("slots", "int4range"),
    declare("during", "tstzrange"),
    declare("nums", "_int4", "int[]"),
    declare("tags", "_text", "text[]"),
    declare("moods", "_mood", "mood[]"),
    declare("rates", "_numeric", "numeric[]"),
    declare("dates", "_date", "date[]"),
    declare("uids", "_uuid", "uuid[]"),
  ],
}, {
  label: "Part",
  rowCount: 7,
  columns: [
    declare("id", "int8", "bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY"),
    declare("item_id", "int4", "int", "1|1|2|5|99|3"),
    declare("n", "int8", "bigint DEFAULT 7"),
    declare("price", "numeric", "numeric(6,1) NOT NULL DEFAULT 1.5", "10|2.5|1|-3.2|0"),
    declare("score", "float8"),
    declare("name", "varchar", "varchar(6)"),
    declare("code", "bpchar", "char(6)"),
    declare("email", "citext"),
    declare("mood", "mood", "mood NOT NULL DEFAULT 'fine'"),
    declare("flag", "bool", "boolean NOT NULL DEFAULT true"),
    declare("born", "date"),
    declare("sent", "timestamp"),
    declare("span", "interval"),
    declare("doc", "jsonb", "jsonb NOT NULL DEFAULT '{}'"),
    declare("tags", "_text", "text[] NOT NULL DEFAULT '{}'"),
  ],
}, {
  label: "Note",
  rowCount: 5,
  columns: [
    declare("id", "int4", "serial PRIMARY KEY"),
    declare("item_id", "int4", "int", "2|1|8|2"),
    declare("body", "text", "text DEFAULT 'blank'"),
    declare("nick", "text", "text COLLATE caseless", "Apple|ab|BANANA|aB"),
    declare("amount", "numeric"),
    declare("sent", "timestamptz", "timestamptz NOT NULL DEFAULT '2020-02-02 02:02:02+00'"),
    declare("size", "int4", "int GENERATED ALWAYS AS (length(body)) STORED"),
  ],
}];

export function isNullable(column: Column): boolean {
  return !/NOT NULL|PRIMARY KEY/.test(column.declaration);
}

/** Whether the database supplies the column's value, from a sequence or an expression. */
export function isGenerated(column: Column): boolean {
  return /GENERATED|serial/.test(column.declaration);
}

const DEFINITIONS = `
  CREATE EXTENSION citext;
  CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad', 'Wild');
  CREATE DOMAIN short_name AS text CHECK (length(VALUE) < 12);
  CREATE FUNCTION add_tax(net numeric, percent int DEFAULT 20) RETURNS numeric
    LANGUAGE sql IMMUTABLE AS 'SELECT net + net * percent / 100';
  CREATE FUNCTION label_of(n bigint) RETURNS text
    LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN coalesce('#' || n, 'nothing'); END $$;
  CREATE FUNCTION is_happy(m mood) RETURNS boolean
    LANGUAGE sql IMMUTABLE STRICT AS $$ SELECT m >= 'glad' $$;
  CREATE FUNCTION mood_of(wanted int) RETURNS mood
    LANGUAGE sql STABLE AS 'SELECT mood FROM item WHERE id = wanted';
  CREATE FUNCTION parts_of(wanted int) RETURNS SETOF part
    LANGUAGE sql STABLE AS 'SELECT * FROM part WHERE item_id = wanted';
  CREATE FUNCTION count_to(top int) RETURNS SETOF int
    LANGUAGE sql IMMUTABLE AS 'SELECT generate_series(1, least(top, 3))';
  CREATE FUNCTION names_from(low int) RETURNS TABLE (k int, word text)
    LANGUAGE sql STABLE AS 'SELECT id, body FROM item WHERE id >= low';`;

/** Each column starts at another sample and has its nulls in other rows. */
function spellCell(table: Table, column: Column, row: number): string {
  if (column.name === "id") return String(row + 1);
  const position = table.columns.indexOf(column);
  if (isNullable(column) && (row + position) % 6 === 0) return "NULL";
  const samples = column.samples ?? getSamples(column.type);
  return quoteText(samples[(row + (column.name === "body" ? 6 : 0)) % samples.length]!);
}

/** Gives the statements that put a table's rows, and its sequence, back as they began. */
export function buildRestoreSql(table: Table): string {
  const { label, rowCount } = table;
  const columns = table.columns.filter(({ declaration }) => !declaration.includes("STORED"));
  const rows = Array.from(
    { length: rowCount },
    (_, row) => `(${columns.map((column) => spellCell(table, column, row))})`,
  );
  return `DELETE FROM ${label};
    INSERT INTO ${label} (${
    columns.map(({ name }) => name)
  }) OVERRIDING SYSTEM VALUE VALUES ${rows};
    ${buildRewindSql(table)}`;
}

/** A rollback does not rewind a sequence, so this statement does. */
export function buildRewindSql({ label, rowCount }: Table): string {
  return `SELECT setval(pg_get_serial_sequence('${label}', 'id'), ${rowCount});`;
}

export function buildFixtureSql(): string {
  // Autovacuum would change the statistics during a run, and with them the plans.
  const tables = TABLES.map(({ label, columns }) =>
    `CREATE TABLE ${label} (${columns.map(({ name, declaration }) => `${name} ${declaration}`)})
      WITH (autovacuum_enabled = false);`
  );
  const [types, ...functions] = DEFINITIONS.split(/(?=CREATE FUNCTION)/);
  return [
    types,
    ...tables,
    ...functions,
    ...TABLES.map(buildRestoreSql),
    "ANALYZE item, part, note",
  ]
    .join("\n");
}
