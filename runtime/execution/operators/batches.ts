/** Cuts rows into batches, and gathers batches into rows, within the call's limits. */

import type { Call, Reach } from "../../interpreter/context.ts";
import { checkRows } from "../../limits/limits.ts";

export type BatchesOf<T> = AsyncIterable<T[]> | Iterable<T[]>;

const FIRST_SIZE = 4;
const LARGEST_SIZE = 1024;
const HOST_SIZE = 50_000;
const GROWTH = 4;
/** The units of work that one batch should cause in the operators that take it. */
const WORK_PER_BATCH = 200_000;
/** The units of work that may go into one batch of a stream. They build at most 16 million characters. */
export const WORK_PER_LAZY_BATCH = 2_000_000;

/**
 * Chooses the size of each batch from the work that the last one caused. A row can be cheap, or can
 * build a list of a million items. Memory is only filled by work, so a bound on the work of a batch
 * also bounds the memory that it takes.
 */
export class BatchSize {
  rows = FIRST_SIZE;
  /** Whether the rows of the last batch caused so much work that batches must stay small. */
  isHeavy = false;
  #workBefore: number;

  constructor(private readonly call: Call) {
    this.#workBefore = call.pacer.work;
  }

  /** Is called when a batch has been processed. It pauses if the call is due for that. */
  adapt(): Promise<void> | undefined {
    const { pacer } = this.call;
    const mustPause = pacer.spend(this.rows);
    const fitting = Math.ceil(this.rows * WORK_PER_BATCH / (pacer.work - this.#workBefore));
    this.isHeavy = fitting < LARGEST_SIZE;
    this.rows = Math.min(fitting, this.rows * GROWTH, LARGEST_SIZE);
    this.#workBefore = pacer.work;
    return mustPause ? pacer.pause() : undefined;
  }
}

async function* sliceAdaptively<T>(items: readonly T[], call: Call): AsyncGenerator<T[]> {
  const size = new BatchSize(call);
  for (let at = 0; at < items.length; await size.adapt()) {
    const batch = items.slice(at, at + size.rows);
    at += batch.length;
    yield batch;
  }
}

export function splitIntoBatches<T>(items: readonly T[], call: Call): BatchesOf<T> {
  return items.length <= FIRST_SIZE ? [items.slice()] : sliceAdaptively(items, call);
}

/** Joins small batches until they have at least `size` rows, or have taken `mostWork` to make. */
export async function* joinBatches<T>(
  batches: BatchesOf<T>,
  { pacer }: Call,
  size: number,
  mostWork = Infinity,
): AsyncGenerator<T[]> {
  let joined: T[] = [];
  let workBefore = pacer.work;
  for await (const batch of batches) {
    for (const row of batch) joined.push(row);
    if (joined.length === 0) continue;
    if (joined.length < size && pacer.work - workBefore < mostWork) continue;
    yield joined;
    joined = [];
    workBefore = pacer.work;
  }
  if (joined.length > 0) yield joined;
}

/** Holds all the rows at once, and fails as soon as they are more than `limits.rows`. */
export async function gatherRows<T>(batches: BatchesOf<T>, call: Call): Promise<T[]> {
  const rows: T[] = [];
  for await (const batch of batches) {
    checkRows(rows.length + batch.length, call.limits);
    for (const row of batch) rows.push(row);
  }
  return rows;
}

async function* gatherIntoOneBatch<T>(batches: BatchesOf<T>, call: Call): AsyncGenerator<T[]> {
  yield await gatherRows(batches, call);
}

/**
 * Gives the batches that suit work of this reach. The database gets all the rows at once, so that
 * it is sent one statement. A host function gets large batches, within which equal calls are shared.
 */
export function regroupFor<T>(reach: Reach, batches: BatchesOf<T>, call: Call): BatchesOf<T> {
  if (reach === "database") return gatherIntoOneBatch(batches, call);
  return reach === "host"
    ? joinBatches(batches, call, Math.min(HOST_SIZE, call.limits.rows))
    : batches;
}

/**
 * Makes a row of each item in each list, a batch at a time, so that a cross product is never held.
 * `make` is given the item, and the position of its list.
 */
export async function* expandLists<Item, T>(
  lists: readonly Items<Item>[],
  make: (item: Item, position: number) => T,
  call: Call,
): AsyncGenerator<T[]> {
  const size = new BatchSize(call);
  let position = 0;
  let at = 0;
  function nextBatch(): T[] {
    const batch: T[] = [];
    for (; position < lists.length; position++, at = 0) {
      const list = lists[position] as Items<Item>;
      while (at < list.length) {
        if (batch.length >= size.rows) return batch;
        batch.push(make(list.at(at++) as Item, position));
      }
    }
    return batch;
  }
  while (position < lists.length) {
    yield nextBatch();
    await size.adapt();
  }
}

/** A list, or anything else that can be read by position. */
export interface Items<Item> {
  readonly length: number;
  at(position: number): Item | undefined;
}
