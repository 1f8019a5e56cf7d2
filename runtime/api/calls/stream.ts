/** Reading a result as it is fetched. */

import type { Connection, Driver, Sharing } from "../../drivers/driver.ts";
import { QueryError } from "../../errors.ts";
import type { Limits } from "../../limits/limits.ts";

export type Batches = AsyncGenerator<readonly unknown[], void>;

/** Holds a connection and one snapshot until the batches end, or are left. */
export async function* inSnapshot(
  driver: Driver,
  signal: AbortSignal | undefined,
  batches: (on: Connection) => Batches,
): Batches {
  const connection = await driver.reserve(signal);
  try {
    await connection.script("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
    return yield* batches(connection);
  } finally {
    await connection.script("ROLLBACK").catch(() => {});
    connection.release();
  }
}

/** The streams that hold a connection while they wait for their readers. */
export class OpenStreams {
  readonly #streams = new Set<Stream>();
  #stopWatching: (() => void) | undefined;

  /** While any stream is open, `onDemand` hears when the application itself waits for a connection. */
  constructor(readonly sharing: Sharing | undefined, private readonly onDemand: () => void) {}

  get size(): number {
    return this.#streams.size;
  }

  add(stream: Stream): void {
    this.#streams.add(stream);
    this.#stopWatching ??= this.sharing?.watchDemand?.(this.onDemand);
  }

  delete(stream: Stream): void {
    this.#streams.delete(stream);
    if (this.size > 0) return;
    this.#stopWatching?.();
    this.#stopWatching = undefined;
  }

  spillOldest(): void {
    this.#streams.values().next().value?.spill();
  }

  async endAll(error: QueryError): Promise<void> {
    await Promise.all([...this.#streams].map((stream) => stream.end(error)));
  }
}

/** Asks for a batch only when its reader does, unless it is told to give its connection up. */
export class Stream {
  readonly #ahead: Promise<IteratorResult<readonly unknown[]>>[] = [];
  #begun = false;

  /** It is in `holders` for as long as it needs its connection. */
  constructor(
    private readonly source: Batches,
    private readonly holders: OpenStreams,
    private readonly limits: Required<Limits>,
  ) {
    holders.add(this);
  }

  async next(): Promise<readonly unknown[] | undefined> {
    const rows = this.#begun ? undefined : this.holders.sharing?.readAhead;
    this.#begun = true;
    if (rows !== undefined && await this.#readAhead(Math.min(rows, this.limits.rows))) {
      this.holders.delete(this);
    }
    const { done, value } = await (this.#ahead.shift() ?? this.source.next());
    return done ? undefined : value;
  }

  /** Reads the rest into memory, which frees the connection. */
  async spill(): Promise<void> {
    const { rows } = this.limits;
    this.holders.delete(this);
    if (await this.#readAhead(rows)) return;
    const message =
      `Another query needed this stream's connection, and the rest of the stream is more than ${rows} rows. ` +
      "Make that query after the loop, use a larger pool, or raise limits.rows";
    await this.end(new QueryError("limit/exceeded", message));
  }

  async end(error: unknown): Promise<void> {
    this.holders.delete(this);
    const ended = this.source.return(undefined).then(() => Promise.reject(error));
    this.#ahead.push(ended);
    await ended.catch(() => {});
  }

  async close(): Promise<void> {
    this.holders.delete(this);
    await this.source.return(undefined).catch((error: unknown) => {
      if (!(error instanceof QueryError)) throw error;
    });
  }

  /** Gives true if the source has ended, and false if it has more than `most` rows. */
  async #readAhead(most: number): Promise<boolean> {
    for (let held = 0; held <= most;) {
      const next = this.source.next();
      this.#ahead.push(next);
      // The reader meets the failure when it reaches this batch.
      const batch = await next.catch(() => undefined);
      if (batch === undefined || batch.done) return true;
      held += batch.value.length;
    }
    return false;
  }
}
