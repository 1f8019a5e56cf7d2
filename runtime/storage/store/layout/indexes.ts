/** The B-tree indexes of a label's or an edge type's tables. */

import { quoteName } from "../../../../sql/quote.ts";
import { present } from "../../../errors.ts";
import { nameColumn, nameIndex, quoteTables, type TableLayout } from "./tables.ts";

export interface Index {
  readonly name: string;
  readonly ddl: string;
}

function defineIndex(
  table: TableLayout,
  on: "current" | "history",
  columns: readonly string[],
  { isUnique = false, include = "" } = {},
): Index {
  const kind = isUnique ? "UNIQUE INDEX" : "INDEX";
  const keys = [
    ...columns.map(quoteName),
    ...on === "history" ? ["recorded_to", "valid_to"] : isUnique ? ["valid_to"] : [],
  ];
  const definition = `ON ${quoteTables(table)[on]} (${keys.join(", ")})${include}`;
  const name = nameIndex(table.name, columns, kind + definition);
  return { name, ddl: `CREATE ${kind} ${quoteName(name)} ${definition};` };
}

function nameColumns({ columns }: TableLayout, properties: readonly string[]): string[] {
  return properties.map((name) => nameColumn(present(columns.find((it) => it.property === name))));
}

/** The index that keeps a key apart among the versions that end together, as all open ones do. */
export function defineKeyIndex(table: TableLayout): Index | undefined {
  return table.key.length === 0
    ? undefined
    : defineIndex(table, "current", nameColumns(table, table.key), { isUnique: true });
}

/** The index by which a read of the present finds vertices with these properties. */
export function defineSearchIndex(table: TableLayout, properties: readonly string[]): Index {
  return defineIndex(table, "current", nameColumns(table, properties));
}

/** A hop in the present finds all that it needs in an index of the edges, unless it reads a property. */
export function listIndexes(table: TableLayout, declared: readonly (readonly string[])[]): Index[] {
  const searched = declared.map((properties) => nameColumns(table, properties));
  const ends = table.kind === "edge" ? [["source", "target"], ["target", "source"]] : [];
  const include = " INCLUDE (id, schedule)";
  const inHistory = [["id"], nameColumns(table, table.key), ...ends.map((it) => it.slice(0, 1))];
  const isIndex = ({ length }: readonly string[]): boolean => length > 0;
  const indexes = [
    defineIndex(table, "current", ["id"], { isUnique: true }),
    ...[defineKeyIndex(table) ?? []].flat(),
    ...ends.map((columns) => defineIndex(table, "current", columns, { include })),
    ...declared.filter(isIndex).map((properties) => defineSearchIndex(table, properties)),
    ...[...inHistory, ...searched].filter(isIndex).map((it) => defineIndex(table, "history", it)),
  ];
  return [...new Map(indexes.map((index) => [index.name, index])).values()];
}
