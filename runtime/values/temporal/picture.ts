/** PostgreSQL's templates for dates and times, such as `YYYY-MM-DD HH24:MI`. */

import { fail } from "../../errors.ts";
import {
  calendarDate,
  clockTime,
  isoWeek,
  MONTH_NAMES,
  monthNamed,
  nanosOfSecond,
  pad,
  quarterOf,
} from "./units.ts";

const DAY_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");

type Local = Temporal.PlainDateTime;

/** Each with its width. Longer names come first, since the first that fits is taken. */
const NUMBERS: Readonly<Record<string, readonly [number, (time: Local) => number]>> = {
  YYYY: [4, ({ year }) => year],
  IYYY: [4, (time) => isoWeek(time.toPlainDate()).year],
  HH24: [2, ({ hour }) => hour],
  HH12: [2, ({ hour }) => hour % 12 || 12],
  DDD: [3, ({ dayOfYear }) => dayOfYear],
  YY: [2, ({ year }) => year % 100],
  MM: [2, ({ month }) => month],
  DD: [2, ({ day }) => day],
  HH: [2, ({ hour }) => hour % 12 || 12],
  MI: [2, ({ minute }) => minute],
  SS: [2, ({ second }) => second],
  MS: [3, ({ millisecond }) => millisecond],
  US: [6, (time) => Math.floor(nanosOfSecond(time.toPlainTime()) / 1000)],
  IW: [2, (time) => isoWeek(time.toPlainDate()).week],
  WW: [2, ({ dayOfYear }) => Math.ceil(dayOfYear / 7)],
  ID: [1, ({ dayOfWeek }) => dayOfWeek],
  D: [1, ({ dayOfWeek }) => dayOfWeek % 7 + 1],
  Q: [1, (time) => quarterOf(time.toPlainDate())],
};

const WORDS: Readonly<Record<string, (time: Local) => string | undefined>> = {
  MONTH: ({ month }) => MONTH_NAMES[month - 1]?.padEnd(9),
  MON: ({ month }) => MONTH_NAMES[month - 1]?.slice(0, 3),
  DAY: ({ dayOfWeek }) => DAY_NAMES[dayOfWeek - 1]?.padEnd(9),
  DY: ({ dayOfWeek }) => DAY_NAMES[dayOfWeek - 1]?.slice(0, 3),
  AM: ({ hour }) => hour < 12 ? "AM" : "PM",
  PM: ({ hour }) => hour < 12 ? "AM" : "PM",
};

const TOKEN = new RegExp(
  `"([^"]*)"|(FM)?(${[...Object.keys(WORDS), ...Object.keys(NUMBERS)].join("|")})|.`,
  "gis",
);

export function formatPicture(time: Local, picture: string): string {
  return picture.replace(TOKEN, (all, quoted?: string, unpadded?: string, name?: string) => {
    if (name === undefined) return quoted ?? all;
    const number = NUMBERS[name.toUpperCase()];
    if (number) return pad(number[1](time), unpadded ? 1 : number[0]);
    const word = WORDS[name.toUpperCase()]?.(time) ?? "";
    const cased = name === name.toUpperCase()
      ? word.toUpperCase()
      : name === name.toLowerCase()
      ? word.toLowerCase()
      : word;
    return unpadded ? cased.trimEnd() : cased;
  });
}

export function parsePicture(text: string, picture: string): Local {
  const names = [...picture.matchAll(TOKEN)].flatMap((token) => token[3]?.toUpperCase() ?? []);
  const source = names.map((name) =>
    NUMBERS[name] ? `\\D*?(\\d{1,${NUMBERS[name][0]}})` : "[^a-z]*([a-z]+)"
  ).join("");
  const match = new RegExp(`^${source}`, "i").exec(text) ??
    fail(
      "value/argument",
      `${JSON.stringify(text)} does not fit the template ${JSON.stringify(picture)}`,
    );
  const part = (...wanted: string[]): string | undefined =>
    match[names.findIndex((name) => wanted.includes(name)) + 1 || -1];
  const [short, monthName, half] = [part("YY"), part("MONTH", "MON"), part("AM", "PM")];
  const year = short === undefined
    ? Number(part("YYYY") ?? 1)
    : Number(short) + (Number(short) < 70 ? 2000 : 1900);
  const month = monthName === undefined ? Number(part("MM") ?? 1) : monthNamed(monthName);
  const hour = Number(
    part("HH24") ?? Number(part("HH12", "HH") ?? 0) % 12 + (half?.toUpperCase() === "PM" ? 12 : 0),
  );
  const nanos = Number((part("US", "MS") ?? "").padEnd(9, "0"));
  return calendarDate(year, month, Number(part("DD") ?? 1))
    .toPlainDateTime(clockTime(hour, Number(part("MI") ?? 0), Number(part("SS") ?? 0), nanos));
}
