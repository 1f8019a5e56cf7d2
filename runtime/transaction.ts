/** An application's transaction. */

import type { Executor } from "./drivers/driver.ts";
import { fail, QueryError } from "./errors.ts";

/** An open transaction. Pass it to calls as `{ tx }`. */
export interface Transaction {
  /** Tells it from other objects. */
  readonly [Symbol.toStringTag]: "Transaction";
}

export class Session implements Transaction {
  readonly [Symbol.toStringTag] = "Transaction";
  #queue: Promise<unknown> = Promise.resolve();
  #failure: { readonly cause: unknown } | undefined;
  #ended = false;

  constructor(private readonly connection: Executor) {}

  get ended(): boolean {
    return this.#ended;
  }

  /** Calls take turns, since one may be several statements. */
  run<T>(work: (on: Executor) => Promise<T>, writes: boolean): Promise<T> {
    if (this.#ended) {
      fail("transaction/ended", "The transaction has ended. Await each call inside it");
    }
    const spoil = (cause: unknown): never => {
      this.#failure ??= { cause };
      throw cause;
    };
    const result = this.#queue.then(() => {
      this.throwIfFailed();
      const outcome = work({ run: (...args) => this.connection.run(...args).catch(spoil) });
      // A write that fails may have sent some of its changes.
      return writes ? outcome.catch(spoil) : outcome;
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  /** Refuses new calls, and waits for those that have begun. */
  async end(): Promise<void> {
    this.#ended = true;
    await this.#queue;
  }

  throwIfFailed(): void {
    if (this.#failure === undefined) return;
    const { cause } = this.#failure;
    const why = cause instanceof Error ? cause.message : String(cause);
    throw new QueryError(
      "transaction/aborted",
      `The transaction is rolled back, since a call in it failed: ${why}`,
      { cause },
    );
  }
}

export function sessionOf(tx: Transaction): Session {
  if (tx instanceof Session) return tx;
  return fail(
    "parameter/type",
    "`tx` must be the value that db.transaction passes to its function",
  );
}
