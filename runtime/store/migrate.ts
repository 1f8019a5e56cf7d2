/** Creates the store, or brings it up to this release and to a schema. */

import { MIGRATIONS } from "../../sql/store/migrations.ts";
import type { StoreSchema } from "../bundle/schema.ts";
import type { Connection, Driver } from "../drivers/driver.ts";
import { inTransaction } from "../drivers/transaction.ts";
import { fail, QueryError } from "../errors.ts";
import { indexesOf } from "./indexes.ts";

/** "skerry" in ASCII: the advisory lock under which migrations take turns. */
const LOCK = 0x736b65727279;

async function missingDdl(connection: Connection, schema: StoreSchema): Promise<string[]> {
  const relations = await connection.runOnce(
    "SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = 'skerry'",
  );
  const existing = new Set(relations.map(([name]) => name));
  const versions = existing.has("migration")
    ? await connection.runOnce("SELECT max(version) FROM skerry.migration")
    : [];
  const version = Number(versions[0]?.[0] ?? 0);
  if (version > MIGRATIONS.length) {
    fail(
      "install/store",
      `The store has version ${version}, and this release knows ${MIGRATIONS.length}. Upgrade Skerry`,
    );
  }
  const migrations = MIGRATIONS.map((ddl, i) =>
    `${ddl}\nINSERT INTO skerry.migration VALUES (${i + 1});`
  );
  const indexes = schema.vertices.flatMap(indexesOf).filter(({ name }) => !existing.has(name));
  return [...migrations.slice(version), ...new Set(indexes.map(({ ddl }) => ddl))];
}

/** The DDL that `migrate` would run. */
export function pendingDdl(driver: Driver, schema: StoreSchema): Promise<string[]> {
  return inTransaction(driver, "READ ONLY", (connection) => missingDdl(connection, schema));
}

/** All or nothing. Gives the DDL that it ran; a store that is up to date needs no DDL rights. */
export async function migrate(driver: Driver, schema: StoreSchema): Promise<string[]> {
  if ((await pendingDdl(driver, schema)).length === 0) return [];
  return await inTransaction(driver, "ISOLATION LEVEL READ COMMITTED", async (connection) => {
    await connection.runOnce(`SELECT pg_advisory_xact_lock(${LOCK})`);
    const ddl = await missingDdl(connection, schema);
    for (const script of ddl) {
      await connection.script(script).catch((error: unknown) => {
        if (!(error instanceof QueryError)) throw error;
        const message = `Cannot set the store up, and nothing was changed: ${error.message}`;
        throw new QueryError("install/store", message, { cause: error.cause });
      });
    }
    return ddl;
  });
}
