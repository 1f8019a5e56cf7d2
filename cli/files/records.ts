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
  /** Whether all values are text, whatever they stand for. */
  readonly delimiter: string | undefined;
  /** Reads the file from its start, a batch at a time. */
  records(progress?: (bytes: number) => void): AsyncIterable<readonly FileRecord[]>;
}

/** `First Name`, `first_name` and `firstName` are one name. */
export function folded(name: string): string {
  return name.normalize("NFKC").toLowerCase().replace(/[^\p{L}\p{N}$]/gu, "");
}
