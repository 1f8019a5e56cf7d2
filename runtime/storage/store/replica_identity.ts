/**
 * Gives the store's tables a replica identity. Without one, PostgreSQL refuses to update or delete
 * rows of a table that is in a publication, and `FOR ALL TABLES` puts every table in one.
 *
 * The identity is the whole row, because the unique indexes of these tables are partial and so do
 * not qualify. It is not part of a numbered migration: every release can use the store either way.
 */

import type { Connection } from "../../drivers/driver.ts";
import type { Improvement } from "./optional_ddl.ts";

const TABLES = ["vertex", "edge"];

/**
 * An identity that an administrator has chosen is left alone. A role that may not alter a table
 * tries only if the table is published, since that is when its warning matters.
 */
const TABLES_WITHOUT_IDENTITY = `SELECT relname FROM pg_class c
JOIN pg_namespace n ON n.oid = relnamespace
WHERE nspname = 'skerry' AND relname IN ('vertex', 'edge') AND relreplident = 'd'
  AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary)
  AND (pg_has_role(relowner, 'USAGE')
    OR EXISTS (SELECT FROM pg_publication_tables WHERE schemaname = nspname AND tablename = relname))
ORDER BY relname DESC`;

export async function planReplicaIdentity(
  connection: Connection,
  storeExists: boolean,
): Promise<Improvement> {
  const tables = storeExists ? (await connection.runOnce(TABLES_WITHOUT_IDENTITY)).flat() : TABLES;
  if (tables.length === 0) return {};
  // While ALTER TABLE waits for a long transaction, every other query on the table waits behind it.
  const script = [
    "SET LOCAL lock_timeout = '2s';",
    ...tables.map((table) => `ALTER TABLE skerry.${table} REPLICA IDENTITY FULL;`),
    "SET LOCAL lock_timeout TO DEFAULT;",
  ].join("\n");
  const consequence =
    "The store has no replica identity, so updates and deletes fail while a publication includes it. " +
    "Run `skerry migrate` as the store's owner, when no long transaction is open";
  return { ddl: { script, consequence } };
}
