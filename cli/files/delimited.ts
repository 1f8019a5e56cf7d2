/** Reads the records of a CSV or TSV file: the rows between its header and its footer. */

import { InputError } from "../command.ts";
import { countFilled, markNulls, parseSample, readRows, type Row } from "./csv_rows.ts";
import type { TextFile } from "./encoding.ts";
import { findFooter, FOOTER_ROWS, isRowOfTotals, isUnderline } from "./footer.ts";
import { detectLayout, type LayoutOptions } from "./layout.ts";
import type { DataFile, FileRecord } from "./records.ts";

export interface DelimitedOptions extends LayoutOptions {
  /** The names of the columns. Unless `headerLine` is given too, the file then has no header. */
  readonly columns: string | undefined;
  /** How many rows at the end are not data. By default a footer is recognised by its text. */
  readonly footerRows: number | undefined;
}

function describeLines(first: number, last: number): string {
  return first === last ? `line ${first}` : `lines ${first} to ${last}`;
}

function readNames(fields: readonly string[]): string[] {
  const names = fields.map((name) => name.trim());
  return names.slice(0, names.findLastIndex((name) => name !== "") + 1);
}

/** `sample` is the start of the file's text. */
export function openDelimited(file: TextFile, sample: string, options: DelimitedOptions): DataFile {
  const { columns, headerLine, footerRows } = options;
  const { delimiter, header, alternative } = detectLayout(sample, options);
  const fail = (line: number, why: string): never => {
    throw new InputError(`${file.path}, line ${line}: ${why}`);
  };
  if (headerLine !== undefined && header?.line !== headerLine) {
    fail(headerLine, "There is no header on this line. Correct --header-line");
  }
  if (header === undefined) throw new InputError(`${file.path} is empty: it has no header`);
  const hasHeader = columns === undefined || headerLine !== undefined;
  if (hasHeader && alternative !== undefined) {
    fail(
      header.line,
      `The header could be this line or line ${alternative.line}. Say which with --header-line ${header.line} or --header-line ${alternative.line}`,
    );
  }
  const names = readNames(
    columns === undefined ? header.fields : parseSample(columns, ",", 1)[0]?.fields ?? [],
  );
  // A space after every delimiter of the header is layout, and no part of the fields.
  const isSpaced = header.fields.slice(1).every((name) => name.startsWith(" "));
  const separator = isSpaced ? [`${delimiter} `, delimiter] : delimiter;
  // Without a header, only the comments at the top of the file are skipped.
  const isPreamble = hasHeader
    ? ({ line }: Row) => line <= header.line
    : ({ raw }: Row) => /^\s*[#%](\s|$)/.test(raw);
  const skipped = new Set<string>();

  async function* readBody(progress?: (bytes: number) => void): AsyncGenerator<Row[]> {
    let inPreamble = true;
    let firstSkipped: number | undefined;
    let lastSkipped = 0;
    let followsHeader = false;
    for await (const rows of readRows({ ...file, progress }, separator)) {
      let start = 0;
      for (const row of rows) {
        if (followsHeader && header && isUnderline(row, header, sample)) {
          skipped.add(`line ${row.line}, which underlines the header`);
          followsHeader = false;
          start++;
          continue;
        }
        followsHeader = hasHeader && row.line === header?.line;
        inPreamble &&= isPreamble(row);
        if (!inPreamble) break;
        start++;
        if (followsHeader) continue;
        firstSkipped ??= row.line;
        lastSkipped = row.line;
      }
      yield rows.slice(start);
    }
    if (firstSkipped === undefined) return;
    skipped.add(`${describeLines(firstSkipped, lastSkipped)}, above the data`);
  }

  function makeRecord(row: Row, rowsToEnd?: number): FileRecord {
    const { line, fields } = row;
    const isLong = fields.length > names.length;
    if (isLong ? countFilled(fields.slice(names.length)) === 0 : fields.length === names.length) {
      return { line, names, values: markNulls(row, separator) };
    }
    const help = isLong
      ? `Put quotes around a field that holds ${JSON.stringify(delimiter)}`
      : "Give every row all its fields";
    const footer = rowsToEnd === undefined || isLong
      ? ""
      : `. If a footer starts here, pass --skip-footer ${rowsToEnd}`;
    return fail(
      line,
      `The row has ${fields.length} fields, and the header ${names.length}. ${help}${footer}`,
    );
  }

  /** Takes the footer off the last rows of the file. */
  async function removeFooter(tail: Row[]): Promise<void> {
    const footer = tail.splice(
      footerRows === undefined
        ? findFooter(tail, names.length)
        : Math.max(0, tail.length - footerRows),
    );
    if (footer[0] !== undefined) {
      skipped.add(`${describeLines(footer[0].line, footer.at(-1)?.line ?? 0)}, the footer`);
    }
    const last = tail.at(-1);
    if (footerRows === undefined && last && await isRowOfTotals(last, readBody())) {
      fail(
        last.line,
        `This row holds the totals of the rows above it. Leave it out with --skip-footer ${
          footer.length + 1
        }, or import it with --skip-footer ${footer.length}`,
      );
    }
  }

  async function* records(progress?: (bytes: number) => void): AsyncGenerator<FileRecord[]> {
    // The latest rows are held back until it is known whether they are the last.
    const heldBack = FOOTER_ROWS + (footerRows ?? 0);
    let tail: Row[] = [];
    for await (const rows of readBody(progress)) {
      tail = tail.concat(rows);
      yield tail.splice(0, tail.length - heldBack).map((row) => makeRecord(row));
    }
    const count = tail.length;
    await removeFooter(tail);
    yield tail.map((row, i) => makeRecord(row, count - i));
  }

  const isGuessed = columns === undefined && headerLine === undefined;
  return {
    delimiter,
    names,
    guessedHeaderLine: isGuessed ? header.line : undefined,
    skipped,
    records,
  };
}
