/** Conversions. openCypher's give null for text that they cannot read; SQL's casts fail. */

import { fail } from "../../errors.ts";
import { isNumeric } from "../../values/compare.ts";
import { conform } from "../../values/conform.ts";
import { Decimal } from "../../values/decimal.ts";
import { Duration } from "../../values/duration.ts";
import { parseJson, printJson } from "../../values/json.ts";
import {
  asFloat,
  asList,
  asString,
  checkedInteger,
  fitsInteger,
  kindOf,
  roundToEven,
  wrongType,
} from "../../values/operands.ts";
import {
  convertTemporal,
  formatTemporal,
  isTemporal,
  type TemporalKind,
  temporalText,
} from "../../values/temporal.ts";
import { parseTemporal } from "../../values/temporal/parse.ts";
import { isList, isStruct, Json, type Value } from "../../values/value.ts";
import type { ScalarKind } from "../../values/value_type.ts";
import { asDecimal, inSqlZone } from "./arithmetic.ts";
import { allStrict, type Implementation, type Implementations, strict } from "./intrinsic.ts";

export function graphText(value: Value): string {
  if (typeof value === "number") {
    return /^-?\d+$/.test(String(value)) ? `${value}.0` : String(value);
  }
  if (isTemporal(value)) return formatTemporal(value);
  if (value instanceof Json) return printJson(value.document);
  return typeof value !== "object" || value instanceof Decimal
    ? String(value)
    : wrongType("a scalar", value);
}

function floatText(value: number): string {
  if (value === 0) return Object.is(value, -0) ? "-0" : "0";
  const size = Math.abs(value);
  return size >= 1e-4 && size < 1e15
    ? String(value)
    : value.toExponential().replace(/(e[+-])(\d)$/, "$10$2");
}

/** What PostgreSQL prints for the value. */
export function sqlText(value: Value): string {
  if (typeof value === "number") return floatText(value);
  if (isTemporal(value)) return temporalText(value);
  if (value instanceof Json) return printJson(value.document, true);
  if (value instanceof Uint8Array) return `\\x${value.toHex()}`;
  if (isList(value)) {
    return `{${value.map((item) => item === null ? "NULL" : sqlText(item)).join()}}`;
  }
  return graphText(value);
}

function parseFloat(text: string): number | undefined {
  const word = /^([+-]?)(inf(?:inity)?|nan)$/i.exec(text.trim());
  if (word === null) return Decimal.parse(text)?.toNumber();
  return word[2]?.toLowerCase() === "nan" ? NaN : word[1] === "-" ? -Infinity : Infinity;
}

function toInteger(value: Value): Value {
  if (typeof value === "string") {
    const whole = Decimal.parse(value)?.toBigInt();
    return whole !== undefined && fitsInteger(whole) ? whole : null;
  }
  if (typeof value === "bigint" || typeof value === "boolean") return BigInt(value);
  if (value instanceof Decimal) return checkedInteger(value.toBigInt());
  return Number.isFinite(asFloat(value))
    ? checkedInteger(BigInt(Math.trunc(asFloat(value))))
    : null;
}

function toBoolean(value: Value): Value {
  if (typeof value === "string") {
    return /^\s*(true|false)\s*$/i.test(value) ? /true/i.test(value) : null;
  }
  return typeof value === "boolean" || typeof value === "bigint"
    ? Boolean(value)
    : wrongType("a Boolean or a String", value);
}

const CONVERSIONS: Implementations = {
  Integer: toInteger,
  Float: (value) => typeof value === "string" ? parseFloat(value) ?? null : asFloat(value),
  Boolean: toBoolean,
  String: graphText,
};

function orNull(convert: Implementation): Implementation {
  return strict((value) => {
    try {
      return convert(value);
    } catch {
      return null;
    }
  });
}

function cast(
  kind: ScalarKind,
  convert: (value: Value) => Value | undefined,
): [string, Implementation] {
  return [`cast.${kind}`, (given) => {
    const unwrap = given instanceof Json && kind !== "String" && kind !== "Json";
    const value = unwrap ? given.document : given;
    const converted = value === null ? null : convert(value);
    if (converted !== undefined) return converted;
    if (typeof value === "string") {
      fail("value/argument", `${JSON.stringify(value)} is not a valid ${kind}`);
    }
    return fail("value/type", `Cannot cast this ${kindOf(value)} to ${kind}`);
  }];
}

function temporalCast(kind: TemporalKind): [string, Implementation] {
  return cast(kind, (value) => {
    const time = typeof value === "string" ? parseTemporal(kind, value) : value;
    if (time === undefined) return undefined;
    if (!isTemporal(time) || kindOf(time) === kind) return conform(time, { kind });
    return convertTemporal(inSqlZone(time), kind);
  });
}

function castInteger(value: Value): Value | undefined {
  if (typeof value === "string") {
    return /^\s*[+-]?\d+\s*$/.test(value) ? checkedInteger(BigInt(value.trim())) : undefined;
  }
  if (typeof value === "number") {
    return toInteger(roundToEven(value)) ??
      fail("value/overflow", `An Integer cannot hold ${value}`);
  }
  if (value instanceof Decimal) return toInteger(value.round(0));
  return typeof value === "bigint" || typeof value === "boolean" ? BigInt(value) : undefined;
}

function castBoolean(value: Value): Value | undefined {
  if (typeof value !== "string") {
    return typeof value === "boolean" || typeof value === "bigint" ? Boolean(value) : undefined;
  }
  if (/^\s*(t|true|y|yes|on|1)\s*$/i.test(value)) return true;
  return /^\s*(f|false|n|no|off|0)\s*$/i.test(value) ? false : undefined;
}

function castJson(value: Value): Value | undefined {
  if (typeof value !== "string") return conform(value, { kind: "Json" });
  try {
    return new Json(parseJson(value));
  } catch {
    return undefined;
  }
}

function castBytes(value: Value): Value | undefined {
  if (typeof value !== "string") return conform(value, { kind: "Bytes" });
  return /^\\x([0-9a-f]{2})*$/i.test(value)
    ? Uint8Array.fromHex(value.slice(2))
    : new TextEncoder().encode(value);
}

const DATED = ["Date", "LocalDateTime", "DateTime"];

/**
 * Does at run time what SQL does to the operands of a comparison at compile time, where the type
 * of one is not known until then. Text that is `untyped`, as a literal or a parameter is, is read
 * as what it is compared with, and a date that meets a timestamp becomes an instant.
 */
export function alignOperand(value: Value, other: Value, untyped: Value): Value {
  const kind = isNumeric(other) ? "Decimal" : kindOf(other);
  if (typeof value === "string" && untyped && kind !== "String") {
    const whole = typeof other === "bigint" && /^\s*[+-]?\d{1,18}\s*$/.test(value);
    return CASTS[`cast.${whole ? "Integer" : kind}`]?.(value) ?? value;
  }
  const differ = kindOf(value) !== kind && DATED.includes(kind) && DATED.includes(kindOf(value));
  return differ ? CASTS["cast.DateTime"]?.(value) ?? value : value;
}

/** SQL compares intervals by their length alone, so `'1 day'` equals `'24 hours'`. */
export function intervalLength(value: Value): Value {
  return value instanceof Duration ? value.span : value;
}

/** Reads a string literal of SQL as the operator takes it, once the other operand is known. */
export function alignTerm(text: Value, other: Value, operator: Value): Value {
  if (text === null || other === null) return null;
  const spellsMoment = /^\s*\d{4}-\d/.test(asString(text));
  const kind = isNumeric(other)
    ? kindOf(other)
    : operator === "sql.*" || operator === "sql./"
    ? "Float"
    : operator === "sql.-" && spellsMoment
    ? kindOf(other)
    : "Duration";
  return CASTS[`cast.${kind}`]?.(text) ?? text;
}

export const CASTS: Implementations = allStrict({
  ...Object.fromEntries(
    Object.entries(CONVERSIONS).flatMap(([kind, convert]) => [
      [`graph.to${kind}`, convert],
      [`graph.to${kind}OrNull`, orNull(convert)],
      [`graph.to${kind}List`, (list: Value) => asList(list).map((item) => orNull(convert)(item))],
    ]),
  ),
  ...Object.fromEntries([
    cast("Integer", castInteger),
    cast(
      "Float",
      (value) =>
        typeof value === "string"
          ? parseFloat(value)
          : isNumeric(value)
          ? asFloat(value)
          : undefined,
    ),
    cast(
      "Decimal",
      (value) => isNumeric(value) ? asDecimal(value) : conform(value, { kind: "Decimal" }),
    ),
    cast("String", sqlText),
    cast("Boolean", castBoolean),
    cast("Uuid", (value) => conform(value, { kind: "Uuid" })),
    cast("Bytes", castBytes),
    cast("Json", castJson),
    ...(["Date", "LocalTime", "Time", "LocalDateTime", "DateTime", "Duration"] as const).map(
      temporalCast,
    ),
  ]),
  "sql.->>"(json, key): Value {
    const document = json instanceof Json ? json.document : json;
    const member = isList(document) && typeof key === "bigint"
      ? document.at(Number(key))
      : isStruct(document) && typeof key === "string"
      ? document.get(key)
      : null;
    return typeof member === "object" && member !== null
      ? printJson(member, true)
      : member?.toString() ?? null;
  },
});
