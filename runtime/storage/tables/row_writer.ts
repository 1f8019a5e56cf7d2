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
import { identityOf } from "../../values/compare.ts";
import { AS_DECODED } from "../../values/stored.ts";
import type { Element, Struct, Value } from "../../values/value.ts";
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

/** The column's type is applied by a cast, so only lists and vectors need a form of their own. */
function textOf(given: Value | Reference | undefined): Text {
  const value = resolveValue(given ?? null);
  if (value instanceof Float32Array) return encoderFor("jsonb")(value);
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

/** Gives the function that decodes a returned row, which has its id before its columns. */
function propertyDecoder({ columns }: RowStatements): (row: TextRow) => Struct {
  const decoders = columns.map((each) => decoderFor(wireOf(each)));
  return (row) =>
    new Map(columns.flatMap(({ name }, i) => {
      const text = row[i + 1] ?? null;
      return text === null ? [] : [[name, present(decoders[i])(text, AS_DECODED)]];
    }));
}

/** Gives the function that makes an element show a row that a statement has returned. */
function refresher(kind: RowStatements): (to: Element | undefined, row: TextRow) => void {
  const decode = propertyDecoder(kind);
  return (element, row) => {
    if (element === undefined) return;
    element.id = row[0] ?? element.id;
    element.properties = decode(row);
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
    await this.#change(first.kind.update, on, group);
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

  /** Updates or deletes rows, as long as they hold what was read. */
  async #change(
    sql: RowStatement | undefined,
    on: readonly string[],
    group: readonly RowChange[],
  ): Promise<void> {
    const { kind } = present(group[0]);
    const isRead = on.includes(RETURN_ROW);
    // A rule can return only the table's own columns, if any.
    if (this.catalog.traitsOf(kind.table)?.hasRules && !isRead) {
      this.#anonymous += (await this.#send(sql, on, group)).count;
      return;
    }
    const { rows } = await this.#send(sql, [...on, RETURN_POSITION], group);
    const refresh = refresher(kind);
    const left = new Set(group);
    for (const [position, ...row] of rows) {
      const change = present(group[Number(position) - 1]);
      // Equal rows of a join table without a key are one edge.
      if (left.delete(change)) this.#noteWritten(change);
      else this.#anonymous++;
      if (isRead) refresh(change.element, row);
    }
    const overtaken = left.size > 0 ? await this.#reread([...left]) : [];
    if (overtaken.length > 0) await this.#change(sql, on, overtaken);
  }

  /**
   * Finds out why rows were left alone. One that is unchanged was kept by a trigger or a policy. One
   * that this transaction has changed, by a trigger or a cascade, is given back to be sent again.
   */
  async #reread(changes: readonly RowChange[]): Promise<RowChange[]> {
    const { kind } = present(changes[0]);
    const table = kind.table.join(".");
    const { rows } = await this.#send(kind.reread, [], changes);
    const found = new Map(rows.map(([position, ...rest]) => [Number(position) - 1, rest]));
    const decode = propertyDecoder(kind);
    return changes.flatMap((change, i) => {
      const [state, ...row] = found.get(i) ?? [];
      // A row without a key that cannot be found may just have been changed.
      const isGone = state === undefined && change.deleted && kind.key.length > 0;
      if (state === "unchanged" || isGone) {
        this.#noteSkipped(change);
        return [];
      }
      if (state === "rival") {
        fail("write/conflict", `A row of ${table} was changed by another transaction`);
      }
      if (state === undefined || change.isResent) {
        fail(
          "write/conflict",
          `A row of ${table} was changed or deleted after it was read, by another transaction or by another part of this query`,
        );
      }
      const read = decode(row);
      const isOvertaken = (name: string): boolean =>
        identityOf(read.get(name) ?? null) !== identityOf(change.read?.get(name) ?? null);
      const lost = change.deleted ? undefined : change.assigned.keys().find(isOvertaken);
      if (lost !== undefined) {
        fail(
          "write/constraint",
          `A trigger or a cascade of this query has changed ${lost} in a row of ${table} since the query read it, and setting it would undo that. Use two queries in one transaction`,
        );
      }
      return { ...change, read, isResent: true };
    });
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
