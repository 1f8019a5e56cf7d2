/** One view of the five kinds of date and time: whichever of a date, a time and a zone they have. */

import { OffsetTime } from "../offset_time.ts";
import { EPOCH_DATE, MIDNIGHT } from "./units.ts";
import { offsetAt, type Zone, zoneId } from "./zone.ts";

export interface Moments {
  readonly Date: Temporal.PlainDate;
  readonly LocalTime: Temporal.PlainTime;
  readonly Time: OffsetTime;
  readonly LocalDateTime: Temporal.PlainDateTime;
  readonly DateTime: Temporal.ZonedDateTime;
}

export type MomentKind = keyof Moments;
export type Moment = Moments[MomentKind];

export interface Parts {
  readonly date?: Temporal.PlainDate | undefined;
  readonly time?: Temporal.PlainTime | undefined;
  readonly zone?: Zone | undefined;
  /** Seconds east of UTC. It picks between the two readings of an hour that a zone repeats. */
  readonly offset?: number | undefined;
}

export function partsOf(moment: Moment): Parts {
  if (moment instanceof Temporal.PlainDate) return { date: moment };
  if (moment instanceof Temporal.PlainTime) return { time: moment };
  if (moment instanceof OffsetTime) {
    return { time: moment.time, zone: moment.offsetSeconds, offset: moment.offsetSeconds };
  }
  const local = { date: moment.toPlainDate(), time: moment.toPlainTime() };
  if (moment instanceof Temporal.PlainDateTime) return local;
  return { ...local, zone: moment.timeZoneId, offset: moment.offsetNanoseconds / 1e9 };
}

/** Midnight and UTC stand in for a missing time and zone. */
export function zonedDateTime(
  date: Temporal.PlainDate,
  { time, zone = 0, offset }: Parts,
): Temporal.ZonedDateTime {
  const local = date.toPlainDateTime(time);
  const earlier = local.toZonedDateTime(zoneId(zone));
  if (offset === undefined || earlier.offsetNanoseconds === offset * 1e9) return earlier;
  const later = local.toZonedDateTime(zoneId(zone), { disambiguation: "later" });
  return later.offsetNanoseconds === offset * 1e9 ? later : earlier;
}

/** A named zone has no offset without a date, so a bare time takes the one it had in 1970. */
function offsetOf({ date = EPOCH_DATE, time = MIDNIGHT, zone = 0, offset }: Parts): number {
  if (typeof zone === "number") return zone;
  return offset ?? offsetAt(zone, date.toPlainDateTime(time).toZonedDateTime(zone));
}

const ASSEMBLERS: { readonly [K in MomentKind]: (parts: Parts) => Moments[K] | undefined } = {
  Date: ({ date }) => date,
  LocalTime: ({ time }) => time,
  Time: (parts) => parts.time && new OffsetTime(parts.time, offsetOf(parts)),
  LocalDateTime: ({ date, time }) => date?.toPlainDateTime(time),
  DateTime: (parts) => parts.date && zonedDateTime(parts.date, parts),
};

/** Builds a value from the parts that its kind has, or gives undefined if the main one is missing. */
export function assemble<K extends MomentKind>(kind: K, parts: Parts): Moments[K] | undefined {
  return ASSEMBLERS[kind](parts);
}

export function inUtc(moment: Temporal.ZonedDateTime): Temporal.ZonedDateTime {
  return moment.timeZoneId === "UTC" ? moment : moment.withTimeZone("UTC");
}

export function utcAt(epochNanoseconds: bigint): Temporal.ZonedDateTime {
  return new Temporal.ZonedDateTime(epochNanoseconds, "UTC");
}
