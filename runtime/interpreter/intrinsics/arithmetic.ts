/** The arithmetic operators of all three languages. */

import { fail } from "../../errors.ts";
import { isNumeric, type Numeric } from "../../values/compare.ts";
import { Decimal } from "../../values/decimal.ts";
import { Duration } from "../../values/duration.ts";
import { asFloat, asInteger, checkedInteger, kindOf, wrongType } from "../../values/operands.ts";
import { isTemporal } from "../../values/temporal.ts";
import {
  difference,
  scaleDuration,
  scaleInterval,
  shift,
} from "../../values/temporal/arithmetic.ts";
import { isList, type Value } from "../../values/value.ts";
import { graphText } from "./casts.ts";
import { concatenate } from "./collections.ts";
import { allStrict, type Implementation, type Implementations } from "./intrinsic.ts";

export function asDecimal(value: Numeric): Decimal {
  if (typeof value === "bigint") return Decimal.of(value);
  return typeof value === "number" ? Decimal.fromFloat(value) : value;
}

export function divisionByZero(): never {
  return fail("value/division-by-zero", "Division by zero");
}

/** As in PostgreSQL, finite operands never give an infinity. */
export function inFloatRange(result: number, ...operands: number[]): number {
  const overflowed = Math.abs(result) === Infinity && operands.every(Number.isFinite);
  return overflowed ? fail("value/overflow", "Float out of range") : result;
}

function product(result: number, a: number, b: number): number {
  const vanished = result === 0 && a !== 0 && b !== 0 && Number.isFinite(b);
  return vanished ? fail("value/overflow", "Float out of range") : inFloatRange(result, a, b);
}

/** Works in the wider of its operands' types: Integer, then Decimal, then Float. */
function numeric(
  symbol: string,
  integer: (a: bigint, b: bigint) => bigint,
  decimal: (a: Decimal, b: Decimal) => Decimal,
  float: (a: number, b: number) => number,
): Implementation {
  return (a, b) => {
    if (typeof a === "bigint" && typeof b === "bigint") return checkedInteger(integer(a, b));
    if (!isNumeric(a) || !isNumeric(b)) {
      return fail("value/type", `Cannot apply ${symbol} to ${kindOf(a)} and ${kindOf(b)}`);
    }
    if (typeof a === "number" || typeof b === "number") return float(asFloat(a), asFloat(b));
    return decimal(asDecimal(a), asDecimal(b));
  };
}

export const add: Implementation = numeric(
  "+",
  (a, b) => a + b,
  (a, b) => a.add(b),
  (a, b) => inFloatRange(a + b, a, b),
);
const subtract = numeric(
  "-",
  (a, b) => a - b,
  (a, b) => a.subtract(b),
  (a, b) => inFloatRange(a - b, a, b),
);
const multiply = numeric(
  "*",
  (a, b) => a * b,
  (a, b) => a.multiply(b),
  (a, b) => product(a * b, a, b),
);
const remainder = numeric(
  "%",
  (a, b) => a % (b || divisionByZero()),
  (a, b) => a.remainder(b),
  (a, b) => a % b,
);

function divide(byZero: (a: number, b: number) => number): Implementation {
  return numeric(
    "/",
    (a, b) => a / (b || divisionByZero()),
    (a, b) => a.divide(b),
    (a, b) => b === 0 ? byZero(a, b) : product(a / b, a, b),
  );
}

const graphDivide = divide((a, b) => a / b);
const sqlDivide = divide((a) => Number.isNaN(a) ? a : divisionByZero());

function negate(value: Value): Value {
  if (typeof value === "bigint") return checkedInteger(-value);
  if (typeof value === "number") return -value;
  return value instanceof Decimal || value instanceof Duration
    ? value.negate()
    : wrongType("a number", value);
}

function graphAdd(a: Value, b: Value): Value {
  if (isList(a) || isList(b)) return concatenate([a, b]);
  if (typeof a === "string" || typeof b === "string") return graphText(a) + graphText(b);
  if (b instanceof Duration && isTemporal(a)) return shift(a, b);
  return a instanceof Duration && isTemporal(b) ? shift(b, a) : add(a, b);
}

/** In SQL a date plus an interval is a timestamp, and a date plus a number is a date. */
export function sqlAdd(a: Value, b: Value): Value {
  if (!isTemporal(a) || a instanceof Duration) {
    if (isTemporal(b) && !(b instanceof Duration)) return sqlAdd(b, a);
  }
  if (a instanceof Temporal.PlainDate) {
    if (typeof b === "bigint") return a.add({ days: Number(b) });
    if (b instanceof Temporal.PlainTime) return a.toPlainDateTime(b);
    if (b instanceof Duration) return shift(a.toPlainDateTime(), b);
  }
  return b instanceof Duration && isTemporal(a) ? shift(inSqlZone(a), b) : add(a, b);
}

/** SQL's functions see a DateTime as PostgreSQL does in a session whose zone is UTC. */
export function inSqlZone<T extends Value>(value: T): T | Temporal.ZonedDateTime {
  return value instanceof Temporal.ZonedDateTime ? value.withTimeZone("UTC") : value;
}

function sqlSubtract(a: Value, b: Value): Value {
  if (!isTemporal(a)) return subtract(a, b);
  return isTemporal(b) && !(b instanceof Duration) ? difference(a, b) : sqlAdd(a, negate(b));
}

function scaling(
  scale: typeof scaleInterval,
  numbers: Implementation,
  inverse: boolean,
): Implementation {
  return (a, b) => {
    if (a instanceof Duration) return scale(a, asFloat(b), inverse);
    return b instanceof Duration && !inverse ? scale(b, asFloat(a), false) : numbers(a, b);
  };
}

function shiftCount(count: Value): bigint {
  const bits = asInteger(count);
  return bits >= 0n && bits < 64n
    ? bits
    : fail("value/argument", "A shift must be by 0 to 63 bits");
}

export const ARITHMETIC: Implementations = allStrict({
  "graph.+": graphAdd,
  "graph.-": (a, b) =>
    b instanceof Duration && isTemporal(a) ? shift(a, b.negate()) : subtract(a, b),
  "graph.*": scaling(scaleDuration, multiply, false),
  "graph./": scaling(scaleDuration, graphDivide, true),
  "graph.^": (a, b) => asFloat(a) ** asFloat(b),
  "sql.+": sqlAdd,
  "sql.-": sqlSubtract,
  "sql.*": scaling(scaleInterval, multiply, false),
  "sql./": scaling(scaleInterval, sqlDivide, true),
  remainder,
  negate,
  positive: (value) => isNumeric(value) ? value : wrongType("a number", value),
  "core.div": (a, b) => sqlDivide(asFloat(a), asFloat(b)),
  "core.mod"(a, b): Value {
    const [rest, divisor] = [asInteger(remainder(a, b)), asInteger(b)];
    return rest * divisor < 0n ? rest + divisor : rest;
  },
  "core.root": (a, b) => {
    const [radicand, degree] = [asFloat(a), asFloat(b)];
    if (degree === 3) return Math.cbrt(radicand);
    return radicand < 0 && Math.abs(degree % 2) === 1
      ? -((-radicand) ** (1 / degree))
      : radicand ** (1 / degree);
  },
  "core.and": (a, b) => asInteger(a) & asInteger(b),
  "core.or": (a, b) => asInteger(a) | asInteger(b),
  "core.xor": (a, b) => asInteger(a) ^ asInteger(b),
  "core.not": (a) => ~asInteger(a),
  "core.shl": (a, b) => checkedInteger(asInteger(a) << shiftCount(b)),
  "core.shr": (a, b) => asInteger(a) >> shiftCount(b),
});
