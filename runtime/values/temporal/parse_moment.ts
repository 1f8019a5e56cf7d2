/** Reads dates and times in the forms of ISO 8601 and in PostgreSQL's common spellings. */

import { assemble, type MomentKind, type Moments, type Parts } from "./moment.ts";
import {
  calendarDate,
  checkRange,
  clockTime,
  EPOCH_DATE,
  MIDNIGHT,
  monthNamed,
  ordinalDate,
  weekDate,
} from "./units.ts";
import { namedZone, parseZone } from "./zone.ts";

const YEAR = String.raw`(?<year>\d{4}|[+-]\d{4,9})`;

/** Each matches a date at the start of a text, up to the end or to what introduces a time. */
const DATE_FORMS: readonly RegExp[] = [
  String.raw`(?<year>[+-]?\d{4,9})[-/.](?<month>\d\d?|[a-z]{3,9})[-/.](?<day>\d\d?)`,
  String.raw`(?<year>\d{4})(?<month>\d\d)(?<day>\d\d)?`,
  String.raw`${YEAR}-?W(?<week>\d\d)(?:-?(?<day>\d))?`,
  String.raw`${YEAR}(?:-(?<month>\d\d))?`,
  String.raw`${YEAR}-?(?<ordinal>\d{3})`,
  String.raw`(?<month>\d\d?)[-/](?<day>\d\d?)[-/](?<year>\d{4})`,
  String.raw`(?<month>[a-z]{3,9})[- ](?<day>\d\d?),?[- ](?<year>\d{4})`,
  String.raw`(?<day>\d\d?)[- ](?<month>[a-z]{3,9}),?[- ](?<year>\d{4})`,
].map((form) => new RegExp(`^${form}(?:$|[T ](?=.))`, "i"));

const TIME = new RegExp(
  String.raw`^T?(?<hour>\d\d|\d(?=:| ?[AP]M))` +
    String.raw`(?::?(?<minute>\d\d)(?::?(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?)?` +
    String.raw`(?: ?(?<half>[AP])M\b)?` +
    String.raw` ?(?<zone>[+-][\d:]+|[a-z][\w/+:-]*)?(?:\[(?<region>[^\]]+)\])?$`,
  "i",
);

type Groups = Readonly<Record<string, string | undefined>>;

function dateOf(
  { year, month = "1", day = "1", week, ordinal }: Groups,
  bc: boolean,
): Parts["date"] {
  const isoYear = bc ? 1 - checkRange("year", Number(year), 1, Infinity) : Number(year);
  if (week !== undefined) return weekDate(isoYear, Number(week), Number(day));
  if (ordinal !== undefined) return ordinalDate(isoYear, Number(ordinal));
  return calendarDate(isoYear, Number(month) || monthNamed(month), Number(day));
}

function hourOf({ hour, half }: Groups): number {
  if (half === undefined) return Number(hour);
  return checkRange("hour", Number(hour), 0, 12) % 12 + (half.toUpperCase() === "P" ? 12 : 0);
}

function readTime(text: string, date: Parts["date"]): Parts | undefined {
  const groups = TIME.exec(text)?.groups;
  if (groups === undefined) return undefined;
  const { minute = "0", second = "0", fraction = "", zone, region } = groups;
  const hour = hourOf(groups);
  const nanos = Number(fraction.slice(0, 9).padEnd(9, "0"));
  const time = clockTime(hour === 24 ? 0 : hour, Number(minute), Number(second), nanos);
  const endOfDay = hour === 24;
  if (endOfDay && (date === undefined || !time.equals(MIDNIGHT))) return undefined;
  const written = zone === undefined ? undefined : parseZone(zone);
  return {
    date: endOfDay ? date?.add({ days: 1 }) : date,
    time,
    zone: region === undefined ? written : namedZone(region),
    offset: typeof written === "number" ? written : undefined,
  };
}

function readDateAndTime(text: string): Parts | undefined {
  if (text.toLowerCase() === "epoch") return { date: EPOCH_DATE };
  const era = / (BC|AD)\b/i.exec(text);
  const rest = era === null ? text : text.replace(era[0], "");
  for (const form of DATE_FORMS) {
    const match = form.exec(rest);
    if (match?.groups === undefined) continue;
    const date = dateOf(match.groups, era?.[1]?.toUpperCase() === "BC");
    const time = rest.slice(match[0].length);
    return time === "" ? { date } : readTime(time, date);
  }
  return undefined;
}

/** A written offset fixes the instant. The zone is kept if `Temporal` can hold it. */
function instantOf(parts: Parts): Temporal.ZonedDateTime | undefined {
  const { date, time, zone, offset } = parts;
  if (offset === undefined || (zone === offset && offset % 60 === 0)) {
    return assemble("DateTime", parts);
  }
  return assemble("DateTime", { date, time })?.subtract({ seconds: offset })
    .withTimeZone(typeof zone === "string" ? zone : "UTC");
}

function tidied(text: string): string {
  return text.trim().replace(/\s+/g, " ");
}

/** The parts that a text with a date spells out; undefined if it is no such text. */
export function parseDateAndTime(text: string): Parts | undefined {
  try {
    return readDateAndTime(tidied(text));
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** Parts that the kind lacks are dropped. A field out of range throws a `RangeError`. */
export function parseMoment(kind: MomentKind, text: string): Moments[MomentKind] | undefined {
  const tidy = tidied(text);
  const bareTime = (kind === "LocalTime" || kind === "Time") && !/^\d{4,}-\d\d?-/.test(tidy);
  const parts = bareTime ? readTime(tidy, undefined) : readDateAndTime(tidy);
  if (parts === undefined) return undefined;
  return kind === "DateTime" ? instantOf(parts) : assemble(kind, parts);
}
