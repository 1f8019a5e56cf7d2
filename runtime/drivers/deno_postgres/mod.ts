/** The driver over the application's own deno_postgres `Client` or `Pool`. */

import type { Statement } from "../../bundle/statement.ts";
import { fail } from "../../errors.ts";
import type { Bounds, Connection, Driver, Sharing, Text, TextRow } from "../driver.ts";
import { runAfresh } from "../retry.ts";
import { PATIENCE_MS } from "../turns.ts";
import { LeasedConnection } from "./connection.ts";
import { type Lease, type Lender, type Querier, queryOn } from "./lease.ts";
import type { DenoPostgresClient, DenoPostgresPool } from "./shapes.ts";
import { SharedClient } from "./shared_client.ts";
import { SharedPool } from "./shared_pool.ts";
import { Statements } from "./statements.ts";

/**
 * A deno_postgres client or pool, ready for `connect`.
 *
 * @internal
 */
export interface DenoPostgres {
  /** Tells it from other objects. */
  readonly [Symbol.toStringTag]: "DenoPostgres";
}

/** Drivers over the same client or pool must take turns, and agree on what is left of it. */
const LENDERS = new WeakMap<object, Lender>();

export class DenoPostgresDriver implements Driver, DenoPostgres {
  readonly [Symbol.toStringTag] = "DenoPostgres";
  readonly alone = false;
  readonly sharing: Sharing;
  readonly #lender: Lender;
  readonly #statements = new Statements();
  readonly #cleanups = new Set<Promise<void>>();

  constructor(source: DenoPostgresClient | DenoPostgresPool) {
    this.#lender = LENDERS.get(source) ??
      ("queryArray" in source ? new SharedClient(source) : new SharedPool(source));
    LENDERS.set(source, this.#lender);
    this.sharing = this.#lender.sharing;
  }

  get size(): number {
    return this.#lender.size;
  }

  async run(
    statement: Statement,
    params: readonly Text[],
    bounds?: Bounds,
  ): Promise<readonly TextRow[]> {
    return await runAfresh(await this.reserve(bounds?.signal), statement, params, bounds);
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    return this.#connectionOn(await this.#lender.lend(signal));
  }

  join(tx: object): Connection | undefined {
    if (!("queryArray" in tx)) return undefined;
    const client = tx as Querier & Partial<DenoPostgresClient>;
    return this.#connectionOn({
      client,
      query: (text) => queryOn(client, client, text),
      // The application might commit before the aborted call had been rolled back.
      canAbandon: () => false,
      release: () => {},
    });
  }

  /** Gives aborted statements a while to end, so that the application finds its clients returned. */
  async close(): Promise<void> {
    const late = Promise.withResolvers<void>();
    const timer = setTimeout(() => late.resolve(), PATIENCE_MS);
    await Promise.race([Promise.all(this.#cleanups), late.promise]);
    clearTimeout(timer);
  }

  #connectionOn(lease: Lease): Connection {
    return new LeasedConnection(lease, this.#statements, this.#cleanups);
  }
}

/** Lets `connect` use the application's own deno_postgres `Client` or `Pool`. Skerry never closes it. */
export function denoPostgres(clientOrPool: DenoPostgresClient | DenoPostgresPool): DenoPostgres {
  const usable = Object(clientOrPool) === clientOrPool &&
    ("queryArray" in clientOrPool || "connect" in clientOrPool);
  return usable
    ? new DenoPostgresDriver(clientOrPool)
    : fail("connect/target", "denoPostgres takes a Client or a Pool of deno_postgres");
}
