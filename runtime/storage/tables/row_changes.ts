/** The pending inserts, updates and deletes of rows in the user's tables, and the order in which they are sent. */

import type { RowStatements } from "../../bundle/writes.ts";
import { fail } from "../../errors.ts";
import type { Element, Struct, Value } from "../../values/value.ts";
import type { Detachment } from "./foreign_keys.ts";
import { isColumnDefault } from "./layout.ts";

/** A value of another row, which the database may have yet to generate. */
export interface Reference {
  readonly of: Element;
  readonly name: string;
}

export interface RowChange {
  readonly kind: RowStatements;
  /** Undefined for a row that is to be inserted. */
  readonly id: string | undefined;
  readonly assigned: Map<string, Value | Reference>;
  /** What the row held when it was read, if it was. */
  read: Struct | undefined;
  /** Takes on what the database makes of the row. */
  readonly element: Element | undefined;
  deleted: boolean;
  /** Whether it has been read again, because the query's own trigger or cascade had changed it. */
  readonly isResent?: true;
}

/** References to deleted vertices, by the values of the columns that hold them. */
export interface Sweep extends Detachment {
  readonly kind: RowStatements;
  readonly keys: Value[][];
}

export function isReference(value: Value | Reference): value is Reference {
  return typeof value === "object" && value !== null && "of" in value;
}

export function resolveValue(given: Value | Reference): Value {
  return isReference(given) ? given.of.properties.get(given.name) ?? null : given;
}

function isAlike(a: RowChange, b: RowChange): boolean {
  return a.kind === b.kind &&
    a.assigned.size === b.assigned.size && a.assigned.keys().every((name) => b.assigned.has(name));
}

/** Equal for the rows that one statement can write. */
function shapeOf({ kind, assigned }: RowChange): string {
  const names = Array.from(
    assigned,
    ([name, value]) => isColumnDefault(value) ? `${name}\0` : name,
  );
  return JSON.stringify([kind.origin, names.sort()]);
}

export function groupByShape(changes: readonly RowChange[]): RowChange[][] {
  return [...Map.groupBy(changes, shapeOf).values()];
}

/** Up to this many statements, rows go in as they were written, so that generated keys ascend. */
const MAX_RUNS = 16;

function groupInserts(changes: readonly RowChange[]): RowChange[][] {
  const shapes = changes.map(shapeOf);
  let run = 0;
  const runs = [
    ...Map.groupBy(changes, (_, i) => i > 0 && shapes[i] !== shapes[i - 1] ? ++run : run).values(),
  ];
  return runs.length <= MAX_RUNS ? runs : groupByShape(changes);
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

/**
 * Counts the changes at the start that must be sent before the inserts after them. They may give up
 * a unique value that a new row takes, as in `SET t.name = 'old' CREATE (:Tag {name: 'red'})`.
 */
export function countChangesBeforeInserts(
  changes: readonly RowChange[],
  isForeignKey: (kind: RowStatements, column: string) => boolean,
): number {
  const first = changes.findIndex(({ id }) => id === undefined);
  if (first <= 0 || changes.slice(first).some(({ id }) => id !== undefined)) return 0;
  const earlier = changes.slice(0, first);
  const kinds = new Set(changes.slice(first).map(({ kind }) => kind));
  const mayNeedNewRow = earlier.some(({ kind, assigned }) =>
    assigned.entries().some(([column, value]) => value !== null && isForeignKey(kind, column))
  );
  return !mayNeedNewRow && earlier.some(({ kind }) => kinds.has(kind)) ? first : 0;
}

/** Whether a new row needs the key of another that is still `waiting` to be inserted. */
function mustWait(change: RowChange, waiting: ReadonlyMap<unknown, RowChange>): boolean {
  return change.assigned.values().some((value) => {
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
}

/**
 * Gives the new rows in groups that one statement can insert. A row comes after those that it refers
 * to, so each group must have been inserted, and have got its keys, before the next is asked for.
 */
export function* orderInserts(changes: readonly RowChange[]): Generator<RowChange[]> {
  const waiting = new Map(changes.map((change) => [change.element ?? change, change]));
  while (waiting.size > 0) {
    const ready = [...waiting.values()].filter((change) => !mustWait(change, waiting));
    if (ready.length === 0) {
      fail(
        "write/constraint",
        "New rows refer to each other in a circle. Create them first, and link them afterwards",
      );
    }
    yield* groupInserts(ready);
    for (const change of ready) waiting.delete(change.element ?? change);
  }
}
