/**
 * Values as `jsonb`: the form in which the store keeps properties, and in which values of no single
 * SQL type cross to and from the database. docs/store.md defines it.
 */

import { fail, present } from "../errors.ts";
import { Decimal } from "./decimal.ts";
import { parseJson, printJson, quoteJson } from "./json.ts";
import { asFloat, asList, asString, kindOf, wrongType } from "./operands.ts";
import {
  formatTemporal,
  fromPostgresText,
  isTemporal,
  postgresText,
  type TemporalKind,
} from "./temporal.ts";
import {
  Dict,
  EdgeValue,
  Element,
  isList,
  isStruct,
  Json,
  PathValue,
  type Struct,
  Tagged,
  Tuple,
  type Value,
  type Version,
  VertexValue,
} from "./value.ts";

/** Sees each vertex and edge that is decoded, and gives the object that stands for it. */
export type Adopt = <E extends Element>(element: E) => E;

export const AS_DECODED: Adopt = (element) => element;

function encodeFloat(value: number): string {
  if (Object.is(value, -0)) return '{"$float":"-0"}';
  if (!Number.isFinite(value)) return `{"$float":"${value}"}`;
  // The fraction tells a Float from an Integer, and `jsonb` keeps it.
  return Number.isInteger(value) ? `${Decimal.parse(String(value))}.0` : String(value);
}

export function encodeProperties(properties: Struct): string {
  const members = [...properties].map(([key, value]) => `${quoteJson(key)}:${encodeValue(value)}`);
  return `{${members.join()}}`;
}

function encodeElement(element: Element): string {
  const { id, version } = element;
  const head = element instanceof EdgeValue
    ? { $edge: id, type: element.type, source: element.source, target: element.target }
    : { $vertex: id, labels: element instanceof VertexValue ? element.labels : [] };
  const periods = version &&
    [version.validFrom, version.validTo, version.recordedFrom, version.recordedTo]
      .map((time) => time && postgresText(time));
  const opening = JSON.stringify({ ...head, version: periods }).slice(0, -1);
  return `${opening},"properties":${encodeProperties(element.properties)}}`;
}

/** A tuple collapses to a list, a dict to a map and a newtype to its content: see `conform`. */
export function encodeValue(value: Value): string {
  if (typeof value === "string") return quoteJson(value);
  if (typeof value === "number") return encodeFloat(value);
  if (typeof value !== "object" || value === null) return String(value);
  if (isList(value)) return `[${value.map(encodeValue).join()}]`;
  if (isStruct(value)) {
    const text = encodeProperties(value);
    return value.keys().some((key) => key.startsWith("$")) ? `{"$map":${text}}` : text;
  }
  if (value instanceof Decimal) return `{"$decimal":${value}}`;
  if (value instanceof Json) {
    const text = value.text === undefined ? "" : `,"$text":${quoteJson(value.text)}`;
    return `{"$json":${printJson(value.document)}${text}}`;
  }
  if (value instanceof Uint8Array) return `{"$bytes":"${value.toHex()}"}`;
  if (value instanceof Float32Array) return `{"$vector":[${value.join()}]}`;
  if (value instanceof Temporal.ZonedDateTime && value.timeZoneId !== "UTC") {
    return `{"$datetime":"${postgresText(value)}","$zone":"${value.timeZoneId}"}`;
  }
  if (isTemporal(value)) {
    const kind = kindOf(value);
    const text = kind === "Time" ? formatTemporal(value) : postgresText(value);
    return `{"$${kind.toLowerCase()}":"${text}"}`;
  }
  if (value instanceof Tagged) return encodeValue(value.content);
  if (value instanceof Tuple) return encodeValue(value.items);
  if (value instanceof Dict) {
    const pairs = [...value.entries.values()];
    return encodeValue(value.textKeys ? new Map(pairs.map(([k, v]) => [asString(k), v])) : pairs);
  }
  if (value instanceof Element) return encodeElement(value);
  if (value instanceof PathValue) return `{"$path":${encodeValue([value.vertices, value.edges])}}`;
  return fail("value/unrepresentable", "A function cannot be sent to the database");
}

const TEMPORAL_TAGS: ReadonlyMap<string, TemporalKind> = new Map(
  (["Date", "LocalTime", "Time", "LocalDateTime", "DateTime", "Duration"] as const)
    .map((kind) => [`$${kind.toLowerCase()}`, kind]),
);

export function periodEnd(text: string | null): Temporal.ZonedDateTime | null {
  return text === null || text === "infinity" ? null : fromPostgresText("DateTime", text);
}

/** Reads the four ends of a version's periods, as PostgreSQL prints them. */
export function versionOf(ends: readonly (string | null)[]): Version {
  const [validFrom, validTo = null, recordedFrom, recordedTo = null] = ends.map(periodEnd);
  return {
    validFrom: present(validFrom ?? undefined),
    validTo,
    recordedFrom: present(recordedFrom ?? undefined),
    recordedTo,
  };
}

function asStruct(value: Value): Struct {
  return isStruct(value) ? value : wrongType("Map", value);
}

function reviveFields(fields: Struct, adopt: Adopt, keepNull: boolean): Struct {
  const revived = new Map<string, Value>();
  for (const [key, value] of fields) {
    if (keepNull || value !== null) revived.set(key, revive(value, adopt));
  }
  return revived;
}

function reviveElement(fields: Struct, adopt: Adopt): VertexValue | EdgeValue {
  const text = (key: string): string => asString(fields.get(key) ?? null);
  const properties = reviveFields(asStruct(fields.get("properties") ?? null), adopt, false);
  const ends = fields.get("version") ?? null;
  const version = ends === null
    ? undefined
    : versionOf(asList(ends).map((end) => end === null ? null : asString(end)));
  if (fields.has("$edge")) {
    const [source, target] = [text("source"), text("target")];
    return adopt(new EdgeValue(text("$edge"), text("type"), source, target, properties, version));
  }
  const labels = asList(fields.get("labels") ?? null).map(asString);
  return adopt(new VertexValue(text("$vertex"), labels, properties, version));
}

/** Numbers with a fraction arrive as Decimals, so that a tagged one has lost no digit. */
function revive(node: Value, adopt: Adopt): Value {
  if (typeof node !== "object" || node === null) return node;
  if (node instanceof Decimal) return node.toNumber();
  if (isList(node)) return node.map((item) => revive(item, adopt));
  const fields = asStruct(node);
  const tag = fields.keys().find((key) => key.startsWith("$") && key !== "$zone");
  if (tag === undefined) return reviveFields(fields, adopt, true);
  const content = fields.get(tag) ?? null;
  switch (tag) {
    case "$map":
      return reviveFields(asStruct(content), adopt, true);
    case "$float":
      return Number(content);
    case "$decimal":
      return typeof content === "bigint" ? Decimal.of(content) : content;
    case "$json":
      return new Json(content, fields.get("$text")?.toString());
    case "$bytes":
      return Uint8Array.fromHex(asString(content));
    case "$vector":
      return Float32Array.from(asList(content), asFloat);
    case "$vertex":
    case "$edge":
      return reviveElement(fields, adopt);
    case "$path": {
      const [vertices = [], edges = []] = asList(revive(content, adopt)).map(asList);
      return new PathValue(
        vertices.filter((item) => item instanceof VertexValue),
        edges.filter((item) => item instanceof EdgeValue),
      );
    }
  }
  const kind = TEMPORAL_TAGS.get(tag) ??
    fail("value/unrepresentable", `The database holds a value with the unknown tag ${tag}`);
  const time = fromPostgresText(kind, asString(content));
  const zone = fields.get("$zone");
  const zoned = time instanceof Temporal.ZonedDateTime && typeof zone === "string";
  return zoned ? time.withTimeZone(zone) : time;
}

export function decodeValue(text: string, adopt: Adopt = AS_DECODED): Value {
  return revive(parseJson(text), adopt);
}

export function decodeProperties(text: string): Struct {
  return reviveFields(asStruct(parseJson(text)), AS_DECODED, false);
}
