/** How a row of the user's is read. Queries and the `RETURNING` of writes share these expressions. */

import { binary, call, cast, column, literal } from "../../../sql/build.ts";
import { storedVector, vectorFromStored } from "../../../sql/store/layout.ts";
import type { QualifiedName, SqlExpr } from "../../../sql/tree.ts";
import type { TableColumn } from "../../bundle/schema.ts";
import { present } from "../../errors.ts";
import { parseJson, printJson } from "../../values/json.ts";
import { asList } from "../../values/operands.ts";
import { NATIVE_TYPES } from "../../values/sql_type.ts";
import { Tagged } from "../../values/value.ts";
import { type ValueType, withoutNull } from "../../values/value_type.ts";
import { sqlTypeOf, type WireType } from "../../values/wire.ts";

export interface Reading {
  readonly sql: SqlExpr;
  readonly wire: WireType;
}

/** The type that holds a scalar of this type, or the items of a list, on the way to the runtime. */
export function itemWireOf(type: ValueType): Exclude<WireType, `${string}[]`> {
  if (type.kind === "Json") return type.database ? "json" : "document";
  return NATIVE_TYPES[type.kind] ?? "text";
}

/**
 * Converts a column, or any value that PostgreSQL computes, to the type in which the runtime takes
 * it. It always casts, so that a statement's result keeps its type when a column is widened.
 */
export function readColumn(own: SqlExpr, { type, sqlType }: Omit<TableColumn, "name">): Reading {
  const plain = withoutNull(type);
  if (plain.kind === "Vector") return { wire: "jsonb", sql: storedVector(own) };
  const array = plain.kind === "List";
  const item = array ? withoutNull(plain.element) : plain;
  const wire: WireType = array ? `${itemWireOf(item)}[]` : itemWireOf(item);
  if (wire === "int8") {
    return { wire, sql: { kind: "cast", operand: own, type: wire, widens: true } };
  }
  const { name, collation } = ("database" in item && item.database) ||
    { name: [sqlType ?? "text"], collation: undefined };
  if (collation === undefined && /^(text|varchar)$/.test(name.join("."))) {
    return { wire, sql: cast(own, sqlTypeOf(wire)) };
  }
  // The cast takes a domain to its base type.
  const operand = cast(own, { named: name, array });
  const collated = collation !== undefined;
  return { wire, sql: { kind: "output", operand, type: name, array, collated } };
}

const MAX_KEY_PARTS = 100;

/** `Label:7` for a key of one whole number or string, and otherwise `Label:[7, "a"]`. */
export function rowId(origin: string, key: readonly Reading[]): SqlExpr {
  const [only] = key;
  const plain = only && key.length === 1 && ["int8", "text", "uuid"].includes(only.wire);
  if (key.length === 2 && key.every(({ wire }) => wire === "int8")) {
    // The usual key of a join table. This is the text of its JSON, at a fraction of the cost.
    const [a, b] = key.map(({ sql }) => call("coalesce", cast(sql, "text"), literal("null")));
    return [present(a), literal(", "), present(b), literal("]")].reduce(
      (text, part) => binary(text, "||", part),
      literal(`${origin}:[`),
    );
  }
  const parts = plain
    ? only.sql
    : call("jsonb_build_array", ...key.slice(0, MAX_KEY_PARTS).map(({ sql }) => sql));
  return binary(literal(`${origin}:`), "||", cast(parts, "text"));
}

/**
 * The id of a row in a table without a key. A query that changes such rows must tell equal ones
 * apart, and so knows them by their addresses.
 */
export function keylessRowId(
  origin: string,
  columns: readonly Reading[],
  address?: { readonly table: QualifiedName; readonly alias: string },
): SqlExpr {
  const byColumns = call("coalesce", rowId(origin, columns), literal(`${origin}:[null]`));
  if (address === undefined) return columns.length === 1 ? byColumns : rowId(origin, columns);
  const { table, alias } = address;
  const then = call(
    "concat",
    literal(`${origin}:`),
    column(alias, "tableoid"),
    column(alias, "ctid"),
  );
  return { kind: "ifTable", table, then, otherwise: byColumns };
}

/** Lets `install` cast a value if the column's real type is not the one that it is declared with. */
export function fitColumn(operand: SqlExpr, table: QualifiedName, declared: TableColumn): SqlExpr {
  const whole = withoutNull(declared.type);
  if (whole.kind === "Vector") return vectorFromStored(operand);
  const item = whole.kind === "List" ? withoutNull(whole.element) : whole;
  const type = itemWireOf(item);
  const own = "database" in item ? item.database?.name.join(".") : undefined;
  return (type === "text" || type === "float8" || type === "numeric") && (own ?? "text") === "text"
    ? { kind: "fit", operand, type, table, column: declared.name }
    : operand;
}

/** The parts of the key in an id, as text that PostgreSQL reads back. */
export function keyInId(id: string, origin: string, wires: readonly WireType[]): string[] {
  const text = id.slice(origin.length + 1);
  if (wires.length === 1 && ["int8", "text", "uuid"].includes(wires[0] ?? "")) return [text];
  return asList(parseJson(text)).map((part) => typeof part === "string" ? part : printJson(part));
}

/** The tag of the value that stands for `DEFAULT` among the properties that a write assigns. */
export const COLUMN_DEFAULT = "DEFAULT";

export function isColumnDefault(value: unknown): boolean {
  return value instanceof Tagged && value.tag === COLUMN_DEFAULT;
}
