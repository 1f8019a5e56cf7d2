/** The periods along a path, where a search sees several versions of each element. */

import type { Register } from "../../bundle/format.ts";
import type { Period as PeriodColumns } from "../../bundle/path_steps.ts";
import type { Registers } from "../../interpreter/context.ts";
import { FOREVER, type Period } from "../../storage/store/timeline.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import type { Element, Value } from "../../values/value.ts";

function nanoseconds(time: Value | undefined, open: bigint): bigint {
  return time instanceof Temporal.ZonedDateTime ? time.epochNanoseconds : open;
}

export function periodIn(frame: Registers, { from, to }: PeriodColumns<Register>): Period {
  return { from: nanoseconds(frame[from], -FOREVER), to: nanoseconds(frame[to], FOREVER) };
}

export function endsOf({ from, to }: Period): Value[] {
  return [from === -FOREVER ? null : utcAt(from), to === FOREVER ? null : utcAt(to)];
}

/** The part of the period in which all these versions hold, if there is any. */
export function narrowed({ from, to }: Period, ...elements: Element[]): Period | undefined {
  for (const { version } of elements) {
    const start = nanoseconds(version?.validFrom, -FOREVER);
    const end = nanoseconds(version?.validTo, FOREVER);
    [from, to] = [start > from ? start : from, end < to ? end : to];
  }
  return from < to ? { from, to } : undefined;
}

export function versionKey({ id, version }: Element): string {
  return `${id} ${version?.validFrom.epochNanoseconds}`;
}
