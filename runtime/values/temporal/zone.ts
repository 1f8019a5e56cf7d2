/** Time zones: named ones, and fixed offsets. */

import { pad } from "./units.ts";

/** An identifier that `Temporal` knows, or a number of seconds east of UTC. */
export type Zone = string | number;

/** Abbreviations stand for a fixed offset, as in PostgreSQL; these are hours east of UTC. */
const ABBREVIATIONS: ReadonlyMap<string, number> = new Map(Object.entries({
  ...{ Z: 0, UTC: 0, GMT: 0, WET: 0, BST: 1, CET: 1, MET: 1, CEST: 2, EET: 2, EEST: 3, MSK: 3 },
  ...{ HKT: 8, JST: 9, KST: 9, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, HST: -10 },
  ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
}));

const OFFSET = /^(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d)(?::?([0-5]\d))?)?$/i;
const MAX_OFFSET = 18 * 3600;

/** Reads `Z`, `+02`, `-0230`, `+02:05:59`, `PST` or `Europe/Paris`; else throws a `RangeError`. */
export function parseZone(text: string): Zone {
  const abbreviated = ABBREVIATIONS.get(text.toUpperCase());
  if (abbreviated !== undefined) return abbreviated * 3600;
  const match = OFFSET.exec(text);
  if (match === null) return namedZone(text);
  const [, sign, hours, minutes = 0, seconds = 0] = match;
  const size = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  if (size > MAX_OFFSET) throw new RangeError(`The offset ${text} is beyond 18 hours`);
  return sign === "-" ? 0 - size : size;
}

export function namedZone(name: string): string {
  try {
    return new Temporal.ZonedDateTime(0n, name).timeZoneId;
  } catch {
    throw new RangeError(`Unknown time zone ${JSON.stringify(name)}`);
  }
}

export function zoneId(zone: Zone): string {
  if (typeof zone === "string") return zone;
  if (zone % 60 !== 0) throw new RangeError("The offset of a DateTime must be whole minutes");
  return zone === 0 ? "UTC" : signedOffset(zone);
}

export function offsetAt(zone: Zone, instant: Temporal.ZonedDateTime): number {
  return typeof zone === "number" ? zone : instant.withTimeZone(zone).offsetNanoseconds / 1e9;
}

/** Whether an identifier names a region, whose offset may change. */
export function isRegion(id: string): boolean {
  return id !== "UTC" && !/^[+-]/.test(id);
}

/** `+01:00`, with seconds only if there are any. */
export function signedOffset(offset: number): string {
  const size = Math.abs(offset);
  const minutes = `${pad(Math.floor(size / 3600))}:${pad(Math.floor(size / 60) % 60)}`;
  return `${offset < 0 ? "-" : "+"}${minutes}${size % 60 === 0 ? "" : `:${pad(size % 60)}`}`;
}

export function formatOffset(offset: number): string {
  return offset === 0 ? "Z" : signedOffset(offset);
}
