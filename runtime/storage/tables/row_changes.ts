/** The pending inserts, updates and deletes of rows in the user's tables, and the order in which they are sent. */

import type { TableColumn } from "../../bundle/schema.ts";
import type { Executor, Text, TextRow } from "../../drivers/driver.ts";
import { fail, present, QueryError } from "../../errors.ts";
import { AS_DECODED } from "../../values/stored.ts";
import type { Element, Struct, Value } from "../../values/value.ts";
import { decoderFor, encoderFor } from "../../values/wire.ts";
import type { LiveCatalog } from "./catalog.ts";
import { isColumnDefault, keyInId } from "./layout.ts";
import { readingOf, type RowKind, TableStatement } from "./statements.ts";

/** A value of another row, which the database may have yet to generate. */
export interface Reference {
  readonly of: Element;
  readonly name: string;
}

export interface RowChange {
  readonly kind: RowKind;
  /** Undefined for a row that is to be inserted. */
  readonly id: string | undefined;
  readonly assigned: Map<string, Value | Reference>;
  /** What the row held when it was read, if it was. */
  readonly read: Struct | undefined;
  /** Takes on what the database makes of the row. */
  readonly element: Element | undefined;
  deleted: boolean;
}

/** Rows to find by some of their columns: to delete, or to set the `cleared` columns to null. */
export interface Sweep {
  readonly kind: RowKind;
  readonly columns: readonly string[];
  readonly cleared: readonly string[] | undefined;
  readonly keys: Value[][];
}

function isReference(value: Value | Reference): value is Reference {
  return typeof value === "object" && value !== null && "of" in value;
}

const [listText, scalarText] = [encoderFor("text[]"), encoderFor("text")];

export function resolveValue(given: Value | Reference): Value {
  return isReference(given) ? given.of.properties.get(given.name) ?? null : given;
}

/** The column's type is applied by a cast, so only lists need a form of their own. */
function textOf(given: Value | Reference): Text {
  const value = resolveValue(given);
  return (Array.isArray(value) ? listText : scalarText)(value);
}

function isAlike(a: RowChange, b: RowChange): boolean {
  return a.kind === b.kind && (a.read === undefined) === (b.read === undefined) &&
    a.assigned.size === b.assigned.size && a.assigned.keys().every((name) => b.assigned.has(name));
}

/** Equal for the rows that one statement can write. */
function shapeOf({ kind, assigned, read }: RowChange): string {
  const names = Array.from(
    assigned,
    ([name, value]) => isColumnDefault(value) ? `${name}\0` : name,
  );
  return JSON.stringify([kind.origin, names.sort(), read === undefined]);
}

function groups(changes: readonly RowChange[]): RowChange[][] {
  return [...Map.groupBy(changes, shapeOf).values()];
}

/** Up to this many statements, rows go in as they were written, so that generated keys ascend. */
const MAX_RUNS = 16;

function insertGroups(changes: readonly RowChange[]): RowChange[][] {
  const shapes = changes.map(shapeOf);
  let run = 0;
  const runs = [
    ...Map.groupBy(changes, (_, i) => i > 0 && shapes[i] !== shapes[i - 1] ? ++run : run).values(),
  ];
  return runs.length <= MAX_RUNS ? runs : groups(changes);
}

/** Whether one statement can insert them all, and none needs what the database makes of another. */
export function areAlikeInserts(changes: readonly RowChange[]): boolean {
  const [first] = changes;
  return first !== undefined &&
    changes.every((change) =>
      change.id === undefined && !change.deleted && isAlike(change, first) &&
      !change.assigned.values().some(isReference)
    );
}

function inputOf({ assigned }: RowChange, names: readonly string[]): Text[] {
  return names.map((name) => textOf(assigned.get(name) ?? null));
}

function keyTexts({ kind, id = "" }: RowChange): string[] {
  return kind.key.length === 0
    ? [id]
    : keyInId(id, kind.origin, kind.key.map((part) => readingOf(part).wire));
}

function keyNames({ key }: RowKind): string[] {
  return key.map(({ name }) => name);
}

function guardedColumns({ kind, read }: RowChange): readonly TableColumn[] {
  return read
    ? kind.columns.filter(({ name }) => !kind.key.some((part) => part.name === name))
    : [];
}

/** The inputs that find a row, and that say what it held when it was read. */
function guardOf(change: RowChange): Text[] {
  return [
    ...keyTexts(change),
    ...guardedColumns(change).map(({ name }) => textOf(change.read?.get(name) ?? null)),
  ];
}

function conflictIn({ table }: RowKind): QueryError {
  const message = `A row of ${
    table.join(".")
  } was changed by another transaction, or a policy or trigger kept it from changing`;
  return new QueryError("write/conflict", message);
}

function refresh(
  { kind, element }: Pick<RowChange, "kind" | "element">,
  [id, ...texts]: TextRow,
): void {
  if (element === undefined) return;
  element.id = id ?? element.id;
  element.properties = new Map(kind.columns.flatMap((each, i) => {
    const text = texts[i] ?? null;
    return text === null ? [] : [[each.name, decoderFor(readingOf(each).wire)(text, AS_DECODED)]];
  }));
}

export class RowWriter {
  constructor(
    readonly executor: Executor,
    readonly catalog: LiveCatalog,
  ) {}

  #run(
    kind: RowKind,
    build: (statement: TableStatement) => string,
    rows: readonly (readonly Text[])[],
  ): Promise<readonly TextRow[]> {
    const statement = new TableStatement(kind, this.catalog);
    return this.executor.run(...statement.bound(build(statement), rows));
  }

  /** Inserts rows that `areAlikeInserts` as the last thing that a call does, and reads nothing back. */
  async append(changes: readonly RowChange[]): Promise<void> {
    const { kind, assigned } = present(changes[0]);
    const [names, statement] = [[...assigned.keys()], new TableStatement(kind, this.catalog)];
    const request = statement.bound(
      statement.append(names),
      changes.map((change) => inputOf(change, names)),
    );
    await (this.executor.runLast?.(...request) ?? this.executor.run(...request));
  }

  /** A row goes in after those that it refers to, which may be given their keys on the way. */
  async insert(changes: readonly RowChange[]): Promise<void> {
    const waiting = new Map(changes.map((change) => [change.element ?? change, change]));
    const waits = (change: RowChange): boolean =>
      change.assigned.values().some((value) => {
        const other = isReference(value) ? waiting.get(value.of) : undefined;
        if (other === undefined || !isReference(value)) return false;
        // One statement may hold a row and the row that it refers to.
        const together = other.kind === change.kind && value.of.properties.has(value.name) &&
          other.assigned.size === change.assigned.size &&
          other.assigned.entries().every(([name, its]) =>
            change.assigned.has(name) &&
            (!isReference(its) || waiting.get(its.of)?.kind === other.kind || !waiting.has(its.of))
          );
        return !together;
      });
    while (waiting.size > 0) {
      const ready = [...waiting.values()].filter((change) => !waits(change));
      if (ready.length === 0) {
        fail(
          "write/constraint",
          "New rows refer to each other in a circle. Create them first, and link them afterwards",
        );
      }
      for (const group of insertGroups(ready)) {
        const { kind, assigned } = present(group[0]);
        const names = [...assigned.keys()];
        const rows = await this.#run(
          kind,
          (statement) => statement.insert(names),
          group.map((change) => inputOf(change, names)),
        );
        if (rows.length === group.length) {
          group.forEach((change, i) => refresh(change, present(rows[i])));
        }
      }
      for (const change of ready) waiting.delete(change.element ?? change);
    }
  }

  /**
   * A row is changed only if it still holds what was read, since the query may have chosen it, or
   * computed its new values, by any of its columns. A locked row always does.
   */
  async update(changes: readonly RowChange[]): Promise<void> {
    for (const group of groups(changes)) {
      const first = present(group[0]);
      const { kind, assigned } = first;
      const all = [...assigned.keys()];
      const names = all.filter((name) => !isColumnDefault(assigned.get(name)));
      const defaults = all.filter((name) => !names.includes(name));
      const rows = await this.#run(
        kind,
        (statement) => statement.update(names, keyNames(kind), guardedColumns(first), defaults),
        group.map((change) => [...inputOf(change, names), ...guardOf(change)]),
      );
      if (new Set(rows.map((row) => row.at(-1))).size < group.length) throw conflictIn(kind);
      for (const row of rows) refresh(present(group[Number(row.at(-1)) - 1]), row);
    }
  }

  async delete(changes: readonly RowChange[]): Promise<void> {
    for (
      const group of Map.groupBy(
        changes,
        ({ kind, read }) => `${kind.origin} ${read === undefined}`,
      ).values()
    ) {
      const first = present(group[0]);
      const { kind } = first;
      const rows = await this.#run(
        kind,
        (statement) => statement.delete(keyNames(kind), guardedColumns(first)),
        group.map(guardOf),
      );
      const deleted = new Set(rows.map(([position]) => Number(position) - 1));
      const left = group.filter((_, i) => !deleted.has(i));
      if (left.length === 0) continue;
      // A row that is gone is no conflict, and nor is one that a policy or a trigger has kept.
      const existing = await this.#run(
        kind,
        (statement) => statement.find(keyNames(kind), []),
        left.map(keyTexts),
      );
      const unchanged = await this.#run(
        kind,
        (statement) => statement.find(keyNames(kind), guardedColumns(first)),
        left.map(guardOf),
      );
      if (unchanged.length < existing.length) throw conflictIn(kind);
    }
  }

  /** `findVertex` gives the vertex with an id, if the query holds it. It then shows the change. */
  async sweep(
    { kind, columns, cleared, keys }: Sweep,
    findVertex: (id: string) => Element | undefined,
  ): Promise<void> {
    const nulls = cleared?.map(() => null) ?? [];
    const rows = await this.#run(
      kind,
      (statement) => cleared ? statement.update(cleared, columns, []) : statement.delete(columns),
      keys.map((key) => [...nulls, ...key.map(textOf)]),
    );
    if (!cleared) return;
    for (const row of rows) refresh({ kind, element: findVertex(row[0] ?? "") }, row);
  }

  /** Asks whether a row has all these values, by the equality of each column's type. */
  async hasRow(kind: RowKind, values: readonly (readonly [string, Value])[]): Promise<boolean> {
    const columns = values.map(([name]) => name);
    const inputs = values.map(([, value]) => textOf(value));
    return (await this.#run(kind, (statement) => statement.find(columns, []), [inputs])).length > 0;
  }
}
