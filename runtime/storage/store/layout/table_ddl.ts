/** The DDL of one label's or edge type's tables, with their indexes and their view of the present. */

import { quoteLiteral, quoteName } from "../../../../sql/quote.ts";
import { defineColumn, printColumn, printProperties, quoteColumn } from "./codecs.ts";
import { type Column, fitName, type Owner, quoteTables, type TableLayout } from "./tables.ts";

/** The columns that a hop reads come first, since PostgreSQL walks a row from its start. */
export function createTables(table: TableLayout): string {
  const { current, history } = quoteTables(table);
  const define = (own: string): string =>
    [
      "id uuid NOT NULL",
      ...table.kind === "edge" ? ["source uuid NOT NULL", "target uuid NOT NULL"] : [],
      "valid_from timestamptz NOT NULL",
      "valid_to timestamptz NOT NULL",
      "recorded_from timestamptz NOT NULL",
      own,
      ...table.kind === "vertex" ? ["labels text[]"] : [],
      "extra jsonb",
      "metadata jsonb",
      ...table.columns.map(defineColumn),
    ].join(",\n  ");
  return `CREATE TABLE ${current} (\n  ${define("schedule tstzrange")}\n);
CREATE TABLE ${history} (\n  ${define("recorded_to timestamptz NOT NULL")}\n);
ALTER TABLE ${current} REPLICA IDENTITY FULL;
ALTER TABLE ${history} REPLICA IDENTITY FULL;
SELECT skerry.copy_grants(${quoteLiteral(current)}, ${quoteLiteral(history)});`;
}

export function dropTables(owner: Owner): string {
  const tables = Object.values(quoteTables(owner));
  const readers = tables.map((name) =>
    `skerry.properties(${name}), skerry.property(${name}, text)`
  );
  return `DROP FUNCTION ${readers.join(", ")};\nDROP TABLE ${tables.join(", ")};`;
}

export function alterColumns(
  owner: Owner,
  added: readonly Column[],
  dropped: readonly Column[],
): string {
  const actions = [
    ...dropped.map((column) => `DROP COLUMN ${quoteColumn(column)}`),
    ...added.map((column) => `ADD COLUMN ${defineColumn(column)}`),
  ];
  return Object.values(quoteTables(owner)).map((name) =>
    `ALTER TABLE ${name} ${actions.join(", ")};`
  )
    .join("\n");
}

/**
 * `skerry.properties(row)` and `skerry.property(row, name)` give the stored form. A statement calls
 * them for whatever its own schema does not declare, since a later schema may have given that a
 * column. PostgreSQL inlines them.
 */
export function defineReaders(table: TableLayout): string {
  const arms = table.columns.map((column) =>
    `WHEN ${quoteLiteral(column.property)} THEN ${printColumn(column, "($1)")}`
  );
  const bodies = {
    properties: printProperties(table.columns, "($1)"),
    property: `coalesce(($1).extra -> $2${
      arms.length > 0 ? `, CASE $2 ${arms.join(" ")} END` : ""
    })`,
  };
  return Object.values(quoteTables(table)).flatMap((row) =>
    Object.entries(bodies).map(([name, body]) =>
      `CREATE OR REPLACE FUNCTION skerry.${name}(${row}${
        name === "property" ? ", text" : ""
      }) RETURNS jsonb
LANGUAGE sql STABLE PARALLEL SAFE AS ${quoteLiteral(`SELECT ${body}`)};`
    )
  ).join("\n");
}

/** The names of the store's own relations, which no view of the present can have. */
const TAKEN =
  /^((generic_|moving_)?(vertex|edge|vertices|edges)|(vertex|edge)_(id|labels|source|target)(_past)?|(claim|declaration|layout|migration)(_pkey)?)$|\$/;

/** A view has its label's or type's name. A suffix makes way for the store's own names, and for a label. */
export function quoteView(owner: Owner, all: readonly Owner[]): string {
  const isShared = owner.kind === "edge" &&
    all.some(({ kind, name }) => kind === "vertex" && name === owner.name);
  const suffix = isShared ? "$edge_view" : TAKEN.test(owner.name) ? "$view" : "";
  return `skerry.${quoteName(fitName(owner.name, suffix))}`;
}

/** Keeps a view from being written to, which PostgreSQL would otherwise allow of a simple one. */
export function protectView(view: string): string {
  return `CREATE OR REPLACE TRIGGER read_only INSTEAD OF INSERT OR UPDATE OR DELETE ON ${view}
  FOR EACH ROW EXECUTE FUNCTION skerry.refuse_write();
SELECT skerry.copy_grants(${quoteLiteral(view)});`;
}

export function definePresentView(table: TableLayout, all: readonly Owner[]): string {
  const own = table.kind === "edge" ? ["id", "source", "target"] : ["id"];
  const items = table.columns.map((column) => {
    const value = column.form === "duration"
      ? `(${quoteColumn(column)} ->> '$duration')::interval`
      : quoteColumn(column);
    const suffix = own.some((name) => column.property === `$${name}`) ? "_" : "";
    return `${value} AS ${quoteName(fitName(column.property, suffix))}`;
  });
  const view = quoteView(table, all);
  return `CREATE OR REPLACE VIEW ${view} AS
  SELECT ${[...own.map((name) => `${name} AS "$${name}"`), ...items].join(", ")}
  FROM ${quoteTables(table).current} WHERE skerry.holds_now(schedule);
${protectView(view)}`;
}
