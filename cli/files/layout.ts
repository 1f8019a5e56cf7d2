/** Works out a delimited file's delimiter and header from its first rows. */

import { countFilled, parseSample, type Row } from "./csv_rows.ts";
import { findFooter, FOOTER_ROWS } from "./footer.ts";
import { looksLikeDate } from "./records.ts";

const DELIMITERS = [",", ";", "\t", "|"];
const SAMPLE_ROWS = 50;

/** How well a row would serve as the header, going by the schema. */
export interface HeaderRating {
  /** How many of its fields name a property, an end of an edge, or a special column. */
  readonly matches: number;
  /** Whether the schema allows a file with these columns. */
  readonly isAllowed: boolean;
}

export interface LayoutOptions {
  readonly delimiter: string | undefined;
  readonly headerLine: number | undefined;
  /** Whether spaces may be the delimiter, where no other delimiter is found. */
  readonly maySplitAtSpaces: boolean;
  rateHeader(names: readonly string[]): HeaderRating;
}

export interface Layout {
  readonly delimiter: string;
  /** The number of fields that most rows have. */
  readonly width: number;
  readonly header: Row | undefined;
  /** A later row that is as likely to be the header. */
  readonly alternative: Row | undefined;
  /** The delimiter with the highest score is the file's. */
  readonly score: number;
}

/** Says whether a field is a number, a date, a UUID or an email address. */
export function looksLikeValue(field: string): boolean {
  return looksLikeDate(field) ||
    /^([+-]?\d[\d.,]*(e[+-]?\d+)?|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|[^\s@]+@\S+\.\w+)$/i
      .test(field.trim());
}

/** Says whether a row holds values. `country,2024,2025` and `question,1,2,3` are still headers. */
export function looksLikeData([first = "", ...others]: readonly string[]): boolean {
  const values = others.filter((field) =>
    looksLikeValue(field) && !looksLikeDate(field) && !/^\s*(19|20)\d\d\s*$/.test(field)
  ).map(Number);
  const countsUp = values.length > 1 && values.every((value, i) => value === (values[0] ?? 0) + i);
  return looksLikeValue(first) || (values.length > 0 && !countsUp);
}

/** Leaves out the lines of text above and below a table, which in a short report outnumber its rows. */
function findTable(rows: readonly Row[]): readonly Row[] {
  const isWide = ({ fields }: Row): boolean => fields.length > 1;
  const first = rows.findIndex(isWide);
  const last = rows.findLastIndex(isWide);
  const isTable = last > 0 && rows[last]?.fields.length === rows[last - 1]?.fields.length &&
    rows.length - last <= FOOTER_ROWS;
  return isTable ? rows.slice(rows[first]?.followsBlank ? first : 0, last + 1) : rows;
}

/**
 * Chooses between the first row that is as full as the data, and the row that names most of the
 * schema. A later row needs more evidence than a name, since a value may equal a property's name.
 */
function chooseHeader(
  rows: readonly Row[],
  firstFull: Row,
  options: LayoutOptions,
): { header: Row; alternative?: Row; matches: number } {
  const ratings = rows.map((row) => ({ row, ...options.rateHeader(row.fields) }));
  const first = { row: firstFull, ...options.rateHeader(firstFull.fields) };
  // A header never comes after a row that starts with a value.
  const dataLine =
    rows.find(({ line, fields }) =>
      line > firstFull.line && fields.length === firstFull.fields.length &&
      looksLikeValue(fields[0] ?? "")
    )?.line ?? Infinity;
  const best = ratings
    .filter(({ row, matches }) =>
      row.line < dataLine && (matches > 1 || !looksLikeData(row.fields))
    )
    .reduce((best, rating) => rating.matches > best.matches ? rating : best, first);
  const filled = countFilled(best.row.fields);
  // Rows that adjoin the later row, and outnumber a title, are more likely the start of the table.
  const fullRowsAbove = rows.filter(({ line, fields }) =>
    line < best.row.line && countFilled(fields) >= filled
  );
  const followsTable = !best.row.followsBlank && fullRowsAbove.length > 1;
  const isConvincing = best.row.line <= firstFull.line ||
    (best.isAllowed && !first.isAllowed) ||
    (!followsTable && best.matches > 1 && best.matches * 2 > filled &&
      first.matches * 2 < best.matches) ||
    (first.matches === 0 && (best.row.followsBlank || filled > countFilled(firstFull.fields)));
  if (isConvincing) return { header: best.row, matches: best.matches };
  return first.matches > 0
    ? { header: firstFull, matches: first.matches }
    : { header: firstFull, alternative: best.row, matches: best.matches };
}

function tryDelimiter(delimiter: string, sample: string, options: LayoutOptions): Layout {
  const { headerLine = 1 } = options;
  const all = parseSample(sample, delimiter, headerLine + SAMPLE_ROWS)
    .filter(({ line }) => line >= headerLine);
  const rows = all.slice(0, findFooter(all, 1));
  const table = findTable(rows);
  const byWidth = [...Map.groupBy(table, ({ fields }) => fields.length)];
  byWidth.sort(([a, rowsOfA], [b, rowsOfB]) => rowsOfB.length - rowsOfA.length || b - a);
  const [width = 1, regular = []] = byWidth[0] ?? [];
  const used = Math.max(0, ...regular.map(({ fields }) => countFilled(fields)));
  const firstFull = rows.find(({ fields }) => {
    const filled = countFilled(fields);
    return (fields.length === width && filled * 2 > used) || (filled === used && used > 1);
  }) ?? rows[0];
  const chosen = firstFull && chooseHeader(rows, firstFull, options);
  const isGiven = options.headerLine !== undefined;
  return {
    delimiter,
    width,
    header: isGiven ? rows[0] : chosen?.header,
    alternative: isGiven ? undefined : chosen?.alternative,
    score: (chosen?.matches ?? 0) + (width > 1 ? regular.length / table.length + width / 1000 : 0),
  };
}

export function detectLayout(sample: string, options: LayoutOptions): Layout {
  // Excel may name the delimiter on a line of its own.
  const stated = options.delimiter ?? /^"?sep=(.)"?[\r\n]/i.exec(sample)?.[1];
  if (stated) return tryDelimiter(stated, sample, options);
  const best = DELIMITERS.map((delimiter) => tryDelimiter(delimiter, sample, options))
    .reduce((best, layout) => layout.score > best.score ? layout : best);
  return best.width === 1 && options.maySplitAtSpaces ? tryDelimiter(" ", sample, options) : best;
}
