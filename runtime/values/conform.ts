/** Reads plain values as values of a type: those that `jsonb` collapsed, and those from outside. */

import { present } from "../errors.ts";
import { identityOf, isNumeric } from "./compare.ts";
import { Decimal } from "./decimal.ts";
import { printJson } from "./json.ts";
import { asFloat, fitsInteger, kindOf } from "./operands.ts";
import { convertTemporal, isTemporal, parseTemporal, type TemporalKind } from "./temporal.ts";
import { inUtc } from "./temporal/moment.ts";
import { parseDateAndTime } from "./temporal/parse_moment.ts";
import { MIDNIGHT } from "./temporal/units.ts";
import {
  Dict,
  isList,
  isStruct,
  Json,
  type List,
  type Struct,
  Tagged,
  type TemporalValue,
  Tuple,
  type Value,
} from "./value.ts";
import { acceptsNull, showValueType, type ValueType } from "./value_type.ts";

const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function isUuid(text: string): boolean {
  return UUID.test(text);
}

export function dictOf(pairs: Iterable<readonly [Value, Value]>, textKeys: boolean): Dict {
  return new Dict(new Map([...pairs].map((pair) => [identityOf(pair[0]), pair])), textKeys);
}

function toDocument(value: Value): Value | undefined {
  if (typeof value === "number") return Decimal.parse(String(value));
  if (typeof value !== "object" || value === null || value instanceof Decimal) return value;
  if (value instanceof Json) return value.document;
  if (isList(value)) return every(value, toDocument);
  if (!isStruct(value)) return undefined;
  const items = every([...value.values()], toDocument);
  return items && new Map([...value.keys()].map((key, i) => [key, items[i] ?? null]));
}

function every<T, R>(
  items: readonly T[],
  read: (item: T, i: number) => R | undefined,
): R[] | undefined {
  const results: R[] = [];
  for (const item of items) {
    const result = read(item, results.length);
    if (result === undefined) return undefined;
    results.push(result);
  }
  return results;
}

/** Reads text as the kind of date or timestamp that it spells, so that no part of it is dropped. */
function parseAsWritten(text: string): Value | undefined {
  const parts = parseDateAndTime(text);
  if (parts === undefined) return undefined;
  return parseTemporal(
    parts.zone !== undefined ? "DateTime" : parts.time ? "LocalDateTime" : "Date",
    text,
  );
}

/** Converts among dates and timestamps, unless a time of day would be lost. A timestamp is in UTC. */
function toDated(time: TemporalValue, kind: TemporalKind): TemporalValue | undefined {
  if (kind === "Date") {
    const clock = convertTemporal(time, "LocalTime");
    return clock instanceof Temporal.PlainTime && clock.equals(MIDNIGHT)
      ? convertTemporal(time, kind)
      : undefined;
  }
  return convertTemporal(time instanceof Temporal.ZonedDateTime ? inUtc(time) : time, kind);
}

/** PostgreSQL compares times to the microsecond, so a typed one holds nothing finer. */
function toTemporal(value: Value, kind: TemporalKind): Value | undefined {
  const dated = kind === "Date" || kind === "DateTime" || kind === "LocalDateTime";
  let time = typeof value !== "string"
    ? value
    : dated
    ? parseAsWritten(value)
    : parseTemporal(kind, value);
  if (time === undefined || !isTemporal(time)) return undefined;
  if (kindOf(time) !== kind) time = dated ? toDated(time, kind) : undefined;
  if (time === undefined || !("nanosecond" in time) || time.nanosecond === 0) return time;
  return time.round({ smallestUnit: "microsecond", roundingMode: "floor" });
}

function toInteger(value: Value): bigint | undefined {
  if (typeof value === "bigint") return value;
  if (typeof value === "number") return Number.isSafeInteger(value) ? BigInt(value) : undefined;
  if (!(value instanceof Decimal) || value.trim().scale > 0) return undefined;
  return fitsInteger(value.toBigInt()) ? value.toBigInt() : undefined;
}

type Definitions = ReadonlyMap<string, ValueType>;

const NO_DEFINITIONS: Definitions = new Map();

function toDict(
  value: Value,
  type: ValueType & { kind: "Dict" },
  named: Definitions,
): Dict | undefined {
  const pairs: List | undefined = isStruct(value) ? [...value] : isList(value) ? value : undefined;
  const entries = pairs && every(pairs, (pair) => {
    if (!isList(pair) || pair.length !== 2) return undefined;
    const key = conform(pair[0] ?? null, type.key, named);
    const item = conform(pair[1] ?? null, type.value, named);
    return key === undefined || item === undefined ? undefined : [key, item] as const;
  });
  return entries && dictOf(entries, type.key.kind === "String");
}

/** A map keeps the keys that it was given, so that a patch changes only those. */
function toMap(
  value: Struct,
  { fields = [], required = [] }: ValueType & { kind: "Map" },
  named: Definitions,
): Struct | undefined {
  let copy: Map<string, Value> | undefined;
  for (const field of fields) {
    const name = field[0];
    const given = value.get(name);
    if (given === undefined && !required.includes(name)) continue;
    const read = conform(given ?? null, field[1], named);
    if (read === undefined) return undefined;
    if (given !== undefined && read !== given) (copy ??= new Map(value)).set(name, read);
  }
  return copy ?? value;
}

/** The value as one of `type`, or undefined if it is none. Nothing is ever rounded to fit. */
export function conform(
  value: Value,
  type: ValueType,
  named: Definitions = NO_DEFINITIONS,
): Value | undefined {
  switch (type.kind) {
    case "Any":
      return value;
    case "Integer":
      return toInteger(value);
    case "Float":
      if (typeof value === "bigint" && BigInt(Number(value)) !== value) return undefined;
      return isNumeric(value) ? asFloat(value) : undefined;
    case "Decimal":
      return typeof value === "string" || isNumeric(value)
        ? Decimal.parse(String(value))
        : undefined;
    case "Uuid":
      return typeof value === "string" && isUuid(value) ? value.toLowerCase() : undefined;
    case "String":
      return typeof value === "string" && type.database?.labels?.includes(value) !== false
        ? value
        : undefined;
    case "Map":
      return isStruct(value) ? toMap(value, type, named) : undefined;
    case "Json": {
      if (value instanceof Json && type.database) return value;
      const document = value === null ? undefined : toDocument(value);
      if (document === undefined) return undefined;
      return type.database ? new Json(document, printJson(document)) : new Json(document);
    }
    case "Date":
    case "LocalTime":
    case "Time":
    case "LocalDateTime":
    case "DateTime":
    case "Duration":
      return toTemporal(value, type.kind);
    case "Vector": {
      const items = value instanceof Float32Array ? [...value] : isList(value) ? value : [];
      const fits = type.dimensions === 0 ? items.length > 0 : items.length === type.dimensions;
      if (!fits || !items.every(isNumeric)) return undefined;
      const vector = Float32Array.from(items, asFloat);
      return vector.every(Number.isFinite) ? vector : undefined;
    }
    case "List":
      return isList(value) ? every(value, (item) => conform(item, type.element, named)) : undefined;
    case "Tuple": {
      if (type.items.length === 0 && value === null) return null;
      if (!isList(value) || value.length !== type.items.length) return undefined;
      const items = every(type.items, (item, i) => conform(value[i] ?? null, item, named));
      return items && (items.length === 0 ? null : new Tuple(items));
    }
    case "Struct": {
      if (!isStruct(value)) return undefined;
      if (
        type.isClosed && value.keys().some((key) => !type.fields.some(([name]) => name === key))
      ) return undefined;
      const fields = every(type.fields, ([name, field]) => {
        const read = conform(value.get(name) ?? null, field, named);
        return read === undefined ? undefined : [name, read] as const;
      });
      return fields && new Map(fields);
    }
    case "Dict":
      return toDict(value, type, named);
    case "Tagged": {
      const content = conform(value, type.content, named);
      return content === undefined ? undefined : new Tagged(type.tag, content);
    }
    case "Union":
      return conformToUnion(value, type.members, named);
    case "Recursive":
      return conform(value, type.type, new Map([...named, [type.name, type.type]]));
    case "Reference":
      return conform(value, present(named.get(type.name)), named);
    default:
      return kindOf(value) === type.kind ? value : undefined;
  }
}

/** A member of the value's own kind wins, so that null is `None` and `2.0` stays a Float. */
function conformToUnion(
  value: Value,
  members: readonly ValueType[],
  named: Definitions,
): Value | undefined {
  if (value === null && members.some(acceptsNull)) return null;
  // `{ Ok: 1 }` picks a newtype by name, where several have the same content.
  const picked = isStruct(value) && value.size === 1 &&
    members.find((member) => member.kind === "Tagged" && value.has(showValueType(member)));
  if (picked) return conform(value.get(showValueType(picked)) ?? null, picked, named);
  const takesInstants = typeof value === "string" &&
    members.some(({ kind }) => kind === "DateTime");
  const kind = kindOf(
    takesInstants && !members.some(({ kind }) => kind === "String")
      ? parseAsWritten(value) ?? value
      : value,
  );
  const own = (member: ValueType): boolean =>
    member.kind === kind || (member.kind === "Tagged" && own(member.content));
  for (const member of [...members.filter(own), ...members.filter((member) => !own(member))]) {
    const read = conform(value, member, named);
    if (read !== undefined) return read;
  }
  return undefined;
}
