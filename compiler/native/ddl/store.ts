/** Adds an empty store to the database that holds the user's DDL, so that statements can read its views. */

import { canonical, digest } from "../../../runtime/bundle/integrity.ts";
import type { StoreSchema } from "../../../runtime/bundle/schema.ts";
import type { Driver } from "../../../runtime/drivers/driver.ts";
import { inTransaction } from "../../../runtime/drivers/transaction.ts";
import { migrateOn } from "../../../runtime/storage/store/migration/apply.ts";

/** The schema's comment says what it was made for. One without a comment is from the user's dump, and stays. */
export function addStore(driver: Driver, schema: StoreSchema): Promise<void> {
  const hash = digest(canonical(schema));
  return inTransaction(driver, "", async (connection) => {
    const [found] = await connection.runOnce(
      "SELECT obj_description(oid, 'pg_namespace') FROM pg_namespace WHERE nspname = 'skerry'",
    );
    if (found && (found[0] === null || found[0] === hash)) return;
    await connection.script("DROP SCHEMA IF EXISTS skerry CASCADE");
    await migrateOn(connection, schema);
    await connection.script(`COMMENT ON SCHEMA skerry IS '${hash}'`);
  });
}
