import type { SqlType } from "../../sql/tree.ts";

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
