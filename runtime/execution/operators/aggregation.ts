/** Grouping and aggregating. Rows are taken one by one, and only what the result needs is kept. */

import type { Register } from "../../bundle/format.ts";
import type { Aggregation } from "../../bundle/steps.ts";
import type { Registers } from "../../interpreter/context.ts";
import { type Aggregate, aggregateOf } from "../../interpreter/intrinsics/aggregates.ts";
import { checkRows } from "../../limits/limits.ts";
import type { Task } from "../../limits/pacer.ts";
import { identityOf, order } from "../../values/compare.ts";
import type { List, Value } from "../../values/value.ts";
import { weigh } from "../../values/weight.ts";
import { extended, type Operator, perOrigin, pick, type StepOf } from "./operator.ts";
import { loadSorter, sortItems, weighColumns } from "./sorting.ts";

/** The state of one aggregate function for one group. */
export interface Accumulator {
  /** Takes a row, and says whether something of it has to be held until the end. */
  add(frame: Registers): boolean;
  /** Gives the result for the rows so far. More rows may be added afterwards. */
  finish(): Task<Value>;
}

/** Values are folded into one when together they weigh this much. */
const FOLD_WEIGHT = 256;

class ValueAccumulator implements Accumulator {
  #values: Value[] = [];
  /** The operands after the first, for each value. */
  #others: List[] | undefined;
  #seen: Set<string> | undefined;
  #count = 0;
  #weight = 0;

  constructor(
    private readonly aggregation: Aggregation<Register>,
    private readonly aggregate: Aggregate,
  ) {}

  add(frame: Registers): boolean {
    const { args, distinct, distinctBy = args, filter } = this.aggregation;
    const { fold, keepsNull } = this.aggregate;
    if (filter !== undefined && frame[filter] !== true) return false;
    const first = args[0];
    const value = first === undefined ? null : frame[first] ?? null;
    if (value === null && first !== undefined && !keepsNull) return false;
    if (distinct) {
      const seen = this.#seen ??= new Set();
      if (seen.size === seen.add(identityOf(pick(frame, distinctBy))).size) return false;
    }
    this.#count++;
    this.#values.push(value);
    if (args.length > 1) (this.#others ??= []).push(pick(frame, args.slice(1)));
    if (fold === undefined) return true;
    if ((this.#weight += 1 + weigh(value)) >= FOLD_WEIGHT) {
      this.#values = [fold(this.#values)];
      this.#weight = 0;
    }
    return distinct;
  }

  *finish(): Task<Value> {
    const { reduce, sorts } = this.aggregate;
    const values = sorts ? yield* sortItems(this.#values, order, weigh) : this.#values.slice();
    const result = reduce(values, (row) => this.#others?.[row] ?? [], this.#count);
    yield 1 + values.length + weigh(result);
    return result;
  }
}

/** Gives the function that starts an accumulator for a new group. */
export function loadAggregation(aggregation: Aggregation<Register>): () => Accumulator {
  const aggregate = aggregateOf(aggregation.name);
  const start = (): Accumulator => new ValueAccumulator(aggregation, aggregate);
  if (aggregation.orderBy.length === 0) return start;
  const sort = loadSorter(aggregation.orderBy);
  return () => {
    const frames: Registers[] = [];
    return {
      add: (frame) => frames.push(frame) > 0,
      *finish(): Task<Value> {
        const accumulator = start();
        for (const frame of yield* sort(frames)) {
          accumulator.add(frame);
          yield weighColumns(frame, aggregation.args);
        }
        return yield* accumulator.finish();
      },
    };
  };
}

interface Group {
  readonly firstRow: Registers;
  readonly accumulators: readonly Accumulator[];
}

export function aggregate({ keys, aggregations }: StepOf<"aggregate">): Operator {
  const binds = aggregations.map(({ bind }) => bind);
  const starters = aggregations.map(loadAggregation);
  const columns = [...keys, ...aggregations.flatMap(({ args }) => args)];
  const startGroup = (firstRow: Registers): Group => ({
    firstRow,
    accumulators: starters.map((start) => start()),
  });
  return perOrigin((seed, { limits }) => {
    const groups = new Map<string, Group>();
    let heldRows = 0;
    return {
      add(frame): number {
        const key = keys.length === 0 ? "" : identityOf(pick(frame, keys));
        let group = groups.get(key);
        let isHeld = group === undefined;
        if (group === undefined) groups.set(key, group = startGroup(frame));
        for (const accumulator of group.accumulators) isHeld = accumulator.add(frame) || isHeld;
        if (isHeld) checkRows(++heldRows, limits);
        return weighColumns(frame, columns);
      },
      *finish(): Task<Registers[]> {
        if (keys.length === 0 && groups.size === 0) groups.set("", startGroup(seed));
        const frames: Registers[] = [];
        for (const { firstRow, accumulators } of groups.values()) {
          const results: Value[] = [];
          for (const accumulator of accumulators) results.push(yield* accumulator.finish());
          frames.push(extended(firstRow, binds, results));
          yield 1;
        }
        return frames;
      },
    };
  });
}
