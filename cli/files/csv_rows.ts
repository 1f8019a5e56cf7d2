/** Splits delimited text into rows, each with the number of the line on which it starts. */

import { CsvError, type Options, Parser } from "csv-parse";
import { parse } from "csv-parse/sync";
import { InputError } from "../command.ts";
import { chunksOf, type TextFile } from "./encoding.ts";

const MAX_RECORD = 64 * 1024 * 1024;

/** The delimiter, or its spellings with the longest first. */
export type Separator = string | string[];

/** A row that is not blank. */
export interface Row {
  readonly line: number;
  readonly fields: readonly string[];
  /** The row as the file has it, with its quotes. */
  readonly raw: string;
  readonly followsBlank: boolean;
}

interface ParsedRow {
  readonly record: string[];
  readonly raw: string;
}

function makeOptions(delimiter: Separator): Options {
  return {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_RECORD,
  };
}

export function countFilled(fields: readonly string[]): number {
  return fields.filter((field) => field.trim() !== "").length;
}

/** Numbers the rows of one file, and drops blank rows and Excel's `sep=` line. */
class LineCounter {
  nextLine = 1;
  #followsBlank = false;

  numberRows(parsed: readonly ParsedRow[]): Row[] {
    const rows: Row[] = [];
    for (const { record: fields, raw } of parsed) {
      const line = this.nextLine++;
      if (raw.includes('"')) {
        for (const field of fields) this.nextLine += field.match(/\r\n|\n|\r/g)?.length ?? 0;
      }
      // In a file of one column, `""` is a row that holds the empty string.
      const isBlank = fields[0]?.trim() === "" && countFilled(fields) === 0 && !raw.includes('""');
      if (!isBlank && !(line === 1 && /^"?sep=/i.test(raw))) {
        rows.push({ line, fields, raw, followsBlank: this.#followsBlank });
      }
      this.#followsBlank = isBlank;
    }
    return rows;
  }
}

/** Parses the first rows of a text that may end in the middle of a row. */
export function parseSample(text: string, delimiter: Separator, count: number): Row[] {
  const options = {
    ...makeOptions(delimiter),
    raw: true,
    skip_records_with_error: true,
    to: count,
  };
  // The parser's types do not know that `raw` wraps each row in an object.
  const parsed: unknown[] = parse(text, options);
  return new LineCounter().numberRows(parsed as ParsedRow[]);
}

/** Reads all rows of a file, a batch at a time. */
export async function* readRows(file: TextFile, delimiter: Separator): AsyncGenerator<Row[]> {
  const parser = new Parser({ ...makeOptions(delimiter), raw: true });
  const counter = new LineCounter();
  const parsed: ParsedRow[] = [];
  let failure: unknown;
  parser.on("data", (row) => parsed.push(row)).on("error", (error) => failure = error);
  const closed = new Promise((resolve) => parser.on("close", resolve));
  for await (const chunk of chunksOf(file)) {
    await new Promise((resolve) => parser.write(chunk, resolve));
    yield counter.numberRows(parsed.splice(0));
  }
  parser.end();
  await closed;
  yield counter.numberRows(parsed);
  if (failure === undefined) return;
  const why = failure instanceof CsvError && /QUOTE_NOT_CLOSED|MAX_RECORD/.test(failure.code)
    ? "A quote is opened and never closed"
    : String(failure);
  throw new InputError(`${file.path}, line ${counter.nextLine}: ${why}`);
}

/**
 * Gives a row's fields, with null for each that is empty and not quoted. The parser does not say
 * which fields were quoted, so the few rows that may have both kinds are parsed a second time.
 */
export function markNulls({ fields, raw }: Row, delimiter: Separator): readonly (string | null)[] {
  if (!fields.includes("")) return fields;
  if (!raw.includes('""')) return fields.map((field) => field === "" ? null : field);
  return parse(raw.replace(/^\n/, ""), {
    ...makeOptions(delimiter),
    cast: (field, { quoting }) => field === "" && !quoting ? null : field,
  })[0] ?? fields;
}
