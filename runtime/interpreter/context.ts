/** What running code shares with the call that it serves. */

import type { Statement } from "../bundle/statement.ts";
import type { Text, TextRow } from "../drivers/driver.ts";
import type { Limits } from "../limits/limits.ts";
import type { Pacer } from "../limits/pacer.ts";
import type { Changes } from "../storage/changes.ts";
import type { WriteExecutor } from "../storage/tables/row_writer.ts";
import type { Adopt } from "../values/stored.ts";
import type { Closure, Value } from "../values/value.ts";
import type { Meter } from "./meter.ts";

export type Registers = Value[];

export interface Call {
  readonly inputs: ReadonlyMap<string, Value>;
  readonly thunks: WeakMap<Closure, Value>;
  /**
   * The results of uncorrelated subqueries, so that each batch of rows need not compute them again.
   * It is unset whenever what they read may have changed.
   */
  uncorrelated: Map<object, unknown> | undefined;
  readonly signal: AbortSignal | undefined;
  readonly pacer: Pacer;
  readonly limits: Required<Limits>;
  readonly adopt: Adopt;
  /** Present in a query that writes. */
  readonly changes: Changes | undefined;
  /** Present if a hook listens. */
  readonly meter: Meter | undefined;
  /** Whether two fetches may be under way at once. */
  readonly overlaps: boolean;
  /** Whether no transaction has begun, so that a last statement could commit by itself. */
  readonly mayCommit: boolean;
  /** Whether a statement has committed by itself, so that a failure can no longer undo it. */
  readonly hasCommitted: boolean;
  /** How many rows a statement has written that makes all the changes of the query. */
  directCount: number;
  now(): Temporal.ZonedDateTime;
  /** Throws unless what is known at this time can no longer change. */
  readsAsKnownAt(time: Value): void;
  /** Hands over each row as it arrives, so that its text is soon garbage. */
  fetch(statement: Statement, params: readonly Text[], take: (row: TextRow) => void): Promise<void>;
  write: WriteExecutor["write"];
  /** The same rows, fetched only as they are asked for. */
  browse(statement: Statement, params: readonly Text[]): AsyncIterable<readonly TextRow[]>;
}

/**
 * What a piece of a query waits for, if it does not run in the interpreter alone. Rows are gathered
 * before such a piece, because each run of it costs a statement or a call of a host function.
 */
export type Reach = "host" | "database" | undefined;

/** Runs a pipeline for many frames at once, and gives the value of each. */
export interface Effect {
  (frames: readonly Registers[], call: Call): Promise<Value[]>;
  /** Gives one frame's value on the spot, or undefined if it has to wait with the others. */
  atOnce?(frame: Registers, call: Call): Value | undefined;
}

/** Computes the result of an uncorrelated subquery, or gives the one that `key` had before. */
export async function computeOnce<T>(
  call: Call,
  key: object,
  compute: () => Promise<T>,
): Promise<T> {
  if (call.uncorrelated?.has(key)) return call.uncorrelated.get(key) as T;
  const result = await compute();
  (call.uncorrelated ??= new Map()).set(key, result);
  return result;
}
