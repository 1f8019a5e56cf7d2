/**
 * Borrows clients from the application's deno_postgres `Pool`.
 *
 * That pool has no time limit, keeps lending a client that is broken for good, and loses a slot
 * whenever a client fails to connect. So Skerry sets broken clients aside, counts the slots that are
 * gone, and says when the pool must be replaced instead of waiting for ever.
 */

import { abortedBy, QueryError, throwIfAborted } from "../../errors.ts";
import { CANCEL_RETRY_MS } from "../cancellation.ts";
import { databaseError, pause } from "../database_error.ts";
import { PATIENCE_MS } from "../turns.ts";
import { CallWatcher } from "../watch_calls.ts";
import { BrokenClient, type Lease, type Lender, queryOn } from "./lease.ts";
import type { DenoPostgresPool } from "./shapes.ts";

type PoolClient = Awaited<ReturnType<DenoPostgresPool["connect"]>>;

/** A client that has not answered for this long is tested before it is used. */
const TRUST_MS = 1000;

const REPLACE = "must be replaced: make a new Pool, and pass it to connect";

export class SharedPool implements Lender {
  readonly sharing = { watchDemand: (listener: () => void) => this.#connects.watch(listener) };
  readonly #connects: CallWatcher;
  #answeredAt = new WeakMap<PoolClient, number>();
  /** The slots that Skerry knows to be gone. The application's own failed connects are not seen. */
  #lost = 0;
  #lent = 0;
  #releasedAt = 0;

  constructor(private readonly pool: DenoPostgresPool) {
    this.#connects = new CallWatcher(pool, "connect");
  }

  get size(): number {
    return Math.max(1, this.#capacity - this.#lost);
  }

  get #capacity(): number {
    return this.pool.size || Infinity;
  }

  async lend(signal: AbortSignal | undefined): Promise<Lease> {
    throwIfAborted(signal);
    const { promise: gaveUp, reject } = Promise.withResolvers<never>();
    const abort = (): void => reject(abortedBy(signal));
    signal?.addEventListener("abort", abort);
    const timer = setInterval(() => {
      const error = this.#explainStall();
      if (error) reject(error);
    }, PATIENCE_MS);
    const borrowing = this.#borrow();
    try {
      return await Promise.race([borrowing, gaveUp]);
    } catch (error) {
      // The request cannot be withdrawn from the pool, so its client goes back when it comes.
      borrowing.then((lease) => lease.release()).catch(() => {});
      throw error;
    } finally {
      clearInterval(timer);
      signal?.removeEventListener("abort", abort);
    }
  }

  /** A wait is normal while Skerry's own calls hold clients, or if the pool has several that work. */
  #explainStall(): QueryError | undefined {
    if (this.#lent > 0 || performance.now() - this.#releasedAt < PATIENCE_MS) return undefined;
    if (this.#lost > 0) {
      const message =
        `No connection came free, and the pool has lost slots to failed connections. It ${REPLACE}`;
      return new QueryError("connect/lost", message);
    }
    if (this.#capacity > 1) return undefined;
    return new QueryError(
      "transaction/busy",
      "The pool's only connection stayed busy. Inside a transaction of your own, pass it as { tx }. " +
        `If the pool has lost its slot to a failed connection, it ${REPLACE}`,
    );
  }

  async #borrow(): Promise<Lease> {
    for (;;) {
      const client = await this.#connect();
      const lease = this.#leaseOf(client);
      if (performance.now() - (this.#answeredAt.get(client) ?? -Infinity) < TRUST_MS) return lease;
      // After any other failure, the client reconnects for its next query.
      const failure = await lease.query("SELECT 1").then(
        () => undefined,
        (error: unknown) => error,
      );
      if (!(failure instanceof BrokenClient)) return lease;
      const wasLast = this.size === 1;
      lease.release();
      if (wasLast) throw failure;
    }
  }

  async #connect(): Promise<PoolClient> {
    const { pool } = this;
    if (this.#lost >= this.#capacity && pool.available === 0) {
      const message = `The pool has lost all its slots to failed connections, and ${REPLACE}`;
      throw new QueryError("connect/lost", message);
    }
    try {
      const client = await this.#connects.mute(() => pool.connect());
      this.#lent++;
      // A slot that is idle or lent is not lost, whatever an earlier failure suggested.
      this.#lost = Math.min(this.#lost, this.#capacity - this.#lent - (pool.available ?? 0));
      return client;
    } catch (cause) {
      if (pool.available !== undefined) this.#lost++;
      throw databaseError(cause);
    }
  }

  #leaseOf(client: PoolClient): Lease {
    let broken = false;
    return {
      client,
      query: async (text) => {
        try {
          const result = await queryOn(client, client, text);
          this.#answeredAt.set(client, performance.now());
          return result;
        } catch (error) {
          broken ||= error instanceof BrokenClient;
          // The server may have ended the pool's other connections too.
          if (broken) this.#answeredAt = new WeakMap();
          throw error;
        }
      },
      canAbandon: () => true,
      cancel: async (finished) => {
        const other = await this.lend(finished);
        try {
          // PostgreSQL ignores a request that arrives while it is still reading the statement.
          while (!finished.aborted) {
            await other.query(`SELECT pg_cancel_backend(${Number(client.session.pid)})`);
            if (!finished.aborted) await pause(CANCEL_RETRY_MS, undefined);
          }
        } finally {
          other.release();
        }
      },
      release: () => {
        this.#lent--;
        this.#releasedAt = performance.now();
        // The last client goes back even if it is broken, so that the application fails and does not hang.
        if (broken && this.size > 1) this.#lost++;
        else client.release();
      },
    };
  }
}
