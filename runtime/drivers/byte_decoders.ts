/**
 * Reads integers and instants straight from the bytes of a server's answer, since making their strings
 * first is a large part of what a row costs. A value that has no exact number stays text.
 */

import type postgres from "postgres";
import { epochDay } from "../values/temporal/units.ts";
import type { NumberForm } from "./driver.ts";

type Parser = (text: string) => string;

const [ZERO, MINUS, PLUS, DOT] = [48, 45, 43, 46];

/** Reads the decimal digits in a range. It gives NaN if another byte is among them. */
function readDigits(bytes: Uint8Array, start: number, end: number): number {
  let value = 0;
  for (let at = start; at < end; at++) {
    const digit = (bytes[at] ?? 0) - ZERO;
    if (digit < 0 || digit > 9) return NaN;
    value = value * 10 + digit;
  }
  return value;
}

function readText(bytes: Uint8Array, start: number, end: number): string {
  return String.fromCharCode(...bytes.subarray(start, end));
}

function decodeInteger(bytes: Uint8Array, start: number, end: number): number | string {
  if (end - start > 15) return readText(bytes, start, end);
  return bytes[start] === MINUS
    ? -readDigits(bytes, start + 1, end)
    : readDigits(bytes, start, end);
}

/** Reads `2025-01-31 12:00:00.25+01` as microseconds since 1970, in the years where those are exact. */
function decodeInstant(bytes: Uint8Array, start: number, end: number): number | string {
  const zone = end - 3;
  const sign = bytes[zone] === PLUS ? 1 : bytes[zone] === MINUS ? -1 : NaN;
  const year = bytes[start + 4] === MINUS ? readDigits(bytes, start, start + 4) : NaN;
  if (!(year >= 1700 && year <= 2200) || Number.isNaN(sign)) return readText(bytes, start, end);
  const pair = (at: number): number => readDigits(bytes, at, at + 2);
  const hours = epochDay(year, pair(start + 5), pair(start + 8)) * 24 + pair(start + 11) -
    sign * pair(zone + 1);
  const seconds = (hours * 60 + pair(start + 14)) * 60 + pair(start + 17);
  let micros = 0;
  if (bytes[start + 19] === DOT) {
    micros = readDigits(bytes, start + 20, zone);
    for (let digits = zone - start - 20; digits < 6; digits++) micros *= 10;
  }
  return seconds * 1_000_000 + micros;
}

/** Goes into a pool's `types`. postgres.js uses a `decode` for the columns that are given its `parse`. */
export const NUMBER_TYPES: Readonly<
  Record<NumberForm, postgres.PostgresType<unknown> & { from: number[]; parse: Parser }>
> = {
  integer: {
    to: 20,
    from: [20, 21, 23],
    serialize: String,
    parse: (text) => text,
    decode: decodeInteger,
  },
  instant: {
    to: 1184,
    from: [1184],
    serialize: String,
    parse: (text) => text,
    decode: decodeInstant,
  },
};

/** Picks the parser of each column. One that no longer has the expected type stays text. */
export function parsersFor(
  forms: readonly (NumberForm | undefined)[],
): (column: { readonly type: number }, position: number) => Parser | null {
  return ({ type }, position) => {
    const form = forms[position];
    return form && NUMBER_TYPES[form].from.includes(type) ? NUMBER_TYPES[form].parse : null;
  };
}
