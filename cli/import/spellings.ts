/** Reads a field's text as a value of its declared type, in the spellings that people use. */

import { conform } from "../../runtime/values/conform.ts";
import { parseJson } from "../../runtime/values/json.ts";
import { parseTemporal } from "../../runtime/values/temporal.ts";
import { utcAt } from "../../runtime/values/temporal/moment.ts";
import { monthNamed, NANOS, pad } from "../../runtime/values/temporal/units.ts";
import { Json, type Value } from "../../runtime/values/value.ts";
import { type ValueType, withoutNull } from "../../runtime/values/value_type.ts";
import { parseArray } from "../../runtime/values/wire.ts";
import { parsePython } from "../files/python.ts";
import type { Habits } from "./habits.ts";
import { readNumber } from "./numbers.ts";

const TRUE = /^(true|t|yes|y|1|on|x|wahr|vrai|ja|oui|s[ií]|verdadero)$/i;
const FALSE = /^(false|f|no|n|0|off|falsch|faux|nein|non|falso)$/i;

const WITH_MONTH_NAME =
  /^(?:\p{L}{3,9},? )??(?:(\d\d?)(?:st|nd|rd|th)?[ .-]+(\p{L}{3,9})|(\p{L}{3,9})\.? (\d\d?)(?:st|nd|rd|th)?)[ .,-]+(\d{4})(?:,? (.*))?$/u;
const NUMERIC_DATE = /^(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})(?:,? +(.*))?$/;

/** Matches `13/2/25`, `13-Apr-55`, `13APR55` and `April 13, '55`, with or without a time. */
const WITH_SHORT_YEAR =
  /^(?:\p{L}{3,9},? )??(?:\d\d?([-/.]) ?\d\d?\1 ?|\d\d?(?:st|nd|rd|th)?[ ./-]*\p{L}{3,9}[ .,/-]*|\p{L}{3,9}[ ./-]+\d\d?(?:st|nd|rd|th)?[ .,/-]+)['’]?\d\d(?:$|[ ,T])/u;

/** Gives year, month, day, and the text after them. */
function dateParts(
  text: string,
  habits: Habits,
): [number, number, number, string | undefined] | undefined {
  const [, day, month, monthFirst, daySecond, year, time] = WITH_MONTH_NAME.exec(text) ?? [];
  if (year !== undefined) {
    return [Number(year), monthNamed(month ?? monthFirst ?? ""), Number(day ?? daySecond), time];
  }
  const [, first = "", separator, second, third = "", rest] = NUMERIC_DATE.exec(text) ?? [];
  const [a, b, c] = [Number(first), Number(second), Number(third)];
  if (first.length === 4) return [a, b, c, rest];
  if (third.length !== 4) return undefined;
  const sure = a > 12 || separator === "." ? "dmy" : b > 12 ? "mdy" : undefined;
  if (sure) habits.note("date-order", sure);
  return (sure ?? (a === b ? "dmy" : habits.ask("date-order", text))) === "dmy"
    ? [c, b, a, rest]
    : [c, a, b, rest];
}

function isoTime(text: string): string {
  return text.replace(
    /^(\d\d?)((?::\d\d){1,2}(?:\.\d+)?)(?: ?([ap])\.?m\.?)?/i,
    (_, hour: string, rest: string, half?: string) =>
      pad(half ? Number(hour) % 12 + (/p/i.test(half) ? 12 : 0) : Number(hour)) + rest,
  );
}

/**
 * Reads a spreadsheet's serial number, which counts days, with the time of day as a fraction.
 * The 1900 system counts a 29 February 1900 that never was, as its day 60.
 */
function readSerial(text: string, from1904: boolean): Value | undefined {
  const [whole = "", decimals = ""] = text.split(/[.,]/);
  const serial = Number(whole);
  if (serial < 0 || (!from1904 && (serial === 0 || serial === 60))) return undefined;
  const days = serial - (from1904 ? 24_107 : serial < 60 ? 25_568 : 25_569);
  // Fewer than nine decimals cannot tell milliseconds apart, so the time is rounded to a second.
  const unit = decimals.length < 9 ? 1000 : 1;
  const ms = days * 86_400_000 + Math.round(Number(`0.${decimals}`) * 86_400_000 / unit) * unit;
  return ms < Date.UTC(10_000, 0) ? utcAt(BigInt(ms) * NANOS.millisecond) : undefined;
}

/** Reads a number of seconds or milliseconds since 1970, or a spreadsheet's serial number. */
function readCountedTime(text: string, habits: Habits): Value | undefined {
  // As seconds, twelve digits would be thousands of years away.
  const isMs = /^-?\d{12,}$/.test(text);
  checkMilliseconds(text, habits);
  if (isMs) habits.note("epoch", "ms");
  if (text.length > 8 && !(COMPACT_TIME.test(text) && /^(19|20)/.test(text))) {
    habits.note("digits", "epoch");
  }
  const unit = isMs ? "ms" : text === "0" ? habits.flag("epoch") : habits.ask("epoch", text);
  if (unit?.startsWith("excel")) return readSerial(text, unit === "excel-1904");
  if (text.length > 16 || /[.,]/.test(text)) return undefined;
  return utcAt(BigInt(text) * (unit === "ms" ? NANOS.millisecond : NANOS.second));
}

/** Matches a year, a month, a day and an hour without separators, and perhaps the rest of the time. */
const COMPACT_TIME =
  /^(\d{4})(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-4])(?:([0-5]\d)(?:([0-6]\d)(?:\.(\d+)|(\d{3}))?)?)?$/;

/**
 * Rewrites `20250403120000` in ISO 8601, or gives undefined if the digits are no such time. Without
 * the seconds, they could also count from 1970: `202504031200` milliseconds lead to a day in 1976.
 */
function expandCompactTime(text: string, habits: Habits): string | undefined {
  const [, year, month, day, hour, minute = "00", second, decimals, ms] = COMPACT_TIME.exec(text) ??
    [];
  const isRecent = /^(19|20)/.test(text);
  if (year === undefined) return undefined;
  if (second === undefined) {
    const isCounted = habits.flag("epoch") === "ms" ||
      (habits.flag("epoch") === "s" && text.length === 10);
    const way = habits.flag("digits") ??
      (isCounted || !isRecent ? "epoch" : habits.ask("digits", text));
    if (way === "epoch") return undefined;
  } else if (habits.flag("digits") === "epoch") return undefined;
  else habits.note("digits", "date");
  const fraction = decimals ?? ms;
  return `${year}-${month}-${day}T${hour}:${minute}:${second ?? "00"}${
    fraction ? `.${fraction}` : ""
  }`;
}

/** Refuses a count of milliseconds that is more likely a mistyped date, or a count of a finer unit. */
function checkMilliseconds(text: string, habits: Habits): void {
  if (habits.flag("epoch") === "ms" || habits.flag("digits") === "epoch") return;
  if (!/^((19|20)\d{12}|[3-9]\d{14}|[12]\d{15})$/.test(text)) return;
  throw new RangeError(
    `"${text}" is not a time like 20250403120000, and as milliseconds it is centuries away. Write it in ISO 8601, or pass --epoch ms if that is meant`,
  );
}

function readMoment(text: string, type: ValueType, habits: Habits): Value | undefined {
  // Most files spell dates this way, and going through a DateTime costs several times as much.
  if (type.kind === "Date" && /^\d{4}-\d\d-\d\d$/.test(text)) return parseTemporal("Date", text);
  let moment: Value | undefined;
  const expanded = expandCompactTime(text, habits);
  if (expanded !== undefined) {
    moment = parseTemporal("DateTime", expanded);
  } else if (/^-?\d+$|^\d{1,7}[.,]\d+$/.test(text) && !/^(19|20)\d\d[01]\d[0-3]\d$/.test(text)) {
    moment = readCountedTime(text, habits);
  } else {
    const parts = /^\d{4}-\d\d-\d\d(T|$)/.test(text) ? undefined : dateParts(text, habits);
    moment = parseTemporal(
      "DateTime",
      parts
        ? `${pad(parts[0], 4)}-${pad(parts[1])}-${pad(parts[2])}${
          parts[3] ? ` ${isoTime(parts[3])}` : ""
        }`
        : text,
    );
  }
  if (moment === undefined && WITH_SHORT_YEAR.test(text)) {
    throw new RangeError(
      `"${text}" has a two-digit year, which could be in any century. Write the year with four digits`,
    );
  }
  // A Date would lose a time of day.
  const lossy = type.kind === "Date" && moment instanceof Temporal.ZonedDateTime &&
    !moment.toPlainTime().equals("00:00");
  return moment === undefined || lossy ? undefined : conform(moment, type);
}

function jsonIn(text: string): Value | undefined {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

function splitItems(text: string, escapesSemicolons: boolean): string[] {
  const items = escapesSemicolons
    ? text.split(/(?<!\\);/).map((item) => item.replaceAll("\\;", ";"))
    : text.split(";");
  return items.map((item) => item.trim());
}

/** Reads Python's `['a', 'b']`, `('a', 'b')` and `{'a', 'b'}`, and R's `c("a", "b")`. */
function parsePrintedList(text: string): Value | undefined {
  const [, ...groups] = /^(?:\[(.*)\]|\((['"].*,.*)\)|\{('.*)\}|c\((".*)\))$/s.exec(text) ?? [];
  const items = groups.find((group) => group !== undefined);
  if (items === undefined) return undefined;
  const list = parsePython(`[${items.replace(/,\s*$/, "")}]`);
  // Text such as `[draft]` or `[a];[b]` is no printed list, and neither is PostgreSQL's `{'tis}`.
  const looksLikeList = /^\[(\s*['"].*['"]\s*|\s*['"].*,.*|[^\];]*,[^\];]*|[\w.]+\(['"].*\))\]$/s
    .test(text);
  if (list !== undefined || !looksLikeList) return list;
  throw new RangeError(
    `${
      text.slice(0, 80)
    } looks like a list, but its items cannot be told apart. Write it as a JSON array, such as ["a", "b"]`,
  );
}

/** A JSON array, a list as Python or R prints it, PostgreSQL's `{a,b}`, or items parted by semicolons. */
function readList(
  text: string,
  type: ValueType & { kind: "List" },
  habits: Habits,
): Value | undefined {
  const array = (text.startsWith("[") ? jsonIn(text) : undefined) ?? parsePrintedList(text);
  if (array !== undefined) return conform(array, type);
  const fields = text === ""
    ? []
    : /^\{.*\}$/s.test(text)
    ? parseArray(text)
    : splitItems(text, habits.escapesSemicolons);
  const items = fields.map((field) =>
    field === null
      ? conform(null, type.element)
      : readField(field, withoutNull(type.element), habits)
  );
  return items.every((item) => item !== undefined) ? items : undefined;
}

/** Undefined if the text is no value of the type. A String is never trimmed or changed. */
export function readField(field: string, type: ValueType, habits: Habits): Value | undefined {
  if (type.kind === "String") return field;
  const text = field.trim();
  switch (type.kind) {
    case "Integer":
      return /^-?\d{1,18}$/.test(text) ? BigInt(text) : readNumber(text, type, habits);
    case "Float":
    case "Decimal":
      return readNumber(text, type, habits);
    case "Boolean":
      return TRUE.test(text) ? true : FALSE.test(text) ? false : undefined;
    case "Date":
    case "LocalDateTime":
    case "DateTime":
      return readMoment(text, type, habits);
    case "LocalTime":
    case "Time":
      return conform(isoTime(text), type);
    case "Bytes":
      return /^\\x([\da-f]{2})*$/i.test(text) ? Uint8Array.fromHex(text.slice(2)) : undefined;
    case "Json": {
      const document = jsonIn(text);
      return document === undefined ? undefined : new Json(document);
    }
    case "List":
      return readList(text, type, habits);
    case "Vector":
      return conform(
        jsonIn(text.startsWith("[") ? text : `[${text.replaceAll(";", ",")}]`) ?? null,
        type,
      );
    default:
      return conform(text, type);
  }
}
