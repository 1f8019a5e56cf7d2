/**
 * Shares a single deno_postgres `Client` with the application.
 *
 * The client runs queries in the order in which they come, so an insert of the application's could
 * land between Skerry's `BEGIN` and `ROLLBACK`, and be lost after it was acknowledged. The client's
 * only guard against that is the lock that a `Transaction` takes. Skerry uses a `Transaction` for
 * that lock alone, and sends `BEGIN` and `COMMIT` itself.
 */

import { fail } from "../../errors.ts";
import { pause, rethrow } from "../database_error.ts";
import { PATIENCE_MS, Turns } from "../turns.ts";
import { type Lease, type Lender, queryOn } from "./lease.ts";
import type { DenoPostgresClient, DenoPostgresTransaction } from "./shapes.ts";

/** The client quotes this name when it refuses a query. */
const LOCK_NAME = "skerry";
const POLL_MS = 5;

/** A stream locks the client, so up to this many rows are read before its loop begins. */
const READ_AHEAD_ROWS = 10_000;

export class SharedClient implements Lender {
  readonly size = 1;
  readonly sharing = { readAhead: READ_AHEAD_ROWS };
  readonly #turns = new Turns();
  /** The transaction through which Skerry holds the client's lock. */
  #holder: DenoPostgresTransaction | undefined;

  constructor(private readonly client: DenoPostgresClient) {}

  async lend(signal: AbortSignal | undefined): Promise<Lease> {
    const { client } = this;
    const release = await this.#turns.take(signal);
    // An earlier lease may have failed to unlock the client while the server was down.
    await this.#unlock();
    return {
      client,
      query: (text) =>
        this.#holder
          ? queryOn(client, this.#holder, text)
          : this.#whenUnlocked(signal, () => queryOn(client, client, text)),
      canAbandon: () => this.#holder === undefined,
      lock: () => this.#lock(signal),
      unlock: () => this.#unlock(),
      release,
    };
  }

  /** Waits for a transaction of the application's to end, and starts `work` before another can begin. */
  async #whenUnlocked<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const deadline = performance.now() + PATIENCE_MS;
    while (this.client.session.current_transaction) {
      if (performance.now() > deadline) {
        fail(
          "transaction/busy",
          `The client stayed locked by the transaction "${this.client.session.current_transaction}". ` +
            "Inside a transaction of your own, pass it as { tx }",
        );
      }
      await pause(POLL_MS, signal);
    }
    return await work();
  }

  async #lock(signal: AbortSignal | undefined): Promise<void> {
    while (!await this.#whenUnlocked(signal, () => this.#tryLock()));
  }

  /** Gives false if a transaction that the application was already beginning took the lock over. */
  async #tryLock(): Promise<boolean> {
    const { client } = this;
    const holder = client.createTransaction?.(LOCK_NAME);
    if (holder === undefined) return true;
    // After a failed statement a `Transaction` commits itself, which would defeat Skerry's savepoints.
    Reflect.set(holder, "commit", () => Promise.resolve());
    // The lock comes only once `BEGIN` is answered, so queries made meanwhile would follow it in.
    const suppressed = await suppressQuery(client, () => holder.begin()).catch(rethrow);
    this.#holder = holder;
    // When this is answered, so is every query that the application made before the lock.
    await queryOn(client, holder, suppressed ? "SELECT 1" : "COMMIT");
    if ((client.session.current_transaction ?? LOCK_NAME) === LOCK_NAME) return true;
    this.#holder = undefined;
    return false;
  }

  /** The transaction has ended by now, so this needs no server, and works while the server is down. */
  async #unlock(): Promise<void> {
    const holder = this.#holder;
    if (holder === undefined) return;
    await suppressQuery(holder, () => holder.rollback()).catch(() => {});
    if (this.client.session.current_transaction !== LOCK_NAME) this.#holder = undefined;
  }
}

/**
 * Calls a method of deno_postgres for its effect on the lock, and drops the query that the method
 * sends through `querier`. The replacement is undone before any other code can run. Gives false if
 * the method sent its query in some other way.
 */
async function suppressQuery(querier: object, call: () => Promise<unknown>): Promise<boolean> {
  const original = Reflect.getOwnPropertyDescriptor(querier, "queryArray");
  let suppressed = false;
  let result: Promise<unknown>;
  Reflect.set(querier, "queryArray", () => {
    suppressed = true;
    return Promise.resolve({ rows: [] });
  });
  try {
    result = call();
  } finally {
    if (original) Reflect.defineProperty(querier, "queryArray", original);
    else Reflect.deleteProperty(querier, "queryArray");
  }
  await result;
  return suppressed;
}
