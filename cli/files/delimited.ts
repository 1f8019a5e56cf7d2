/** Reads CSV and its kin: finds the delimiter and the header, and skips what is not data. */

import { CsvError, type Options, Parser } from "csv-parse";
import { parse } from "csv-parse/sync";
import { InputError } from "../command.ts";
import { chunksOf, type TextFile } from "./encoding.ts";
import { type DataFile, type FileRecord, folded } from "./records.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 50;
const MAX_RECORD = 64 * 1024 * 1024;

/** The delimiter, or its spellings with the longest first. */
type Separator = string | string[];

function optionsFor(delimiter: Separator): Options {
  return {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: MAX_RECORD,
  };
}

const filled = (row: readonly string[]): number =>
  row.filter((field) => field.trim() !== "").length;

interface Layout {
  readonly delimiter: string;
  /** A space after every delimiter of the header is layout, and no part of the fields. */
  readonly spaced: boolean;
  /** How many rows stand above the header. */
  readonly skip: number;
  readonly score: number;
}

/** The header is the row that names the most declared properties or, failing that, the first as wide as the data. */
function layoutWith(delimiter: string, sample: string, expected: ReadonlySet<string>): Layout {
  const rows: string[][] = parse(sample, {
    ...optionsFor(delimiter),
    skip_records_with_error: true,
    to: SAMPLE_ROWS,
  });
  const data = rows.filter((row) => filled(row) > 0);
  const widths = [...Map.groupBy(data, ({ length }) => length)].sort(([a, ofA], [b, ofB]) =>
    ofB.length - ofA.length || b - a
  );
  const [width = 1, regular = []] = widths[0] ?? [];
  const matches = rows.map((row) => row.filter((name) => expected.has(folded(name))).length);
  const best = Math.max(0, ...matches);
  const used = Math.max(0, ...regular.map(filled));
  const skip = best > 0
    ? matches.indexOf(best)
    : rows.findIndex((row) =>
      row.length === width && filled(row) >= Math.min(used, 2) && filled(row) * 2 > used
    );
  return {
    delimiter,
    spaced: rows[skip]?.slice(1).every((name) => name.startsWith(" ")) ?? false,
    skip: Math.max(0, skip),
    score: best + (width > 1 ? regular.length / data.length + width / 1000 : 0),
  };
}

/** Only an empty field that is not quoted is null. Few rows have both kinds, so only those are read twice. */
function withNulls(
  record: readonly string[],
  raw: string,
  delimiter: Separator,
): readonly (string | null)[] {
  if (!record.includes("")) return record;
  if (!raw.includes('""')) return record.map((field) => field === "" ? null : field);
  return parse(raw.replace(/^\n/, ""), {
    ...optionsFor(delimiter),
    cast: (field, { quoting }) => field === "" && !quoting ? null : field,
  })[0] ?? record;
}

async function* rawRows(
  file: TextFile,
  delimiter: Separator,
  lineOf: () => number,
): AsyncGenerator<{ record: string[]; raw: string }[]> {
  const parser = new Parser({ ...optionsFor(delimiter), raw: true });
  let [rows, failure]: [{ record: string[]; raw: string }[], unknown?] = [[]];
  parser.on("data", (row) => rows.push(row)).on("error", (error) => failure = error);
  const settled = new Promise((resolve) => parser.on("close", resolve));
  for await (const chunk of chunksOf(file)) {
    await new Promise((resolve) => parser.write(chunk, resolve));
    yield rows.splice(0);
  }
  parser.end();
  await settled;
  yield rows;
  if (failure === undefined) return;
  const why = failure instanceof CsvError && /QUOTE_NOT_CLOSED|MAX_RECORD/.test(failure.code)
    ? "A quote is opened and never closed"
    : String(failure);
  throw new InputError(`${file.path}, line ${lineOf()}: ${why}`);
}

/** `expected` holds the declared names, folded. */
export async function openDelimited(
  file: TextFile,
  given: string | undefined,
  expected: ReadonlySet<string>,
): Promise<DataFile> {
  let sample = "";
  for await (sample of chunksOf(file)) break;
  // Excel may name the delimiter on a line of its own.
  const stated = given ?? /^"?sep=(.)"?[\r\n]/i.exec(sample)?.[1];
  const layouts = (stated ? [stated] : DELIMITERS).map((delimiter) =>
    layoutWith(delimiter, sample, expected)
  );
  const { delimiter, spaced, skip } = layouts.reduce((best, layout) =>
    layout.score > best.score ? layout : best
  );

  const separator = spaced ? [`${delimiter} `, delimiter] : delimiter;

  async function* records(progress?: (bytes: number) => void): AsyncGenerator<FileRecord[]> {
    let [next, seen] = [1, 0];
    let names: string[] | undefined;
    for await (const rows of rawRows({ ...file, progress }, separator, () => next)) {
      const batch: FileRecord[] = [];
      for (const { record, raw } of rows) {
        const line = next++;
        if (raw.includes('"')) {
          for (const field of record) next += field.match(/\r\n|\n|\r/g)?.length ?? 0;
        }
        if (
          seen++ < skip ||
          (record[0]?.trim() === "" && filled(record) === 0 && !raw.includes('""')) ||
          (line === 1 && /^"?sep=/i.test(raw))
        ) continue;
        if (names === undefined) {
          names = record.slice(0, record.findLastIndex((name) => name.trim() !== "") + 1).map((
            name,
          ) => name.trim());
        } else if (
          record.length === names.length ||
          (record.length > names.length && filled(record.slice(names.length)) === 0)
        ) {
          batch.push({ line, names, values: withNulls(record, raw, separator) });
        } else {
          const help = record.length > names.length
            ? `Put quotes around a field that holds ${JSON.stringify(delimiter)}`
            : "Give every row all its fields";
          throw new InputError(
            `${file.path}, line ${line}: The row has ${record.length} fields, and the header ${names.length}. ${help}`,
          );
        }
      }
      yield batch;
    }
    if (names === undefined) throw new InputError(`${file.path} is empty: it has no header`);
  }
  return { delimiter, records };
}
