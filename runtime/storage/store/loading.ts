/** Stores many versions at once, each in the tables where it belongs, and gathers their statistics. */

import type { Connection } from "../../drivers/driver.ts";
import { type ElementKind, PLURAL } from "./layout/tables.ts";

const VERSIONS_PER_REPORT = 100_000;

/**
 * Stores the rows of a query that has the columns of a generic table, and counts them. It must run in
 * a transaction that keeps other writers out, and checks neither keys nor the ends of edges.
 */
export async function loadVersions(
  connection: Connection,
  kind: ElementKind,
  query: string,
  report?: (count: number) => void,
): Promise<number> {
  await connection.script(`DECLARE skerry_versions NO SCROLL CURSOR FOR ${query}`);
  let total = 0;
  for (let count = VERSIONS_PER_REPORT; count === VERSIONS_PER_REPORT;) {
    const [row] = await connection.runOnce(
      `SELECT skerry.load_${PLURAL[kind]}('skerry_versions', ${VERSIONS_PER_REPORT})`,
    );
    total += count = Number(row?.[0]);
    if (count > 0) report?.(total);
  }
  await connection.script("CLOSE skerry_versions");
  return total;
}

/** Statistics that say a table is empty would do more harm than none. */
const CHANGED_TABLES = `SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
WHERE relnamespace = 'skerry'::regnamespace AND relkind = 'r' AND relname ~ '^generic_|[$]'
  AND pg_relation_size(oid) > 0 AND pg_stat_get_xact_tuples_inserted(oid) + pg_stat_get_xact_tuples_deleted(oid) > 0`;

/** Analyses the tables that this transaction has written to, and gives their names as a list for SQL. */
export async function analyseChangedTables(connection: Connection): Promise<string | undefined> {
  const tables = (await connection.runOnce(CHANGED_TABLES))[0]?.[0] ?? undefined;
  if (tables) await connection.script(`ANALYZE ${tables}`);
  return tables;
}
