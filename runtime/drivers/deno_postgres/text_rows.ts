/**
 * Gets each value as PostgreSQL prints it. deno_postgres decodes by column type, and loses digits,
 * so a statement is rewritten to give each row as one text, such as `(1,"a b",)`.
 */

import { fail } from "../../errors.ts";
import type { Text } from "../driver.ts";

const OPENING =
  /^(?:\/\*.*?\*\/\s*)?(DECLARE .*? FOR |FETCH |CLOSE |INSERT |UPDATE |DELETE |SAVEPOINT |ROLLBACK |RELEASE )?/s;

export function selectRowsAsText(text: string): string {
  const [opening = "", command = ""] = OPENING.exec(text) ?? [];
  const row = "SELECT ROW(skerry_row.*)::text FROM";
  if (command.startsWith("DECLARE")) return opening + selectRowsAsText(text.slice(opening.length));
  // CTEs that write must stand at the top, so only the last `SELECT` can become a subquery.
  if (text.startsWith("WITH skerry_", opening.length)) {
    const body = text.lastIndexOf("\nSELECT ");
    return `${text.slice(0, body)} ${row} (${text.slice(body)}) AS skerry_row`;
  }
  if (command === "") return `${opening}${row} (${text.slice(opening.length)}) AS skerry_row`;
  return text.includes("\nRETURNING ") ? `WITH skerry_row AS (${text}) ${row} skerry_row` : text;
}

/** Scans by hand, since a regular expression for a quoted field overflows the stack on a long one. */
export function parseRow(record: string): Text[] {
  const fields: Text[] = [];
  for (let start = 1, end; start < record.length; start = end + 1) {
    if (record[start] === '"') {
      end = findClosingQuote(record, start) + 1;
      fields.push(record.slice(start + 1, end - 1).replaceAll('""', '"').replaceAll("\\\\", "\\"));
    } else {
      end = record.indexOf(",", start);
      if (end === -1) end = record.length - 1;
      fields.push(record.slice(start, end) || null);
    }
  }
  return fields;
}

/** Inside a quoted field, PostgreSQL doubles each quote and each backslash. */
function findClosingQuote(record: string, opening: number): number {
  for (let at = record.indexOf('"', opening + 1); at !== -1; at = record.indexOf('"', at + 2)) {
    if (record[at + 1] !== '"') return at;
  }
  return fail("database/error", "The client gave a row that cannot be read");
}
