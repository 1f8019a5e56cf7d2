/**
 * Creates the store, or brings it up to this release and to a schema. Most starts find nothing to do,
 * so the code that writes DDL is loaded only when there is something.
 */

import type { StoreSchema } from "../../../bundle/schema.ts";
import { sqlStateOf } from "../../../drivers/database_error.ts";
import type { Connection, Driver } from "../../../drivers/driver.ts";
import { retrying } from "../../../drivers/retry.ts";
import { inTransaction, withConnection } from "../../../drivers/transaction.ts";
import { fail, QueryError } from "../../../errors.ts";
import { planVectorIndexes } from "../vectors/pgvector.ts";
import type { Report } from "./apply.ts";
import { warn } from "./optional_ddl.ts";
import { needsDdl, type Survey, surveyStore } from "./survey.ts";

const OUT_OF_MEMORY = "53200";

/** Prints the warnings too, and changes nothing. */
function inspect(driver: Driver, schema: StoreSchema): Promise<Survey & { canImprove: boolean }> {
  return inTransaction(driver, "READ ONLY", async (connection) => {
    const survey = await surveyStore(connection, schema);
    const { ddl, warning } = await planVectorIndexes(connection, schema, survey);
    if (warning) warn(warning);
    return { ...survey, canImprove: ddl !== undefined };
  });
}

async function checkOnly(driver: Driver, survey: Survey): Promise<void> {
  if (survey.unchecked.size === 0) return;
  const { checkData } = await import("./fitness.ts");
  await inTransaction(driver, "READ ONLY", (connection) => checkData(connection, survey));
}

/** The DDL that `migrate` would run. */
export async function pendingDdl(driver: Driver, schema: StoreSchema): Promise<string[]> {
  await inspect(driver, schema);
  const { listPendingDdl } = await import("./apply.ts");
  return await inTransaction(driver, "READ ONLY", (on) => listPendingDdl(on, schema));
}

export async function requireMigrated(driver: Driver, schema: StoreSchema): Promise<void> {
  const survey = await inspect(driver, schema);
  await checkOnly(driver, survey);
  if (needsDdl(survey)) {
    fail("install/store", "The store is missing or out of date. Run `skerry migrate`");
  }
}

/**
 * Frees the space of the rows that have moved, and lets hops read indexes alone. The data has been
 * committed, and autovacuum does the same in time, so a failure is of no consequence.
 */
export async function vacuum(driver: Driver, tables: string | undefined): Promise<void> {
  if (tables === undefined) return;
  const run = (connection: Connection): Promise<void> =>
    connection.script(`VACUUM (SKIP_LOCKED) ${tables}`);
  await withConnection(driver, run).catch(() => {});
}

/** All or nothing. Says whether it ran any DDL; a store that needs none needs no right to write. */
export async function migrate(
  driver: Driver,
  schema: StoreSchema,
  report?: Report,
): Promise<boolean> {
  const survey = await inspect(driver, schema);
  if (!needsDdl(survey) && !survey.canImprove && survey.unchecked.size === 0) return false;
  const { migrateOn } = await import("./apply.ts");
  try {
    const { hasChanged, rewritten } = await retrying(
      () =>
        inTransaction(
          driver,
          "ISOLATION LEVEL READ COMMITTED",
          (connection) => migrateOn(connection, schema, report),
        ),
      {},
    );
    await vacuum(driver, rewritten);
    return hasChanged;
  } catch (error) {
    if (!(error instanceof QueryError) || /^(install\/store|connect\/)/.test(error.code)) {
      throw error;
    }
    const denied = error.code === "database/denied";
    if (denied && !needsDdl(survey)) {
      await checkOnly(driver, survey);
      return false;
    }
    const help = denied
      ? '. Run `skerry migrate` as a role that owns the schema "skerry", or may create it'
      : sqlStateOf(error.cause) === OUT_OF_MEMORY && /shared memory/.test(error.message)
      ? ". It locks each table and index that it makes, so raise the server's max_locks_per_transaction"
      : "";
    throw new QueryError(
      "install/store",
      `Cannot set the store up, and nothing was changed: ${error.message}${help}`,
      { cause: error.cause },
    );
  }
}
