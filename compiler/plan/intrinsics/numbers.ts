/** Arithmetic and the functions of numbers. */

import { MOMENT_KINDS } from "../../../runtime/interpreter/intrinsics/graph_time.ts";
import { FLOAT_FUNCTIONS } from "../../../runtime/interpreter/intrinsics/maths.ts";
import { isNumeric } from "../../../runtime/values/compare.ts";
import { Duration } from "../../../runtime/values/duration.ts";
import { asFloat } from "../../../runtime/values/operands.ts";
import { binary, call, cast, literal, when } from "../../../sql/build.ts";
import type { BinaryOperator, SqlExpr } from "../../../sql/tree.ts";
import {
  ANY_LIST,
  BOOLEAN,
  DATE,
  DATE_TIME,
  DECIMAL,
  DURATION,
  DYNAMIC,
  FLOAT,
  INTEGER,
  listOf,
  LOCAL_DATE_TIME,
  LOCAL_TIME,
  STRING,
  type Type,
  UUID,
} from "../../types/type.ts";
import {
  type Entries,
  native,
  type Operand,
  type Overload,
  overloaded,
  partial,
  type SqlForm,
  total,
} from "./overload.ts";

const NUMBER_TYPES = [INTEGER, DECIMAL, FLOAT];
export const MOMENTS = MOMENT_KINDS.map((kind): Type => ({ kind }));

export const int4 = (expr: SqlExpr): SqlExpr => cast(expr, "int4");
export const inUtc = (expr: SqlExpr): SqlExpr => call("timezone", literal("UTC"), expr);
const float = (text: string): SqlExpr => cast(literal(text), "float8");

export function infix(op: BinaryOperator): SqlForm {
  return (_, a, b) => binary(a, op, b);
}

function arithmetic(op: BinaryOperator): Overload[] {
  return NUMBER_TYPES.map((type) => partial([type, type], type, infix(op)));
}

/** Neither zero, nor so small that it could make a quotient overflow. */
function isSafeDivisor(operand: Operand | undefined): boolean {
  const divisor = operand?.constant ?? null;
  return isNumeric(divisor) && asFloat(divisor) >= 1;
}

function division(op: "/" | "%", types: readonly Type[]): Overload[] {
  return types.map((type) => ({
    ...partial([type, type], type, infix(op)),
    fails: (operands) => type === FLOAT || !isSafeDivisor(operands[1]),
  }));
}

/** openCypher divides a Float by zero as IEEE 754 does; `atan2` tells -0 from 0. */
const floatQuotient: SqlForm = (operands, a, b) => {
  if (isSafeDivisor(operands[1])) return binary(a, "/", b);
  const infinity = binary(call("atan2", b, float("-1")), "*", float("Infinity"));
  return when(binary(b, "=", literal(0)), binary(a, "*", infinity), binary(a, "/", b));
};

/** PostgreSQL moves a time by whole microseconds, so only an interval that has no finer part will do. */
function shifting(op: "+" | "-"): Overload[] {
  return [
    partial([DATE, INTEGER], DATE, (_, date, days) => binary(date, op, int4(days))),
    partial([DATE, DURATION], LOCAL_DATE_TIME, infix(op)),
    partial([LOCAL_DATE_TIME, DURATION], LOCAL_DATE_TIME, infix(op)),
    partial([DATE_TIME, DURATION], DATE_TIME, (_, time, by) => inUtc(binary(inUtc(time), op, by))),
    total([LOCAL_TIME, DURATION], LOCAL_TIME, infix(op)),
    partial([DURATION, DURATION], DURATION, infix(op)),
  ];
}

/** openCypher and PostgreSQL move a Date alike by months and days, but not by hours. */
function byWholeDays(type: Type, op: "+" | "-"): SqlForm {
  return ([, by], date, interval) =>
    type.kind === "Date" && by?.constant instanceof Duration && by.constant.nanoseconds === 0n
      ? cast(binary(date, op, interval), "date")
      : undefined;
}

const asTexts: SqlForm = (_, a, b) => binary(cast(a, "text"), "||", cast(b, "text"));

function rounding(name: string, withDigits: boolean): Entries[string] {
  const digits: Overload[] = [
    partial([DECIMAL, INTEGER], DECIMAL, (_, x, n) => call(name, x, int4(n))),
    partial([FLOAT, INTEGER], FLOAT),
  ];
  return overloaded(
    total([INTEGER], INTEGER, (_, x) => x),
    total([DECIMAL], DECIMAL, native(name)),
    total([FLOAT], FLOAT, native(name)),
    ...withDigits ? digits : [],
  );
}

const bitwise = (op: BinaryOperator): Entries[string] =>
  overloaded(total([INTEGER, INTEGER], INTEGER, infix(op)));

/** Libraries differ in the last digit of most functions of Floats, so those have no SQL form. */
const OF_FLOAT = overloaded(total([FLOAT], FLOAT));
const OF_FLOATS = overloaded(total([FLOAT, FLOAT], FLOAT));
const IN_DOMAIN = overloaded(partial([FLOAT], FLOAT));

export const NUMBERS: Entries = {
  "graph.+": overloaded(
    ...arithmetic("+"),
    total([STRING, STRING], STRING, infix("||")),
    ...[INTEGER, FLOAT, BOOLEAN].flatMap((type) =>
      [[STRING, type], [type, STRING]].map((params) =>
        total(params, STRING, type === FLOAT ? undefined : asTexts)
      )
    ),
    total([ANY_LIST, DYNAMIC], ANY_LIST),
    total([DYNAMIC, ANY_LIST], ANY_LIST),
    ...[...MOMENTS, DURATION].flatMap((
      type,
    ) => [
      partial([type, DURATION], type, byWholeDays(type, "+")),
      partial([DURATION, type], type),
    ]),
  ),
  "graph.-": overloaded(
    ...arithmetic("-"),
    ...[...MOMENTS, DURATION].map((type) =>
      partial([type, DURATION], type, byWholeDays(type, "-"))
    ),
  ),
  "graph.*": overloaded(
    ...arithmetic("*"),
    partial([DURATION, FLOAT], DURATION),
    partial([FLOAT, DURATION], DURATION),
  ),
  "graph./": overloaded(
    ...division("/", [INTEGER, DECIMAL]),
    partial([FLOAT, FLOAT], FLOAT, floatQuotient),
    partial([DURATION, FLOAT], DURATION),
  ),
  "graph.^": OF_FLOATS,
  "sql.+": overloaded(
    ...arithmetic("+"),
    ...shifting("+"),
    ...shifting("+").map(({ params, result }) => partial(params.toReversed(), result)),
    total([DATE, LOCAL_TIME], LOCAL_DATE_TIME, infix("+")),
  ),
  "sql.-": overloaded(
    ...arithmetic("-"),
    total([DATE, DATE], INTEGER, (_, a, b) => cast(binary(a, "-", b), "int8")),
    ...[LOCAL_DATE_TIME, DATE_TIME, LOCAL_TIME].map((type) =>
      total([type, type], DURATION, infix("-"))
    ),
    ...shifting("-"),
  ),
  "sql.*": overloaded(
    ...arithmetic("*"),
    partial([DURATION, FLOAT], DURATION, infix("*")),
    partial([FLOAT, DURATION], DURATION, infix("*")),
  ),
  "sql./": overloaded(
    ...division("/", NUMBER_TYPES),
    partial([DURATION, FLOAT], DURATION, infix("/")),
  ),
  remainder: overloaded(...division("%", [INTEGER, DECIMAL]), total([FLOAT, FLOAT], FLOAT)),
  negate: overloaded(
    ...[...NUMBER_TYPES, DURATION].map((type) =>
      (type === INTEGER ? partial : total)(
        [type],
        type,
        (_, operand) => ({ kind: "unary", op: "-", operand }),
      )
    ),
  ),
  positive: overloaded(...NUMBER_TYPES.map((type) => total([type], type, (_, operand) => operand))),
  abs: overloaded(
    ...NUMBER_TYPES.map((type) =>
      (type === INTEGER ? partial : total)([type], type, native("abs"))
    ),
  ),
  sign: overloaded(
    total([DECIMAL], INTEGER, (_, x) => cast(call("sign", x), "int8")),
    total([FLOAT], INTEGER),
  ),

  "core.div": overloaded(partial([FLOAT, FLOAT], FLOAT, infix("/"))),
  "core.mod": overloaded(
    partial(
      [INTEGER, INTEGER],
      INTEGER,
      (_, a, b) => cast(binary(binary(cast(binary(a, "%", b), "numeric"), "+", b), "%", b), "int8"),
    ),
  ),
  "core.root": OF_FLOATS,
  "core.and": bitwise("&"),
  "core.or": bitwise("|"),
  "core.xor": bitwise("#"),
  "core.not": overloaded(
    total([INTEGER], INTEGER, (_, operand) => ({ kind: "unary", op: "~", operand })),
  ),
  "core.shl": overloaded(partial([INTEGER, INTEGER], INTEGER)),
  "core.shr": overloaded(partial([INTEGER, INTEGER], INTEGER)),

  ...Object.fromEntries(
    [...FLOAT_FUNCTIONS, "cot", "haversin", "degrees", "radians"].map((
      name,
    ) => [`graph.${name}`, OF_FLOAT]),
  ),
  "graph.sqrt": overloaded(
    total(
      [FLOAT],
      FLOAT,
      (_, x) => when(binary(x, "<", literal(0)), float("NaN"), call("sqrt", x)),
    ),
  ),
  "graph.ceil": overloaded(total([FLOAT], FLOAT, native("ceil"))),
  "graph.floor": overloaded(total([FLOAT], FLOAT, native("floor"))),
  "graph.round": overloaded(
    total([FLOAT], FLOAT, (_, x) => call("floor", binary(x, "+", float("0.5")))),
    total([FLOAT, INTEGER], FLOAT),
  ),
  "graph.atan2": OF_FLOATS,
  "graph.isNaN": overloaded(total([FLOAT], BOOLEAN, (_, x) => binary(x, "=", float("NaN")))),
  "graph.pi": overloaded(total([], FLOAT)),
  "graph.e": overloaded(total([], FLOAT)),
  "graph.range": overloaded(
    partial([INTEGER, INTEGER], listOf(INTEGER)),
    partial([INTEGER, INTEGER, INTEGER], listOf(INTEGER)),
  ),
  random: { overloads: [total([], FLOAT, native("random"))], volatile: true },
  randomUuid: { overloads: [total([], UUID, native("gen_random_uuid"))], volatile: true },
  isInteger: { overloads: [total([DYNAMIC], BOOLEAN)], handlesNull: true },

  "sql.round": rounding("round", true),
  "sql.trunc": rounding("trunc", true),
  "sql.ceil": rounding("ceil", false),
  "sql.floor": rounding("floor", false),
  "sql.sqrt": overloaded(partial([FLOAT], FLOAT, native("sqrt"))),
  "sql.exp": IN_DOMAIN,
  "sql.ln": IN_DOMAIN,
  "sql.log": overloaded(partial([FLOAT], FLOAT), partial([FLOAT, FLOAT], FLOAT)),
  "sql.power": overloaded(partial([FLOAT, FLOAT], FLOAT)),
  "sql.div": overloaded(...division("/", [INTEGER])),
};
