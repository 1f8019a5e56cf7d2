/** PostgreSQL's functions that make JSON, for operands that are typed only at run time. */

import { fail } from "../../errors.ts";
import { Decimal } from "../../values/decimal.ts";
import { Element, isList, isStruct, Json, type Value } from "../../values/value.ts";
import { sqlText } from "./casts.ts";
import { type Implementation, type Implementations, strict } from "./intrinsic.ts";

/** The document that PostgreSQL's `to_json` makes of a value. A vertex or an edge gives its properties. */
export function documentFor(value: Value): Value {
  if (typeof value === "number") return Decimal.parse(String(value)) ?? sqlText(value);
  if (typeof value !== "object" || value === null || value instanceof Decimal) return value;
  if (value instanceof Json) return value.document;
  if (isList(value)) return value.map(documentFor);
  if (value instanceof Float32Array) return Array.from(value, documentFor);
  if (value instanceof Element) return documentFor(value.properties);
  if (isStruct(value)) return new Map(Array.from(value, ([key, item]) => [key, documentFor(item)]));
  const text = sqlText(value);
  if (value instanceof Temporal.ZonedDateTime) {
    return text.replace(" ", "T").replace("+00", "+00:00");
  }
  return value instanceof Temporal.PlainDateTime ? text.replace(" ", "T") : text;
}

function buildObject(...items: Value[]): Value {
  const members = new Map<string, Value>();
  if (items.length % 2 === 1) fail("value/argument", "A JSON object needs a value for each key");
  for (let i = 0; i < items.length; i += 2) {
    const key = items[i] ?? fail("value/argument", "The key of a JSON object must not be null");
    members.set(sqlText(documentFor(key)), documentFor(items[i + 1] ?? null));
  }
  return new Json(members);
}

export const SQL_JSON: Implementations = Object.fromEntries(
  ["json", "jsonb"].flatMap((json): [string, Implementation][] => [
    [`sql.to_${json}`, strict((value) => new Json(documentFor(value)))],
    [`sql.${json}_build_object`, buildObject],
    [`sql.${json}_build_array`, (...items) => new Json(documentFor(items))],
  ]),
);
