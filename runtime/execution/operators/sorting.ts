/** A stable sort that can be paused, which `Array.prototype.sort` cannot. */

import type { Register } from "../../bundle/format.ts";
import type { SortKey } from "../../bundle/steps.ts";
import type { Registers } from "../../interpreter/context.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import { weigh } from "../../values/weight.ts";
import { comparator } from "./operator.ts";

/** The work of the comparisons for one item, times the items in a run that is sorted natively. */
const RUN_WORK = 8192;

/** A merge sort of natively sorted runs. `weighItem` gives the work of comparing an item. */
export function* sortItems<T>(
  items: readonly T[],
  compare: (a: T, b: T) => number,
  weighItem: (item: T) => number,
): Task<T[]> {
  let weight = 1;
  for (let i = 0; i < items.length; i++) {
    weight = Math.max(weight, weighItem(items[i] as T));
    if ((i + 1) % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  const runLength = Math.ceil(RUN_WORK / (weight + 8));
  let runs: T[][] = [];
  for (let at = 0; at < items.length; at += runLength) {
    const run = items.slice(at, at + runLength).sort(compare);
    runs.push(run);
    yield run.length * weight;
  }
  while (runs.length > 1) {
    const merged: T[][] = [];
    for (let i = 0; i < runs.length; i += 2) {
      merged.push(yield* mergeRuns(runs[i] ?? [], runs[i + 1] ?? [], compare, weight));
    }
    runs = merged;
  }
  return runs[0] ?? [];
}

function* mergeRuns<T>(
  left: T[],
  right: T[],
  compare: (a: T, b: T) => number,
  weight: number,
): Task<T[]> {
  if (right.length === 0) return left;
  if (compare(left.at(-1) as T, right[0] as T) <= 0) {
    yield weight + left.length;
    return left.concat(right);
  }
  const merged = new Array<T>(left.length + right.length);
  let work = 0;
  for (let i = 0, j = 0; i + j < merged.length;) {
    const takesLeft = j === right.length ||
      (i < left.length && compare(left[i] as T, right[j] as T) <= 0);
    merged[i + j] = (takesLeft ? left[i++] : right[j++]) as T;
    if ((work += weight) < STEPS_PER_YIELD) continue;
    yield work;
    work = 0;
  }
  return merged;
}

/** The units of work that it takes to compare or to hash these columns of a row. */
export function weighColumns(frame: Registers, columns: readonly Register[]): number {
  let weight = 1;
  for (const column of columns) weight += weigh(frame[column] ?? null);
  return weight;
}

export type Sorter = (frames: readonly Registers[]) => Task<Registers[]>;

export function loadSorter(keys: readonly SortKey<Register>[]): Sorter {
  const compare = comparator(keys);
  const columns = keys.map(({ column }) => column);
  return (frames) => sortItems(frames, compare, (frame) => weighColumns(frame, columns));
}
