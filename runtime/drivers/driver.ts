/** What the runtime asks of a way to PostgreSQL. Values cross as PostgreSQL's own text. */

import type { SqlType } from "../../sql/tree.ts";
import type { Statement } from "../bundle/statement.ts";
import type { Limits } from "../limits/limits.ts";

export type Text = string | null;
export type TextRow = readonly Text[];

/** How a number stands for a value: an integer as itself, an instant as microseconds since 1970. */
export type NumberForm = "integer" | "instant";

/** A row in which the columns that have been asked for in a `NumberForm` may be numbers. */
export type MixedRow = readonly (Text | number)[];

/** What may end a statement early. */
export interface Bounds {
  readonly signal: AbortSignal | undefined;
  readonly limits: Required<Limits>;
  /** A driver may hand rows to this as they arrive, and then leaves them out of its result. It never throws. */
  readonly take?: (row: TextRow) => void;
  /** A driver that can read these columns as numbers may use this `take` instead. */
  readonly numbers?: {
    readonly forms: readonly (NumberForm | undefined)[];
    readonly take: (row: MixedRow) => void;
  } | undefined;
  /**
   * Receives the number in PostgreSQL's command tag, such as the 3 of `UPDATE 3`, or 0 if the tag has
   * none. A driver calls it once, before `run` resolves, and not for a statement that fails.
   */
  readonly count?: (rows: number) => void;
}

/** Every method rejects with a `QueryError`, whose `cause` is the driver's own error. */
export interface Executor {
  /** Runs a statement, which the connection prepares by name on first use. */
  run(statement: Statement, params: readonly Text[], bounds?: Bounds): Promise<readonly TextRow[]>;
  /** Runs a call's only statement, which commits by itself. Absent once a transaction has begun. */
  readonly runLast?: Executor["run"] | undefined;
  /** Whether a statement can be sent before the one ahead of it has been answered. */
  readonly pipelines?: boolean;
}

/** PostgreSQL's answer to Describe. Types are given by their oids. */
export interface Described {
  readonly parameters: readonly number[];
  readonly columns: readonly {
    readonly name: string;
    readonly type: number;
    /** The oid of the table and the number of the column that it is a copy of, or else zeros. */
    readonly origin: readonly [table: number, column: number];
  }[];
}

/** A connection that one caller holds until `release`. */
export interface Connection extends Executor {
  /** Runs one statement without keeping it prepared. */
  runOnce(
    text: string,
    params?: readonly Text[],
  ): Promise<readonly TextRow[]>;
  /** Runs any number of statements that have no parameters. */
  script(text: string): Promise<void>;
  /**
   * The same, but with nothing put before the text: it runs under the session's own settings, and
   * the position of an error counts from its start. A single statement that selects text gives its rows.
   */
  runVerbatim(text: string): Promise<readonly TextRow[]>;
  /** Has a statement parsed and typed, and not run. It is called outside any transaction. */
  describe?(text: string): Promise<Described>;
  /** Stops counting on the statements that have been prepared, which DDL may have made stale. */
  forgetStatements(): void;
  /** Sends rows in `COPY`'s text format to `table`. Each chunk holds whole lines. Only the command line needs it. */
  copy?(
    table: string,
    chunks: AsyncIterable<Uint8Array<ArrayBuffer>>,
  ): Promise<void>;

  release(): void;
}

/** How a stream avoids blocking the application's own queries on a client that the two share. */
export interface Sharing {
  /** Calls `listener` when the application waits for a connection. Gives the function that stops this. */
  watchDemand?(listener: () => void): () => void;
  /** For a client that refuses queries instead of making them wait: the rows to read before the first is given out. */
  readonly readAhead?: number;
}

export interface Driver extends Executor {
  /** How many connections it can lend at once. */
  readonly size: number;
  /** Whether its session is the only one that the database has. */
  readonly alone: boolean;
  /** Present if the connections are the application's, and it uses them too. */
  readonly sharing?: Sharing;
  /** The connection of a transaction that the application began on its own client, if this is one. */
  join?(tx: object): Connection | undefined;
  reserve(signal?: AbortSignal): Promise<Connection>;
  close(): Promise<void>;
}

const SCALAR_OIDS: Readonly<Record<string, readonly [scalar: number, array: number]>> = {
  boolean: [16, 1000],
  int4: [23, 1007],
  int8: [20, 1016],
  float8: [701, 1022],
  numeric: [1700, 1231],
  text: [25, 1009],
  uuid: [2950, 2951],
  bytea: [17, 1001],
  jsonb: [3802, 3807],
  date: [1082, 1182],
  time: [1083, 1183],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  interval: [1186, 1187],
};

export const PARAMETER_OIDS: readonly number[] = Object.values(SCALAR_OIDS).flat();

const OIDS = new Map(
  Object.entries(SCALAR_OIDS).flatMap((
    [name, [scalar, array]],
  ) => [[name, scalar], [`${name}[]`, array]]),
);

export function oidOf(type: SqlType): number {
  return OIDS.get(type) ?? 0;
}
