/** Prints results as a table, JSON, JSON Lines or CSV. */

import type { Query } from "../runtime/bundle/format.ts";
import type { Command } from "./command.ts";

export const FORMAT_FLAG: Command["flags"] = {
  format: {
    choices: ["table", "json", "jsonl", "csv"],
    help: "how to print the result; by default as a table",
  },
};

type Row = Readonly<Record<string, unknown>>;

function isRecord(value: unknown): value is Row {
  return typeof value === "object" && value !== null &&
    Object.getPrototypeOf(value) === Object.prototype;
}

/** What stands for a value that JSON has no type for; undefined for any other. */
function spelled(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return `\\x${value.toHex()}`;
  if (value instanceof Date) return value.toISOString();
  if (typeof value === "number") return Number.isFinite(value) ? undefined : String(value);
  if (value instanceof Temporal.ZonedDateTime && value.timeZoneId === "UTC") {
    return value.toInstant().toString();
  }
  return value instanceof Object &&
      String(Reflect.get(value, Symbol.toStringTag)).startsWith("Temporal.")
    ? String(value)
    : undefined;
}

/** Unlike `JSON.stringify`, it keeps every digit of an Integer. */
function json(value: unknown): string {
  const text = spelled(value);
  if (text !== undefined) return JSON.stringify(text);
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (Array.isArray(value) || value instanceof Float32Array || value instanceof Map) {
    return `[${[...value].map(json).join()}]`;
  }
  return `{${
    Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${json(item)}`).join()
  }}`;
}

function cell(value: unknown): string {
  return typeof value === "string" ? value : spelled(value) ?? json(value);
}

/** Null is an empty field, and the empty string a quoted one. Text never reaches a spreadsheet as a formula. */
function csvField(value: unknown): string {
  if (value === null) return "";
  const isFormula = typeof value === "string" && /^[=+\-@\t\r]/.test(value) &&
    !/^-\d+(\.\d+)?$/.test(value);
  const text = isFormula ? `'${value}` : cell(value);
  return /[",\r\n]|^$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function table(columns: readonly string[], rows: readonly Row[]): string[] {
  const printable = (text: string): string =>
    text.replace(
      /\p{Cc}/gu,
      (char) => char === "\n" ? "\\n" : `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
    );
  const cells = [columns, ...rows.map((row) => columns.map((name) => cell(row[name] ?? null)))].map(
    (line) => line.map(printable),
  );
  const widths = columns.map((_, i) =>
    cells.reduce((width, line) => Math.max(width, line[i]?.length ?? 0), 0)
  );
  const [header = "", ...body] = cells.map((line) =>
    line.map((text, i) => text.padEnd(widths[i] ?? 0)).join("  ").trimEnd()
  );
  return [header, widths.map((width) => "-".repeat(width)).join("  "), ...body];
}

/** `named` holds a text query's columns. The value of a J-Expr query is laid out as rows where it can be. */
function render(result: unknown, named: readonly string[] | null, format: string): string[] {
  const items: readonly unknown[] = Array.isArray(result) ? result : [result];
  if (format === "jsonl") return items.map(json);
  if (format === "json") {
    return [
      Array.isArray(result) && items.length > 0
        ? `[\n  ${items.map(json).join(",\n  ")}\n]`
        : json(result),
    ];
  }
  const rows = items.every(isRecord) ? items : items.map((value): Row => ({ value }));
  const columns = named ?? [...new Set(rows.flatMap(Object.keys))];
  if (columns.length === 0) return [];
  return format === "csv"
    ? [columns, ...rows.map((row) => columns.map((name) => row[name] ?? null))].map((line) =>
      line.map(csvField).join()
    )
    : table(columns, rows);
}

/** Gives the rows that a call has changed, if it gives no rows to count. */
export function countChanges(result: unknown, { native, columns }: Query): number | undefined {
  const count = Array.isArray(result) && columns?.length === 0
    ? Reflect.get(result, "count")
    : undefined;
  return native?.isCommand ? undefined : count;
}

/** Prints what a call gave on standard output. */
export function printResult(result: unknown, { native, columns }: Query, format = "table"): void {
  if (native?.kind === "exec") return;
  const isCount = native?.kind === "execrows";
  const shown = native && result === null && format !== "json" ? [] : result;
  const lines = isCount ? [String(result)] : render(shown, columns, format);
  if (lines.length > 0) console.log("%s", lines.join("\n"));
}
