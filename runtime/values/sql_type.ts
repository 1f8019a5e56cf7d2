import type { SqlType } from "../../sql/tree.ts";
import type { ScalarKind } from "./value_type.ts";

/** The SQL type that holds a kind of scalar, where one does. */
export const NATIVE_TYPES: Readonly<Record<string, Exclude<SqlType, `${string}[]`> | undefined>> = {
  Boolean: "boolean",
  Integer: "int8",
  Float: "float8",
  Decimal: "numeric",
  String: "text",
  Uuid: "uuid",
  Bytes: "bytea",
  Date: "date",
  LocalTime: "time",
  LocalDateTime: "timestamp",
  DateTime: "timestamptz",
  Duration: "interval",
};

/** The kind that each of PostgreSQL's types reads as. Any other reads as a String. */
export const COLUMN_KINDS: ReadonlyMap<string, ScalarKind> = new Map<string, ScalarKind>([
  ["bool", "Boolean"],
  ["int2", "Integer"],
  ["int4", "Integer"],
  ["int8", "Integer"],
  ["float4", "Float"],
  ["float8", "Float"],
  ["numeric", "Decimal"],
  ["uuid", "Uuid"],
  ["bytea", "Bytes"],
  ["json", "Json"],
  ["jsonb", "Json"],
  ["date", "Date"],
  ["time", "LocalTime"],
  ["timestamp", "LocalDateTime"],
  ["timestamptz", "DateTime"],
  ["interval", "Duration"],
]);
