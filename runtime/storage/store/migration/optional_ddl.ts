/** Runs DDL that improves the store, but that no query depends on. */

import type { Connection } from "../../../drivers/driver.ts";
import { QueryError } from "../../../errors.ts";

export interface OptionalDdl {
  /** What the user is told while it runs. */
  readonly description: string;
  readonly script: string;
  /** What the user is told if the script fails, such as "Vector searches use no index". */
  readonly consequence: string;
}

/** What a part of the store lacks: the DDL that would supply it, or a warning if no DDL can. */
export interface Improvement {
  readonly ddl?: OptionalDdl;
  readonly warning?: string;
}

export function warn(message: string): void {
  console.warn(`Skerry: ${message}`);
}

/**
 * Runs the DDL under a savepoint, and says whether it succeeded. A failure becomes a warning, and
 * leaves the transaction usable. A lost connection or a deadlock is thrown for the caller to handle.
 */
export async function tryOptionalDdl(connection: Connection, ddl: OptionalDdl): Promise<boolean> {
  await connection.script("SAVEPOINT skerry_optional");
  try {
    await connection.script(`${ddl.script}\nRELEASE skerry_optional`);
    return true;
  } catch (error) {
    if (!(error instanceof QueryError) || /^(connect\/|write\/conflict)/.test(error.code)) {
      throw error;
    }
    await connection.script("ROLLBACK TO skerry_optional; RELEASE skerry_optional");
    warn(`${ddl.consequence}. ${error.message}`);
    return false;
  }
}
