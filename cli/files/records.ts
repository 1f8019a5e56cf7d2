/** What the readers of data files give. */

import type { Value } from "../../runtime/values/value.ts";

export interface FileRecord {
  /** Where the record starts, from 1. */
  readonly line: number;
  /** The same array for all records that have the same columns. */
  readonly names: readonly string[];
  /** In a delimited file, text, or null for a field that is empty and not quoted. */
  readonly values: readonly Value[];
}

export interface DataFile {
  /** Only a delimited file has one. All its values are text, whatever they stand for. */
  readonly delimiter?: string;
  /** The names of a delimited file's columns. */
  readonly names?: readonly string[];
  /** The line that `names` come from, unless the user named that line or the columns. */
  readonly guessedHeaderLine?: number | undefined;
  /** Describes the lines that were left out as a title or a footer, once the file has been read. */
  readonly skipped?: ReadonlySet<string>;
  /** Reads the file from its start, a batch at a time. */
  records(progress?: (bytes: number) => void): AsyncIterable<readonly FileRecord[]>;
}

/** `First Name`, `first_name` and `firstName` are one name. */
export function folded(name: string): string {
  return name.normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}$]/gu, "");
}

/** Says whether a field starts like `2025-04-03` or `4/3/2025`. */
export function looksLikeDate(field: string): boolean {
  return /^\s*(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d{4})(?!\d)/.test(field);
}
