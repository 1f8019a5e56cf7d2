/** Where things are in the store, and how SQL reads the stored form. */

import { array, binary, call, cast, literal, notNull, when } from "../build.ts";
import type { QualifiedName, SqlExpr, SqlType } from "../tree.ts";

/** These two views show every version in the store, with its properties as JSON. */
export const VERTEX_VIEW: QualifiedName = ["skerry", "vertex"];
export const EDGE_VIEW: QualifiedName = ["skerry", "edge"];

const FLOAT4_ARRAY = { named: ["float4"], array: true };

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

/** Reads a scalar in the stored form. `text` is the same value, taken out of its JSON as text. */
export function fromStored(json: SqlExpr, text: SqlExpr, type: SqlType): SqlExpr {
  if (type === "text") return text;
  if (type === "float8") {
    return cast(call("coalesce", binary(json, "->>", literal("$float")), text), type);
  }
  const tag = STORED_TAGS[type];
  if (tag === undefined) return cast(text, type);
  const content = binary(json, "->>", literal(tag));
  if (type === "bytea") return call("decode", content, literal("hex"));
  return cast(content, type);
}

/** All the properties of a row of a label's or an edge type's own table, in the stored form. */
export function propertiesOfRow(alias: string): SqlExpr {
  return call("skerry.properties", { kind: "wholeRow", table: alias });
}

/** One of an element's properties, in the stored form. Where it can, it spares building them all. */
export function storedProperty(properties: SqlExpr, name: string): SqlExpr {
  const isRow = properties.kind === "call" && properties.name === "skerry.properties";
  return isRow && properties.args !== "*"
    ? call("skerry.property", ...properties.args, literal(name))
    : binary(properties, "->", literal(name));
}

/** Gives the stored form of a column that holds a vector, as an array or in a type of pgvector's. */
export function storedVector(own: SqlExpr): SqlExpr {
  const items = cast(cast(own, FLOAT4_ARRAY), "float8[]");
  return when(notNull(own), call("jsonb_build_object", literal("$vector"), items));
}

/** Gives the items of a vector that `storedVector` has just made, which spares a way through JSON. */
export function findVectorItems(stored: SqlExpr): SqlExpr | undefined {
  const object = stored.kind === "case" && !stored.otherwise ? stored.branches[0]?.then : undefined;
  const [tag, items] = object?.kind === "call" && object.args !== "*" ? object.args : [];
  const isColumn = items?.kind === "cast" && items.operand.kind === "cast" &&
    items.operand.type === FLOAT4_ARRAY;
  return tag?.kind === "literal" && tag.value === "$vector" && isColumn ? items : undefined;
}

/** The other way: gives what a column of vectors takes. */
export function vectorFromStored(stored: SqlExpr): SqlExpr {
  const text = binary(stored, "->>", literal("$vector"));
  return cast(call("translate", text, literal("[]"), literal("{}")), FLOAT4_ARRAY);
}
