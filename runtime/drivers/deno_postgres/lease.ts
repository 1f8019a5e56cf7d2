/** The use of one deno_postgres client, whether it is shared, borrowed from a pool, or in a transaction. */

import { QueryError } from "../../errors.ts";
import { databaseError } from "../database_error.ts";
import type { Sharing } from "../driver.ts";
import type { DenoPostgresClient, DenoPostgresResult } from "./shapes.ts";

export type Querier = Pick<DenoPostgresClient, "queryArray">;

export interface Lease {
  /** The transactions of deno_postgres do not show their session. */
  readonly client: Partial<Pick<DenoPostgresClient, "session">>;
  /** Sends a simple query, and rejects with a `QueryError`. */
  query(text: string): Promise<DenoPostgresResult>;
  /** Whether a statement may be left running after its call has failed, without harm to the application. */
  canAbandon(): boolean;
  /** Cancels the running statement from another connection. It gives up when `finished` fires. */
  cancel?(finished: AbortSignal): Promise<void>;
  /** Keeps the application's queries off the connection until `unlock`. */
  lock?(): Promise<void>;
  unlock?(): Promise<void>;
  release(): void;
}

/** Hands out leases on the application's `Client` or `Pool`. */
export interface Lender {
  /** How many leases can be held at once. */
  readonly size: number;
  readonly sharing: Sharing;
  lend(signal: AbortSignal | undefined): Promise<Lease>;
}

/** The error of a client that will never work again. */
export class BrokenClient extends QueryError {
  constructor(cause: unknown) {
    super(
      "connect/lost",
      "The server ended the connection, and deno_postgres cannot reopen it. This client must be replaced: " +
        "make a new Client or Pool, and pass it to connect",
      { cause },
    );
  }
}

/**
 * Sends a query through `querier`, which is `client` or one of its transactions.
 *
 * A client reconnects by itself once it knows that its connection is gone. But if the server ended
 * the connection while it was idle, the client fails to close it, and believes for ever that it is
 * still connected. A second query tells the two cases apart.
 */
export async function queryOn(
  client: Pick<DenoPostgresClient, "connected">,
  querier: Querier,
  text: string,
): Promise<DenoPostgresResult> {
  const isStuck = (cause: unknown): boolean =>
    client.connected === true && databaseError(cause).code === "connect/lost";
  try {
    return await querier.queryArray(text);
  } catch (cause) {
    const broken = isStuck(cause) &&
      await querier.queryArray("SELECT 1").then(() => false, isStuck);
    throw broken ? new BrokenClient(cause) : databaseError(cause);
  }
}
