/** Temporal values in PostgreSQL's text format. */

import { fail } from "../../errors.ts";
import { Duration } from "../duration.ts";
import type { TemporalValue } from "../value.ts";
import { formatFraction, formatTemporal } from "./format.ts";
import { inUtc, type Moment, partsOf, utcAt } from "./moment.ts";
import { parseTemporal, type TemporalKind, type TemporalValues } from "./parse.ts";
import { epochDay, NANOS, nanosOfDay, pad } from "./units.ts";
import { signedOffset } from "./zone.ts";

/** Hours, minutes and seconds of a length that is not negative. */
function clockText(nanos: bigint): string {
  const [minutes, seconds] = [nanos / NANOS.minute % 60n, nanos / NANOS.second % 60n];
  return `${pad(nanos / NANOS.hour)}:${pad(minutes)}:${pad(seconds)}${formatFraction(nanos)}`;
}

/** PostgreSQL has no year 0: the year before 1 is 1 BC. */
function yearOfEra(isoYear: number): number {
  return isoYear > 0 ? isoYear : 1 - isoYear;
}

function momentText(moment: Moment): string {
  const { date, time, offset } = partsOf(
    moment instanceof Temporal.ZonedDateTime ? inUtc(moment) : moment,
  );
  const zone = offset === undefined ? "" : signedOffset(offset).replace(/:00$/, "");
  return [
    date && `${pad(yearOfEra(date.year), 4)}-${pad(date.month)}-${pad(date.day)}`,
    time && clockText(nanosOfDay(time)) + zone,
    date && date.year < 1 && "BC",
  ].filter(Boolean).join(" ");
}

/** A positive part carries its sign only straight after a negative one. */
function intervalText({ months, days, nanoseconds }: Duration): string {
  const counts = [[Math.trunc(months / 12), "year"], [months % 12, "mon"], [days, "day"]] as const;
  const words: string[] = [];
  const plus = (): string => words.at(-1)?.startsWith("-") ? "+" : "";
  for (const [count, unit] of counts) {
    if (count !== 0) {
      words.push(`${count > 0 ? plus() : ""}${count} ${unit}${count === 1 ? "" : "s"}`);
    }
  }
  if (nanoseconds < 0n) words.push(`-${clockText(-nanoseconds)}`);
  else if (nanoseconds > 0n || words.length === 0) words.push(plus() + clockText(nanoseconds));
  return words.join(" ");
}

/** What PostgreSQL prints with its default styles, in a session whose zone is UTC. */
export function temporalText(value: TemporalValue): string {
  return value instanceof Duration ? intervalText(value) : momentText(value);
}

/** Text that PostgreSQL reads alike under all settings. It rounds to microseconds. */
export function postgresText(value: TemporalValue): string {
  return value instanceof Duration ? formatTemporal(value) : momentText(value);
}

const TIMESTAMP = /^\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:\.\d{1,6})?(?:[+-]\d\d(?::\d\d)?)?)?$/;

/** Reads two digits. Past the end of the text, they are 0. */
function readPair(text: string, at: number): number {
  return at < text.length ? text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 11 * 48 : 0;
}

interface CommonForm {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly micros: number;
  /** In minutes east of UTC. */
  readonly offset: number;
}

/** Nearly every date and timestamp that a server sends has this form, and needs no checking. */
function splitCommonForm(text: string): CommonForm | undefined {
  if (!TIMESTAMP.test(text)) return undefined;
  let at = 19;
  let micros = 0;
  if (text[at] === ".") {
    for (let unit = 100_000; text.charCodeAt(++at) >= 48; unit /= 10) {
      micros += (text.charCodeAt(at) - 48) * unit;
    }
  }
  const offset = readPair(text, at + 1) * 60 + readPair(text, at + 4);
  return {
    year: readPair(text, 0) * 100 + readPair(text, 2),
    month: readPair(text, 5),
    day: readPair(text, 8),
    hour: readPair(text, 11),
    minute: readPair(text, 14),
    second: readPair(text, 17),
    micros,
    offset: text[at] === "-" ? -offset : offset,
  };
}

function countEpochSeconds({ year, month, day, hour, minute, second, offset }: CommonForm): number {
  return ((epochDay(year, month, day) * 24 + hour) * 60 + minute - offset) * 60 + second;
}

/** Reads a date or a timestamp of the common form as a `Date`. One without a zone is in UTC. */
export function readAsDate(text: string): Date | undefined {
  const form = splitCommonForm(text);
  return form && new Date(countEpochSeconds(form) * 1000 + Math.floor(form.micros / 1000));
}

function readCommonForm(kind: TemporalKind, text: string): Moment | undefined {
  const form = splitCommonForm(text);
  if (form === undefined) return undefined;
  const { year, month, day, hour, minute, second, micros } = form;
  if (kind === "Date") return new Temporal.PlainDate(year, month, day);
  if (kind === "LocalDateTime") {
    const milli = Math.floor(micros / 1000);
    return new Temporal.PlainDateTime(year, month, day, hour, minute, second, milli, micros % 1000);
  }
  return utcAt(BigInt(countEpochSeconds(form)) * NANOS.second + BigInt(micros * 1000));
}

/** Reads what a server sends in any session time zone. A DateTime comes out in UTC. */
export function fromPostgresText<K extends TemporalKind>(kind: K, text: string): TemporalValues[K];
export function fromPostgresText(kind: TemporalKind, text: string): TemporalValue {
  const common = readCommonForm(kind, text);
  if (common !== undefined) return common;
  const value = parseTemporal(kind, text) ??
    fail("value/unrepresentable", `PostgreSQL's value '${text}' does not fit a ${kind}`);
  return value instanceof Temporal.ZonedDateTime ? inUtc(value) : value;
}
