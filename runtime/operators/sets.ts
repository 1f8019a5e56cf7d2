/** Steps that look at all the rows of one run of a pipeline. */

import type { Register } from "../bundle/format.ts";
import type { Aggregation } from "../bundle/steps.ts";
import { fail, present } from "../errors.ts";
import type { Registers } from "../interpreter/context.ts";
import { aggregateOf } from "../intrinsics/aggregates.ts";
import { checkRows } from "../limits.ts";
import { identityOf } from "../values/compare.ts";
import { asInteger } from "../values/operands.ts";
import type { Value } from "../values/value.ts";
import {
  comparator,
  extended,
  groupBy,
  type Operator,
  perOrigin,
  pick,
  type Row,
  type StepOf,
} from "./operator.ts";

export function aggregator(
  aggregation: Aggregation<Register>,
): (frames: readonly Registers[]) => Value {
  const { name, args, distinct, filter, orderBy } = aggregation;
  const { reduce, keepsNull } = aggregateOf(name);
  const [first] = args;
  return (frames) => {
    let kept = frames.filter((frame) =>
      (filter === undefined || frame[filter] === true) &&
      (keepsNull || first === undefined || frame[first] !== null)
    );
    if (orderBy.length > 0) kept.sort(comparator(orderBy));
    if (distinct) {
      kept = groupBy(kept, aggregation.distinctBy ?? args).map(([frame]) => present(frame));
    }
    const values = kept.map((frame) => first === undefined ? null : frame[first] ?? null);
    return reduce(values, (i) => pick(kept[i] ?? [], args.slice(1)));
  };
}

export function aggregate({ keys, aggregations }: StepOf<"aggregate">): Operator {
  const binds = aggregations.map(({ bind }) => bind);
  const aggregators = aggregations.map(aggregator);
  return perOrigin((frames, seed) =>
    (keys.length === 0 ? [frames] : groupBy(frames, keys)).map((group) =>
      extended(group[0] ?? seed, binds, aggregators.map((run) => run(group)))
    )
  );
}

export function distinct({ keys }: StepOf<"distinct">): Operator {
  const isNew = (seen: Set<string>, frame: Registers): boolean =>
    seen.size < seen.add(identityOf(pick(frame, keys))).size;
  const operator = perOrigin((frames) => {
    const seen = new Set<string>();
    return frames.filter((frame) => isNew(seen, frame));
  });
  operator.flow = async function* (input, call): AsyncGenerator<Row[]> {
    const seen = new Set<string>();
    for await (const rows of input) {
      yield rows.filter(({ values }) => isNew(seen, values));
      checkRows(seen.size, call.limits);
    }
  };
  return operator;
}

export function sort({ keys }: StepOf<"sort">): Operator {
  const compare = comparator(keys);
  return perOrigin((frames) => frames.sort(compare));
}

/** A count of rows; null stands for `otherwise`. */
export function rowCount(value: Value, otherwise: number): number {
  const count = value === null ? otherwise : Number(asInteger(value));
  return count >= 0 ? count : fail("value/argument", "A count of rows must not be negative");
}

export function slice({ skip, limit }: StepOf<"slice">): Operator {
  function extent(seed: Registers): [start: number, end: number] {
    const start = rowCount(skip === undefined ? null : seed[skip] ?? null, 0);
    return [start, start + rowCount(limit === undefined ? null : seed[limit] ?? null, Infinity)];
  }
  const operator = perOrigin((frames, seed) => frames.slice(...extent(seed)));
  operator.flow = async function* (input, _call, seed): AsyncGenerator<Row[]> {
    let [start, end] = extent(seed);
    if (start === end) return;
    for await (const rows of input) {
      yield rows.slice(start, end);
      [start, end] = [Math.max(0, start - rows.length), end - rows.length];
      if (end <= 0) return;
    }
  };
  return operator;
}
