/** Refuses a file whose first row is data, since taking that row for the header would lose it. */

import type { Connection } from "../../runtime/drivers/driver.ts";
import { quoteJson } from "../../runtime/values/json.ts";
import { withoutNull } from "../../runtime/values/value_type.ts";
import { looksLikeData, looksLikeValue } from "../files/layout.ts";
import { type DataFile, folded } from "../files/records.ts";
import { rateHeader } from "./columns.ts";
import { hasVertex } from "./load.ts";
import type { RowMaker } from "./rows.ts";

/** A header such as `ann,bo` can be told from data only by looking its names up in the store. */
async function namesStoredVertex(
  connection: Connection,
  rows: RowMaker,
  names: readonly string[],
  line: number,
): Promise<boolean> {
  const { target } = rows;
  const { columns, areNamed } = rows.planEnds({ line, names, values: [] });
  if (target.kind === "vertex" || (areNamed && line === 1)) return false;
  if (columns.some(({ header }) => looksLikeValue(header))) return true;
  let storedEnds = 0;
  for (const role of ["from", "to"] as const) {
    const label = target[role];
    const parts = columns.filter((column) => column.role === role);
    const couldBeKey = parts.length > 0 &&
      parts.every(({ header, name, type }) =>
        (type === undefined || withoutNull(type).kind === "String") &&
        ![name, label?.label ?? ""].map(folded).includes(folded(header))
      );
    const key = `{${parts.map(({ name, header }) => `${quoteJson(name)}:${quoteJson(header)}`)}}`;
    if (label && couldBeKey && await hasVertex(connection, label, key)) storedEnds++;
  }
  // Below another row, `from,to` is data only if both words are keys.
  return storedEnds >= (areNamed ? 2 : 1);
}

export async function checkHeaderIsPresent(
  connection: Connection,
  rows: RowMaker,
  { names, guessedHeaderLine: line }: DataFile,
): Promise<void> {
  if (names === undefined || line === undefined) return;
  const isEdge = rows.target.kind === "edge";
  const isData = isEdge
    ? await namesStoredVertex(connection, rows, names, line)
    : looksLikeData(names) && rateHeader(names, rows.defaultShape, isEdge).matches === 0;
  if (!isData) return;
  const example = names.map((_, i) => (isEdge ? ["from", "to"][i] : undefined) ?? "NAME");
  const other = line > 1 ? ", and if an earlier one is, pass its number" : "";
  rows.fail(
    line,
    undefined,
    `This looks like data, and the file needs a header. Add one, or name the columns with --columns ${example}. If this line is the header, pass --header-line ${line}${other}`,
  );
}
