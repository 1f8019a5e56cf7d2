/** The parts of deno_postgres that Skerry uses. They are typed by shape, so Skerry does not depend on it. */

/**
 * What Skerry uses of the result of a deno_postgres query.
 *
 * @internal
 */
export interface DenoPostgresResult {
  /** The rows of all its statements. */
  readonly rows: unknown[][];
  /** The number in the command tag of its last statement. It is `NaN` or absent if the tag has none. */
  readonly rowCount?: number | undefined;
}

/**
 * What Skerry uses of a deno_postgres `Client`.
 *
 * @internal
 */
export interface DenoPostgresClient {
  /** Sends a simple query. */
  queryArray(text: string): Promise<DenoPostgresResult>;
  /** Its `pid` changes when the client reconnects. It names the transaction that has locked the client. */
  readonly session: {
    readonly pid: number | undefined;
    readonly current_transaction?: string | null;
  };
  /** Whether the client believes that its connection is open. */
  readonly connected?: boolean;
  /** Makes a transaction. From `begin` to its end, the client refuses all other queries. */
  createTransaction?(name: string): DenoPostgresTransaction;
}

/**
 * What Skerry uses of a deno_postgres `Transaction`.
 *
 * @internal
 */
export interface DenoPostgresTransaction {
  /** Sends `BEGIN`, and then locks the client. */
  begin(): Promise<unknown>;
  /** Sends a simple query past the lock. */
  queryArray(text: string): Promise<DenoPostgresResult>;
  /** Sends `ROLLBACK`, and then unlocks the client. */
  rollback(): Promise<unknown>;
}

/**
 * What Skerry uses of a deno_postgres `Pool`.
 *
 * @internal
 */
export interface DenoPostgresPool {
  /** Lends a client. */
  connect(): Promise<DenoPostgresClient & { release(): void }>;
  /** How many clients it has. */
  readonly size?: number;
  /** How many of its clients are idle. */
  readonly available?: number;
}
