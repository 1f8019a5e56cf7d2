/** Builds temporal values from maps of fields, as openCypher does. */

import { fail } from "../../errors.ts";
import { Duration, type DurationUnit, fixedPoint, sumOfUnits } from "../duration.ts";
import { OffsetTime } from "../offset_time.ts";
import { asFloat, asInteger, asString, wrongType } from "../operands.ts";
import { isTemporal } from "../temporal.ts";
import type { Struct, Value } from "../value.ts";
import { assemble, type Moment, type MomentKind, type Parts, partsOf, utcAt } from "./moment.ts";
import {
  calendarDate,
  checkRange,
  clockTime,
  dayOfQuarter,
  isoWeek,
  MIDNIGHT,
  NANOS,
  ordinalDate,
  quarterDate,
  quarterOf,
  weekDate,
} from "./units.ts";
import { offsetAt, parseZone, zoneId } from "./zone.ts";

const DATE_KEYS = [
  "year",
  "month",
  "day",
  "week",
  "dayOfWeek",
  "ordinalDay",
  "quarter",
  "dayOfQuarter",
];
const TIME_KEYS = ["hour", "minute", "second", "millisecond", "microsecond", "nanosecond"];
const KEYS = [
  ...DATE_KEYS,
  ...TIME_KEYS,
  "date",
  "time",
  "datetime",
  "timezone",
  "epochSeconds",
  "epochMillis",
];

type Field = (name: string) => number | undefined;

function dateFrom(field: Field, base: Temporal.PlainDate | undefined): Temporal.PlainDate {
  const weekly = (field("week") ?? field("dayOfWeek")) !== undefined;
  const year = field("year") ?? (base && (weekly ? isoWeek(base) : base).year) ??
    fail("value/argument", "A date needs a year");
  if (weekly) {
    return weekDate(
      year,
      field("week") ?? (base ? isoWeek(base).week : 1),
      field("dayOfWeek") ?? base?.dayOfWeek ?? 1,
    );
  }
  const ordinal = field("ordinalDay");
  if (ordinal !== undefined) return ordinalDate(year, ordinal);
  if ((field("quarter") ?? field("dayOfQuarter")) !== undefined) {
    return quarterDate(
      year,
      field("quarter") ?? (base ? quarterOf(base) : 1),
      field("dayOfQuarter") ?? (base ? dayOfQuarter(base) : 1),
    );
  }
  if (!base && field("day") !== undefined && field("month") === undefined) {
    fail("value/argument", "A day needs a month");
  }
  return calendarDate(year, field("month") ?? base?.month ?? 1, field("day") ?? base?.day ?? 1);
}

function timeFrom(field: Field, base: Temporal.PlainTime): Temporal.PlainTime {
  const nanos = (field("millisecond") ?? base.millisecond) * 1e6 +
    (field("microsecond") ?? base.microsecond) * 1e3 +
    (field("nanosecond") ?? base.nanosecond);
  return clockTime(
    checkRange("hour", field("hour") ?? base.hour, 0, 23),
    checkRange("minute", field("minute") ?? base.minute, 0, 59),
    checkRange("second", field("second") ?? base.second, 0, 59),
    checkRange("nanosecond", nanos, 0, 999_999_999),
  );
}

function partsIn(value: Value | undefined): Parts {
  if (value === undefined) return {};
  return isTemporal(value) && !(value instanceof Duration)
    ? partsOf(value)
    : wrongType("a date or a time", value);
}

function epochIn(fields: Struct): Value | undefined {
  const [seconds, millis] = [fields.get("epochSeconds"), fields.get("epochMillis")];
  if (seconds !== undefined) return utcAt(asInteger(seconds) * NANOS.second);
  return millis === undefined ? undefined : utcAt(asInteger(millis) * NANOS.millisecond);
}

/** Fields that are left out come from `base`, or from a value under `date`, `time` or `datetime`. */
export function momentFromFields(kind: MomentKind, fields: Struct, base: Parts): Moment {
  const unknown = fields.keys().find((key) => !KEYS.includes(key));
  if (unknown !== undefined) fail("value/argument", `A ${kind} has no field "${unknown}"`);
  const field: Field = (name) =>
    fields.has(name) ? Number(asInteger(fields.get(name) ?? null)) : undefined;
  const whole = fields.get("datetime") ?? epochIn(fields);
  const clock = { ...base, ...partsIn(fields.get("time") ?? whole) };
  const baseDate = partsIn(fields.get("date") ?? whole).date ?? base.date;
  const date = kind.includes("Date") ? dateFrom(field, baseDate) : undefined;
  const zone = fields.has("timezone")
    ? parseZone(asString(fields.get("timezone") ?? null))
    : undefined;
  const parts = {
    date,
    time: timeFrom(field, clock.time ?? MIDNIGHT),
    zone: clock.zone ?? zone,
    offset: clock.offset,
  };
  const moment = assemble(kind, parts) ??
    fail("value/argument", `The fields do not make a ${kind}`);
  // A time that had a zone keeps its instant, and moves to the new one.
  if (zone === undefined || clock.zone === undefined) return moment;
  if (moment instanceof Temporal.ZonedDateTime) return moment.withTimeZone(zoneId(zone));
  return moment instanceof OffsetTime ? moment.withOffset(offsetAt(zone, utcAt(0n))) : moment;
}

const DURATION_UNITS: readonly DurationUnit[] = [
  "year",
  "quarter",
  "month",
  "week",
  "day",
  "hour",
  "minute",
  "second",
  "millisecond",
  "microsecond",
  "nanosecond",
];

export function durationFromFields(fields: Struct): Duration {
  return sumOfUnits(Array.from(fields, ([name, amount]) => {
    const unit = DURATION_UNITS.find((unit) => `${unit}s` === name) ??
      fail("value/argument", `A Duration has no field "${name}"`);
    if (!Number.isFinite(asFloat(amount))) {
      fail("value/argument", `A Duration cannot have ${amount} ${name}`);
    }
    return [unit, fixedPoint(String(amount))];
  }));
}
