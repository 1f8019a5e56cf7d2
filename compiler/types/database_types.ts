/** What the compiler knows about PostgreSQL's types: how each is held, and how its values compare. */

import type { DatabaseType } from "../../runtime/values/database_type.ts";
import { COLUMN_KINDS } from "../../runtime/values/sql_type.ts";
import { mapType, membersOf, nonNull, nullable } from "./algebra.ts";
import { isScalar, listOf, type ScalarType, type Type } from "./type.ts";

/** Text that sorts by the database's default collation. A plain String sorts by code point. */
export const DATABASE_TEXT: ScalarType = { kind: "String", database: { name: ["text"] } };

/** The built-in range types, each with the type of its bounds. */
export const RANGE_SUBTYPES: Readonly<Record<string, string>> = {
  int4range: "int4",
  int8range: "int8",
  numrange: "numeric",
  daterange: "date",
  tsrange: "timestamp",
  tstzrange: "timestamptz",
};

/** The types of `pg_catalog` that have no `=` and `<`. */
const INCOMPARABLE = ["json", "xml", "point", "line", "lseg", "box", "path", "polygon", "circle"];

/** The type of the values of a PostgreSQL type. For `int4` that is Integer, and so on. */
export function typeOfDatabase(given: DatabaseType): ScalarType {
  const name = given.name.join(".");
  const kind = COLUMN_KINDS.get(name) ?? "String";
  if (kind !== "String" && name !== "float4" && name !== "json") return { kind };
  const subtype = given.subtype ?? RANGE_SUBTYPES[name];
  const database: DatabaseType = {
    ...given,
    ...subtype !== undefined && { subtype },
    ...INCOMPARABLE.includes(name) && { incomparable: true },
  };
  return { kind, database };
}

/** The type for a name of `pg_catalog`, such as `money` or `int4[]`. */
export function builtInType(name: string): Type {
  return name.endsWith("[]")
    ? listOf(nullable(builtInType(name.slice(0, -2))))
    : typeOfDatabase({ name: [name] });
}

/** The type's one scalar alternative, apart from null. */
export function scalarIn(type: Type): ScalarType | undefined {
  const value = nonNull(type);
  return isScalar(value) ? value : undefined;
}

/** The type of a scalar, or of the items of a list of scalars. */
export function itemTypeOf(type: Type): ScalarType | undefined {
  const value = nonNull(type);
  return scalarIn(value.kind === "List" ? value.element : value);
}

/**
 * Groups database types by the rules that apply to them.
 *
 * - `text` is `text` or `varchar` under a deterministic collation: equal texts are identical.
 * - `textual` is text with an equality of its own: `char(n)`, `citext`, or any text under a
 *   nondeterministic collation.
 * - `opaque` is any type of which Skerry knows only the name.
 */
export type Family = "text" | "textual" | "enum" | "real" | "json" | "opaque";

export function familyOf(type: Type): Family | undefined {
  const { kind, database } = itemTypeOf(type) ?? {};
  if (database === undefined) return undefined;
  if (kind !== "String") return kind === "Float" ? "real" : "json";
  if (database.labels) return "enum";
  if (database.nondeterministic || isNamed(type, "bpchar", "citext")) return "textual";
  return isNamed(type, "text", "varchar") ? "text" : "opaque";
}

/** Whether a scalar, or a list's items, have one of these database types, in whatever schema. */
export function isNamed(type: Type, ...names: readonly string[]): boolean {
  const { name, labels } = itemTypeOf(type)?.database ?? {};
  return name !== undefined && labels === undefined && names.includes(name.at(-1) ?? "");
}

/** The same type as Skerry's own values have it: an enum becomes a String, a `real` a Float. */
export function withoutDatabaseType(type: Type): Type {
  return isScalar(type) ? { kind: type.kind } : mapType(type, withoutDatabaseType);
}

/** Whether PostgreSQL has a type for these values: they are scalars of one kind, or lists of them. */
export function hasSqlType(type: Type): boolean {
  const kind = itemTypeOf(type)?.kind;
  return kind === undefined ? nonNull(type).kind === "Never" : kind !== "Time";
}

/**
 * Whether only PostgreSQL can tell which of these values are equal, in a grouping or a join. In
 * SQL that is also true of intervals, where `'1 day'` equals `'24 hours'`.
 */
export function groupsInDatabase(type: Type, sql: boolean): boolean {
  const family = familyOf(type);
  return family === "textual" || family === "opaque" ||
    (sql && itemTypeOf(type)?.kind === "Duration");
}

/** Whether only PostgreSQL can sort these values. In SQL that is also true of `jsonb`. */
export function sortsInDatabase(type: Type, sql: boolean): boolean {
  const family = familyOf(type);
  const kind = itemTypeOf(type)?.kind;
  if (family === "json" || family === "real") return false;
  return family !== undefined || (sql && (kind === "Duration" || kind === "Json"));
}

/** The type of a list that SQL has built as an array. */
export function asSqlArray(type: Type): Type {
  return type.kind === "List" && nonNull(type.element).kind === "List"
    ? { ...type, matrix: true }
    : type;
}

export function isMatrix(type: Type): boolean {
  return membersOf(type).some((member) => member.kind === "List" && member.matrix);
}
