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

const TIMESTAMP =
  /^(\d{4})-(\d\d)-(\d\d)(?:[ T](\d\d):(\d\d):(\d\d)(\.\d{1,6})?(?:([+-])(\d\d)(?::(\d\d))?)?)?$/;

/** Nearly every date and timestamp that a server sends has this form, and needs no checking. */
function readCommonForm(kind: TemporalKind, text: string): Moment | undefined {
  const match = TIMESTAMP.exec(text);
  if (match === null) return undefined;
  const field = (group: number): number => Number(match[group] ?? 0);
  const year = field(1), month = field(2), day = field(3);
  if (kind === "Date") return new Temporal.PlainDate(year, month, day);
  const hour = field(4), minute = field(5), second = field(6), micros = Math.round(field(7) * 1e6);
  if (kind === "LocalDateTime") {
    const milli = Math.floor(micros / 1000);
    return new Temporal.PlainDateTime(year, month, day, hour, minute, second, milli, micros % 1000);
  }
  const offset = (field(9) * 60 + field(10)) * (match[8] === "-" ? -1 : 1);
  const minutes = (epochDay(year, month, day) * 24 + hour) * 60 + minute - offset;
  return utcAt(BigInt(minutes * 60 + second) * NANOS.second + BigInt(micros * 1000));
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
