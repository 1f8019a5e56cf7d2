/** What running code shares with the call that it serves. */

import type { Statement } from "../bundle/statement.ts";
import type { Text, TextRow } from "../drivers/driver.ts";
import type { Limits } from "../limits.ts";
import type { Changes } from "../writes/changes.ts";
import type { Adopt } from "../values/stored.ts";
import type { Closure, Value } from "../values/value.ts";
import type { Meter } from "./meter.ts";

export type Registers = Value[];

export interface Call {
  readonly inputs: ReadonlyMap<string, Value>;
  readonly thunks: Map<Closure, Value>;
  readonly signal: AbortSignal | undefined;
  readonly limits: Required<Limits>;
  readonly adopt: Adopt;
  /** Present in a query that writes. */
  readonly changes: Changes | undefined;
  /** Present if a hook listens. */
  readonly meter: Meter | undefined;
  /** Whether two fetches may be under way at once. */
  readonly overlaps: boolean;
  now(): Temporal.ZonedDateTime;
  /** Throws unless what is known at this time can no longer change. */
  readsAsKnownAt(time: Value): void;
  /** Hands over each row as it arrives, so that its text is soon garbage. */
  fetch(statement: Statement, params: readonly Text[], take: (row: TextRow) => void): Promise<void>;
  /** The same rows, fetched only as they are asked for. */
  browse(statement: Statement, params: readonly Text[]): AsyncIterable<readonly TextRow[]>;
}

/** Runs a pipeline for many frames at once, and gives the value of each. */
export interface Effect {
  (frames: readonly Registers[], call: Call): Promise<Value[]>;
  /** Gives one frame's value on the spot, or undefined if it has to wait with the others. */
  atOnce?(frame: Registers): Value | undefined;
}
