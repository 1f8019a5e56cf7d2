/** Where things are in the store. Queries and indexes share these expressions, so they match. */

import { array, binary, call, cast, literal } from "../build.ts";
import type { QualifiedName, SqlExpr, SqlType } from "../tree.ts";

export const VERTEX_TABLE: QualifiedName = ["skerry", "vertex"];
export const EDGE_TABLE: QualifiedName = ["skerry", "edge"];

export const INFINITY: SqlExpr = literal("infinity");

export function hasLabels(column: SqlExpr, labels: readonly string[]): SqlExpr {
  return binary(column, "@>", array(labels.map(literal)));
}

/** The key under which the stored form wraps a value that JSON has no type for. */
export const STORED_TAGS: Readonly<Partial<Record<SqlType, string>>> = {
  numeric: "$decimal",
  date: "$date",
  time: "$localtime",
  timestamp: "$localdatetime",
  timestamptz: "$datetime",
  interval: "$duration",
  bytea: "$bytes",
};

const INDEXABLE_CASTS: readonly SqlType[] = ["date", "time", "timestamp", "timestamptz"];

/** Reads a scalar in the stored form. `text` is the same value, taken out of its JSON as text. */
export function fromStored(
  json: SqlExpr,
  text: SqlExpr,
  type: SqlType,
  indexable = false,
): SqlExpr {
  if (type === "text") return text;
  if (type === "float8") {
    return cast(call("coalesce", binary(json, "->>", literal("$float")), text), type);
  }
  const tag = STORED_TAGS[type];
  if (tag === undefined) return cast(text, type);
  const content = binary(json, "->>", literal(tag));
  if (type === "bytea") return call("decode", content, literal("hex"));
  return indexable && INDEXABLE_CASTS.includes(type)
    ? call(`skerry.to_${type}`, content)
    : cast(content, type);
}

/** A declared scalar property, in the form that its index has. */
export function storedProperty(properties: SqlExpr, name: string, type: SqlType): SqlExpr {
  const json = binary(properties, "->", literal(name));
  // A cast straight from `jsonb` is faster than one through text.
  if (type === "int8" || type === "boolean") return cast(json, type);
  return fromStored(json, binary(properties, "->>", literal(name)), type, true);
}
