/** Sends the rows that a call has changed in memory, by the statements of its bundle. */

import { column } from "../../../sql/build.ts";
import type { TableColumn } from "../../bundle/schema.ts";
import { namedStatement, type Statement } from "../../bundle/statement.ts";
import {
  assignmentSwitch,
  RETURN_POSITION,
  RETURN_ROW,
  type RowStatement,
  type RowStatements,
} from "../../bundle/writes.ts";
import type { Executor, Text, TextRow } from "../../drivers/driver.ts";
import { fail, present } from "../../errors.ts";
import { AS_DECODED } from "../../values/stored.ts";
import type { Element, Value } from "../../values/value.ts";
import { decoderFor, encoderFor, printArray, type WireType } from "../../values/wire.ts";
import type { LiveCatalog } from "./catalog.ts";
import { isColumnDefault, keyInId, readColumn } from "./layout.ts";
import { type Reference, resolveValue, type RowChange, type Sweep } from "./row_changes.ts";

/** Runs statements, and hears how many rows each has written. */
export interface WriteExecutor extends Executor {
  /** With `isLast`, the call neither sends another statement nor can fail after this one. */
  write(statement: Statement, params: readonly Text[], isLast?: boolean): Promise<Written>;
}

export interface Written {
  readonly rows: readonly TextRow[];
  readonly count: number;
}

type Input = RowStatement["inputs"][number];

const SAVEPOINT = namedStatement("skerry.savepoint", "SAVEPOINT skerry_insert", []);
const ROLL_BACK = namedStatement("skerry.savepoint", "ROLLBACK TO skerry_insert", []);
const RELEASE = namedStatement("skerry.savepoint", "RELEASE skerry_insert", []);

const LIST_TEXT = encoderFor("text[]");
const SCALAR_TEXT = encoderFor("text");

/** The column's type is applied by a cast, so only lists need a form of their own. */
function textOf(given: Value | Reference | undefined): Text {
  const value = resolveValue(given ?? null);
  return (Array.isArray(value) ? LIST_TEXT : SCALAR_TEXT)(value);
}

function wireOf(declared: TableColumn): WireType {
  return readColumn(column(undefined, declared.name), declared).wire;
}

/** Gives the function that reads one input of a statement from a changed row. */
function inputReader(kind: RowStatements, { role, column }: Input): (change: RowChange) => Text {
  switch (role) {
    case "new":
      return ({ assigned }) =>
        isColumnDefault(assigned.get(column)) ? null : textOf(assigned.get(column));
    case "old":
      return ({ read }) => textOf(read?.get(column));
    case "guarded":
      return ({ read }) => read ? "t" : null;
    case "id":
      return ({ id }) => id ?? null;
    case "key": {
      const wires = kind.key.map(wireOf);
      const part = kind.key.findIndex(({ name }) => name === column);
      return ({ id = "" }) => keyInId(id, kind.origin, wires)[part] ?? null;
    }
  }
}

function listAssignments({ assigned }: RowChange): string[] {
  return Array.from(assigned, ([name, value]) => assignmentSwitch(name, isColumnDefault(value)))
    .sort();
}

/** Gives the function that makes an element show a row that a statement has returned. */
function refresher({ columns }: RowStatements): (to: Element | undefined, row: TextRow) => void {
  const decoders = columns.map((each) => decoderFor(wireOf(each)));
  return (element, [id, ...texts]) => {
    if (element === undefined) return;
    element.id = id ?? element.id;
    element.properties = new Map(columns.flatMap(({ name }, i) => {
      const text = texts[i] ?? null;
      return text === null ? [] : [[name, present(decoders[i])(text, AS_DECODED)]];
    }));
  };
}

export class RowWriter {
  /** The elements that a trigger or a policy has kept from being written. */
  readonly skipped = new Set<Element>();
  /** A row that is written twice counts once. */
  readonly #written = new Set<unknown>();
  #anonymous = 0;

  constructor(readonly executor: WriteExecutor, readonly catalog: LiveCatalog) {}

  /** How many rows have been inserted, updated or deleted. */
  get count(): number {
    return this.#written.size + this.#anonymous;
  }

  /** Inserts rows of one shape that nothing is going to read. */
  async append(group: readonly RowChange[], isLast: boolean): Promise<void> {
    const first = present(group[0]);
    const written = await this.#send(first.kind.insert, listAssignments(first), group, isLast);
    this.#anonymous += written.count;
  }

  /** Inserts rows of one shape, which then show their defaults and keys. */
  async insert(group: readonly RowChange[]): Promise<void> {
    const first = present(group[0]);
    const { insert, table } = first.kind;
    const maySkip = group.length > 1 && !this.catalog.meets({ table, needs: "insert" });
    if (maySkip) await this.executor.run(SAVEPOINT, []);
    const { rows } = await this.#send(insert, [...listAssignments(first), RETURN_ROW], group);
    if (maySkip && rows.length < group.length) {
      // Nothing says which rows the trigger has skipped, unless they go in one at a time.
      await this.executor.run(ROLL_BACK, []);
      for (const change of group) await this.insert([change]);
    } else if (rows.length === group.length) {
      const refresh = refresher(first.kind);
      group.forEach(({ element }, i) => refresh(element, present(rows[i])));
      for (const change of group) this.#noteWritten(change);
    } else if (group.length === 1) this.#noteSkipped(first);
    else {
      fail(
        "install/mismatch",
        `A trigger or a rule kept new rows out of ${table.join(".")}. If it is new, install again`,
      );
    }
    if (maySkip) await this.executor.run(RELEASE, []);
  }

  /** Updates rows of one shape. With `isRead`, they then show what the database has made of them. */
  async update(group: readonly RowChange[], isRead: boolean): Promise<void> {
    const first = present(group[0]);
    const on = [...listAssignments(first), ...isRead ? [RETURN_ROW] : []];
    const refresh = refresher(first.kind);
    for (const [position, ...row] of await this.#change(first.kind.update, on, group)) {
      if (isRead) refresh(group[Number(position) - 1]?.element, row);
    }
  }

  async delete(changes: readonly RowChange[]): Promise<void> {
    for (const [kind, group] of Map.groupBy(changes, ({ kind }) => kind)) {
      await this.#change(kind.delete, [], group);
    }
  }

  /** `findVertex` gives the vertex with an id, if the query holds it. It then shows the change. */
  async sweep(
    { kind, end, cleared, keys }: Sweep,
    findVertex: (id: string) => Element | undefined,
  ): Promise<void> {
    const { statement } = present(
      kind.detach.find(({ columns }) => columns.join() === end.columns.join()),
    );
    const arrays = end.columns.map((_, i) => printArray(keys.map((key) => textOf(key[i]))));
    const on = cleared && !this.catalog.traitsOf(kind.table)?.hasRules ? [RETURN_ROW] : [];
    const { rows, count } = await this.executor.write(this.catalog.fit(statement, on), arrays);
    const refresh = refresher(kind);
    for (const row of rows) refresh(findVertex(row[0] ?? ""), row);
    this.#anonymous += count;
  }

  /** Asks whether a row has all these values, by the equality of each column's type. */
  async hasRow(
    kind: RowStatements,
    values: readonly (readonly [string, Value])[],
  ): Promise<boolean> {
    const { statement } = present(
      kind.findReferenced.find(({ inputs }) =>
        inputs.length === values.length &&
        inputs.every(({ column }, i) => column === values[i]?.[0])
      ),
    );
    const arrays = values.map(([, value]) => printArray([textOf(value)]));
    return (await this.executor.run(this.catalog.fit(statement), arrays)).length > 0;
  }

  /**
   * Updates or deletes rows, and gives those that were written, each with its position first. A row
   * that was left alone is a write conflict if it has changed since it was read. Otherwise it is gone,
   * or a trigger or a policy has kept it.
   */
  async #change(
    sql: RowStatement | undefined,
    on: readonly string[],
    group: readonly RowChange[],
  ): Promise<readonly TextRow[]> {
    const { table, findChanged } = present(group[0]).kind;
    // A rule can return only the table's own columns, if any.
    if (this.catalog.traitsOf(table)?.hasRules && !on.includes(RETURN_ROW)) {
      this.#anonymous += (await this.#send(sql, on, group)).count;
      return [];
    }
    const { rows } = await this.#send(sql, [...on, RETURN_POSITION], group);
    const positions = new Set(rows.map(([position]) => Number(position) - 1));
    const left = group.filter((_, i) => !positions.has(i));
    if (left.length > 0 && (await this.#send(findChanged, [], left)).rows.length > 0) {
      fail("write/conflict", `A row of ${table.join(".")} was changed by another transaction`);
    }
    group.forEach((row, i) => positions.has(i) ? this.#noteWritten(row) : this.#noteSkipped(row));
    return rows;
  }

  #send(
    sql: RowStatement | undefined,
    on: readonly string[],
    group: readonly RowChange[],
    isLast = false,
  ): Promise<Written> {
    const { statement, inputs } = present(sql);
    const { kind } = present(group[0]);
    const arrays = inputs.map((input) => printArray(group.map(inputReader(kind, input))));
    return this.executor.write(this.catalog.fit(statement, on), arrays, isLast);
  }

  #noteWritten({ element, id }: RowChange): void {
    this.#written.add(element ?? id);
  }

  #noteSkipped({ element, read }: RowChange): void {
    if (element === undefined) return;
    element.properties = read ?? element.properties;
    if (!this.#written.has(element)) this.skipped.add(element);
  }
}
