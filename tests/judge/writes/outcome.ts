/** What a write did, and how Skerry's outcome differs from that of the twin. */

import type { Case } from "./cases.ts";
import { FIRST_IDENTITY } from "./tables.ts";
import type { ResultRow } from "./write.ts";

export type Result =
  | { readonly kind: "success"; readonly rows: readonly ResultRow[]; readonly count: unknown }
  /** A constraint, a policy or the like has refused the write. */
  | { readonly kind: "failure"; readonly message: string }
  /** An error that agrees with no error of PostgreSQL's, such as a timeout or a crash. */
  | { readonly kind: "fault"; readonly message: string };

export interface Outcome {
  readonly result: Result;
  /** A line for each row of each table, once the write and its rival have ended. */
  readonly tables: readonly string[];
  readonly hasWaited: boolean;
}

export interface TwinOutcome extends Outcome {
  readonly statements: readonly string[];
  /** How many different keys of a batch were written. */
  readonly keyCount: number;
}

export interface Difference {
  readonly aspect: "outcome" | "rows" | "count" | "tables" | "schedule";
  readonly text: string;
}

/** Subtracts one multiset of lines from another. */
export function subtractLines(lines: readonly string[], others: readonly string[]): string[] {
  const rest = [...lines];
  for (const line of others) {
    if (rest.includes(line)) rest.splice(rest.indexOf(line), 1);
  }
  return rest.sort();
}

function compareLines(
  aspect: Difference["aspect"],
  expected: readonly string[],
  actual: readonly string[],
): Difference[] {
  const lines = [
    ...subtractLines(expected, actual).map((line) => `\n    only PostgreSQL: ${line}`),
    ...subtractLines(actual, expected).map((line) => `\n    only Skerry:     ${line}`),
  ];
  return lines.length > 0 ? [{ aspect, text: lines.join("") }] : [];
}

/** A graph query does not promise which of its new rows gets which generated key. */
function maskGeneratedKeys({ table, write }: Case, line: string): string {
  if (table.key !== "identity" || write.dialect === "sql") return line;
  return line.replace(/\d+/g, (digits) => Number(digits) >= FIRST_IDENTITY ? "new" : digits);
}

/** If the number of writes to a row is open, the audit table only has to name the right rows. */
function normalizeTables(judged: Case, tables: readonly string[]): string[] {
  const lines = tables.map((line) => maskGeneratedKeys(judged, line));
  if (!judged.write.rewritesRows) return lines;
  const audit = lines.filter((line) => line.startsWith("audit "));
  const audited = new Set(audit.map((line) => `${line.split(",", 2)},…)`));
  return [...subtractLines(lines, audit), ...audited];
}

function compareCounts(
  { write }: Case,
  most: number,
  keyCount: number,
  count: unknown,
): Difference[] {
  if (write.isDetach) return [];
  const least = write.rewritesRows ? keyCount : most;
  if (typeof count === "number" && count >= least && count <= most) return [];
  const expected = least === most ? most : `${least} to ${most}`;
  return [{ aspect: "count", text: `PostgreSQL ${expected}, Skerry ${count}` }];
}

function describeResult(result: Result): string {
  return result.kind === "success" ? "succeeded" : `failed (${result.message})`;
}

export function findDifferences(judged: Case, twin: TwinOutcome, skerry: Outcome): Difference[] {
  const expected = twin.result;
  const actual = skerry.result;
  if (expected.kind !== actual.kind) {
    const text = `PostgreSQL ${describeResult(expected)}, Skerry ${describeResult(actual)}`;
    return [{ aspect: "outcome", text }];
  }
  const tables = compareLines(
    "tables",
    normalizeTables(judged, twin.tables),
    normalizeTables(judged, skerry.tables),
  );
  if (expected.kind !== "success" || actual.kind !== "success") return tables;
  const printRow = (row: ResultRow) => maskGeneratedKeys(judged, JSON.stringify(row));
  return [
    ...compareLines("rows", expected.rows.map(printRow), actual.rows.map(printRow)),
    ...compareCounts(judged, Number(expected.count), twin.keyCount, actual.count),
    ...tables,
  ];
}
