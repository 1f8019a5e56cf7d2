/** The application's handle on a database. */

import { verified } from "../bundle/integrity.ts";
import { type Client, openDriver, replicaOpeners } from "../drivers/open.ts";
import { retrying } from "../drivers/retry.ts";
import { fail } from "../errors.ts";
import { Pool } from "./calls/pool.ts";
import type { Transaction } from "./calls/session.ts";
import type { Bundle, UntypedQueries } from "./calls/typed.ts";
import { install, type InstallOptions } from "./install.ts";
import { exec } from "./scripts/exec.ts";
import { readSettings } from "./calls/transaction_settings.ts";

/** Options for a server; an embedded database has none. */
export interface ConnectOptions {
  /** The most connections to keep open. The default is the URL's `connection_limit`, or else 10. */
  readonly max?: number;
  /** Whether statements are kept prepared under a name. By default they are, except behind a pooler. */
  readonly prepare?: boolean;
  /** The URLs of streaming replicas, which then serve the queries that only read. */
  readonly replicas?: readonly string[];
}

/** Options of `transaction`. */
export interface TransactionOptions {
  /** PostgreSQL's isolation level; `"read committed"` by default. */
  readonly isolation?: "read committed" | "repeatable read" | "serializable";
  /** How often to run `work` again after a deadlock or a serialisation failure; by default never. */
  readonly retries?: number;
  /** PostgreSQL settings for this transaction alone, such as `role`, or one that a row-level security policy reads. */
  readonly settings?: Readonly<Record<string, string | number | bigint | boolean>>;
}

/** An open database. */
export interface Database extends AsyncDisposable {
  /** Checks the bundle and the database, sets the store up, and gives one function for each query. */
  install<Queries = UntypedQueries, Functions = Record<string, unknown>>(
    bundle: Bundle<Queries, Functions>,
    ...options: Record<never, never> extends Functions
      ? [options?: InstallOptions<NoInfer<Functions>>]
      : [options: InstallOptions<NoInfer<Functions>> & { readonly functions: NoInfer<Functions> }]
  ): Promise<Queries>;
  /** Commits if `work` returns, and rolls back if it throws or a call in it has failed. */
  transaction<T>(
    work: (tx: Transaction) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<T>;
  /**
   * Runs a SQL script of any number of statements, such as DDL, and gives no rows. The script is one
   * transaction, unless it has its own `BEGIN` and `COMMIT` or is given `tx`. The settings that it
   * changes are restored when it ends.
   */
  exec(text: string, options?: { readonly tx?: Transaction | object | undefined }): Promise<void>;
  /** Closes the connections, unless they are the application's own. Closing twice is harmless. */
  close(): Promise<void>;
}

const ISOLATION_LEVELS: readonly string[] = ["read committed", "repeatable read", "serializable"];

export function databaseOn(pool: Pool): Database {
  const close = (): Promise<void> => pool.close();
  /** A script, and the `COMMIT` of a transaction, can violate a constraint outside any call. */
  function rethrowWithColumns(error: unknown): never {
    throw pool.constraints.complete(error);
  }
  return {
    async install<Queries>(
      bundle: unknown,
      options: InstallOptions<unknown> = {},
    ): Promise<Queries> {
      return await install(pool, verified(bundle), options) as Queries;
    },
    async transaction(work, { isolation = "read committed", retries = 0, settings } = {}) {
      if (!ISOLATION_LEVELS.includes(isolation)) {
        fail("parameter/type", `\`isolation\` must be one of: ${ISOLATION_LEVELS.join(", ")}`);
      }
      if (!Number.isInteger(retries) || retries < 0) {
        fail("parameter/type", "`retries` must be a whole number, and not negative");
      }
      const local = readSettings(settings);
      return await retrying(() => pool.transaction(isolation, work, local), {
        attempts: retries + 1,
      }).catch(rethrowWithColumns);
    },
    async exec(text, options = {}) {
      // An array of values, or a transaction without its braces, would be ignored silently.
      if (options?.constructor !== Object || Object.keys(options).some((key) => key !== "tx")) {
        fail("parameter/type", "`exec` takes no parameters, and its only option is { tx }");
      }
      await exec(pool, text, options.tx).catch(rethrowWithColumns);
    },
    close,
    [Symbol.asyncDispose]: close,
  };
}

/**
 * Opens a database: a server for `postgres://…`, an embedded one in memory for `":memory:"`, and an
 * embedded one kept on disk for the path of a folder. It also takes the application's own client.
 */
export async function connect(
  target: string | Client,
  options: ConnectOptions = {},
): Promise<Database> {
  const replicas = replicaOpeners(options);
  return databaseOn(new Pool(await openDriver(target, options), replicas));
}
