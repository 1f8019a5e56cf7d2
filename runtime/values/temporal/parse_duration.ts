/** Reads durations in the forms of ISO 8601, and intervals as PostgreSQL spells them. */

import { Duration, type DurationUnit, FIXED_ONE, fixedPoint, sumOfUnits } from "../duration.ts";
import { NANOS, roundTo } from "./units.ts";

const AMOUNT = String.raw`([+-]?\d+(?:[.,]\d+)?)`;

function designated(letters: string): string {
  return [...letters].map((letter) => `(?:${AMOUNT}${letter})?`).join("");
}

const ISO_UNITS = ["year", "month", "week", "day", "hour", "minute", "second"] as const;

/** Each captures a sign, then an amount for each of `ISO_UNITS`. */
const ISO_FORMS: readonly RegExp[] = [
  `(?=.)${designated("YMWD")}(?:T(?=.)${designated("HMS")})?`,
  String.raw`(\d{4})-?(\d\d)()-?(\d\d)(?:T(\d\d):?(\d\d):?(\d\d(?:[.,]\d+)?))?`,
].map((form) => new RegExp(`^([+-]?)P${form}$`, "i"));

function parseIso(text: string): Duration | undefined {
  for (const form of ISO_FORMS) {
    const match = form.exec(text);
    if (match === null) continue;
    const sum = sumOfUnits(ISO_UNITS.map((unit, i) => [unit, fixedPoint(match[i + 2] ?? "0")]));
    return match[1] === "-" ? sum.negate() : sum;
  }
  return undefined;
}

export type IntervalUnit =
  | Exclude<DurationUnit, "nanosecond">
  | "decade"
  | "century"
  | "millennium";

const SPELLINGS: readonly (readonly [IntervalUnit, ...string[]])[] = [
  ["millennium", "millennia", "mil", "mils"],
  ["century", "centuries", "c", "cent"],
  ["decade", "dec", "decs"],
  ["year", "y", "yr", "yrs"],
  ["quarter", "qtr"],
  ["month", "mon", "mons"],
  ["week", "w"],
  ["day", "d"],
  ["hour", "h", "hr", "hrs"],
  ["minute", "m", "min", "mins"],
  ["second", "s", "sec", "secs"],
  ["millisecond", "ms", "msec", "msecs"],
  ["microsecond", "us", "usec", "usecs"],
];

const UNITS: ReadonlyMap<string, IntervalUnit> = new Map(
  SPELLINGS.flatMap((words) => [...words, `${words[0]}s`].map((word) => [word, words[0]] as const)),
);

/** The unit that PostgreSQL means by a word such as `mons`. */
export function intervalUnit(word: string): IntervalUnit | undefined {
  return UNITS.get(word.toLowerCase());
}

const MONTHS_IN = {
  millennium: 12_000,
  century: 1200,
  decade: 120,
  year: 12,
  quarter: 3,
  month: 1,
} as const;

function ofTime(fixedNanos: bigint): Duration {
  return new Duration(0, 0, roundTo(fixedNanos, FIXED_ONE * NANOS.microsecond) / FIXED_ONE);
}

function ofDays(amount: bigint): Duration {
  const days = new Duration(0, Number(amount / FIXED_ONE), 0n);
  return days.add(ofTime(amount % FIXED_ONE * NANOS.day));
}

/** PostgreSQL rounds a fraction of a year to months, and takes one of a month from 30 days. */
function ofUnit(unit: IntervalUnit, amount: bigint): Duration {
  if (unit === "week" || unit === "day") return ofDays(unit === "week" ? amount * 7n : amount);
  if (unit === "month") {
    return new Duration(Number(amount / FIXED_ONE), 0, 0n).add(ofDays(amount % FIXED_ONE * 30n));
  }
  if (isClockUnit(unit)) return ofTime(amount * NANOS[unit]);
  const months = roundTo(amount * BigInt(MONTHS_IN[unit]), FIXED_ONE);
  return new Duration(Number(months / FIXED_ONE), 0, 0n);
}

export function isClockUnit(unit: string): unit is keyof typeof NANOS {
  return Object.hasOwn(NANOS, unit);
}

const TERM = new RegExp(
  String.raw`\s*(?<sign>[+-]?)\s*(?:` +
    String.raw`(?<hours>\d+):(?<minutes>[0-5]?\d)(?::(?<seconds>[0-5]?\d(?:\.\d+)?))?|` +
    String.raw`(?<years>\d+)-(?<months>1[01]|0?\d)|` +
    String.raw`(?<amount>\d+(?:\.\d*)?|\.\d+)(?:\s*(?<word>[a-z]+))?` +
    String.raw`)(?![\d.:]),?`,
  "giy",
);

/** A number without a unit counts seconds if it comes last, and days before a time. */
function termOf(match: RegExpExecArray): Duration | undefined {
  const { hours, minutes = "", seconds = "0", years, months, amount = "", word } = match.groups ??
    {};
  if (hours !== undefined) {
    const total = (fixedPoint(hours) * 60n + fixedPoint(minutes)) * 60n + fixedPoint(seconds);
    return ofUnit("second", total);
  }
  if (years !== undefined) return new Duration(Number(years) * 12 + Number(months), 0, 0n);
  const rest = match.input.slice(match.index + match[0].length);
  const implied = rest === "" ? "second" : /^\s*[+-]?\d+:/.test(rest) ? "day" : "";
  const unit = intervalUnit(word ?? implied);
  return unit && ofUnit(unit, fixedPoint(amount));
}

function parseInterval(text: string): Duration | undefined {
  const ago = text.toLowerCase().endsWith(" ago");
  const terms = text.slice(text.startsWith("@") ? 1 : 0, ago ? -4 : undefined).trim();
  let sum = new Duration(0, 0, 0n);
  let read = 0;
  for (const match of terms.matchAll(TERM)) {
    const term = termOf(match);
    if (term === undefined) return undefined;
    sum = sum.add(match.groups?.sign === "-" ? term.negate() : term);
    read += match[0].length;
  }
  if (read === 0 || read < terms.length) return undefined;
  return ago ? sum.negate() : sum;
}

export function parseDuration(text: string): Duration | undefined {
  const tidy = text.trim().replace(/\s+/g, " ");
  return parseIso(tidy) ?? parseInterval(tidy);
}
