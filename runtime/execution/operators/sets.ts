/** Steps that look at all the rows of one run of a pipeline. */

import { fail, present } from "../../errors.ts";
import type { Registers } from "../../interpreter/context.ts";
import { checkRows } from "../../limits/limits.ts";
import type { Task } from "../../limits/pacer.ts";
import { identityOf } from "../../values/compare.ts";
import { asInteger } from "../../values/operands.ts";
import type { Value } from "../../values/value.ts";
import {
  comparator,
  type Operator,
  perOrigin,
  pick,
  type Row,
  type StepOf,
  streaming,
} from "./operator.ts";
import { loadSorter, weighColumns } from "./sorting.ts";

export function distinct({ keys }: StepOf<"distinct">): Operator {
  return streaming(async function* (input, call): AsyncGenerator<Row[]> {
    let seen = new Set<string>();
    let current = 0;
    for await (const rows of input) {
      const kept: Row[] = [];
      await call.pacer.forEach(rows, (row) => {
        if (row.origin !== current) seen = new Set();
        current = row.origin;
        if (seen.size < seen.add(identityOf(pick(row.values, keys))).size) kept.push(row);
        checkRows(seen.size, call.limits);
        return weighColumns(row.values, keys);
      });
      yield kept;
    }
  });
}

/** A sort for a `LIMIT` drops its surplus rows only when it has at least this many. */
const LEAST_SURPLUS = 256;

export function sort(step: StepOf<"sort">): Operator {
  return sortForSlice(step, undefined);
}

/** A sort that, if `next` is the slice after it, keeps only the rows that can be in that slice. */
export function sortForSlice(
  { keys }: StepOf<"sort">,
  next: StepOf<"slice"> | undefined,
): Operator {
  const sortFrames = loadSorter(keys);
  const compare = comparator(keys);
  const columns = keys.map(({ column }) => column);
  return perOrigin((seed, { limits }) => {
    const wanted = next ? extentOf(next, seed).end : Infinity;
    const capacity = Math.min(wanted + Math.max(wanted, LEAST_SURPLUS), limits.rows);
    let frames: Registers[] = [];
    /** The last of the wanted rows so far. A row that does not sort before it is dropped at once. */
    let last: Registers | undefined;
    function* dropSurplus(): Task<void> {
      frames = (yield* sortFrames(frames)).slice(0, wanted);
      last = frames.at(-1);
    }
    return {
      add(frame): number | Task<void> {
        if (last === undefined || compare(frame, last) < 0) frames.push(frame);
        checkRows(frames.length, limits);
        const isFull = frames.length >= capacity && frames.length > wanted;
        return isFull ? dropSurplus() : weighColumns(frame, columns);
      },
      finish: () => sortFrames(frames),
    };
  });
}

/** A count of rows; null stands for `otherwise`. */
export function rowCount(value: Value, otherwise: number): number {
  const count = value === null ? otherwise : Number(asInteger(value));
  return count >= 0 ? count : fail("value/argument", "A count of rows must not be negative");
}

function extentOf(
  { skip, limit }: StepOf<"slice">,
  seed: Registers,
): { start: number; end: number } {
  const start = rowCount(skip === undefined ? null : seed[skip] ?? null, 0);
  const length = rowCount(limit === undefined ? null : seed[limit] ?? null, Infinity);
  return { start, end: start + length };
}

export function slice(step: StepOf<"slice">): Operator {
  return streaming(async function* (input, call, seeds): AsyncGenerator<Row[]> {
    const extents = seeds.map((seed) => extentOf(step, seed));
    // The steps before it must run to their end if they may write.
    const only = seeds.length === 1 && !call.changes ? extents[0] : undefined;
    if (only && only.start === only.end) return;
    let current = 0;
    let count = 0;
    for await (const rows of input) {
      yield rows.filter(({ origin }) => {
        if (origin !== current) count = 0;
        current = origin;
        const { start, end } = present(extents[origin]);
        return ++count > start && count <= end;
      });
      if (only && count >= only.end) return;
    }
  });
}
