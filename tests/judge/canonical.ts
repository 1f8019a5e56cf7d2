/**
 * Brings PostgreSQL's text and Skerry's JavaScript values to one form, so that equal values give
 * equal strings. A value of the wrong JavaScript type gives a string that matches nothing.
 */

import { balanceInterval } from "./differences.ts";
import {
  type ArrayText,
  convertToIso,
  type Interval,
  parseArray,
  parseInterval,
} from "./values.ts";

export interface Reading {
  readonly type: string;
  readonly integers: "number" | "bigint";
  /** Whether values that are equal but spelled differently count as the same. */
  readonly ignoresSpelling: boolean;
}

const NULL = "null";

function showNumber(value: number, { type, ignoresSpelling }: Reading): string {
  if (Object.is(value, -0) && !ignoresSpelling) return "-0";
  // A real may arrive as its shortest decimal or as its exact value.
  const isExactReal = type === "float4" && Math.fround(value) === value;
  for (let digits = 1; isExactReal && digits <= 9; digits++) {
    const shortest = Number(value.toPrecision(digits));
    if (Math.fround(shortest) === value) return String(shortest);
  }
  return String(value);
}

function showInterval({ months, days, microseconds }: Interval, reading: Reading): string {
  if (reading.ignoresSpelling) {
    return `${(months * 30n + days) * 86_400_000_000n + microseconds} µs`;
  }
  return `${months} months ${days} days ${microseconds} µs`;
}

function showText(text: string, { type, ignoresSpelling }: Reading): string {
  if (!ignoresSpelling) return JSON.stringify(text);
  if (type === "numeric") {
    return JSON.stringify(text.replace(/(\.\d*?)0*$/, "$1").replace(/\.$/, ""));
  }
  return JSON.stringify(text.toLowerCase().replace(/ +$/, ""));
}

function showWrongType(value: unknown): string {
  const type = typeof value === "object" ? value?.constructor.name : typeof value;
  return `<${type}> ${Deno.inspect(value, { breakLength: Infinity })}`;
}

function showJson(value: unknown): string {
  if (typeof value === "bigint") return String(Number(value));
  if (value === undefined || typeof value === "number") return String(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(showJson)}]`;
  if (Object.getPrototypeOf(value) !== Object.prototype) return showWrongType(value);
  const fields = Object.entries(value).map(([key, item]) =>
    `${JSON.stringify(key)}:${showJson(item)}`
  );
  return `{${fields.sort()}}`;
}

export function showExpected(text: string | null | ArrayText, reading: Reading): string {
  const { type } = reading;
  if (text === null) return NULL;
  if (Array.isArray(text)) return `[${text.map((item) => showExpected(item, reading))}]`;
  if (type.startsWith("_")) {
    return showExpected(parseArray(text), { ...reading, type: type.slice(1) });
  }
  switch (type) {
    case "bool":
      return String(text === "t");
    case "int2":
    case "int4":
    case "int8":
    case "time":
    case "bytea":
      return text;
    case "float4":
      return showNumber(Math.fround(Number(text)), reading);
    case "float8":
      return showNumber(Number(text), reading);
    case "json":
    case "jsonb":
      return showJson(JSON.parse(text));
    case "date":
    case "timestamp":
    case "timestamptz":
      return convertToIso(text);
    case "interval":
      return showInterval(balanceInterval(parseInterval(text)), reading);
    default:
      return showText(text, reading);
  }
}

function readDuration(duration: Temporal.Duration): Interval {
  const seconds = (BigInt(duration.hours) * 60n + BigInt(duration.minutes)) * 60n +
    BigInt(duration.seconds);
  return {
    months: BigInt(duration.years * 12 + duration.months),
    days: BigInt(duration.weeks * 7 + duration.days),
    microseconds: (seconds * 1000n + BigInt(duration.milliseconds)) * 1000n +
      BigInt(duration.microseconds),
  };
}

/** Gives undefined if the value does not have the JavaScript type that stands for `reading.type`. */
function showScalar(value: unknown, reading: Reading): string | undefined {
  switch (reading.type) {
    case "bool":
      return typeof value === "boolean" ? String(value) : undefined;
    case "int2":
    case "int4":
    case "int8": {
      const fits = reading.integers === "bigint"
        ? typeof value === "bigint"
        : Number.isSafeInteger(value);
      return fits ? String(value) : undefined;
    }
    case "float4":
    case "float8":
      return typeof value === "number" ? showNumber(value, reading) : undefined;
    case "json":
    case "jsonb":
      return showJson(value);
    case "bytea":
      return value instanceof Uint8Array ? `\\x${value.toHex()}` : undefined;
    case "date":
      return value instanceof Temporal.PlainDate ? String(value) : undefined;
    case "time":
      return value instanceof Temporal.PlainTime ? String(value) : undefined;
    case "timestamp":
      return value instanceof Temporal.PlainDateTime ? String(value) : undefined;
    case "timestamptz":
      if (!(value instanceof Temporal.ZonedDateTime)) return undefined;
      return String(value.toInstant()).replace("Z", "+00");
    case "interval":
      if (!(value instanceof Temporal.Duration)) return undefined;
      return showInterval(readDuration(value), reading) +
        (value.nanoseconds ? ` ${value.nanoseconds} ns` : "");
    default:
      return typeof value === "string" ? showText(value, reading) : undefined;
  }
}

export function showActual(value: unknown, reading: Reading): string {
  if (value === null) return NULL;
  if (!reading.type.startsWith("_")) return showScalar(value, reading) ?? showWrongType(value);
  if (!Array.isArray(value)) return showWrongType(value);
  const element = { ...reading, type: reading.type.slice(1) };
  const isNested = (item: unknown) => Array.isArray(item) && !element.type.startsWith("json");
  return `[${value.map((item) => showActual(item, isNested(item) ? reading : element))}]`;
}
