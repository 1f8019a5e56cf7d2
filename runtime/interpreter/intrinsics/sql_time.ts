/** PostgreSQL's functions of dates, times and intervals, as in a session whose zone is UTC. */

import { fail, present } from "../../errors.ts";
import { isNumeric } from "../../values/compare.ts";
import { Decimal } from "../../values/decimal.ts";
import { Duration } from "../../values/duration.ts";
import { asFloat, asInteger, asString, wrongType } from "../../values/operands.ts";
import { truncate } from "../../values/temporal/arithmetic.ts";
import { assemble, partsOf, utcAt, zonedDateTime } from "../../values/temporal/moment.ts";
import { intervalUnit } from "../../values/temporal/parse_duration.ts";
import { formatPicture, parsePicture } from "../../values/temporal/picture.ts";
import {
  calendarDate,
  clockTime,
  EPOCH_DATE,
  isoWeek,
  MIDNIGHT,
  NANOS,
  nanosOfDay,
  quarterOf,
} from "../../values/temporal/units.ts";
import { parseZone, zoneId } from "../../values/temporal/zone.ts";
import type { Value } from "../../values/value.ts";
import { asDecimal, inSqlZone } from "./arithmetic.ts";
import { asMoment } from "./graph_time.ts";
import { allStrict, type Implementations } from "./intrinsic.ts";
import { formatNumber } from "./number_picture.ts";

const int = (value: Value): number => Number(asInteger(value));

function wallClock(value: Value): Temporal.PlainDateTime {
  const { date = EPOCH_DATE, time } = partsOf(asMoment(inSqlZone(value)));
  return date.toPlainDateTime(time);
}

function clockField(unit: string, nanos: bigint): bigint | Decimal | undefined {
  const micros = nanos % NANOS.minute / 1000n;
  const fields: Record<string, bigint | Decimal> = {
    hour: nanos / NANOS.hour,
    minute: nanos % NANOS.hour / NANOS.minute,
    second: new Decimal(micros, 6),
    millisecond: new Decimal(micros, 3),
    microsecond: micros,
  };
  return fields[unit];
}

function intervalField(
  unit: string,
  { months, days, nanoseconds }: Duration,
): number | bigint | Decimal | undefined {
  const years = Math.trunc(months / 12);
  if (unit !== "epoch") {
    return { year: years, month: months % 12, day: days }[unit] ?? clockField(unit, nanoseconds);
  }
  const quarterDays = BigInt(years * 1461 + (months % 12 * 30 + days) * 4);
  return new Decimal((quarterDays * NANOS.day / 4n + nanoseconds) / 1000n, 6);
}

function momentField(unit: string, value: Value): number | bigint | Decimal | undefined {
  const local = wallClock(value);
  const date = local.toPlainDate();
  if (unit === "epoch") {
    const micros = local.toZonedDateTime("UTC").epochNanoseconds / 1000n;
    return value instanceof Temporal.PlainDate ? micros / 1_000_000n : new Decimal(micros, 6);
  }
  const fields: Record<string, () => number> = {
    millennium: () => Math.ceil(date.year / 1000),
    century: () => Math.ceil(date.year / 100),
    decade: () => Math.floor(date.year / 10),
    year: () => date.year > 0 ? date.year : date.year - 1,
    isoyear: () => isoWeek(date).year,
    quarter: () => quarterOf(date),
    month: () => date.month,
    week: () => isoWeek(date).week,
    day: () => date.day,
    dow: () => date.dayOfWeek % 7,
    isodow: () => date.dayOfWeek,
    doy: () => date.dayOfYear,
  };
  return fields[unit]?.() ?? clockField(unit, nanosOfDay(local.toPlainTime()));
}

function extract(name: Value, value: Value): Decimal {
  const unit = intervalUnit(asString(name)) ?? asString(name).toLowerCase();
  const field = value instanceof Duration ? intervalField(unit, value) : momentField(unit, value);
  if (field === undefined || !isNumeric(field)) {
    return fail("value/argument", `Unknown unit of time "${unit}"`);
  }
  return field instanceof Decimal ? field : Decimal.of(BigInt(field));
}

function dateTrunc(name: Value, value: Value): Value {
  const unit = intervalUnit(asString(name)) ?? asString(name);
  const local = wallClock(value);
  // PostgreSQL's centuries start in the year 1.
  const offset = unit === "century" || unit === "millennium" ? 1 : 0;
  const parts = truncate(unit, partsOf(local.subtract({ years: offset })));
  const date = present(parts.date).add({ years: offset });
  return present(
    assemble(value instanceof Temporal.PlainDateTime ? "LocalDateTime" : "DateTime", {
      ...parts,
      date,
    }),
  );
}

/** Subtracts field by field, and borrows the days of the earlier date's month. */
function age(later: Temporal.PlainDateTime, earlier: Temporal.PlainDateTime): Duration {
  if (Temporal.PlainDateTime.compare(later, earlier) < 0) return age(earlier, later).negate();
  let nanos = nanosOfDay(later.toPlainTime()) - nanosOfDay(earlier.toPlainTime());
  let days = later.day - earlier.day;
  let months = (later.year - earlier.year) * 12 + later.month - earlier.month;
  if (nanos < 0n) [nanos, days] = [nanos + NANOS.day, days - 1];
  if (days < 0) [days, months] = [days + earlier.daysInMonth, months - 1];
  return new Duration(months, days, nanos);
}

function makeTime(hour: Value, minute: Value, second: Value): Temporal.PlainTime {
  const micros = Math.round(asFloat(second) * 1e6);
  return clockTime(int(hour), int(minute), Math.floor(micros / 1e6), micros % 1e6 * 1000);
}

export const SQL_TIME: Implementations = allStrict({
  "sql.extract": extract,
  "sql.date_part": (unit, value) => extract(unit, value).toNumber(),
  "sql.date_trunc": dateTrunc,
  "sql.age": (now, a, b?: Value) =>
    b === undefined
      ? age(wallClock(now).withPlainTime(MIDNIGHT), wallClock(a))
      : age(wallClock(a), wallClock(b)),
  "sql.make_date": (year, month, day) => calendarDate(int(year), int(month), int(day)),
  "sql.make_time": makeTime,
  "sql.make_timestamp": (year, month, day, hour, minute, second) =>
    calendarDate(int(year), int(month), int(day)).toPlainDateTime(makeTime(hour, minute, second)),
  "sql.make_interval": (years, months, weeks, days, hours, minutes, seconds) =>
    new Duration(
      int(years) * 12 + int(months),
      int(weeks) * 7 + int(days),
      asInteger(hours) * NANOS.hour + asInteger(minutes) * NANOS.minute +
        BigInt(Math.round(asFloat(seconds) * 1e6)) * 1000n,
    ),
  "sql.to_char": (value, picture) =>
    isNumeric(value)
      ? formatNumber(asDecimal(value), asString(picture))
      : formatPicture(wallClock(value), asString(picture)),
  "sql.to_date": (text, picture) => parsePicture(asString(text), asString(picture)).toPlainDate(),
  "sql.to_timestamp": (value, picture?: Value) =>
    picture === undefined
      ? utcAt(BigInt(Math.round(asFloat(value) * 1e6)) * 1000n)
      : parsePicture(asString(value), asString(picture)).toZonedDateTime("UTC"),
  "sql.timezone"(name, value): Value {
    const written = parseZone(asString(name));
    // As in POSIX, an offset in the name of a zone counts westwards.
    const zone = typeof written === "number" && /[+-]\d/.test(asString(name))
      ? 0 - written
      : written;
    if (value instanceof Temporal.ZonedDateTime) {
      return value.withTimeZone(zoneId(zone)).toPlainDateTime();
    }
    if (!(value instanceof Temporal.PlainDateTime)) return wrongType("a timestamp", value);
    return inSqlZone(zonedDateTime(value.toPlainDate(), { time: value.toPlainTime(), zone }));
  },
});
