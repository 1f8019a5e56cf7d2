/** A transaction in which calls take turns: one of `db.transaction`, or the application's own. */

import { namedStatement } from "../../bundle/statement.ts";
import { sqlStateOf } from "../../drivers/database_error.ts";
import type { Connection, Executor } from "../../drivers/driver.ts";
import { type Retrying, retrying } from "../../drivers/retry.ts";
import { fail, QueryError, reasonOf } from "../../errors.ts";
import { printArray } from "../../values/wire.ts";

/** An open transaction. Pass it to calls as `{ tx }`. */
export interface Transaction {
  /** Tells it from other objects. */
  readonly [Symbol.toStringTag]: "Transaction";
}

const RESTAMP = namedStatement("skerry.restamp", "SELECT skerry.restamp($1::uuid[])", ["uuid[]"]);
const DEADLOCK = "40P01";

export class Session implements Transaction {
  readonly [Symbol.toStringTag] = "Transaction";
  /** The ids of the store's elements that it has changed. */
  readonly written = new Set<string>();
  /** A failed statement dooms the transaction, so it is remembered. */
  readonly executor: Executor = {
    run: (...args) => this.connection.run(...args).catch(this.#spoil),
  };
  #queue: Promise<unknown> = Promise.resolve();
  #failure: { readonly cause: unknown } | undefined;
  #ended = false;

  constructor(
    private readonly connection: Connection,
    /** In the application's own transaction, it is the application that rolls back. */
    private readonly kind: "own" | "own, without rivals" | "joined",
  ) {}

  get ended(): boolean {
    return this.#ended;
  }

  readonly #spoil = (cause: unknown): never => {
    if (this.kind !== "joined") this.#failure ??= { cause };
    throw cause;
  };

  /** Calls take turns, since one may be several statements. */
  turn<T>(work: () => Promise<T>): Promise<T> {
    if (this.#ended) {
      fail("transaction/ended", "The transaction has ended. Await each call inside it");
    }
    const result = this.#queue.then(() => (this.throwIfFailed(), work()));
    this.#queue = result.catch(() => {});
    return result;
  }

  /**
   * Runs a write, and again from a savepoint if another transaction got there first. That one may
   * have recorded later than this one has, so all that this one has written moves to a new time.
   */
  write<T>(
    work: (on: Executor) => Promise<T>,
    options: Retrying,
    usesStore: boolean,
    mayRetry = true,
    mayRestart = false,
  ): Promise<T> {
    const { connection } = this;
    const isPipelined = mayRestart && connection.pipelines && options.signal === undefined;
    const attempt = async (): Promise<T> => {
      const saved = connection.script("SAVEPOINT skerry_call");
      // If either of the two commands fails, so does whatever is sent after it.
      await (isPipelined ? void saved.catch(() => {}) : saved);
      try {
        const result = await work(connection);
        const released = connection.script("RELEASE skerry_call");
        await (isPipelined ? void released.catch(this.#spoil).catch(() => {}) : released);
        return result;
      } catch (error) {
        await connection.script("ROLLBACK TO skerry_call; RELEASE skerry_call").catch(() =>
          undone = false
        );
        throw error;
      }
    };
    let undone = true;
    const again = async ({ cause }: QueryError): Promise<boolean> => {
      // Its earlier locks, and a snapshot of its own, would make it fail in the same way.
      if (!undone || sqlStateOf(cause) === DEADLOCK) return false;
      const [isolation] = await connection.runOnce(
        "SELECT current_setting('transaction_isolation')",
      );
      if (isolation?.[0] !== "read committed") return false;
      if (usesStore) await connection.run(RESTAMP, [printArray([...this.written])]);
      return true;
    };
    return this.turn(() =>
      ((this.kind === "own, without rivals" && !mayRestart) || (this.kind === "own" && !mayRetry)
        ? work(connection)
        : retrying(attempt, { ...options, again })).catch(this.#spoil)
    );
  }

  /** Refuses new calls, and waits for those that have begun. */
  async end(): Promise<void> {
    this.#ended = true;
    await this.#queue;
  }

  throwIfFailed(): void {
    if (this.#failure === undefined) return;
    const { cause } = this.#failure;
    throw new QueryError(
      "transaction/aborted",
      `The transaction is rolled back, since a call in it failed: ${reasonOf(cause)}`,
      { cause },
    );
  }
}
