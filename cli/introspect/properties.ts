/** Writes and updates the `"properties"` and `"sqlTypes"` of a label or an edge. */

import { READABLE_AS } from "../../runtime/storage/tables/catalog.ts";
import type { CatalogColumn, CatalogTable } from "./catalog.ts";
import type { UpdateContext } from "./context.ts";
import {
  ensureObject,
  getObject,
  isSameJson,
  type Json,
  type JsonObject,
  setBefore,
} from "./json.ts";
import type { TypeSystem } from "./type_system.ts";

/** Gives the two keys for a new label or edge with these columns. */
export function describeColumns(
  columns: readonly CatalogColumn[],
  types: TypeSystem,
): { sqlTypes: JsonObject | undefined; properties: JsonObject } {
  const sqlTypes: JsonObject = new Map();
  for (const column of columns) {
    const sqlType = types.describeSqlType(column);
    if (sqlType !== undefined) sqlTypes.set(column.name, sqlType);
  }
  return {
    sqlTypes: sqlTypes.size > 0 ? sqlTypes : undefined,
    properties: new Map(columns.map((column) => [column.name, types.describeProperty(column)])),
  };
}

/** The parts of a type such as `List<String?>?`, each of which the user may choose separately. */
interface TypeParts {
  readonly kind: string;
  readonly isList: boolean;
  readonly hasNullItems: boolean;
  readonly isNullable: boolean;
}

function splitType(type: Json | undefined): TypeParts | undefined {
  const text = typeof type === "string" ? type.replace(/\s/g, "") : "";
  const [, item, nullItems, scalar, nullable] = /^(?:List<(\w+)(\?)?>|(\w+))(\?)?$/.exec(text) ??
    [];
  const kind = item ?? scalar;
  if (kind === undefined) return undefined;
  return { kind, isList: Boolean(item), hasNullItems: !!nullItems, isNullable: !!nullable };
}

function printType({ kind, isList, hasNullItems, isNullable }: TypeParts): string {
  return (isList ? `List<${kind}${hasNullItems ? "?" : ""}>` : kind) + (isNullable ? "?" : "");
}

/**
 * Returns a column's actual type, with those of the user's choices that still fit it.
 *
 * A choice is a difference between the declared type and the one that was last seen. If none was
 * seen, a kind that fits counts as a choice, and so does the nullability of a view's column.
 */
function mergeType(declared: Json, actual: string, seen: Json | undefined, isView: boolean): Json {
  // A vector can be read as text, and its metric is the user's to choose.
  const length = (type: Json): string | undefined => /^Vector<(\d+)/.exec(`${type}`)?.[1];
  if (
    length(actual) &&
    (length(declared) === length(actual) || splitType(declared)?.kind === "String")
  ) {
    return `${declared}`.replace(/\??$/, actual.endsWith("?") ? "?" : "");
  }
  const [ours, theirs, base] = [declared, actual, seen].map(splitType);
  if (ours === undefined || theirs === undefined) return actual;
  const fits = ours.isList === theirs.isList && READABLE_AS[theirs.kind]?.includes(ours.kind);
  const choseNullability = base ? ours.isNullable !== base.isNullable : isView;
  const merged = printType({
    kind: fits && ours.kind !== base?.kind ? ours.kind : theirs.kind,
    isList: theirs.isList,
    hasNullItems: ours.hasNullItems || !ours.isList,
    isNullable: choseNullability ? ours.isNullable : theirs.isNullable,
  });
  return merged === printType(ours) ? declared : merged;
}

/** A label or an edge that is declared over a table. */
export interface TableElement {
  /** The label or the edge type. */
  readonly name: string;
  readonly entry: JsonObject;
  readonly table: CatalogTable;
}

/**
 * Picks, from the columns that an element could have, those that a migration has added.
 *
 * Without a snapshot, the order of the columns decides. PostgreSQL adds a column at the end of its
 * table, so one that comes before a declared column was already there, and was left out on purpose.
 */
function findNewColumns(
  cx: UpdateContext,
  { name, entry, table }: TableElement,
  candidates: readonly CatalogColumn[],
): CatalogColumn[] {
  const declared = getObject(entry, "properties");
  const seen = cx.recallTable(table)?.columns;
  const isMissing = (column: CatalogColumn) => column.readable && !declared.has(column.name);
  if (seen) return candidates.filter((column) => isMissing(column) && !seen.has(column.name));
  const end = candidates.findLastIndex((column) => declared.has(column.name)) + 1;
  const older = candidates.slice(0, end).filter(isMissing);
  if (older.length > 0) {
    const names = older.map((column) => `${name}.${column.name}`).join(", ");
    cx.notes.push(`Left out as removed on purpose: ${names}. Declare a property to get it back`);
  }
  return candidates.slice(end).filter(isMissing);
}

function updateSqlTypes(cx: UpdateContext, { name, entry, table }: TableElement): void {
  const properties = getObject(entry, "properties");
  const sqlTypes = getObject(entry, "sqlTypes");
  const wasEmpty = sqlTypes.size === 0;
  const columns = table.columns.filter((column) => properties.has(column.name));
  const actual = describeColumns(columns, cx.database.types).sqlTypes;
  for (const column of new Set([...sqlTypes.keys(), ...actual?.keys() ?? []])) {
    const sqlType = actual?.get(column);
    if (isSameJson(sqlTypes.get(column), sqlType)) continue;
    cx.reportChange(`the SQL type of ${name}.${column}`, sqlTypes.get(column), sqlType);
    if (sqlType === undefined) sqlTypes.delete(column);
    else sqlTypes.set(column, sqlType);
  }
  if (sqlTypes.size > 0) setBefore(entry, "sqlTypes", sqlTypes, "properties");
  else if (!wasEmpty) entry.delete("sqlTypes");
}

/**
 * Follows the dropped and retyped columns of an element's table, and adds those of `candidates` that
 * are new. The columns named in `needed` are added even if the user has removed them.
 */
export function updateProperties(
  cx: UpdateContext,
  element: TableElement,
  candidates: readonly CatalogColumn[],
  needed: readonly string[] = [],
): void {
  const { name, entry, table } = element;
  const properties = getObject(entry, "properties");
  const seen = cx.recallTable(table)?.columns;
  const added = findNewColumns(cx, element, candidates);
  for (const [property, declared] of properties) {
    const column = table.columns.find((column) => column.name === property);
    const type = column &&
      mergeType(
        declared,
        cx.database.types.describeProperty(column),
        seen?.get(property),
        table.isView,
      );
    cx.assign(properties, property, type, `property ${name}.${property}`);
  }
  for (const column of table.columns) {
    if (properties.has(column.name)) continue;
    if (!added.includes(column) && !needed.includes(column.name)) continue;
    const type = cx.database.types.describeProperty(column);
    ensureObject(entry, "properties").set(column.name, type);
    cx.reportChange(`property ${name}.${column.name}`, undefined, type);
  }
  updateSqlTypes(cx, element);
}
