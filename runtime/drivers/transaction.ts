import { abortedBy, present, QueryError, throwIfAborted } from "../errors.ts";
import type { Connection, Driver, Executor } from "./driver.ts";

/** How long an aborted call waits for its transaction to be rolled back. */
const ROLLBACK_WAIT_MS = 50;

/** Runs `work` on one connection, outside any transaction. */
export async function withConnection<T>(
  driver: Driver,
  work: (connection: Connection) => Promise<T>,
): Promise<T> {
  const connection = await driver.reserve();
  try {
    return await work(connection);
  } finally {
    connection.release();
  }
}

/**
 * Runs `work` between `BEGIN` and `COMMIT` on one connection; rolls back if it throws.
 *
 * PostgreSQL cannot be interrupted while it parses a large parameter. An aborted transaction never
 * commits, so the caller waits only briefly for its rollback, which then goes on in the background.
 */
export function inTransaction<T>(
  driver: Driver,
  mode: string,
  work: (connection: Connection) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  if (signal === undefined) return runTransaction(driver, mode, work);
  const { promise, resolve, reject } = Promise.withResolvers<T>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  function giveUpSoon(): void {
    timer = setTimeout(() => reject(abortedBy(signal)), ROLLBACK_WAIT_MS);
  }
  function stopWatching(): void {
    signal?.removeEventListener("abort", giveUpSoon);
    clearTimeout(timer);
  }
  async function workUnlessAborted(connection: Connection): Promise<T> {
    const result = await work(connection);
    throwIfAborted(signal);
    // From here on it may commit, so the caller must hear the outcome.
    stopWatching();
    return result;
  }
  signal.addEventListener("abort", giveUpSoon, { once: true });
  runTransaction(driver, mode, workUnlessAborted, signal).finally(stopWatching).then(
    resolve,
    reject,
  );
  return promise;
}

async function runTransaction<T>(
  driver: Driver,
  mode: string,
  work: (connection: Connection) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const connection = await driver.reserve(signal);
  try {
    const begun = connection.script(`BEGIN ${mode}`);
    // A read does no harm even if its BEGIN has failed, so it need not wait to hear.
    await (connection.pipelines && mode.includes("READ ONLY") ? void begun.catch(() => {}) : begun);
    const result = await work(connection);
    await begun;
    await connection.script("COMMIT").catch(inDoubt);
    return result;
  } catch (error) {
    // If the connection is gone, so is the transaction, and the first error is the one to tell.
    await connection.script("ROLLBACK").catch(() => {});
    throw error;
  } finally {
    connection.release();
  }
}

/** Sends `BEGIN` only before a statement that is not the work's only one. */
class LazyTransaction<T> implements Executor {
  /** Settles when the transaction has ended, if one has begun. */
  ended: Promise<T> | undefined;
  outcome: Promise<T> | undefined;
  #connection: Promise<Connection> | undefined;

  constructor(readonly driver: Driver, readonly mode: string) {}

  get runLast(): Executor["runLast"] {
    return this.#connection ? undefined : (...args) => this.driver.run(...args).catch(inDoubt);
  }

  async run(...args: Parameters<Executor["run"]>): ReturnType<Executor["run"]> {
    this.#connection ??= new Promise((resolve, reject) => {
      this.ended = inTransaction(this.driver, this.mode, (connection) => {
        resolve(connection);
        return present(this.outcome);
      });
      this.ended.catch(reject);
    });
    return await (await this.#connection).run(...args);
  }
}

/** The same as `inTransaction`, but work of one statement needs no `BEGIN`. */
export async function inLazyTransaction<T>(
  driver: Driver,
  mode: string,
  work: (executor: Executor) => Promise<T>,
): Promise<T> {
  const transaction = new LazyTransaction<T>(driver, mode);
  try {
    const result = await (transaction.outcome = work(transaction));
    if (transaction.ended === undefined) return result;
  } catch (error) {
    if (transaction.ended === undefined) throw error;
  }
  return await transaction.ended;
}

/** Completes the error of a `COMMIT`, or of a statement that commits by itself. */
export function explainLostCommit(error: unknown): unknown {
  if (!(error instanceof QueryError) || !error.code.startsWith("connect/")) return error;
  const message =
    `The connection was lost during COMMIT, so any changes may or may not have been stored. They were not sent again. ${error.message}`;
  return new QueryError("connect/lost", message, { cause: error.cause });
}

function inDoubt(error: unknown): never {
  throw explainLostCommit(error);
}
