/** Values in PostgreSQL's text format, by SQL type, so that no driver decodes anything. */

import type { SqlType } from "../../sql/tree.ts";
import { fail } from "../errors.ts";
import type { Task } from "../limits/pacer.ts";
import { printRecord } from "./containers.ts";
import { Decimal } from "./decimal.ts";
import { parseJson, printJson, storableText } from "./json.ts";
import { asList, wrongType } from "./operands.ts";
import { type Adopt, decodeValue, encodeValue } from "./stored.ts";
import { fromPostgresText, isTemporal, postgresText } from "./temporal.ts";
import { isList, isStruct, Json, type Value } from "./value.ts";

/**
 * `jsonb` holds the stored form of any value, and `document` is a `jsonb` that holds a Json as it
 * is. `json` is the text of a value of PostgreSQL's type `json`, which is kept to the letter.
 */
export type WireType = SqlType | "document" | "document[]" | "json" | "json[]";

/** `inferred` is a parameter of a `.sql` statement, whose type PostgreSQL infers. */
export type ParameterWire = WireType | "inferred";

export function sqlTypeOf(type: WireType): SqlType {
  if (type === "json" || type === "json[]") return type === "json" ? "text" : "text[]";
  return type === "document" ? "jsonb" : type === "document[]" ? "jsonb[]" : type;
}

export type Decoder = (text: string, adopt: Adopt) => Value;

const DECODERS: Readonly<Record<string, Decoder>> = {
  boolean: (text) => text === "t",
  int4: (text) => BigInt(text),
  // By way of a number is the quicker, where that is exact.
  int8: (text) => BigInt(text.length < 16 ? Number(text) : text),
  float8: (text) => Number(text),
  numeric: (text) =>
    Decimal.parse(text) ?? fail("value/unrepresentable", `A Decimal cannot hold ${text}`),
  bytea: (text) => Uint8Array.fromHex(text.slice(2)),
  jsonb: decodeValue,
  document: (text) => new Json(parseJson(text)),
  json: (text) => new Json(parseJson(text), text),
  date: (text) => fromPostgresText("Date", text),
  time: (text) => fromPostgresText("LocalTime", text),
  timestamp: (text) => fromPostgresText("LocalDateTime", text),
  timestamptz: (text) => fromPostgresText("DateTime", text),
  interval: (text) => fromPostgresText("Duration", text),
};

/** One that a user wrote may have spaces around it. */
const ARRAY_ITEM = /"((?:[^"\\]|\\.)*)"|[^, \t\r\n](?:[^,]*[^, \t\r\n])?/gs;

const NEEDS_ESCAPE = /["\\]/;

export function parseArray(text: string): (string | null)[] {
  const items = text.slice(text.indexOf("{") + 1, -1);
  if (items.startsWith("{")) {
    fail("value/unrepresentable", "An array of several dimensions is not a List");
  }
  return Array.from(items.matchAll(ARRAY_ITEM), ([bare, quoted]) => {
    if (quoted !== undefined) return quoted.replace(/\\(.)/gs, "$1");
    return bare === "NULL" ? null : bare;
  });
}

export function printArrayItem(item: string | null): string {
  if (item === null) return "NULL";
  return `"${NEEDS_ESCAPE.test(item) ? item.replace(/["\\]/g, "\\$&") : item}"`;
}

export function printArray(items: readonly (string | null)[]): string {
  return `{${items.map(printArrayItem).join()}}`;
}

/** About so many characters are joined between two yields. */
const CHUNK_LENGTH = 32_768;

/** Prints the items, and joins them with commas. */
export function* joinTexts<T>(items: Iterable<T>, print: (item: T) => string): Task<string> {
  const chunks: string[] = [];
  let texts: string[] = [];
  let length = 0;
  for (const item of items) {
    const text = print(item);
    texts.push(text);
    if ((length += text.length) < CHUNK_LENGTH) continue;
    chunks.push(texts.join());
    yield length >> 3;
    texts = [];
    length = 0;
  }
  return chunks.concat(texts).join();
}

/** The same as `printArray`, for an array that may be long. */
export function* printLongArray<T>(
  items: readonly T[],
  textOf: (item: T) => string | null,
): Task<string> {
  return `{${yield* joinTexts(items, (item) => printArrayItem(textOf(item)))}}`;
}

export function decoderFor(type: WireType): Decoder {
  const decode = DECODERS[type.replace("[]", "")] ?? ((text) => text);
  if (!type.endsWith("[]")) return decode;
  return (text, adopt) =>
    parseArray(text).map((item) => item === null ? null : decode(item, adopt));
}

function encodeScalar(value: Value): string {
  if (typeof value === "string") return storableText(value);
  if (Object.is(value, -0)) return "-0";
  if (typeof value !== "object" || value instanceof Decimal) return String(value);
  if (value instanceof Uint8Array) return `\\x${value.toHex()}`;
  if (value instanceof Json) return value.text ?? printJson(value.document);
  return isTemporal(value) ? postgresText(value) : wrongType("a scalar", value);
}

/** Prints a value as the PostgreSQL type that its kind stands for. A Struct is a composite. */
function encodeByKind(value: Value): string | null {
  if (value === null) return null;
  if (value instanceof Float32Array) return `[${value.join()}]`;
  if (isStruct(value)) return printRecord(Array.from(value.values(), encodeByKind));
  if (!isList(value)) return encodeScalar(value);
  const printItem = (item: Value): string | null =>
    isList(item) ? encodeByKind(item) : printArrayItem(encodeByKind(item));
  return `{${value.map(printItem).join()}}`;
}

/** Gives the function that prints a value as an item of an array of this type. */
export function itemEncoderFor(type: ParameterWire): (value: Value) => string {
  const encode = encoderFor(type);
  if (type !== "int8") return (value) => printArrayItem(encode(value));
  return (value) => typeof value === "bigint" ? `${value}` : printArrayItem(encode(value));
}

export function encoderFor(type: ParameterWire): (value: Value) => string | null {
  if (type === "inferred") return encodeByKind;
  const encodeItem = type.startsWith("jsonb") ? encodeValue : encodeScalar;
  const encode = (value: Value): string | null => value === null ? null : encodeItem(value);
  if (!type.endsWith("[]")) return encode;
  return (value) => value === null ? null : printArray(asList(value).map(encode));
}
