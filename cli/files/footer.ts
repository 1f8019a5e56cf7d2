/** Recognises the rows that a report puts below its data. */

import { countFilled, type Row } from "./csv_rows.ts";

/** A footer is looked for in this many rows at the end of a file. */
export const FOOTER_ROWS = 20;

/** Lines that Salesforce writes. They are a footer even if they have as many fields as a row of data. */
const SALESFORCE_LINE =
  /^(Copyright (\(c\)|©).* salesforce|Confidential Information - Do Not Distribute|Grand Totals? \([\d,.]+ records?\))/i;

/** Lines that other tools write. They are a footer only if they are too short to be data. */
const REMARK =
  /^(copyright\b|©|confidential\b|(report )?(generated|exported|printed) (by|on|at)\b|(sources?|notes?):|end of report|\(?\d+ (rows?|records?)\b|# )/i;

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
    i >= afterData && (isSalesforceLine(row) ||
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

const TOTAL = /^((grand |sub)?totals?|sum|summe|gesamt(summe|ergebnis)?|total général):?$/i;

/** Reads a number roughly, once with a decimal point and once with a decimal comma. */
function readBothWays(field: string): number[] {
  const text = field.replace(/[(\u2212]/, "-").replace(/[^\d.,-]/g, "");
  return [text.replaceAll(",", ""), text.replaceAll(".", "").replace(",", ".")].map(Number);
}

/**
 * Says whether the last row is called "Total" and holds the sum of a column. The name alone is not
 * enough, since a company may be called Total. `dataRows` is read only if the name fits.
 */
export async function isRowOfTotals(
  last: Row,
  dataRows: AsyncIterable<readonly Row[]>,
): Promise<boolean> {
  if (!TOTAL.test(last.fields.find((field) => field.trim() !== "")?.trim() ?? "")) return false;
  const totals = last.fields.flatMap(readBothWays);
  const sums = totals.map(() => 0);
  for await (const rows of dataRows) {
    for (const { line, fields } of rows) {
      if (line >= last.line) continue;
      fields.flatMap(readBothWays).forEach((number, i) => sums[i] = (sums[i] ?? 0) + (number || 0));
    }
  }
  return totals.some((total, i) => total !== 0 && Math.abs(total - (sums[i] ?? 0)) < 0.011);
}
