/**
 * Keeps `AS KNOWN AT` stable. A transaction takes its time of recording before it commits, so a
 * time is safe to read at only once every transaction that might record at or before it has ended.
 */

import { namedStatement } from "../../bundle/statement.ts";
import { pause } from "../../drivers/database_error.ts";
import type { Executor } from "../../drivers/driver.ts";
import { fail, present } from "../../errors.ts";
import { formatTemporal } from "../../values/temporal.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import { FOREVER } from "./timeline.ts";

const HORIZON = namedStatement("skerry.horizon", "SELECT clock, settled FROM skerry.horizon()", []);

const PATIENCE_MS = 2000;
/** A time so little ahead of the server's clock is taken for the present, on a clock that differs. */
const SKEW = 1_000_000_000n;

/** Thrown by a read at a time that is not known to be safe. The call waits, and begins again. */
export class Unsettled {
  constructor(readonly time: bigint) {}
}

export class Horizon {
  /** All that is or will be recorded up to this time has been committed. In nanoseconds. */
  settled: bigint;

  /** On a database with a single session, no transaction is open while another reads. */
  constructor(alone: boolean) {
    this.settled = alone ? FOREVER : -FOREVER;
  }

  /** Gives a time from `time` on, up to which the caller may read. `on` may be in a transaction that writes. */
  async reach(
    time: bigint,
    on: Executor,
    signal: AbortSignal | undefined,
    shared: boolean,
  ): Promise<bigint> {
    for (const began = performance.now();;) {
      const [row] = await on.run(HORIZON, []);
      const [clock = 0n, settled = 0n] = present(row).map((micros) => BigInt(micros ?? 0) * 1000n);
      if (shared && settled > this.settled) this.settled = settled;
      if (settled >= time) return settled;
      if (time > clock + SKEW) return time;
      if (performance.now() - began > PATIENCE_MS) {
        fail(
          "transaction/unsettled",
          `A transaction that is still open may record at or before ${
            formatTemporal(utcAt(time))
          }. ` +
            `Read as known at ${
              formatTemporal(utcAt(settled))
            } or earlier, or try again when it has ended`,
        );
      }
      await pause(5, signal);
    }
  }
}
