/** Aggregate functions. */

import { fail } from "../../errors.ts";
import { Decimal } from "../../values/decimal.ts";
import { Duration } from "../../values/duration.ts";
import { asFloat, asInteger, asString, checkedInteger } from "../../values/operands.ts";
import { scaleInterval } from "../../values/temporal/arithmetic.ts";
import { Json, type List, type Value } from "../../values/value.ts";
import { add } from "./arithmetic.ts";
import { extreme } from "./logic.ts";
import { documentFor } from "./sql_json.ts";

/** `values` holds each row's first operand; `others` gives a row's further operands. */
type Reduce = (values: List, others: (row: number) => List, count: number) => Value;

export interface Aggregate {
  readonly reduce: Reduce;
  /** By default, rows whose first operand is null are left out. */
  readonly keepsNull?: boolean;
  /**
   * Gives one value that can take the place of these at the start of `values`, so that they need not
   * be held. `reduce` then learns the number of rows from `count` alone.
   */
  readonly fold?: (values: List) => Value;
  /** Whether `reduce` must be given `values` in ascending order. */
  readonly sorts?: boolean;
}

/** Integers add up without bound, so that their order cannot matter. */
function total(values: List): Value {
  if (values.every((value) => typeof value === "bigint")) return values.reduce((a, b) => a + b, 0n);
  if (values.every((value) => value instanceof Duration)) return values.reduce((a, b) => a.add(b));
  return values.reduce((a, b) => add(a, b), 0n);
}

function sum(values: List): Value {
  const result = total(values);
  return typeof result === "bigint" ? checkedInteger(result) : result;
}

function average(values: List, count: number, exact: boolean): Value {
  const result = total(values);
  if (result instanceof Duration) return scaleInterval(result, count, true);
  const decimal = exact && typeof result === "bigint" ? Decimal.of(result) : result;
  return decimal instanceof Decimal
    ? decimal.divide(Decimal.of(BigInt(count)))
    : asFloat(result) / count;
}

/** `lost` is 1 for a sample, and 0 for a whole population. */
function variance(values: List, lost: number): number | null {
  if (values.length <= lost) return null;
  const numbers = values.map(asFloat);
  const mean = numbers.reduce((a, b) => a + b) / numbers.length;
  return numbers.reduce((squares, x) => squares + (x - mean) ** 2, 0) / (numbers.length - lost);
}

function deviation(values: List, lost: number): number | null {
  const spread = variance(values, lost);
  return spread === null ? null : Math.sqrt(spread);
}

function percentile(pick: (sorted: List, fraction: number) => Value): Aggregate {
  const reduce: Reduce = (values, others) => {
    const [given = null] = others(0);
    if (given === null) return null;
    const fraction = asFloat(given);
    if (!(fraction >= 0 && fraction <= 1)) {
      fail("value/argument", `A percentile must be from 0 to 1, but is ${fraction}`);
    }
    return pick(values, fraction);
  };
  return { ...unlessEmpty(reduce), sorts: true };
}

function unlessEmpty(reduce: Reduce, keepsNull = false): Aggregate {
  return {
    reduce: (values, others, count) => count === 0 ? null : reduce(values, others, count),
    keepsNull,
  };
}

/** An aggregate whose result for some rows can stand for those rows, as a minimum can. */
function associative(fold: (values: List) => Value): Aggregate {
  return { ...unlessEmpty(fold), fold };
}

export const AGGREGATES: Readonly<Record<string, Aggregate>> = {
  count: { reduce: (_values, _others, count) => BigInt(count), fold: () => null },
  min: associative((values) => extreme(values, -1)),
  max: associative((values) => extreme(values, 1)),
  collect: { reduce: (values) => values },
  sum: { ...unlessEmpty(sum), fold: total },
  "graph.avg": { ...unlessEmpty((values, _, count) => average(values, count, false)), fold: total },
  "sql.avg": { ...unlessEmpty((values, _, count) => average(values, count, true)), fold: total },
  array_agg: unlessEmpty((values) => values, true),
  json_agg: unlessEmpty(
    (values) => new Json(documentFor(values)),
    true,
  ),
  string_agg: unlessEmpty((values, others) =>
    values.map((value, i) => (i === 0 ? "" : asString(others(i)[0] ?? "")) + asString(value)).join(
      "",
    )
  ),
  bool_and: associative((values) => values.every((value) => value === true)),
  bool_or: associative((values) => values.includes(true)),
  bit_and: associative((values) => values.map(asInteger).reduce((a, b) => a & b)),
  bit_or: associative((values) => values.map(asInteger).reduce((a, b) => a | b)),
  var_samp: { reduce: (values) => variance(values, 1) },
  var_pop: { reduce: (values) => variance(values, 0) },
  stddev_samp: { reduce: (values) => deviation(values, 1) },
  stddev_pop: { reduce: (values) => deviation(values, 0) },
  percentile_disc: percentile((sorted, fraction) =>
    sorted[Math.max(0, Math.ceil(fraction * sorted.length) - 1)] ?? null
  ),
  percentile_cont: percentile((sorted, fraction) => {
    const at = fraction * (sorted.length - 1);
    const [low, high] = [
      asFloat(sorted[Math.floor(at)] ?? null),
      asFloat(sorted[Math.ceil(at)] ?? null),
    ];
    return low === high ? low : low + (at % 1) * (high - low);
  }),
};

export function aggregateOf(name: string): Aggregate {
  return AGGREGATES[name] ??
    fail("bundle/version", `The bundle calls ${name}, which this runtime lacks. Upgrade Skerry`);
}
