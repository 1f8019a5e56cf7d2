/** Recognises the rows that a report puts around its data: its footer, and the line below its header. */

import { countFilled, type Row } from "./csv_rows.ts";

/** A footer is looked for in this many rows at the end of a file. */
export const FOOTER_ROWS = 20;

/** Lines that Salesforce writes. They are a footer even if they have as many fields as a row of data. */
const SALESFORCE_LINE =
  /^(Copyright (\(c\)|©).* salesforce|Confidential Information - Do Not Distribute|Grand Totals? \([\d,.]+ records?\))/i;

/** Lines that other tools write. They are a footer only if they are too short to be data. */
const REMARK =
  /^(copyright\b|©|confidential\b|(report )?(generated|exported|printed) (by|on|at)\b|(sources?|notes?):|end of report|\(?\d+ (rows?|records?)\b|# )/i;

/** The counts of rows that database clients print: `(2 rows)`, `2 rows selected.` and so on. */
const ROW_COUNT =
  /^(\(\d+ (rows?|row\(s\)|records?|Zeilen?|lignes?|filas?)( (affected|betroffen|affectées?|afectadas?))?\)|\d+ (rows?|records?|row\(s\)|record\(s\)) (selected|affected|returned|in set)\.?( \([\d.]+ sec\))?)$/i;

/** The timings that database clients print below the count. */
const TIMING = /^(Completion time|Time|Elapsed): \d/i;

/** The remarks that end a report of one column, if a blank row sets them apart. */
const CLOSING_REMARK = /^((report )?(generated|exported|printed) (by|on|at)\b|end of report)/i;

/** Says whether the first of a file's last rows starts a footer, though it may be as wide as the data. */
function startsClosingLines(rows: readonly Row[]): boolean {
  const texts = rows.map(({ fields }) => fields[0]?.trim() ?? "");
  const [first] = rows;
  // A client never quotes its count, so a quoted one is a value.
  const isCount = ROW_COUNT.test(texts[0] ?? "") && !first?.raw.includes('"');
  return (isCount || (first?.followsBlank === true && CLOSING_REMARK.test(texts[0] ?? ""))) &&
    texts.slice(1).every((text) => text === "" || TIMING.test(text) || CLOSING_REMARK.test(text));
}

/**
 * Says whether a row only underlines the header, as sqlcmd's `----,----` does. Dashes may also stand
 * for missing values, so they must be as wide as the names, or too many for that. Under names of one
 * letter even that proves nothing, unless `sample`, the start of the file, has sqlcmd's footer.
 */
export function isUnderline({ fields, raw }: Row, header: Row, sample: string): boolean {
  if (fields.length !== header.fields.length || raw.includes('"')) return false;
  const lines = fields.map((field) => field.trim());
  if (!lines.every((line) => /^(-+|=+)$/.test(line))) return false;
  const fits = lines.every((line, i) =>
    line.length === header.fields[i]?.length || line.length === header.fields[i]?.trim().length
  );
  return lines.every((line) => line.length > 3) ||
    (fits && (lines.some((line) => line.length > 1) || /^\(\d+ rows? affected\)/m.test(sample)));
}

function isSalesforceLine({ fields }: Row): boolean {
  return SALESFORCE_LINE.test(fields[0]?.trim() ?? "");
}

/**
 * Gives the index at which the footer starts among the last rows of a file, or their number if
 * there is no footer. `width` is the number of the file's columns.
 */
export function findFooter(rows: readonly Row[], width: number): number {
  const isShort = ({ fields }: Row): boolean => fields.length === 1 && width > 1;
  const afterData = 1 +
    rows.findLastIndex((row) => countFilled(row.fields.slice(1)) > 0 && !isSalesforceLine(row));
  const known = rows.findIndex((row, i) =>
    i >= afterData && (isSalesforceLine(row) || startsClosingLines(rows.slice(i)) ||
      (REMARK.test(row.fields[0]?.trim() ?? "") && rows.slice(i).every(isShort)))
  );
  if (known < 0) return rows.length;
  // Where every field is quoted, a blank row is `"",""`.
  const isEmpty = (row: Row | undefined): boolean =>
    row !== undefined && countFilled(row.fields) === 0;
  // The report's name stands on the line above its copyright.
  const nameAt = /^Copyright/i.test(rows[known]?.fields[0] ?? "") && !rows[known]?.followsBlank
    ? known - 1
    : known;
  // The footer reaches back to a blank row, over lines that cannot be data.
  const start = rows.findIndex((row, i) =>
    i >= afterData && i <= known &&
    (row.followsBlank || isEmpty(row) || (i === nameAt && isShort(row))) &&
    rows.slice(i, nameAt).every((row) => isShort(row) || isEmpty(row))
  );
  return start < 0 ? known : start;
}

const TOTAL_WORD = "(grand |sub-?)?totals?|sum|summe|gesamt(summe|ergebnis)?|total général";

/** A name that has no other words, such as `Total`, `Total (2 items)` or `** Total **`. */
const TOTAL = new RegExp(`^\\P{L}*(${TOTAL_WORD})\\P{L}*$|^(${TOTAL_WORD}) ?[(:[] ?\\d`, "iu");

/** A name with other words, which may be `Total sales` or `Report total`, but also a company's. */
const MENTIONS_TOTAL = /(?<!\p{L})((sub)?totals?|gesamt(summe|ergebnis)?)(?!\p{L})/iu;

/** Reads a number roughly, once with a decimal point and once with a decimal comma. */
function readBothWays(field: string): number[] {
  const text = field.replace(/[(\u2212]/, "-").replace(/[^\d.,-]/g, "");
  return [text.replaceAll(",", ""), text.replaceAll(".", "").replace(",", ".")].map(Number);
}

/**
 * Says whether the last row is called "Total" and holds the sum of a column, or the number of rows
 * in its name. The name alone is not enough, since a company may be called Total. `dataRows` is read
 * only if the name fits.
 */
export async function isRowOfTotals(
  last: Row,
  dataRows: AsyncIterable<readonly Row[]>,
): Promise<boolean> {
  const nameAt = last.fields.findIndex((field) => field.trim() !== "");
  const name = last.fields[nameAt]?.trim() ?? "";
  const isPlain = TOTAL.test(name);
  if (!isPlain && !MENTIONS_TOTAL.test(name)) return false;
  const readNumbers = (fields: readonly string[]): number[] =>
    fields.slice(nameAt + 1).flatMap(readBothWays);
  const columns = readNumbers(last.fields).map((total) => ({ total, sum: 0, terms: 0 }));
  let rowCount = 0;
  for await (const rows of dataRows) {
    for (const { line, fields } of rows) {
      if (line >= last.line) continue;
      rowCount++;
      readNumbers(fields).forEach((number, i) => {
        const column = columns[i];
        if (column === undefined || !number) return;
        column.sum += number;
        column.terms++;
      });
    }
  }
  if (isPlain && Number(/[(:[] ?(\d+)/.exec(name)?.[1]) === rowCount) return true;
  // A company's figure may well equal that of one other row.
  return columns.some(({ total, sum, terms }) =>
    total !== 0 && Math.abs(total - sum) < 0.011 && (isPlain || terms > 1)
  );
}
