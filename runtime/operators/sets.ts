/** Steps that look at all the rows of one run of a pipeline. */

import type { Register } from "../bundle/format.ts";
import type { Aggregation } from "../bundle/steps.ts";
import { fail, present } from "../errors.ts";
import type { Registers } from "../interpreter/context.ts";
import { aggregateOf } from "../intrinsics/aggregates.ts";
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
    if (distinct) kept = groupBy(kept, args).map(([frame]) => present(frame));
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
  return perOrigin((frames) => {
    const seen = new Set<string>();
    return frames.filter((frame) => seen.size < seen.add(identityOf(pick(frame, keys))).size);
  });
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
  return perOrigin((frames, seed) => {
    const start = rowCount(skip === undefined ? null : seed[skip] ?? null, 0);
    return frames.slice(
      start,
      start + rowCount(limit === undefined ? null : seed[limit] ?? null, Infinity),
    );
  });
}
