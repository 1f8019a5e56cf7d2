/** Checks a bundle against the database, so that drift shows at start-up. */

import type { BundleData } from "./bundle/format.ts";
import type { Driver } from "./drivers/driver.ts";
import { QueryError } from "./errors.ts";

export async function checkStatements(driver: Driver, bundle: BundleData): Promise<void> {
  const connection = await driver.reserve();
  try {
    for (const [query, { islands }] of Object.entries(bundle.queries)) {
      for (const island of islands) {
        if (island.backend !== "postgres") continue;
        const { text } = island.statement;
        await connection.script(`PREPARE skerry_check AS ${text};\nDEALLOCATE skerry_check`)
          .catch((error: unknown) => {
            if (!(error instanceof QueryError) || error.code.startsWith("connect/")) throw error;
            const message = `The database does not fit the query: ${error.message}. ` +
              "Bring graph.jsonc in line with the database, and compile again";
            throw new QueryError("install/mismatch", message, { query, cause: error.cause });
          });
      }
    }
  } finally {
    connection.release();
  }
}
