/** Reading a result as it is fetched. */

import type { Connection, Driver } from "../drivers/driver.ts";
import { QueryError } from "../errors.ts";
import { checkRows, type Limits } from "../limits.ts";
import type { Holder } from "./pool.ts";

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

/** Asks for a batch only when its reader does, unless it is told to give its connection up. */
export class Stream implements Holder {
  readonly #ahead: Promise<IteratorResult<readonly unknown[]>>[] = [];

  /** It is in `holders` for as long as it needs its connection. */
  constructor(
    private readonly source: Batches,
    private readonly holders: Set<Holder>,
    private readonly limits: Required<Limits>,
  ) {
    holders.add(this);
  }

  async next(): Promise<readonly unknown[] | undefined> {
    const { done, value } = await (this.#ahead.shift() ?? this.source.next());
    return done ? undefined : value;
  }

  spill(): void {
    this.holders.delete(this);
    this.#readAhead().catch((error: unknown) => this.end(error));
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

  async #readAhead(): Promise<void> {
    for (let held = 0;;) {
      const next = this.source.next();
      this.#ahead.push(next);
      const { done, value } = await next;
      if (done) return;
      checkRows(held += value.length, this.limits);
    }
  }
}
