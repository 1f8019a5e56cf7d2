/** Exact decimal numbers, with the scale rules and the range of PostgreSQL's `numeric`. */

import { fail } from "../errors.ts";

const MAX_WHOLE_DIGITS = 131072;
const MAX_SCALE = 16383;
const MAX_QUOTIENT_SCALE = 1000;
const MIN_QUOTIENT_DIGITS = 16;
/** PostgreSQL keeps a number in groups of four digits, which shows in the scale of a quotient. */
const GROUP_DIGITS = 4;
/** The digits that survive PostgreSQL's cast of a `float8`. */
const FLOAT_DIGITS = 15;

const SYNTAX = /^\s*([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?\s*$/;
const SMALL_POWERS = Array.from({ length: 40 }, (_, exponent) => 10n ** BigInt(exponent));
/** Below this, the digits need not be counted to know that a number is in range. */
const SURELY_IN_RANGE = 1n << 256n;

function powerOfTen(exponent: number): bigint {
  return SMALL_POWERS[exponent] ?? 10n ** BigInt(exponent);
}

function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** Divides, and rounds a half away from zero. */
function roundedQuotient(dividend: bigint, divisor: bigint): bigint {
  const quotient = dividend / divisor;
  if (magnitude(dividend % divisor) * 2n < magnitude(divisor)) return quotient;
  return (dividend < 0n) === (divisor < 0n) ? quotient + 1n : quotient - 1n;
}

/** The number `unscaled / 10^scale`. The scale is never negative, and shows when it is printed. */
export class Decimal {
  constructor(readonly unscaled: bigint, readonly scale: number) {}

  /** Reads digits with an optional sign, point and exponent; undefined if bad or out of range. */
  static parse(text: string): Decimal | undefined {
    const match = SYNTAX.exec(text);
    if (match === null) return undefined;
    const [, sign = "", whole = "", fraction = "", exponent = "0"] = match;
    const scale = fraction.length - Number(exponent);
    const digits = whole + fraction;
    if (scale > MAX_SCALE || digits.length - scale > MAX_WHOLE_DIGITS) return undefined;
    const unscaled = BigInt(sign + digits);
    return scale < 0 ? Decimal.of(unscaled * powerOfTen(-scale)) : new Decimal(unscaled, scale);
  }

  static of(integer: bigint): Decimal {
    return new Decimal(integer, 0);
  }

  /** Keeps 15 significant digits, as PostgreSQL's cast does. */
  static fromFloat(float: number): Decimal {
    return Decimal.parse(float.toPrecision(FLOAT_DIGITS))?.trim() ??
      fail("value/argument", `A Decimal cannot hold ${float}`);
  }

  add(other: Decimal): Decimal {
    const scale = Math.max(this.scale, other.scale);
    return inRange(this.at(scale) + other.at(scale), scale);
  }

  subtract(other: Decimal): Decimal {
    return this.add(other.negate());
  }

  multiply(other: Decimal): Decimal {
    const product = inRange(this.unscaled * other.unscaled, this.scale + other.scale);
    return product.scale > MAX_SCALE ? product.round(MAX_SCALE) : product;
  }

  /** Rounds to `scale`, which by default gives at least 16 significant digits. */
  divide(divisor: Decimal, scale: number = this.quotientScale(divisor)): Decimal {
    const dividend = this.unscaled * powerOfTen(scale + divisor.scale);
    return inRange(
      roundedQuotient(dividend, nonZero(divisor).at(divisor.scale + this.scale)),
      scale,
    );
  }

  /** Has the sign of this number. */
  remainder(divisor: Decimal): Decimal {
    const scale = Math.max(this.scale, divisor.scale);
    return new Decimal(this.at(scale) % nonZero(divisor).at(scale), scale);
  }

  negate(): Decimal {
    return new Decimal(-this.unscaled, this.scale);
  }

  abs(): Decimal {
    return this.unscaled < 0n ? this.negate() : this;
  }

  /** Rounds a half away from zero. A negative scale rounds to tens, hundreds and so on. */
  round(scale: number): Decimal {
    return this.rescale(scale, roundedQuotient);
  }

  truncate(scale: number): Decimal {
    return this.rescale(scale, (dividend, divisor) => dividend / divisor);
  }

  floor(): Decimal {
    const whole = this.truncate(0);
    return whole.compare(this) > 0 ? Decimal.of(whole.unscaled - 1n) : whole;
  }

  ceil(): Decimal {
    return this.negate().floor().negate();
  }

  /** The same number without zeros at the end of its fraction. */
  trim(): Decimal {
    let { unscaled, scale } = this;
    for (; scale > 0 && unscaled % 10n === 0n; scale--) unscaled /= 10n;
    return new Decimal(unscaled, scale);
  }

  /** -1, 0 or 1. The scale plays no part. */
  compare(other: Decimal): number {
    const scale = Math.max(this.scale, other.scale);
    const left = this.at(scale);
    const right = other.at(scale);
    return left < right ? -1 : left > right ? 1 : 0;
  }

  /** The scale that PostgreSQL gives to this number divided by `divisor`. */
  quotientScale(divisor: Decimal): number {
    const left = this.leadingGroup();
    const right = divisor.leadingGroup();
    const weight = left.weight - right.weight - (left.digits <= right.digits ? 1 : 0);
    const scale = Math.max(MIN_QUOTIENT_DIGITS - weight * GROUP_DIGITS, this.scale, divisor.scale);
    return Math.min(scale, MAX_QUOTIENT_SCALE);
  }

  /** The nearest Float. */
  toNumber(): number {
    return Number(`${this.unscaled}e-${this.scale}`);
  }

  /** Drops the fraction. */
  toBigInt(): bigint {
    return this.unscaled / powerOfTen(this.scale);
  }

  toString(): string {
    if (this.scale === 0) return this.unscaled.toString();
    const digits = magnitude(this.unscaled).toString().padStart(this.scale + 1, "0");
    const sign = this.unscaled < 0n ? "-" : "";
    return `${sign}${digits.slice(0, -this.scale)}.${digits.slice(-this.scale)}`;
  }

  /** The unscaled value at a scale no smaller than its own. */
  private at(scale: number): bigint {
    return scale === this.scale ? this.unscaled : this.unscaled * powerOfTen(scale - this.scale);
  }

  private rescale(wanted: number, divide: (dividend: bigint, divisor: bigint) => bigint): Decimal {
    const scale = Math.max(-MAX_WHOLE_DIGITS - 1, Math.min(wanted, MAX_SCALE));
    if (scale >= this.scale) return new Decimal(this.at(scale), scale);
    const kept = divide(this.unscaled, powerOfTen(this.scale - scale));
    return scale < 0 ? inRange(kept * powerOfTen(-scale), 0) : new Decimal(kept, scale);
  }

  /** The first group of digits that is not zero, and how many groups left of the units it is. */
  private leadingGroup(): { weight: number; digits: number } {
    if (this.unscaled === 0n) return { weight: 0, digits: 0 };
    const text = magnitude(this.unscaled).toString();
    const exponent = text.length - this.scale - 1;
    const weight = Math.floor(exponent / GROUP_DIGITS);
    const width = exponent - weight * GROUP_DIGITS + 1;
    return { weight, digits: Number(text.slice(0, width).padEnd(width, "0")) };
  }
}

function nonZero(divisor: Decimal): Decimal {
  return divisor.unscaled === 0n ? fail("value/division-by-zero", "Division by zero") : divisor;
}

function inRange(unscaled: bigint, scale: number): Decimal {
  const size = magnitude(unscaled);
  if (size >= SURELY_IN_RANGE && size.toString().length - scale > MAX_WHOLE_DIGITS) {
    fail("value/overflow", `A Decimal holds at most ${MAX_WHOLE_DIGITS} digits before the point`);
  }
  return new Decimal(unscaled, scale);
}
