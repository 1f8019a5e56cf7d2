/** Compares Skerry's answer with PostgreSQL's: column names, rows, declared types and the tables. */

import { type Reading, showActual, showExpected } from "./canonical.ts";
import { fitsNullability, fitsPostgresType, showDeclared } from "./declared.ts";
import { addsIntervalToParameter } from "./differences.ts";
import { TABLES } from "./fixture.ts";
import type { Case } from "./generate/statement.ts";
import type { Answer, Contents } from "./oracle.ts";
import type { CompiledQuery } from "./skerry.ts";
import { getChildren } from "./tree.ts";

export interface Mismatch {
  /** What went wrong, in a few words. Shrinking keeps it the same. */
  readonly kind: string;
  /** Tells failures of one kind apart, such as by the column's type. */
  readonly topic: string;
  readonly detail: string;
}

export interface Result {
  readonly query: CompiledQuery;
  readonly rows: readonly Record<string, unknown>[];
  readonly contents: Contents | undefined;
}

type Row = readonly string[];

interface Column extends Reading {
  readonly name: string;
  readonly label: string;
  readonly isInexact: boolean;
}

function showBoth(expected: unknown, actual: unknown): string {
  return `PostgreSQL ${expected}, Skerry ${actual}`;
}

function areClose(expected: string, actual: string, { type }: Column): boolean {
  const tolerance = type.endsWith("float4") ? 1e-5 : 1e-9;
  const [left, right] = [expected, actual].map((text) => text.split(/[[\],]/));
  return left!.length === right!.length && left!.every((text, i) => {
    const difference = Math.abs(Number(text) - Number(right![i]));
    return text === right![i] || difference <= tolerance * Math.max(Math.abs(Number(text)), 1e-3);
  });
}

function listDifferingCells(expected: Row, actual: Row, columns: readonly Column[]): number[] {
  return [...columns.keys()].filter((i) =>
    expected[i] !== actual[i] &&
    !(columns[i]!.isInexact && areClose(expected[i]!, actual[i]!, columns[i]!))
  );
}

/** Gives the rows of each side that the other side lacks, counting duplicates. */
function subtractRows(
  expected: readonly Row[],
  actual: readonly Row[],
  columns: readonly Column[],
) {
  const unmatched = Map.groupBy(actual, (row) => row.join("\0"));
  const inexact = expected.filter((row) => unmatched.get(row.join("\0"))?.pop() === undefined);
  const extra = [...unmatched.values()].flat();
  if (!columns.some(({ isInexact }) => isInexact)) return { missing: inexact, extra };
  const missing = inexact.filter((row) => {
    const index = extra.findIndex((other) => listDifferingCells(row, other, columns).length === 0);
    if (index >= 0) extra.splice(index, 1);
    return index < 0;
  });
  return { missing, extra };
}

function compareRows(
  expected: readonly Row[],
  actual: readonly Row[],
  columns: readonly Column[],
  isOrdered: boolean,
): Mismatch | undefined {
  const { missing: [missing], extra } = subtractRows(expected, actual, columns);
  if (expected.length !== actual.length) {
    const example = missing ? `lacks (${missing})` : `adds (${extra[0]})`;
    const detail = `${showBoth(expected.length, actual.length)} rows; Skerry ${example}`;
    return { kind: "wrong rows", topic: "", detail };
  }
  if (missing) {
    const countDifferences = (row: Row) => listDifferingCells(missing, row, columns).length;
    const nearest = extra.reduce((a, b) => countDifferences(b) < countDifferences(a) ? b : a);
    const i = listDifferingCells(missing, nearest, columns)[0]!;
    const { name, type, label } = columns[i]!;
    const where = i > 0 ? ` where ${columns[0]!.name} is ${missing[0]}` : "";
    return {
      kind: /^\[*<\w+> /.test(nearest[i]!) ? "wrong type" : "wrong rows",
      topic: `${label} giving ${type}`,
      detail: `${name} (${type})${where}: ${showBoth(missing[i], nearest[i])}`,
    };
  }
  if (!isOrdered) return undefined;
  const place = expected.findIndex((row, i) =>
    listDifferingCells(row, actual[i]!, columns).length > 0
  );
  if (place < 0) return undefined;
  const detail = `row ${place + 1}: ${showBoth(`(${expected[place]})`, `(${actual[place]})`)}`;
  return { kind: "wrong order", topic: "", detail };
}

function compareDeclaredTypes(
  { query, rows }: Result,
  columns: readonly Column[],
): Mismatch | undefined {
  for (const [i, { name, type, label }] of columns.entries()) {
    const declared = query.result.items?.[i] ?? query.result;
    const detail = `${name}: ${showBoth(type, `declares ${showDeclared(declared)}`)}`;
    if (!fitsPostgresType(declared, type) && !addsIntervalToParameter(type, query.parameters)) {
      return { kind: "wrong type", topic: `${label} giving ${type}`, detail };
    }
    if (!rows.every((row) => fitsNullability(declared, row[name]))) {
      return { kind: "wrong nullability", topic: label, detail };
    }
  }
  return undefined;
}

export function compareContents(expected: Contents, actual: Contents): Mismatch | undefined {
  const kind = "wrong table contents";
  if (expected.length !== actual.length) {
    return {
      kind,
      topic: "",
      detail: `${showBoth(expected.length, actual.length)} rows in all tables`,
    };
  }
  for (const [row, [label, ...cells]] of expected.entries()) {
    const others = actual[row]!.slice(1);
    const i = cells.findIndex((cell, i) => cell !== others[i]);
    if (i < 0) continue;
    const { name, type } = TABLES.find((table) => table.label === label)!.columns[i]!;
    const both = showBoth(JSON.stringify(cells[i]), JSON.stringify(others[i]));
    return { kind, topic: type, detail: `${label}.${name} where id is ${cells[0]}: ${both}` };
  }
  return undefined;
}

function describeColumns({ statement, integers }: Case, answer: Answer): Column[] {
  return answer.columns.map(({ name, type }) => {
    const value = statement.outputs?.find((output) => output.name === name)?.value;
    const label = value?.label ?? "column";
    const ignoresSpelling = value?.leeway === "spelling";
    return { name, type, integers, label, ignoresSpelling, isInexact: value?.leeway === "digits" };
  });
}

function showRows({ rows }: Answer, columns: readonly Column[]): Row[] {
  return rows.map((row) => columns.map((column, i) => showExpected(row[i] ?? null, column)));
}

function hasTotalOrder({ statement }: Case): boolean {
  return getChildren(statement).some(({ totalOrder }) => totalOrder);
}

export function compareAnswers(each: Case, expected: Answer, actual: Result): Mismatch | undefined {
  const columns = describeColumns(each, expected);
  const names = columns.map(({ name }) => name).join(", ");
  const [first] = actual.rows;
  for (const given of [actual.query.columns ?? [], ...first ? [Object.keys(first)] : []]) {
    if (given.join(", ") === names) continue;
    return { kind: "wrong column names", topic: "", detail: showBoth(names, given.join(", ")) };
  }
  const rows = actual.rows.map((row) =>
    columns.map((column) => showActual(row[column.name], column))
  );
  return compareRows(showRows(expected, columns), rows, columns, hasTotalOrder(each)) ??
    compareDeclaredTypes(actual, columns) ??
    (expected.contents && compareContents(expected.contents, actual.contents!));
}

/** Compares two answers of PostgreSQL, with the same leeway that Skerry gets. */
export function compareReferences(each: Case, first: Answer, second: Answer): Mismatch | undefined {
  const columns = describeColumns(each, first);
  return compareRows(
    showRows(first, columns),
    showRows(second, columns),
    columns,
    hasTotalOrder(each),
  ) ??
    (first.contents && compareContents(first.contents, second.contents!));
}
