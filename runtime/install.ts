/** Checks a bundle against the database, so that drift shows at start-up. */

import type { BundleData, Query } from "./bundle/format.ts";
import type { Connection, Driver } from "./drivers/driver.ts";
import { QueryError } from "./errors.ts";
import { LiveCatalog } from "./tables/catalog.ts";

async function checkQuery(
  connection: Connection,
  { islands }: Query,
  catalog: LiveCatalog,
): Promise<void> {
  for (const island of islands) {
    if (island.backend !== "postgres") continue;
    for (const use of island.columns) catalog.check(use);
    await connection.script(
      `PREPARE skerry_check AS ${island.statement.text};\nDEALLOCATE skerry_check`,
    );
  }
}

/** Gives the types of the columns of the user's tables, which writes need. */
export async function checkDatabase(
  driver: Driver,
  { queries, tables }: BundleData,
): Promise<LiveCatalog> {
  const read = Object.values(queries).flatMap(({ islands }) =>
    islands.flatMap((island) => island.backend === "postgres" ? island.columns : [])
  );
  const connection = await driver.reserve();
  try {
    const catalog = await LiveCatalog.read(
      connection,
      [...read, ...tables?.vertices ?? [], ...tables?.edges ?? []].map(({ table }) => table),
    );
    for (const [name, query] of Object.entries(queries)) {
      await checkQuery(connection, query, catalog).catch((error: unknown) => {
        if (!(error instanceof QueryError) || error.code.startsWith("connect/")) throw error;
        throw new QueryError(
          "install/mismatch",
          `The database does not fit the query. ${error.message}`,
          { query: name, cause: error.cause },
        );
      });
    }
    return catalog;
  } finally {
    connection.release();
  }
}
