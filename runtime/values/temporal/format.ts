/** Prints temporal values in ISO 8601, as openCypher does. */

import { Duration } from "../duration.ts";
import type { TemporalValue } from "../value.ts";
import { partsOf } from "./moment.ts";
import { NANOS, nanosOfSecond, pad } from "./units.ts";
import { formatOffset, isRegion } from "./zone.ts";

function formatDate({ year, month, day }: Temporal.PlainDate): string {
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  return `${sign}${pad(Math.abs(year), 4)}-${pad(month)}-${pad(day)}`;
}

/** Seconds appear only if needed, and their fraction in groups of three digits. */
function formatTime(time: Temporal.PlainTime): string {
  const nanos = nanosOfSecond(time);
  const fraction = nanos === 0 ? "" : `.${pad(nanos, 9).replace(/(000)+$/, "")}`;
  const seconds = time.second === 0 && nanos === 0 ? "" : `:${pad(time.second)}${fraction}`;
  return `${pad(time.hour)}:${pad(time.minute)}${seconds}`;
}

/** The fraction of a second in so many nanoseconds: `.25`, or nothing. */
export function formatFraction(nanoseconds: bigint): string {
  const nanos = nanoseconds % NANOS.second;
  return nanos === 0n ? "" : `.${pad(nanos < 0n ? -nanos : nanos, 9).replace(/0+$/, "")}`;
}

function formatDuration({ months, days, nanoseconds }: Duration): string {
  const part = (amount: number | bigint, unit: string): string => amount ? amount + unit : "";
  const nanos = nanoseconds % NANOS.minute;
  const whole = nanos < 0n ? `-${-nanos / NANOS.second}` : nanos / NANOS.second;
  const date = part(Math.trunc(months / 12), "Y") + part(months % 12, "M") + part(days, "D");
  const time = part(nanoseconds / NANOS.hour, "H") +
    part(nanoseconds % NANOS.hour / NANOS.minute, "M") +
    (nanos === 0n ? "" : `${whole}${formatFraction(nanos)}S`);
  return time === "" ? `P${date || "T0S"}` : `P${date}T${time}`;
}

export function formatTemporal(value: TemporalValue): string {
  if (value instanceof Duration) return formatDuration(value);
  const { date, time, zone, offset } = partsOf(value);
  return (date ? formatDate(date) : "") + (date && time ? "T" : "") +
    (time ? formatTime(time) : "") +
    (offset === undefined ? "" : formatOffset(offset)) +
    (typeof zone === "string" && isRegion(zone) ? `[${zone}]` : "");
}
