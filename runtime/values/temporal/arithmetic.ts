/** Moving, measuring and truncating time. */

import { fail, present } from "../../errors.ts";
import { Duration, FIXED_ONE, fixedPoint } from "../duration.ts";
import { OffsetTime } from "../offset_time.ts";
import { kindOf, roundToEven } from "../operands.ts";
import type { TemporalValue } from "../value.ts";
import { type Moment, type Parts, partsOf, zonedDateTime } from "./moment.ts";
import { isClockUnit } from "./parse_duration.ts";
import {
  EPOCH_DATE,
  epochDayOf,
  floorDivide,
  isoWeek,
  MIDNIGHT,
  NANOS,
  nanosOfDay,
  quarterOf,
  timeOfDay,
  weekDate,
} from "./units.ts";

/** Months first, then days, then exact time, as both openCypher and PostgreSQL do. */
export function shift(value: TemporalValue, by: Duration): TemporalValue {
  if (value instanceof Duration) return value.add(by);
  const { months, days, nanoseconds } = by;
  if (value instanceof Temporal.PlainTime) return timeOfDay(nanosOfDay(value) + nanoseconds);
  if (value instanceof OffsetTime) {
    return new OffsetTime(timeOfDay(nanosOfDay(value.time) + nanoseconds), value.offsetSeconds);
  }
  if (value instanceof Temporal.PlainDate) {
    return value.add({ months }).add({ days: days + Number(nanoseconds / NANOS.day) });
  }
  const exact = {
    seconds: Number(nanoseconds / NANOS.second),
    nanoseconds: Number(nanoseconds % NANOS.second),
  };
  return value.add({ months }).add({ days }).add(exact);
}

function finite(factor: number): number {
  return Number.isFinite(factor)
    ? factor
    : fail("value/argument", `Cannot scale a Duration by ${factor}`);
}

export function scaleDuration(duration: Duration, factor: number, inverse: boolean): Duration {
  const fixed = fixedPoint(String(finite(factor)));
  return inverse ? duration.scale(FIXED_ONE, fixed) : duration.scale(fixed, FIXED_ONE);
}

/** PostgreSQL's way: what is left of a month flows into 30 days, and time rounds to microseconds. */
export function scaleInterval(duration: Duration, factor: number, inverse: boolean): Duration {
  if (inverse && factor === 0) fail("value/division-by-zero", "Division by zero");
  const scaled = (amount: number): number =>
    inverse ? amount / finite(factor) : amount * finite(factor);
  const toMicros = (amount: number): number => roundToEven(amount * 1e6) / 1e6;
  const [months, days] = [scaled(duration.months), scaled(duration.days)];
  const spilled = toMicros(months % 1 * 30);
  const seconds = toMicros((days % 1 + spilled % 1) * 86_400);
  const micros = roundToEven(scaled(Number(duration.nanoseconds / 1000n)) + seconds % 86_400 * 1e6);
  if (Math.abs(micros) >= 2 ** 63 || Math.max(Math.abs(months), Math.abs(days)) >= 2 ** 31) {
    fail("value/overflow", "Duration out of range");
  }
  const wholeDays = Math.trunc(days) + Math.trunc(spilled) + Math.trunc(seconds / 86_400);
  return new Duration(Math.trunc(months), wholeDays, BigInt(micros) * 1000n);
}

/** SQL's subtraction: days between dates, and otherwise an interval of days and time. */
export function difference(a: TemporalValue, b: Moment): bigint | Duration {
  if (a instanceof Temporal.PlainDate && b instanceof Temporal.PlainDate) {
    return BigInt(epochDayOf(a) - epochDayOf(b));
  }
  if (a instanceof Duration) {
    return fail("value/type", `Cannot subtract a ${kindOf(b)} from a Duration`);
  }
  const instant = (moment: Moment): bigint => {
    const parts = partsOf(moment);
    return zonedDateTime(parts.date ?? EPOCH_DATE, parts).epochNanoseconds;
  };
  const nanos = instant(a) - instant(b);
  return new Duration(0, Number(nanos / NANOS.day), nanos % NANOS.day);
}

/** How many whole months and days lie between two readings of one clock. */
function wholeUnits(
  from: Temporal.ZonedDateTime,
  to: Temporal.ZonedDateTime,
): { months: number; days: number } {
  const start = from.toPlainDate();
  let end = to.toPlainDate();
  const direction = Temporal.PlainDate.compare(end, start);
  if (Temporal.PlainTime.compare(to.toPlainTime(), from.toPlainTime()) === -direction) {
    end = end.add({ days: -direction });
  }
  const packed = ({ year, month, day }: Temporal.PlainDate): number =>
    (year * 12 + month) * 32 + day;
  return {
    months: Math.trunc((packed(end) - packed(start)) / 32),
    days: epochDayOf(end) - epochDayOf(start),
  };
}

/** openCypher's `duration.between`. What one side lacks, it takes from the other. */
export function between(
  a: Moment,
  b: Moment,
  units: "all" | "months" | "days" | "seconds",
): Duration {
  const complete = (own: Parts, other: Parts): Temporal.ZonedDateTime =>
    zonedDateTime(own.date ?? other.date ?? EPOCH_DATE, { ...own, zone: own.zone ?? other.zone });
  let from = complete(partsOf(a), partsOf(b));
  const to = complete(partsOf(b), partsOf(a)).withTimeZone(from.timeZoneId);
  const months = units === "all" || units === "months" ? wholeUnits(from, to).months : 0;
  from = from.add({ months });
  const days = units === "all" || units === "days" ? wholeUnits(from, to).days : 0;
  const rest = to.epochNanoseconds - from.add({ days }).epochNanoseconds;
  return new Duration(months, days, units === "all" || units === "seconds" ? rest : 0n);
}

function yearsOf(span: number): (date: Temporal.PlainDate) => Temporal.PlainDate {
  return ({ year }) => new Temporal.PlainDate(Math.floor(year / span) * span, 1, 1);
}

const DATE_STARTS = new Map<string, (date: Temporal.PlainDate) => Temporal.PlainDate>([
  ["millennium", yearsOf(1000)],
  ["century", yearsOf(100)],
  ["decade", yearsOf(10)],
  ["year", yearsOf(1)],
  ["weekYear", (date) => weekDate(isoWeek(date).year, 1, 1)],
  ["quarter", (date) => date.with({ month: quarterOf(date) * 3 - 2, day: 1 })],
  ["month", (date) => date.with({ day: 1 })],
  ["week", (date) => date.subtract({ days: date.dayOfWeek - 1 })],
]);

export function truncate(unit: string, parts: Parts): Parts {
  if (isClockUnit(unit)) {
    return {
      ...parts,
      time: timeOfDay(floorDivide(nanosOfDay(parts.time ?? MIDNIGHT), NANOS[unit]) * NANOS[unit]),
    };
  }
  if (!DATE_STARTS.has(unit) || parts.date === undefined) {
    return fail("value/argument", `Cannot truncate this value to "${unit}"`);
  }
  return { ...parts, date: present(DATE_STARTS.get(unit))(parts.date), time: MIDNIGHT };
}
