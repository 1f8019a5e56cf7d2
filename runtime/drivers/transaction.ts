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
    await connection.script("COMMIT");
    return result;
  } catch (error) {
    // If the connection is gone, so is the transaction, and the first error is the one to tell.
    await connection.script("ROLLBACK").catch(() => {});
    throw error;
  } finally {
    connection.release();
  }
}
