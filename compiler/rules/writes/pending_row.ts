/** The changes that the clauses so far have made to one row, as expressions. */

import type { Mapping } from "../../../runtime/storage/tables/foreign_keys.ts";
import type { PlanContext } from "../../plan/context.ts";
import { factsOf } from "../../plan/expressions.ts";
import { type Hir, intrinsic, literal, type Variable } from "../../plan/hir.ts";
import type { Assignment } from "../../plan/write_nodes.ts";
import { findMapShape, isDefaultMarker } from "../../plan/write_usage.ts";
import { membersOf, nonNull, nullable, unionOf } from "../../types/algebra.ts";
import { BOOLEAN, DYNAMIC, NULL, type Type } from "../../types/type.ts";

/** Thrown if the clauses cannot be one statement. */
export class Conflict {}

export function conflict(): never {
  throw new Conflict();
}

/** The columns that one `INSERT` or `UPDATE` assigns. A later assignment replaces an earlier one. */
export class Assignments {
  readonly #columns = new Map<string, Assignment<Hir>>();
  /** The maps whose keys only the runtime knows, each with the keys that the statement can take. */
  readonly #maps: [map: Hir, keys: Set<string>][] = [];

  constructor(readonly cx: PlanContext, readonly mapped: Mapping) {}

  get names(): string[] {
    return [...this.#columns.keys()];
  }

  list(): Assignment<Hir>[] {
    return [...this.#columns.values()];
  }

  /** Gives the tests that each map has no key that the statement would miss. */
  listAssumptions(): Hir[] {
    return this.#maps.map(([map, keys]) =>
      intrinsic("hasOnlyKeys", BOOLEAN, map, literal([...keys]))
    );
  }

  set(column: string, value: Hir | undefined): void {
    const earlier = this.#columns.get(column)?.value;
    // The earlier value would never be computed.
    if (earlier && factsOf(earlier).isVolatile) conflict();
    this.#columns.set(column, { column, value });
  }

  /** Whether the column has been given a value other than null. A map is assumed not to give one. */
  claim(column: string): boolean {
    const { value, condition } = this.#columns.get(column) ?? {};
    for (const [, keys] of condition ? this.#maps : []) keys.delete(column);
    return !condition && value !== undefined && (value.kind !== "literal" || value.value !== null);
  }

  has(column: string): boolean {
    return this.#columns.has(column);
  }

  /** Sets the columns that `SET n = map` clears first. A new row has only those assigned so far. */
  clear(isNew: boolean): void {
    if (isNew && this.#maps.length > 0) conflict();
    const names = this.mapped.columns.map(({ name }) => name);
    for (const name of names.filter((each) => !isNew || this.has(each))) {
      this.set(name, literal(null));
    }
  }

  addMap(map: Hir): void {
    const { fields, isOpen } = findMapShape(map);
    const declared = this.mapped.columns.map(({ name }) => name);
    if (fields.keys().some((name) => !declared.includes(name))) conflict();
    if (isOpen) this.#maps.push([map, new Set(declared)]);
    const isWrittenOut = map.kind === "intrinsic" && map.name === "struct";
    if (!isWrittenOut && (factsOf(map).isVolatile || factsOf(map).callsHost)) conflict();
    for (const name of isOpen ? declared : fields.keys()) {
      const { value, isCertain } = fields.get(name) ?? {};
      const read = value ?? intrinsic("field", findFieldType(map, name), map, literal(name));
      if (isCertain) this.set(name, isDefaultMarker(value) ? undefined : read);
      else this.#setIf(intrinsic("hasKey", BOOLEAN, map, literal(name)), name, read);
    }
  }

  #setIf(condition: Hir, column: string, given: Hir): void {
    const earlier = this.#columns.get(column);
    if (earlier === undefined) {
      return void this.#columns.set(column, { column, value: given, condition });
    }
    const otherwise = earlier.value ?? conflict();
    // One intrinsic picks the value, so that it stays a parameter whatever the types of the two.
    const either = intrinsic("pick", DYNAMIC, condition, given, otherwise);
    const whenever = earlier.condition && intrinsic("or", BOOLEAN, earlier.condition, condition);
    this.#columns.set(column, { column, value: either, condition: whenever });
  }
}

function findFieldType({ type }: Hir, name: string): Type {
  const types = membersOf(nonNull(type)).map((member) =>
    member.kind === "Struct"
      ? member.fields.get(name) ?? NULL
      : member.kind === "Map" && member.fields?.get(name) || DYNAMIC
  );
  return nullable(unionOf(types));
}

export interface PendingRow {
  kind: "insert" | "update" | "delete" | "merge";
  readonly mapped: Mapping;
  /** The variable that holds the vertex or the edge. */
  readonly element: Variable;
  /** For a merge, those of a row that is created. */
  readonly assignments: Assignments;
  /** The source and the target of a new edge. */
  readonly ends: readonly Variable[];
  readonly vacant: { readonly type: string; readonly columns: readonly string[] }[];
  /** The new rows whose keys it takes, which must therefore be written before it. */
  readonly after: Set<PendingRow>;
  detach: boolean;
  /** Set for a merge. */
  upsert?: {
    readonly match: readonly Assignment<Hir>[];
    readonly unique: readonly string[];
    readonly found: Variable;
    readonly onMatch: Assignments;
  };
  /** Whether its node has been appended, so that it can be read but no longer changed. */
  isWritten: boolean;
}

/** Lists the columns that the statement changes in a row that existed before. */
export function listChangedColumns({ kind, assignments, upsert }: PendingRow): readonly string[] {
  return kind === "update" ? assignments.names : upsert?.onMatch.names ?? [];
}
