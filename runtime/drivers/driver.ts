/** What the runtime asks of a way to PostgreSQL. Values cross as PostgreSQL's own text. */

import type { SqlType } from "../../sql/tree.ts";

export interface Statement {
  /** Made from a hash of the text and the parameter types. */
  readonly name: string;
  readonly text: string;
  readonly types: readonly SqlType[];
}

export type Text = string | null;
export type TextRow = readonly Text[];

/** Every method rejects with a `QueryError`, whose `cause` is the driver's own error. */
export interface Executor {
  /** Runs a statement, which the connection prepares by name on first use. */
  run(
    statement: Statement,
    params: readonly Text[],
    signal?: AbortSignal,
  ): Promise<readonly TextRow[]>;
}

/** A connection that one caller holds until `release`. */
export interface Connection extends Executor {
  /** Runs one statement without keeping it prepared. */
  runOnce(
    text: string,
    params?: readonly Text[],
    signal?: AbortSignal,
  ): Promise<readonly TextRow[]>;
  /** Runs any number of statements that have no parameters. */
  script(text: string): Promise<void>;
  /** Runs a `COPY … FROM STDIN`. If `chunks` throws, the copy fails with that very error. */
  copy(text: string, chunks: AsyncIterable<Uint8Array>): Promise<void>;
  release(): void;
}

export interface Driver extends Executor {
  reserve(signal?: AbortSignal): Promise<Connection>;
  close(): Promise<void>;
}
