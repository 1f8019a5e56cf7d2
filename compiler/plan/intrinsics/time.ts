/** The functions of dates, times and durations. */

import { NATIVE_TYPES } from "../../../runtime/values/sql_type.ts";
import { binary, call, cast, literal } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import {
  BOOLEAN,
  DATE,
  DATE_TIME,
  DECIMAL,
  DURATION,
  FLOAT,
  INTEGER,
  LOCAL_DATE_TIME,
  LOCAL_TIME,
  MAP,
  STRING,
  type Type,
} from "../../types/type.ts";
import { int4, inUtc, MOMENTS } from "./numbers.ts";
import {
  type Entries,
  type Operand,
  type Overload,
  overloaded,
  partial,
  type SqlForm,
  total,
} from "./overload.ts";

const CALENDAR_UNITS = ["year", "quarter", "month", "week", "day", "hour", "minute", "second"];
const FIELDS = [...CALENDAR_UNITS, "isoyear", "dow", "isodow", "doy"];

function unitAmong(units: readonly string[]): (operands: readonly Operand[]) => boolean {
  return ([unit]) =>
    typeof unit?.constant === "string" && units.includes(unit.constant.toLowerCase());
}

/** An overload whose first operand names a unit. With one of these, it is exact and cannot fail. */
function byUnit(
  units: readonly string[],
  operand: Type,
  result: Type,
  sql: (unit: SqlExpr, value: SqlExpr) => SqlExpr,
): Overload {
  const known = unitAmong(units);
  return {
    params: [STRING, operand],
    result,
    fails: (operands) => !known(operands),
    sql: (operands, unit, value) => known(operands) ? sql(unit, value) : undefined,
  };
}

function extraction(result: Type, convert: (field: SqlExpr) => SqlExpr): Entries[string] {
  const extract = (unit: SqlExpr, value: SqlExpr): SqlExpr =>
    convert(call("pg_catalog.extract", unit, value));
  return overloaded(
    byUnit(FIELDS, DATE, result, (unit, date) => extract(unit, cast(date, "timestamp"))),
    byUnit([...FIELDS, "epoch"], LOCAL_DATE_TIME, result, extract),
    byUnit([...FIELDS, "epoch"], DATE_TIME, result, (unit, time) => extract(unit, inUtc(time))),
    byUnit(["hour", "minute", "second"], LOCAL_TIME, result, extract),
    byUnit(
      ["year", "month", "day", "hour", "minute", "second", "epoch"],
      DURATION,
      result,
      extract,
    ),
  );
}

/** Templates of digits alone print alike in every locale. */
function toChar(local: (value: SqlExpr) => SqlExpr): SqlForm {
  return (operands, value, picture) => {
    const text = operands[1]?.constant;
    return typeof text === "string" && /^(YYYY|MM|DD|HH24|MI|SS|[-/:. ])*$/.test(text)
      ? call("to_char", local(value), picture)
      : undefined;
  };
}

const truncated = (unit: SqlExpr, local: SqlExpr): SqlExpr => call("date_trunc", unit, local);
const BETWEEN = overloaded(
  ...MOMENTS.flatMap((a) => MOMENTS.map((b) => partial([a, b], DURATION))),
);

export const TIME: Entries = {
  ...Object.fromEntries(MOMENTS.flatMap((result) => [
    [`graph.${result.kind.toLowerCase()}`, {
      takesNow: true,
      overloads: [
        total([DATE_TIME], result),
        partial([DATE_TIME, STRING], result),
        partial([DATE_TIME, MAP], result),
        ...MOMENTS.map((from) =>
          partial([DATE_TIME, from], result, ([, operand], _now, value) => {
            const type = NATIVE_TYPES[result.kind];
            return type && type !== "timestamptz" && from.kind.includes("DateTime")
              ? cast(operand?.wallClock ?? value, type)
              : from === result
              ? value
              : undefined;
          })
        ),
      ],
    }],
    [
      `graph.${result.kind.toLowerCase()}.truncate`,
      overloaded(
        ...MOMENTS.flatMap((
          from,
        ) => [partial([STRING, from], result), partial([STRING, from, MAP], result)]),
      ),
    ],
  ])),
  "graph.duration": overloaded(
    partial([STRING], DURATION),
    partial([MAP], DURATION),
    total([DURATION], DURATION),
  ),
  "graph.duration.between": BETWEEN,
  "graph.duration.inMonths": BETWEEN,
  "graph.duration.inDays": BETWEEN,
  "graph.duration.inSeconds": BETWEEN,
  "graph.datetime.fromEpoch": overloaded(partial([INTEGER, INTEGER], DATE_TIME)),
  "graph.datetime.fromEpochMillis": overloaded(partial([INTEGER], DATE_TIME)),
  "graph.timestamp": {
    takesNow: true,
    overloads: [
      total([DATE_TIME], INTEGER, (_, time) =>
        cast(
          call(
            "floor",
            binary(call("pg_catalog.extract", literal("epoch"), time), "*", literal(1000)),
          ),
          "int8",
        )),
    ],
  },
  "core.bound": overloaded(partial([INTEGER, BOOLEAN], DATE_TIME)),

  "sql.extract": extraction(DECIMAL, (field) => field),
  "sql.date_part": extraction(FLOAT, (field) => cast(field, "float8")),
  "sql.date_trunc": overloaded(
    byUnit(CALENDAR_UNITS, LOCAL_DATE_TIME, LOCAL_DATE_TIME, truncated),
    byUnit(
      CALENDAR_UNITS,
      DATE_TIME,
      DATE_TIME,
      (unit, time) => inUtc(truncated(unit, inUtc(time))),
    ),
    byUnit(
      CALENDAR_UNITS,
      DATE,
      DATE_TIME,
      (unit, date) => inUtc(truncated(unit, cast(date, "timestamp"))),
    ),
  ),
  "sql.age": {
    takesNow: true,
    overloads: [
      total(
        [DATE_TIME, LOCAL_DATE_TIME],
        DURATION,
        (_, now, then) => call("age", cast(cast(inUtc(now), "date"), "timestamp"), then),
      ),
      total([DATE_TIME, DATE_TIME], DURATION),
      total(
        [DATE_TIME, LOCAL_DATE_TIME, LOCAL_DATE_TIME],
        DURATION,
        (_, _now, a, b) => call("age", a, b),
      ),
      total(
        [DATE_TIME, DATE_TIME, DATE_TIME],
        DURATION,
        (_, _now, a, b) => call("age", inUtc(a), inUtc(b)),
      ),
    ],
  },
  "sql.make_date": overloaded(partial([INTEGER, INTEGER, INTEGER], DATE)),
  "sql.make_time": overloaded(partial([INTEGER, INTEGER, FLOAT], LOCAL_TIME)),
  "sql.make_timestamp": overloaded(
    partial([INTEGER, INTEGER, INTEGER, INTEGER, INTEGER, FLOAT], LOCAL_DATE_TIME),
  ),
  "sql.make_interval": overloaded(
    partial(
      [...Array.from({ length: 6 }, () => INTEGER), FLOAT],
      DURATION,
      (_, ...parts) => call("make_interval", ...parts.map((part, i) => i < 6 ? int4(part) : part)),
    ),
  ),
  "sql.to_char": overloaded(
    ...[DECIMAL, FLOAT].map((type) => partial([type, STRING], STRING)),
    total([LOCAL_DATE_TIME, STRING], STRING, toChar((time) => time)),
    total([DATE_TIME, STRING], STRING, toChar(inUtc)),
    total([LOCAL_TIME, STRING], STRING),
  ),
  "sql.to_date": overloaded(partial([STRING, STRING], DATE)),
  "sql.to_timestamp": overloaded(partial([FLOAT], DATE_TIME), partial([STRING, STRING], DATE_TIME)),
  "sql.timezone": overloaded(
    partial([STRING, LOCAL_DATE_TIME], DATE_TIME),
    partial([STRING, DATE_TIME], LOCAL_DATE_TIME),
  ),
};
