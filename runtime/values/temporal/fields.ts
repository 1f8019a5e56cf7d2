/** The fields of temporal values, by openCypher's names. */

import { fail } from "../../errors.ts";
import { Duration } from "../duration.ts";
import { type Kind, kindOf } from "../operands.ts";
import type { TemporalValue, Value } from "../value.ts";
import { partsOf } from "./moment.ts";
import {
  dayOfQuarter,
  floorDivide,
  isoWeek,
  modulo,
  NANOS,
  nanosOfSecond,
  quarterOf,
} from "./units.ts";
import { formatOffset, isRegion, type Zone } from "./zone.ts";

type Fields<T> = Readonly<Record<string, (of: T) => number | bigint | string>>;

const DATE_FIELDS: Fields<Temporal.PlainDate> = {
  year: ({ year }) => year,
  quarter: quarterOf,
  month: ({ month }) => month,
  week: (date) => isoWeek(date).week,
  weekYear: (date) => isoWeek(date).year,
  day: ({ day }) => day,
  ordinalDay: ({ dayOfYear }) => dayOfYear,
  weekDay: ({ dayOfWeek }) => dayOfWeek,
  dayOfWeek: ({ dayOfWeek }) => dayOfWeek,
  dayOfQuarter,
  quarterDay: dayOfQuarter,
};

const TIME_FIELDS: Fields<Temporal.PlainTime> = {
  hour: ({ hour }) => hour,
  minute: ({ minute }) => minute,
  second: ({ second }) => second,
  millisecond: ({ millisecond }) => millisecond,
  microsecond: (time) => Math.floor(nanosOfSecond(time) / 1000),
  nanosecond: nanosOfSecond,
};

const ZONE_FIELDS: Fields<{ zone: Zone; offset: number }> = {
  timezone: ({ zone, offset }) =>
    typeof zone === "string" && isRegion(zone) ? zone : formatOffset(offset),
  offset: ({ offset }) => formatOffset(offset),
  offsetMinutes: ({ offset }) => Math.trunc(offset / 60),
  offsetSeconds: ({ offset }) => offset,
};

const INSTANT_FIELDS: Fields<Temporal.ZonedDateTime> = {
  epochSeconds: ({ epochNanoseconds }) => floorDivide(epochNanoseconds, NANOS.second),
  epochMillis: ({ epochMilliseconds }) => epochMilliseconds,
};

const seconds = ({ nanoseconds }: Duration): bigint => floorDivide(nanoseconds, NANOS.second);
const fraction = ({ nanoseconds }: Duration): bigint => modulo(nanoseconds, NANOS.second);

const DURATION_FIELDS: Fields<Duration> = {
  years: ({ months }) => BigInt(months) / 12n,
  quarters: ({ months }) => BigInt(months) / 3n,
  months: ({ months }) => months,
  weeks: ({ days }) => BigInt(days) / 7n,
  days: ({ days }) => days,
  hours: (duration) => seconds(duration) / 3600n,
  minutes: (duration) => seconds(duration) / 60n,
  seconds,
  milliseconds: ({ nanoseconds }) => floorDivide(nanoseconds, NANOS.millisecond),
  microseconds: ({ nanoseconds }) => floorDivide(nanoseconds, NANOS.microsecond),
  nanoseconds: ({ nanoseconds }) => nanoseconds,
  quartersOfYear: ({ months }) => BigInt(months % 12) / 3n,
  monthsOfQuarter: ({ months }) => months % 3,
  monthsOfYear: ({ months }) => months % 12,
  daysOfWeek: ({ days }) => days % 7,
  minutesOfHour: (duration) => seconds(duration) / 60n % 60n,
  secondsOfMinute: (duration) => seconds(duration) % 60n,
  millisecondsOfSecond: (duration) => fraction(duration) / NANOS.millisecond,
  microsecondsOfSecond: (duration) => fraction(duration) / NANOS.microsecond,
  nanosecondsOfSecond: fraction,
};

/** The names of the fields of each kind. */
export const TEMPORAL_FIELDS: Readonly<Partial<Record<Kind, readonly string[]>>> = {
  Date: Object.keys(DATE_FIELDS),
  LocalTime: Object.keys(TIME_FIELDS),
  Time: Object.keys({ ...TIME_FIELDS, ...ZONE_FIELDS }),
  LocalDateTime: Object.keys({ ...DATE_FIELDS, ...TIME_FIELDS }),
  DateTime: Object.keys({ ...DATE_FIELDS, ...TIME_FIELDS, ...ZONE_FIELDS, ...INSTANT_FIELDS }),
  Duration: Object.keys(DURATION_FIELDS),
};

function read(value: TemporalValue, name: string): number | bigint | string | undefined {
  if (value instanceof Duration) return DURATION_FIELDS[name]?.(value);
  const { date, time, zone = 0, offset = 0 } = partsOf(value);
  return (date && DATE_FIELDS[name]?.(date)) ?? (time && TIME_FIELDS[name]?.(time)) ??
    ZONE_FIELDS[name]?.({ zone, offset }) ??
    (value instanceof Temporal.ZonedDateTime ? INSTANT_FIELDS[name]?.(value) : undefined);
}

export function temporalField(value: TemporalValue, name: string): Value {
  const field = TEMPORAL_FIELDS[kindOf(value)]?.includes(name) ? read(value, name) : undefined;
  if (field === undefined) return fail("value/type", `A ${kindOf(value)} has no field "${name}"`);
  return typeof field === "number" ? BigInt(field) : field;
}
