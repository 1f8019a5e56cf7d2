/** A time of day with an offset from UTC, for which `Temporal` has no class. */

import { NANOS, nanosOfDay, timeOfDay } from "./temporal/units.ts";

export class OffsetTime {
  constructor(readonly time: Temporal.PlainTime, readonly offsetSeconds: number) {}

  /** The time since midnight in UTC, not wrapped around. Times compare by it. */
  get utcNanoseconds(): bigint {
    return nanosOfDay(this.time) - BigInt(this.offsetSeconds) * NANOS.second;
  }

  /** The same moment on another clock. */
  withOffset(offsetSeconds: number): OffsetTime {
    const time = timeOfDay(this.utcNanoseconds + BigInt(offsetSeconds) * NANOS.second);
    return new OffsetTime(time, offsetSeconds);
  }
}
