/** The application's handle on a database. */

import { AsyncLocalStorage } from "node:async_hooks";
import { verified } from "./bundle/integrity.ts";
import type { Bundle, UntypedQueries } from "./bundle/typed.ts";
import type { Driver } from "./drivers/driver.ts";
import { openDriver } from "./drivers/open.ts";
import type { ServerOptions } from "./drivers/server.ts";
import { inTransaction } from "./drivers/transaction.ts";
import { fail } from "./errors.ts";
import { checkDatabase } from "./install.ts";
import { DEFAULT_LIMITS, type Limits, withLimits } from "./limits.ts";
import { callable } from "./orchestrator/call.ts";
import { migrate, pendingDdl } from "./store/migrate.ts";
import { Session, type Transaction } from "./transaction.ts";

/** Options for a server; an embedded database has none. */
export type ConnectOptions = ServerOptions;

/** Options of `install`. */
export interface InstallOptions {
  /** With `false`, a store that needs DDL is an error, and none is run. */
  readonly migrate?: boolean;
/** The limits of each call. */
readonly limits?: Limits;
}

/** Options of `transaction`. */
export interface TransactionOptions {
  /** PostgreSQL's isolation level; `"read committed"` by default. */
  readonly isolation?: "read committed" | "repeatable read" | "serializable";
}

/** An open database. */
export interface Database extends AsyncDisposable {
  /** Checks the bundle and the database, sets the store up, and gives one function for each query. */
  install<Queries = UntypedQueries>(
    bundle: Bundle<Queries>,
    options?: InstallOptions,
  ): Promise<Queries>;
  /** Commits if `work` returns, and rolls back if it throws or a call in it has failed. */
  transaction<T>(
    work: (tx: Transaction) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<T>;
  /** Closes the connections. Closing twice is harmless. */
  close(): Promise<void>;
}

const ISOLATION_LEVELS: readonly string[] = ["read committed", "repeatable read", "serializable"];

export function databaseOn(opened: Driver): Database {
  const enclosing = new AsyncLocalStorage<Session>();
  let closing: Promise<void> | undefined;

  function driver(): Driver {
    if (closing) fail("connect/closed", "The database has been closed");
    if (opened.size === 1 && enclosing.getStore()?.ended === false) {
      fail(
        "transaction/busy",
        "The transaction holds the only connection. Pass { tx } to calls inside it",
      );
    }
    return opened;
  }

  const close = (): Promise<void> => closing ??= opened.close();
  return {
    async install<Queries>(given: Bundle<Queries>, options: InstallOptions = {}): Promise<Queries> {
      const bundle = verified(given);
      if (bundle.store !== null) {
        if (options.migrate ?? true) await migrate(driver(), bundle.store);
        else if ((await pendingDdl(driver(), bundle.store)).length > 0) {
          fail("install/store", "The store is missing or out of date. Run `skerry migrate`");
        }
      }
      const catalog = await checkDatabase(driver(), bundle);
      const queries = Object.entries(bundle.queries);
      return Object.fromEntries(
        queries.map(([name, query]) => [name, callable(name, query, bundle, catalog, driver, withLimits(DEFAULT_LIMITS, options.limits))]),
      ) as Queries;
    },

    async transaction(work, { isolation = "read committed" } = {}) {
      if (!ISOLATION_LEVELS.includes(isolation)) {
        fail("parameter/type", `\`isolation\` must be one of: ${ISOLATION_LEVELS.join(", ")}`);
      }
      return await inTransaction(driver(), `ISOLATION LEVEL ${isolation}`, async (connection) => {
        const session = new Session(connection);
        const result = await enclosing.run(session, async () => await work(session)).finally(() =>
          session.end()
        );
        session.throwIfFailed();
        return result;
      });
    },

    close,
    [Symbol.asyncDispose]: close,
  };
}

/**
 * Opens a database: a server for `postgres://…`, an embedded one in memory for `":memory:"`, and an
 * embedded one kept on disk for the path of a folder.
 */
export async function connect(target: string, options: ConnectOptions = {}): Promise<Database> {
  return databaseOn(await openDriver(target, options));
}
