/** Reads and prints PostgreSQL's text for arrays, `{a,"b c",NULL}`, and for records, `(a,"b c",)`. */

import { fail } from "../errors.ts";

type Text = string | null;

/** Gives the offset of the quote that closes an array's item, in which a backslash escapes. */
function findEndOfItem(text: string, opening: number): number {
  let at = opening + 1;
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at;
}

/** Reads an array as PostgreSQL prints it. One of several dimensions becomes nested lists. */
export function parseNestedArray(text: string, readItem: (item: Text) => unknown): unknown[] {
  const enclosing: unknown[][] = [];
  let items: unknown[] = [];
  // Bounds that do not start at 1 come first, as in `[0:1]={a,b}`.
  for (let at = text.indexOf("{") + 1; at < text.length - 1; at++) {
    const character = text[at];
    if (character === "{") {
      enclosing.push(items);
      const nested: unknown[] = [];
      items.push(nested);
      items = nested;
    } else if (character === "}") {
      items = enclosing.pop() ?? items;
    } else if (character === '"') {
      const end = findEndOfItem(text, at);
      items.push(readItem(text.slice(at + 1, end).replace(/\\(.)/gs, "$1")));
      at = end;
    } else if (character !== ",") {
      const start = at;
      while (at + 2 < text.length && text[at + 1] !== "," && text[at + 1] !== "}") at++;
      const bare = text.slice(start, at + 1);
      items.push(readItem(bare === "NULL" ? null : bare));
    }
  }
  return items;
}

/** Scans by hand, since a regular expression for a quoted field overflows the stack on a long one. */
export function parseRecord(record: string): Text[] {
  const fields: Text[] = [];
  for (let start = 1, end; start < record.length; start = end + 1) {
    if (record[start] === '"') {
      end = findClosingQuote(record, start) + 1;
      fields.push(record.slice(start + 1, end - 1).replaceAll('""', '"').replaceAll("\\\\", "\\"));
    } else {
      end = record.indexOf(",", start);
      if (end === -1) end = record.length - 1;
      fields.push(record.slice(start, end) || null);
    }
  }
  return fields;
}

/** Inside a quoted field, PostgreSQL doubles each quote and each backslash. */
function findClosingQuote(record: string, opening: number): number {
  for (let at = record.indexOf('"', opening + 1); at !== -1; at = record.indexOf('"', at + 2)) {
    if (record[at + 1] !== '"') return at;
  }
  return fail("database/error", "The database gave a record that cannot be read");
}

export function printRecord(fields: readonly Text[]): string {
  const printField = (field: Text): string =>
    field === null ? "" : `"${field.replace(/["\\]/g, "$&$&")}"`;
  return `(${fields.map(printField).join()})`;
}
