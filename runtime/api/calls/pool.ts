/** A database's connections, lent so that no caller waits for one that it is itself keeping from coming free. */

import { AsyncLocalStorage } from "node:async_hooks";
import { sqlStateOf } from "../../drivers/database_error.ts";
import type { Connection, Driver } from "../../drivers/driver.ts";
import { inTransaction } from "../../drivers/transaction.ts";
import { fail, QueryError } from "../../errors.ts";
import { Horizon } from "../../storage/store/horizon.ts";
import { ConstraintColumns } from "./constraint_columns.ts";
import { Replicas } from "./replicas.ts";
import { Session } from "./session.ts";
import { OpenStreams } from "./stream.ts";
import { applySettings, type TransactionSettings } from "./transaction_settings.ts";
import { Upkeep } from "./upkeep.ts";

/** PostgreSQL cannot see that the holder of a lock is waiting for this very call. */
const IMPATIENT = "; SET LOCAL lock_timeout = '2s'";

/** What a script needs of the transaction in which it runs. */
interface TransactionState {
  /** It must not be used while a call has its turn. */
  readonly connection: Connection;
  /** The settings that `db.transaction` was given. */
  readonly settingNames: readonly string[];
}

export class Pool {
  readonly horizon: Horizon;
  readonly replicas: Replicas | undefined;
  readonly streams: OpenStreams;
  readonly constraints = new ConstraintColumns();
  readonly #enclosing = new AsyncLocalStorage<Session>();
  readonly #joined = new WeakMap<object, Session>();
  readonly #states = new WeakMap<Session, TransactionState>();
  readonly #upkeep: Upkeep | undefined;
  #open = 0;
  /** The transactions from within which calls are being made without them, and how many. */
  readonly #bypassed = new Map<Session, number>();
  #closing: Promise<void> | undefined;

  constructor(readonly primary: Driver, replicas: readonly (() => Promise<Driver>)[] = []) {
    this.horizon = new Horizon(primary.alone);
    this.streams = new OpenStreams(primary.sharing, () => this.#makeRoom());
    this.#upkeep = primary.alone ? new Upkeep(primary) : undefined;
    this.replicas = replicas.length > 0 ? new Replicas(primary, replicas) : undefined;
  }

  /** Runs work that takes a connection of its own. It is given what to add to its `BEGIN`. */
  lend<T>(work: (settings: string) => Promise<T>): Promise<T> {
    if (this.#closing) fail("connect/closed", "The database has been closed");
    const outer = this.#open > 0 ? this.#enclosing.getStore() : undefined;
    if (outer !== undefined && !outer.ended) return this.#bypass(outer, work);
    this.#makeRoom();
    return work("");
  }

  /** Whether lending would do nothing but run the work on the primary, so that a call may skip it. */
  canRunDirectly(writes: boolean): boolean {
    if (this.#closing || this.replicas || this.streams.size > 0 || (writes && this.#upkeep)) {
      return false;
    }
    return this.#open === 0 || this.#enclosing.getStore() === undefined;
  }

  /** The same as `lend`, for work that may write. */
  lendToWrite<T>(work: (settings: string) => Promise<T>): Promise<T> {
    return this.replicas || this.#upkeep ? this.#lendAndFollowUp(work) : this.lend(work);
  }

  async #lendAndFollowUp<T>(work: (settings: string) => Promise<T>): Promise<T> {
    const began = performance.now();
    const result = await this.lend(work).finally(() => this.replicas?.noteWrite());
    if (this.#open === 0 && this.streams.size === 0) {
      await this.#upkeep?.afterWrite(performance.now() - began);
    }
    return result;
  }

  transaction<T>(
    isolation: string,
    work: (session: Session) => T | Promise<T>,
    local: TransactionSettings = new Map(),
  ): Promise<T> {
    return this.lendToWrite((settings) =>
      inTransaction(this.primary, `ISOLATION LEVEL ${isolation}${settings}`, async (connection) => {
        await applySettings(connection, local);
        const session = new Session(connection, this.primary.alone ? "own, without rivals" : "own");
        this.#states.set(session, { connection, settingNames: [...local.keys()] });
        this.#open++;
        try {
          const result = await this.#enclosing.run(session, async () => await work(session))
            .finally(() => session.end());
          session.throwIfFailed();
          return result;
        } finally {
          this.#open--;
        }
      })
    );
  }

  sessionOf(tx: object): Session {
    if (tx instanceof Session) return tx;
    const known = this.#joined.get(tx);
    if (known) return known;
    const connection = (Object(tx) === tx ? this.primary.join?.(tx) : undefined) ?? fail(
      "parameter/type",
      "`tx` must be the value that db.transaction passes to its function, or a transaction of the client that `connect` was given",
    );
    const session = new Session(connection, "joined");
    this.#joined.set(tx, session);
    this.#states.set(session, { connection, settingNames: [] });
    return session;
  }

  stateOf(session: Session): TransactionState {
    return this.#states.get(session) ??
      fail("parameter/type", "`tx` is a transaction of another database");
  }

  close(): Promise<void> {
    return this.#closing ??= (async (): Promise<void> => {
      const closed = new QueryError("connect/closed", "The database has been closed");
      await this.streams.endAll(closed);
      await Promise.all([this.replicas?.close(), this.primary.close()]);
    })();
  }

  async #bypass<T>(outer: Session, work: (settings: string) => Promise<T>): Promise<T> {
    const count = (change: number): void => {
      const calls = (this.#bypassed.get(outer) ?? 0) + change;
      if (calls > 0) this.#bypassed.set(outer, calls);
      else this.#bypassed.delete(outer);
    };
    count(1);
    try {
      if (this.#bypassed.size >= this.primary.size) {
        fail(
          "transaction/busy",
          "Open transactions hold every connection. Pass { tx } to calls inside them",
        );
      }
      this.#makeRoom();
      return await work(IMPATIENT);
    } catch (error) {
      if (!(error instanceof QueryError) || sqlStateOf(error.cause) !== "55P03") throw error;
      const message =
        "A call inside a transaction waited for a lock, which that transaction may hold. Pass it { tx }";
      throw new QueryError("transaction/busy", message, { cause: error.cause });
    } finally {
      count(-1);
    }
  }

  /** Frees a connection if streams hold the last, since whoever waits for one may be a stream's reader. */
  #makeRoom(): void {
    if (this.streams.size === 0 || this.streams.size + this.#bypassed.size < this.primary.size) {
      return;
    }
    this.streams.spillOldest();
  }
}
