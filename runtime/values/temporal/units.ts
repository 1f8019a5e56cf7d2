/** Units of time, and the calendar arithmetic that `Temporal` lacks. */

export const NANOS = {
  day: 86_400_000_000_000n,
  hour: 3_600_000_000_000n,
  minute: 60_000_000_000n,
  second: 1_000_000_000n,
  millisecond: 1_000_000n,
  microsecond: 1_000n,
  nanosecond: 1n,
} as const;

export const MONTH_NAMES: readonly string[] =
  "January February March April May June July August September October November December"
    .split(" ");

export const MIDNIGHT: Temporal.PlainTime = new Temporal.PlainTime();
export const EPOCH_DATE: Temporal.PlainDate = new Temporal.PlainDate(1970, 1, 1);

/** The remainder of a division that rounds down. */
export function modulo(dividend: bigint, divisor: bigint): bigint {
  return (dividend % divisor + divisor) % divisor;
}

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return (dividend - modulo(dividend, divisor)) / divisor;
}

/** Rounds to a multiple of `step`, and halves away from zero. */
export function roundTo(amount: bigint, step: bigint): bigint {
  return (amount * 2n + (amount < 0n ? -step : step)) / (step * 2n) * step;
}

export function nanosOfSecond(time: Temporal.PlainTime): number {
  return time.millisecond * 1e6 + time.microsecond * 1e3 + time.nanosecond;
}

export function nanosOfDay(time: Temporal.PlainTime): bigint {
  return BigInt(((time.hour * 60 + time.minute) * 60 + time.second) * 1e9 + nanosOfSecond(time));
}

/** Throws a `RangeError` for a field out of range, as `Temporal` does. */
export function clockTime(
  hour: number,
  minute: number,
  second: number,
  nanos: number,
): Temporal.PlainTime {
  const [milli, micro] = [Math.floor(nanos / 1e6), Math.floor(nanos / 1e3) % 1000];
  return new Temporal.PlainTime(hour, minute, second, milli, micro, nanos % 1000);
}

/** What the clock shows so long after a midnight. */
export function timeOfDay(nanoseconds: bigint): Temporal.PlainTime {
  const nanos = Number(modulo(nanoseconds, NANOS.day));
  const seconds = Math.floor(nanos / 1e9);
  const minutes = Math.floor(seconds / 60);
  return clockTime(Math.floor(minutes / 60), minutes % 60, seconds % 60, nanos % 1e9);
}

/** Days since 1970-01-01. */
export function epochDay(year: number, month: number, day: number): number {
  // Counting years from March puts the leap day last.
  const years = month > 2 ? year : year - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return years * 365 + leapDays + Math.floor(((month + 9) % 12 * 153 + 2) / 5) + day - 719_469;
}

export function epochDayOf(date: Temporal.PlainDate): number {
  return epochDay(date.year, date.month, date.day);
}

export function quarterOf(date: Temporal.PlainDate): number {
  return Math.ceil(date.month / 3);
}

export function dayOfQuarter(date: Temporal.PlainDate): number {
  return epochDayOf(date) - epochDay(date.year, quarterOf(date) * 3 - 2, 0);
}

/** An ISO week belongs to the year in which its Thursday falls. */
export function isoWeek(date: Temporal.PlainDate): { year: number; week: number } {
  const thursday = date.add({ days: 4 - date.dayOfWeek });
  return { year: thursday.year, week: Math.ceil(thursday.dayOfYear / 7) };
}

export function checkRange(field: string, value: number, min: number, max: number): number {
  if (value >= min && value <= max) return value;
  throw new RangeError(`${field} must be between ${min} and ${max}, found ${value}`);
}

export function calendarDate(year: number, month: number, day: number): Temporal.PlainDate {
  const first = new Temporal.PlainDate(year, checkRange("month", month, 1, 12), 1);
  return new Temporal.PlainDate(year, month, checkRange("day", day, 1, first.daysInMonth));
}

export function weekDate(year: number, week: number, dayOfWeek: number): Temporal.PlainDate {
  checkRange("week", week, 1, isoWeek(new Temporal.PlainDate(year, 12, 28)).week);
  checkRange("dayOfWeek", dayOfWeek, 1, 7);
  const inFirstWeek = new Temporal.PlainDate(year, 1, 4);
  return inFirstWeek.add({ days: (week - 1) * 7 + dayOfWeek - inFirstWeek.dayOfWeek });
}

export function ordinalDate(year: number, day: number): Temporal.PlainDate {
  const first = new Temporal.PlainDate(year, 1, 1);
  return first.add({ days: checkRange("ordinalDay", day, 1, first.daysInYear) - 1 });
}

export function quarterDate(year: number, quarter: number, day: number): Temporal.PlainDate {
  const first = new Temporal.PlainDate(year, checkRange("quarter", quarter, 1, 4) * 3 - 2, 1);
  const length = epochDayOf(first.add({ months: 3 })) - epochDayOf(first);
  return first.add({ days: checkRange("dayOfQuarter", day, 1, length) - 1 });
}

/** The month whose English name starts with these letters, three at least; otherwise 0. */
export function monthNamed(name: string): number {
  const start = name.toLowerCase();
  if (start.length < 3) return 0;
  return MONTH_NAMES.findIndex((month) => month.toLowerCase().startsWith(start)) + 1;
}

export function pad(value: number | bigint, width = 2): string {
  return String(value).padStart(width, "0");
}
