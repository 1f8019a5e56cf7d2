/** An amount of time, in the three units that no fixed rate converts into each other. */

import { fail } from "../errors.ts";
import { NANOS } from "./temporal/units.ts";

/** Fractional amounts are counted in parts of this size, so that `0.1` stays exact. */
export const FIXED_ONE = 10n ** 30n;

/** A twelfth of the Gregorian year, which is what a fraction of a month is a fraction of. */
const AVERAGE_MONTH = 2_629_746n * NANOS.second;

/** Unlike `Temporal.Duration`, its parts may differ in sign. */
export class Duration {
  constructor(readonly months: number, readonly days: number, readonly nanoseconds: bigint) {
    const seconds = nanoseconds / NANOS.second;
    const fits = Number.isSafeInteger(months) && Number.isSafeInteger(days) &&
      BigInt.asIntN(64, seconds) === seconds;
    if (!fits) fail("value/overflow", "Duration out of range");
    // Adding zero turns -0 into 0.
    this.months += 0;
    this.days += 0;
  }

  /** Each part over `divisor`. What is left of a month flows into days, and of a day into time. */
  static quotient(months: bigint, days: bigint, nanoseconds: bigint, divisor: bigint): Duration {
    const dayNanos = days * NANOS.day + months % divisor * AVERAGE_MONTH;
    const oneDay = NANOS.day * divisor;
    return new Duration(
      Number(months / divisor),
      Number(dayNanos / oneDay),
      (nanoseconds + dayNanos % oneDay) / divisor,
    );
  }

  /** The length by which PostgreSQL orders intervals: a month is 30 days, and a day 24 hours. */
  get span(): bigint {
    return (BigInt(this.months) * 30n + BigInt(this.days)) * NANOS.day + this.nanoseconds;
  }

  add(other: Duration): Duration {
    return new Duration(
      this.months + other.months,
      this.days + other.days,
      this.nanoseconds + other.nanoseconds,
    );
  }

  negate(): Duration {
    return new Duration(-this.months, -this.days, -this.nanoseconds);
  }

  /** Multiplies by a ratio, as openCypher does. */
  scale(numerator: bigint, denominator: bigint): Duration {
    if (denominator === 0n) fail("value/division-by-zero", "Division by zero");
    return Duration.quotient(
      BigInt(this.months) * numerator,
      BigInt(this.days) * numerator,
      this.nanoseconds * numerator,
      denominator,
    );
  }
}

/** A finite decimal numeral such as `-1.5`, `1,5` or `1e-7`, in parts of `FIXED_ONE`. */
export function fixedPoint(numeral: string): bigint {
  const [mantissa = "", exponent = "0"] = numeral.split("e");
  const [whole = "", fraction = ""] = mantissa.split(/[.,]/);
  const shift = BigInt(exponent) - BigInt(fraction.length);
  const digits = BigInt(whole + fraction) * FIXED_ONE;
  return shift < 0n ? digits / 10n ** -shift : digits * 10n ** shift;
}

export type DurationUnit = "year" | "quarter" | "month" | "week" | keyof typeof NANOS;

/** Adds up fixed-point amounts of units, as openCypher does. */
export function sumOfUnits(amounts: Iterable<readonly [DurationUnit, bigint]>): Duration {
  let [months, days, nanoseconds] = [0n, 0n, 0n];
  for (const [unit, amount] of amounts) {
    if (unit === "year") months += amount * 12n;
    else if (unit === "quarter") months += amount * 3n;
    else if (unit === "month") months += amount;
    else if (unit === "week") days += amount * 7n;
    else if (unit === "day") days += amount;
    else nanoseconds += amount * NANOS[unit];
  }
  return Duration.quotient(months, days, nanoseconds, FIXED_ONE);
}
