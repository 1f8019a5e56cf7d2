/** Converts between the values of queries and those of the application. */

import { fail } from "../errors.ts";
import { compareStrings } from "./compare.ts";
import { Decimal } from "./decimal.ts";
import { Duration } from "./duration.ts";
import { Edge, Path, Vertex } from "./graph_values.ts";
import { storableText } from "./json.ts";
import { OffsetTime } from "./offset_time.ts";
import { asString, checkedInteger } from "./operands.ts";
import { formatTemporal, isTemporal } from "./temporal.ts";
import { utcAt } from "./temporal/moment.ts";
import { NANOS } from "./temporal/units.ts";
import {
  Closure,
  Dict,
  EdgeValue,
  isList,
  isStruct,
  Json,
  PathValue,
  type Struct,
  Tagged,
  type TemporalValue,
  Tuple,
  type Value,
  VertexValue,
} from "./value.ts";

/** How an application receives Integers. */
export type IntegerMode = "number" | "bigint";

/** How an application receives dates, times and durations. */
export const TIME_MODES = ["temporal", "date", "string"] as const;
export type TimeMode = typeof TIME_MODES[number];

/** The options of a bundle that decide which types the application receives. */
export interface HostTypes {
  readonly integers: IntegerMode;
  /** Left out for the default, `"temporal"`. */
  readonly times?: TimeMode | undefined;
}

const MAX_DEPTH = 200;

function fromHostDuration(d: Temporal.Duration): Duration {
  const time = BigInt(d.hours) * NANOS.hour + BigInt(d.minutes) * NANOS.minute +
    BigInt(d.seconds) * NANOS.second + BigInt(d.milliseconds) * NANOS.millisecond +
    BigInt(d.microseconds) * NANOS.microsecond + BigInt(d.nanoseconds);
  return new Duration(d.years * 12 + d.months, d.weeks * 7 + d.days, time);
}

/** Reads an application's value without regard to any type. */
export function fromHost(value: unknown, integers: IntegerMode, depth = 0): Value {
  if (typeof value === "string") return storableText(value);
  if (typeof value === "number") {
    const whole = integers === "number" && Number.isSafeInteger(value) && !Object.is(value, -0);
    return whole ? BigInt(value) : value;
  }
  if (typeof value === "bigint") return checkedInteger(value);
  if (typeof value === "boolean") return value;
  if (value === null || value === undefined) return null;
  if (typeof value !== "object") return fail("value/type", `A ${typeof value} is not data`);
  if (depth > MAX_DEPTH) fail("limit/exceeded", `Nested more than ${MAX_DEPTH} deep, or circular`);
  // The rows of a batch are plain objects, so those are recognised first.
  if (Object.getPrototypeOf(value) === Object.prototype && !(Symbol.toStringTag in value)) {
    return fieldsFromHost(value, integers, depth);
  }
  const inner = (item: unknown): Value => fromHost(item, integers, depth + 1);
  if (Array.isArray(value)) {
    const items: Value[] = [];
    for (let i = 0; i < value.length; i++) items.push(inner(value[i]));
    return items;
  }
  if (value instanceof Uint8Array || value instanceof Float32Array) return value;
  if (isTemporal(value)) return value;
  if (value instanceof Temporal.Instant) return utcAt(value.epochNanoseconds);
  if (value instanceof Temporal.Duration) return fromHostDuration(value);
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) fail("value/argument", "The Date is invalid");
    return utcAt(BigInt(value.getTime()) * NANOS.millisecond);
  }
  if (value instanceof Map) {
    const textKeys = value.keys().every((key) => typeof key === "string");
    return textKeys
      ? fieldsFromHost(Object.fromEntries(value), integers, depth)
      : inner([...value]);
  }
  if (value instanceof Set) return inner([...value]);
  if (Symbol.toStringTag in value) fail("value/type", `A ${value[Symbol.toStringTag]} is not data`);
  return fieldsFromHost(value, integers, depth);
}

function fieldsFromHost(object: object, integers: IntegerMode, depth: number): Struct {
  const fields = new Map<string, Value>();
  for (const key of Object.keys(object)) {
    const item = (object as Record<string, unknown>)[key];
    if (item !== undefined) fields.set(storableText(key), fromHost(item, integers, depth + 1));
  }
  return fields;
}

function toHostDuration(duration: Duration): Temporal.Duration {
  const { months } = duration;
  let { days, nanoseconds: time } = duration;
  // `Temporal.Duration` has one sign. Days and hours of different signs trade at 24 hours a day.
  if (BigInt(days) * time < 0n) {
    const total = BigInt(days) * NANOS.day + time;
    [days, time] = [Number(total / NANOS.day), total % NANOS.day];
  }
  if (months * (days || Number(time)) < 0) {
    const shown = formatTemporal(duration);
    fail(
      "value/unrepresentable",
      `Temporal.Duration cannot hold ${shown}; return toString() of it`,
    );
  }
  const part = (unit: bigint, within: bigint): number => Number(time % within / unit);
  return new Temporal.Duration(
    Math.trunc(months / 12),
    months % 12,
    0,
    days,
    Number(time / NANOS.hour),
    part(NANOS.minute, NANOS.hour),
    part(NANOS.second, NANOS.minute),
    part(NANOS.millisecond, NANOS.second),
    part(NANOS.microsecond, NANOS.millisecond),
    part(1n, NANOS.microsecond),
  );
}

/**
 * Converts a temporal value to a `Date` or to text. A timestamp without a zone is read as UTC, as
 * Prisma writes it and as parameters are read, so that the machine's own zone never matters.
 */
function toDateOrString(value: TemporalValue, times: "date" | "string"): Date | string {
  if (value instanceof Duration || value instanceof OffsetTime) return formatTemporal(value);
  if (value instanceof Temporal.PlainTime) return value.toString();
  if (value instanceof Temporal.PlainDate && times === "string") return value.toString();
  const zoned = value instanceof Temporal.ZonedDateTime ? value : value.toZonedDateTime("UTC");
  if (times === "date") return new Date(zoned.epochMilliseconds);
  return zoned.toInstant().toString({ fractionalSecondDigits: 6 });
}

/** Gives the function that converts results. `place` names them in an error. */
export function hostConverter(
  { integers, times = "temporal" }: HostTypes,
  place: string,
): (value: Value) => unknown {
  function safeNumber(value: bigint): number {
    const number = Number(value);
    if (Number.isSafeInteger(number)) return number;
    return fail(
      "value/unrepresentable",
      `${place} holds ${value}, which a number cannot hold exactly; ` +
        `compile with the option "integers": "bigint"`,
    );
  }

  function object(fields: Struct, item: (value: Value) => unknown): Record<string, unknown> {
    return Object.fromEntries(Array.from(fields, ([key, value]) => [key, item(value)]));
  }

  function document(node: Value): unknown {
    if (typeof node === "bigint") {
      return integers === "bigint" && !Number.isSafeInteger(Number(node)) ? node : safeNumber(node);
    }
    if (node instanceof Decimal) return node.toNumber();
    return isList(node) ? node.map(document) : isStruct(node) ? object(node, document) : node;
  }

  const vertex = ({ id, labels, properties }: VertexValue): Vertex =>
    new Vertex(id, labels.toSorted(compareStrings), object(properties, convert));
  const edge = ({ id, type, source, target, properties }: EdgeValue): Edge =>
    new Edge(id, type, source, target, object(properties, convert));

  function convert(value: Value): unknown {
    if (typeof value === "bigint") return integers === "bigint" ? value : safeNumber(value);
    if (typeof value !== "object" || value === null) return value;
    if (isList(value)) return value.map(convert);
    if (isStruct(value)) return object(value, convert);
    if (value instanceof Decimal) return value.toString();
    if (value instanceof VertexValue) return vertex(value);
    if (value instanceof EdgeValue) return edge(value);
    if (value instanceof Tagged) return convert(value.content);
    if (value instanceof Tuple) return value.items.map(convert);
    if (value instanceof Json) return document(value.document);
    if (value instanceof PathValue) {
      return new Path(value.vertices.map(vertex), value.edges.map(edge));
    }
    if (times !== "temporal" && isTemporal(value)) return toDateOrString(value, times);
    if (value instanceof Duration) return toHostDuration(value);
    if (value instanceof OffsetTime) return formatTemporal(value);
    if (value instanceof Dict) {
      const pairs = [...value.entries.values()];
      if (value.textKeys) return object(new Map(pairs.map(([k, v]) => [asString(k), v])), convert);
      return new Map(pairs.map(([key, item]) => [convert(key), convert(item)]));
    }
    if (value instanceof Closure) fail("value/unrepresentable", `${place} holds a function`);
    return value;
  }
  return convert;
}
