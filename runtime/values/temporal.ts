/** Dates, times and durations: telling them apart, comparing, converting, reading and printing. */

import { Duration } from "./duration.ts";
import { OffsetTime } from "./offset_time.ts";
import { assemble, partsOf } from "./temporal/moment.ts";
import type { TemporalKind, TemporalValues } from "./temporal/parse.ts";
import type { TemporalValue } from "./value.ts";

export { formatTemporal } from "./temporal/format.ts";
export { parseTemporal, type TemporalKind } from "./temporal/parse.ts";
export { fromPostgresText, postgresText, temporalText } from "./temporal/postgres_text.ts";

const { PlainDate, PlainDateTime, PlainTime, ZonedDateTime } = Temporal;

export function isTemporal(value: unknown): value is TemporalValue {
  return value instanceof ZonedDateTime || value instanceof PlainDate ||
    value instanceof PlainDateTime || value instanceof Duration || value instanceof PlainTime ||
    value instanceof OffsetTime;
}

/**
 * -1, 0 or 1; undefined for different kinds. DateTimes and Times compare as instants. Durations
 * order by `span`, then part by part, so only those with the same parts are equal.
 */
export function compareTemporal(a: TemporalValue, b: TemporalValue): number | undefined {
  if (a instanceof ZonedDateTime && b instanceof ZonedDateTime) return ZonedDateTime.compare(a, b);
  if (a instanceof PlainDate && b instanceof PlainDate) return PlainDate.compare(a, b);
  if (a instanceof PlainDateTime && b instanceof PlainDateTime) return PlainDateTime.compare(a, b);
  if (a instanceof PlainTime && b instanceof PlainTime) return PlainTime.compare(a, b);
  if (a instanceof OffsetTime && b instanceof OffsetTime) {
    return Math.sign(Number(a.utcNanoseconds - b.utcNanoseconds));
  }
  if (a instanceof Duration && b instanceof Duration) {
    return Math.sign(Number(a.span - b.span) || a.months - b.months || a.days - b.days);
  }
  return undefined;
}

/** Keeps what the clock shows. Midnight and UTC stand in for a missing time and zone. */
export function convertTemporal<K extends TemporalKind>(
  value: TemporalValue,
  kind: K,
): TemporalValues[K] | undefined;
export function convertTemporal(
  value: TemporalValue,
  kind: TemporalKind,
): TemporalValue | undefined {
  if (value instanceof Duration) return kind === "Duration" ? value : undefined;
  return kind === "Duration" ? undefined : assemble(kind, partsOf(value));
}
