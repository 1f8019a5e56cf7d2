import { QueryError } from "../errors.ts";
import type { Connection, Driver } from "./driver.ts";

/** Runs `work` between `BEGIN` and `COMMIT` on one connection; rolls back if it throws. */
export async function inTransaction<T>(
  driver: Driver,
  mode: string,
  work: (connection: Connection) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const connection = await driver.reserve(signal);
  try {
    await connection.script(`BEGIN ${mode}`);
    const result = await work(connection);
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

function inDoubt(error: unknown): never {
  if (!(error instanceof QueryError) || !error.code.startsWith("connect/")) throw error;
  const message =
    `The connection was lost during COMMIT, so any changes may or may not have been stored. They were not sent again. ${error.message}`;
  throw new QueryError("connect/lost", message, { cause: error.cause });
}
