/** Window functions, with PostgreSQL's meaning. */

import type { FrameBound } from "../../../sql/tree.ts";
import type { Register } from "../../bundle/format.ts";
import { fail, present } from "../../errors.ts";
import type { Registers } from "../../interpreter/context.ts";
import { implementationOf } from "../../interpreter/intrinsics/mod.ts";
import { checkRows } from "../../limits/limits.ts";
import type { Task } from "../../limits/pacer.ts";
import { identityOf } from "../../values/compare.ts";
import { Duration } from "../../values/duration.ts";
import { asInteger } from "../../values/operands.ts";
import { EPOCH_DATE } from "../../values/temporal/units.ts";
import type { Value } from "../../values/value.ts";
import { type Accumulator, loadAggregation } from "./aggregation.ts";
import { comparator, extended, type Operator, perOrigin, pick, type StepOf } from "./operator.ts";
import { rowCount } from "./sets.ts";
import { loadSorter, weighColumns } from "./sorting.ts";

/** One row of a sorted partition. */
interface Position {
  readonly index: number;
  readonly size: number;
  /** Which run of rows with equal sort keys it is in, and that run's extent. */
  readonly group: number;
  readonly peers: readonly [start: number, end: number];
  readonly args: readonly Value[];
  frame(): readonly [start: number, end: number];
  /** The first operand, on another row. */
  valueAt(index: number): Value;
}

function shifted(sign: number): (position: Position) => Value {
  return ({ index, size, args: [, offset = 1n, fallback = null], valueAt }) => {
    if (offset === null) return null;
    const other = index + sign * Number(asInteger(offset));
    return other >= 0 && other < size ? valueAt(other) : fallback;
  };
}

function positive(value: Value, name: string): number {
  const count = Number(asInteger(value));
  return count > 0 ? count : fail("value/argument", `The argument of ${name} must be above zero`);
}

function inFrame(
  { frame, valueAt }: Position,
  index: (start: number, end: number) => number,
): Value {
  const [start, end] = frame();
  const at = index(start, end);
  return at >= start && at < end ? valueAt(at) : null;
}

export const WINDOW_FUNCTIONS: Readonly<Record<string, (position: Position) => Value>> = {
  row_number: ({ index }) => BigInt(index + 1),
  rank: ({ peers }) => BigInt(peers[0] + 1),
  dense_rank: ({ group }) => BigInt(group + 1),
  percent_rank: ({ peers, size }) => size === 1 ? 0 : peers[0] / (size - 1),
  cume_dist: ({ peers, size }) => peers[1] / size,
  ntile({ index, size, args: [count = null] }): Value {
    if (count === null) return null;
    const tiles = positive(count, "ntile");
    const [small, larger] = [Math.floor(size / tiles), size % tiles];
    const tile = index < larger * (small + 1) ? index / (small + 1) : (index - larger) / small;
    return BigInt(Math.floor(tile) + 1);
  },
  lag: shifted(-1),
  lead: shifted(1),
  first_value: (position) => inFrame(position, (start) => start),
  last_value: (position) => inFrame(position, (_, end) => end - 1),
  nth_value(position): Value {
    const [, nth = null] = position.args;
    return nth === null
      ? null
      : inFrame(position, (start) => start + positive(nth, "nth_value") - 1);
  },
};

/** Finds by bisection the first row for which `holds` is true. It must be true for all later rows. */
function findFirst(rows: readonly Registers[], holds: (row: Registers) => boolean): number {
  let low = 0;
  for (let high = rows.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (holds(present(rows[middle]))) high = middle;
    else low = middle + 1;
  }
  return low;
}

/**
 * Gives the key of a `RANGE` in a form that an offset can be added to. A bound may lie within a day
 * or beyond midnight, and an interval counts only by its length.
 */
function widenKey(key: Value): Value {
  if (key instanceof Duration) return new Duration(0, 0, key.span);
  if (key instanceof Temporal.PlainDate) return key.toPlainDateTime();
  return key instanceof Temporal.PlainTime ? EPOCH_DATE.toPlainDateTime(key) : key;
}

/** PostgreSQL leaves the months and days of an offset out if the key is a time of day. */
function fitOffset(offset: Value, key: Value): Value {
  if (key instanceof Duration) return widenKey(offset);
  return key instanceof Temporal.PlainTime && offset instanceof Duration
    ? new Duration(0, 0, offset.nanoseconds)
    : offset;
}

export function window(step: StepOf<"window">): Operator {
  const { aggregation, orderBy } = step;
  const { unit, start, end } = step.frame ??
    { unit: "range", start: { kind: "unbounded" }, end: { kind: "current" } } as const;
  const compareKeys = comparator(orderBy);
  const hasDistance = unit === "range" && ("offset" in start || "offset" in end);
  const keys = orderBy.map(({ column }) => column);
  const widen = (row: Registers): Registers => extended(row, keys, pick(row, keys).map(widenKey));
  const compare = hasDistance
    ? (a: Registers, b: Registers): number => compareKeys(widen(a), widen(b))
    : compareKeys;
  const ranking = WINDOW_FUNCTIONS[aggregation.name];
  const startAccumulator = ranking === undefined ? loadAggregation(aggregation) : undefined;
  const sort = loadSorter(orderBy);
  const columns = [...keys, ...aggregation.args];

  function* compute(partition: Registers[]): Task<void> {
    const size = partition.length;
    const starts: number[] = [];
    for (const [i, row] of partition.entries()) {
      if (i === 0 || compare(present(partition[i - 1]), row) !== 0) starts.push(i);
      yield weighColumns(row, columns);
    }
    const startOf = (group: number): number => group < 0 ? 0 : starts[group] ?? size;

    /** Where a bound falls; `after` is 1 for the frame's end, which is exclusive. */
    function edge(bound: FrameBound<Register>, after: 0 | 1, index: number, group: number): number {
      if (!("offset" in bound)) {
        if (bound.kind === "unbounded") return after * size;
        return unit === "rows" ? index + after : startOf(group + after);
      }
      const row = present(partition[index]);
      const offset = row[bound.offset] ?? null;
      const forwards = bound.kind === "following";
      if (unit === "range") {
        const { column, descending } = present(orderBy[0]);
        const move = implementationOf(forwards === descending ? "sql.-" : "sql.+");
        const key = row[column] ?? null;
        const limit = extended(row, [column], [move(widenKey(key), fitOffset(offset, key))]);
        return findFirst(
          partition,
          (other) => after ? compare(other, limit) > 0 : compare(other, limit) >= 0,
        );
      }
      const distance = rowCount(offset, -1) * (forwards ? 1 : -1) + after;
      return unit === "rows"
        ? Math.max(0, Math.min(size, index + distance))
        : startOf(group + distance);
    }

    let group = -1;
    let last: { from: number; to: number; accumulator: Accumulator; value: Value } | undefined;
    for (const [index, row] of partition.entries()) {
      yield weighColumns(row, columns);
      if (starts[group + 1] === index) group++;
      const frame = (): [
        number,
        number,
      ] => [edge(start, 0, index, group), edge(end, 1, index, group)];
      if (startAccumulator) {
        const [from, to] = frame();
        if (last?.from !== from || last.to !== to) {
          // A frame that has only grown, as that of a running total does, adds just its new rows.
          const grown = last?.from === from && last.to < to ? last : undefined;
          const accumulator: Accumulator = grown?.accumulator ?? startAccumulator();
          for (let at = Math.max(from, grown?.to ?? 0); at < to; at++) {
            const added = present(partition[at]);
            accumulator.add(added);
            yield weighColumns(added, aggregation.args);
          }
          last = { from, to, accumulator, value: yield* accumulator.finish() };
        }
        row[aggregation.bind] = last.value;
        continue;
      }
      row[aggregation.bind] = present(ranking)({
        index,
        size,
        group,
        peers: [startOf(group), startOf(group + 1)],
        args: pick(row, aggregation.args),
        frame,
        valueAt: (other) => pick(present(partition[other]), aggregation.args)[0] ?? null,
      });
    }
  }

  return perOrigin((_seed, { limits }) => {
    const frames: Registers[] = [];
    const partitions = new Map<string, Registers[]>();
    return {
      add(frame): number {
        checkRows(frames.push(frame), limits);
        const key = identityOf(pick(frame, step.partitionBy));
        if (!partitions.get(key)?.push(frame)) partitions.set(key, [frame]);
        return weighColumns(frame, step.partitionBy);
      },
      *finish(): Task<Registers[]> {
        for (const partition of partitions.values()) yield* compute(yield* sort(partition));
        return frames;
      },
    };
  });
}
