/** Writes to the user's tables: one statement for all the rows that change the same columns. */

import { column } from "../../../sql/build.ts";
import { printExpr, quoteName, quoteQualified } from "../../../sql/print.ts";
import type { QualifiedName } from "../../../sql/tree.ts";
import type { TableColumn } from "../../bundle/schema.ts";
import { namedStatement, type Statement } from "../../bundle/statement.ts";
import type { Text } from "../../drivers/driver.ts";
import { printArray, sqlTypeOf } from "../../values/wire.ts";
import type { LiveCatalog } from "./catalog.ts";
import { readColumn, type Reading, rowId } from "./layout.ts";

/** The rows of a table, as the vertices of a label or the edges of a type. */
export interface RowKind {
  readonly origin: string;
  readonly table: QualifiedName;
  /** Empty where a row is known only by all its columns. */
  readonly key: readonly TableColumn[];
  readonly columns: readonly TableColumn[];
}

export function readingOf(wanted: TableColumn): Reading {
  return readColumn(column("t", wanted.name), wanted);
}

function idOf({ origin, key, columns }: RowKind): string {
  return printExpr(rowId(origin, (key.length > 0 ? key : columns).map(readingOf)));
}

/** Naming a statement takes a hash, which is made once for each `install`. */
const NAMED = new WeakMap<LiveCatalog, Map<string, Statement>>();

/** A statement's input: one list of texts for each row, which arrive as the columns `u.c1`, `u.c2`, … */
export class TableStatement {
  #width = 0;

  constructor(readonly kind: RowKind, readonly catalog: LiveCatalog) {}

  /** The next input, as the type of this column. Its length limit is checked on assignment. */
  #input(name: string): string {
    const type = this.catalog.typeOf(this.kind.table, name);
    return `u.c${++this.#width}::${
      /[."]/.test(type.name) ? type.name : `pg_catalog."${type.name}"`
    }${type.array ? "[]" : ""}`;
  }

  /** Without columns, the one input is a row's id. */
  #matching(columns: readonly string[]): string[] {
    return columns.length === 0
      ? [`${idOf(this.kind)} = u.c${++this.#width}`]
      : columns.map((name) => `t.${quoteName(name)} = ${this.#input(name)}`);
  }

  get #table(): string {
    return `${quoteQualified(this.kind.table)} AS t`;
  }

  /** Were it to see how short the arrays are, PostgreSQL would go on planning every call anew. */
  get #rows(): string {
    const positions = Array.from({ length: Math.max(1, this.#width) }, (_, i) => i + 1);
    return `unnest(${
      positions.map((i) => `(SELECT $${i}::text[])`).join(", ")
    }) WITH ORDINALITY AS u(${positions.map((i) => `c${i}`).join(", ")}, ordinal)`;
  }

  get #returned(): string {
    return [idOf(this.kind), ...this.kind.columns.map((each) => printExpr(readingOf(each).sql))]
      .join(", ");
  }

  append(columns: readonly string[]): string {
    const values = columns.map((name) => this.#input(name)).join(", ");
    const list = columns.length > 0 ? ` (${columns.map(quoteName).join(", ")})` : "";
    return `INSERT INTO ${this.#table}${list}\nSELECT ${values} FROM ${this.#rows} ORDER BY u.ordinal`;
  }

  /** Gives each new row's id and columns, in the order of the input. */
  insert(columns: readonly string[]): string {
    return `${this.append(columns)}\nRETURNING ${this.#returned}`;
  }

  /** Tests that the columns still hold the next inputs. */
  #unchanged(columns: readonly TableColumn[]): string[] {
    return columns.map(readingOf).map(({ sql, wire }) =>
      `${printExpr(sql)} IS NOT DISTINCT FROM u.c${++this.#width}::${sqlTypeOf(wire)}`
    );
  }

  /**
   * Takes the new values, what to match, and what `unchanged` must still hold. The columns among
   * `defaults` take no input. Gives the same as `insert`, and the input's position.
   */
  update(
    columns: readonly string[],
    match: readonly string[],
    unchanged: readonly TableColumn[],
    defaults: readonly string[] = [],
  ): string {
    const sets = [
      ...columns.map((name) => `${quoteName(name)} = ${this.#input(name)}`),
      ...defaults.map((name) => `${quoteName(name)} = DEFAULT`),
    ].join(", ");
    const tests = [
      ...this.#matching(match),
      ...this.#unchanged(unchanged),
    ];
    return `UPDATE ${this.#table} SET ${sets}\nFROM ${this.#rows}\nWHERE ${
      tests.join(" AND ")
    }\nRETURNING ${this.#returned}, u.ordinal`;
  }

  /** Takes what to match, and what `unchanged` must still hold. Gives the position of each input that it has deleted a row for. */
  delete(match: readonly string[], unchanged: readonly TableColumn[] = []): string {
    const tests = [...this.#matching(match), ...this.#unchanged(unchanged)].join(" AND ");
    return `DELETE FROM ${this.#table} USING ${this.#rows}\nWHERE ${tests}\nRETURNING u.ordinal`;
  }

  /** Takes the same as `delete`, and gives the position of each input whose row is still as it was read. */
  find(match: readonly string[], unchanged: readonly TableColumn[]): string {
    const tests = [...this.#matching(match), ...this.#unchanged(unchanged)].join(" AND ");
    return `SELECT u.ordinal FROM ${this.#table}, ${this.#rows}\nWHERE ${tests}`;
  }

  bound(sql: string, rows: readonly (readonly Text[])[]): [Statement, Text[]] {
    const arrays = Array.from(
      { length: Math.max(1, this.#width) },
      (_, i) => printArray(rows.map((row) => row[i] ?? null)),
    );
    const known = NAMED.get(this.catalog) ?? new Map<string, Statement>();
    NAMED.set(this.catalog, known);
    const statement = known.get(sql) ??
      namedStatement(`skerry.write ${this.kind.origin}`, sql, arrays.map(() => "text[]"));
    known.set(sql, statement);
    return [statement, arrays];
  }
}
