/**
 * Knows the columns of constraints, for the errors in which PostgreSQL does not name them: that of a
 * check, that of a foreign key whose referenced row changes, and any whose detail a policy hides.
 */

import { quoteQualified } from "../../../sql/quote.ts";
import type { QualifiedName } from "../../../sql/tree.ts";
import { databaseError, schemaOf } from "../../drivers/database_error.ts";
import type { Connection } from "../../drivers/driver.ts";
import { QueryError } from "../../errors.ts";
import { printArray } from "../../values/wire.ts";

/** An error names the partition, and not its table. A unique index need not have a constraint. */
const COLUMNS = `WITH RECURSIVE wanted(relation) AS (
  SELECT to_regclass(name)::oid FROM unnest($1::text::text[]) AS name
  UNION SELECT inhrelid FROM pg_inherits JOIN wanted ON inhparent = relation
), keyed(relation, name, numbers) AS (
  SELECT conrelid, conname, conkey FROM pg_constraint
  WHERE contype IN ('c', 'f', 'x') AND (conrelid IN (TABLE wanted) OR confrelid IN (TABLE wanted))
  UNION ALL
  SELECT indrelid, relname, (indkey::int2[])[0:indnkeyatts - 1]
  FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indisunique AND indrelid IN (TABLE wanted)
)
SELECT nspname, relname, name, (
  SELECT string_agg(attname, ', ' ORDER BY position)
  FROM unnest(numbers) WITH ORDINALITY AS listed(number, position)
  JOIN pg_attribute ON attrelid = relation AND attnum = number
) FROM keyed JOIN pg_class c ON c.oid = relation JOIN pg_namespace n ON n.oid = relnamespace
WHERE 0 <> ALL (numbers)`;

export class ConstraintColumns {
  /** By the JSON of a schema, a table and a constraint. */
  readonly #columns = new Map<string, string>();

  /** Reads the constraints of these tables, and the foreign keys that refer to them. */
  async read(connection: Connection, tables: readonly QualifiedName[]): Promise<void> {
    if (tables.length === 0) return;
    const names = printArray([...new Set(tables.map(quoteQualified))]);
    for (const [schema, table, name, columns] of await connection.runOnce(COLUMNS, [names])) {
      if (columns) this.#columns.set(JSON.stringify([schema, table, name]), columns);
    }
  }

  /** Gives the error with its columns if it lacks them and they are known, or else as it is. */
  complete<E>(error: E): E | QueryError {
    if (!(error instanceof QueryError) || error.constraint === undefined) return error;
    if (error.column !== undefined || error.query !== undefined) return error;
    const key = JSON.stringify([schemaOf(error.cause), error.table, error.constraint]);
    const columns = this.#columns.get(key);
    return columns === undefined ? error : databaseError(error.cause, columns);
  }
}
