/** How a row of the user's is read. Queries and the `RETURNING` of writes share these expressions. */

import { binary, call, cast, literal } from "../../sql/build.ts";
import type { SqlExpr } from "../../sql/tree.ts";
import type { TableColumn } from "../bundle/schema.ts";
import { present } from "../errors.ts";
import { parseJson, printJson } from "../values/json.ts";
import { asList } from "../values/operands.ts";
import { NATIVE_TYPES } from "../values/sql_type.ts";
import { withoutNull } from "../values/value_type.ts";
import { sqlTypeOf, type WireType } from "../values/wire.ts";

export interface Reading {
  readonly sql: SqlExpr;
  readonly wire: WireType;
}

/** Always cast, so that a statement's result keeps its type when a column is widened. */
export function readColumn(own: SqlExpr, { type, sqlType }: TableColumn): Reading {
  const plain = withoutNull(type);
  const isList = plain.kind === "List";
  const { kind } = isList ? withoutNull(plain.element) : plain;
  const item = kind === "Json" ? "document" : NATIVE_TYPES[kind] ?? "text";
  const wire: WireType = isList ? `${item}[]` : item;
  if (wire === "int8") {
    return { wire, sql: { kind: "cast", operand: own, type: wire, widens: true } };
  }
  // A cast to text would drop the padding of a `char(n)`.
  if (sqlType === "bpchar" && !isList) return { wire, sql: call("textin", call("bpcharout", own)) };
  // A cast to text would add `/32` to the address of a host.
  if (sqlType === "inet" && !isList) return { wire, sql: call("abbrev", own) };
  // Through text, a `real` keeps its shortest digits: 0.1 stays 0.1.
  const viaText = sqlType !== undefined;
  return { wire, sql: cast(viaText ? cast(own, "text") : own, sqlTypeOf(wire)) };
}

/** The column itself, where PostgreSQL's own comparison of two such columns is the right one. */
export function joinable(read: SqlExpr): SqlExpr {
  if (
    read.kind === "call" && /^(textin|bpcharout)$/.test(read.name) && read.args !== "*" &&
    read.args[0]
  ) return joinable(read.args[0]);
  return read.kind === "cast" && read.widens ? read.operand : read;
}

/** The types that `readColumn` must be told of. */
export const SPECIAL_TYPES: readonly string[] = ["float4", "bpchar", "inet"];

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

/** The parts of the key in an id, as text that PostgreSQL reads back. */
export function keyInId(id: string, origin: string, wires: readonly WireType[]): string[] {
  const text = id.slice(origin.length + 1);
  if (wires.length === 1 && ["int8", "text", "uuid"].includes(wires[0] ?? "")) return [text];
  return asList(parseJson(text)).map((part) => typeof part === "string" ? part : printJson(part));
}
