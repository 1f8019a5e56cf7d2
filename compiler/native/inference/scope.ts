/** The names that an expression can see, resolved as PostgreSQL resolves them. */

import type { ColumnRef, FuncCall, Node, WindowDef } from "libpg-query";
import type { Catalog } from "./catalog.ts";
import { type Fact, type Field, UNKNOWN } from "./facts.ts";
import { Knowledge, type Subject } from "./knowledge.ts";
import { isStar, readNames } from "./tree.ts";

/** A column of a `FROM` item. Whether it is null is not in its fact, but in the scope's knowledge. */
export interface Column extends Field {
  /** The name of its table. A column that `USING` has merged has none. */
  readonly qualifier: string | undefined;
}

/** A `FROM` item. As a subject, it stands for its whole row. */
export interface Relation {
  readonly name: string | undefined;
  readonly columns: readonly Column[];
  /** Those that `*` leaves out, such as `xmax`. */
  readonly systemColumns: readonly Column[];
  /** Whether it has columns that inference does not know. */
  readonly isOpen: boolean;
  /** Whether its name alone means a value that may be no row, as that of a function does. */
  readonly isFunction: boolean;
}

/** The rows of a `FROM` clause, or of a part of one. */
export interface Rows {
  readonly relations: readonly Relation[];
  /** What `*` gives, in order. */
  readonly columns: readonly Column[];
  readonly isOpen: boolean;
  /** All that an outer join would set to null. */
  readonly subjects: readonly Subject[];
  readonly knowledge: Knowledge;
  /** Whether there is always at least one row. */
  readonly hasRow: boolean;
}

export interface Output extends Field {
  /** Set for a column that a `*` gives. */
  readonly star?: {
    readonly location: number;
    /** Set if its whole row may be null: what holds for the column where the row is not. */
    readonly ifPresent: Fact | undefined;
  } | undefined;
}

/** What a query gives. If it is open, its columns are not known. */
export interface Result {
  readonly columns: readonly Output[];
  readonly isOpen: boolean;
  readonly hasRow: boolean;
}

/** What all the scopes of one statement share. */
export interface Context {
  readonly catalog: Catalog;
  /** The facts of `$1`, `$2`, and so on. */
  readonly parameters: readonly Fact[];
  /** Takes the columns that each `*` stands for, by its location. */
  readonly stars: Map<number, readonly Column[]>;
  /** Whether the `NULL` at this location stands for a value that is never null. */
  isStandIn(location: number): boolean;
  /** Completes the fact of a call's argument with its type, if PostgreSQL has been asked for it. */
  typeArgument(call: FuncCall, position: number, fact: Fact): Fact;
  inferQuery(query: Node | undefined, scope: Scope): Result;
}

/** What the calls in the target list of a `SELECT` need to know of it. */
export interface Targets {
  /** The scope of an aggregate's arguments: the rows before grouping. */
  readonly input: Scope;
  /** What holds for every row after grouping, on which a window function works. */
  readonly output: Knowledge;
  /** Whether each result row stands for at least one input row. */
  readonly hasFullGroups: boolean;
  /** Whether grouping sets may put null in the place of an expression that is no plain column. */
  readonly hasComputedGroups: boolean;
  /** Whether several calls return sets, of which the shorter are padded with nulls. */
  readonly padsSets: boolean;
  readonly windows: readonly WindowDef[];
}

export interface Scope {
  readonly cx: Context;
  readonly parent: Scope | undefined;
  readonly rows: Rows;
  readonly ctes: ReadonlyMap<string, Result>;
  /** It includes that of the enclosing scopes. */
  readonly knowledge: Knowledge;
  readonly targets?: Targets | undefined;
}

export const ONE_ROW: Rows = {
  relations: [],
  columns: [],
  isOpen: false,
  subjects: [],
  knowledge: Knowledge.NONE,
  hasRow: true,
};

export const OPEN_RESULT: Result = { columns: [], isOpen: true, hasRow: false };

export function nestScope(parent: Scope, rows: Rows): Scope {
  return {
    cx: parent.cx,
    parent,
    rows,
    ctes: parent.ctes,
    knowledge: parent.knowledge.and(rows.knowledge),
  };
}

export function assume(scope: Scope, subjects: readonly Subject[]): Scope {
  return { ...scope, knowledge: scope.knowledge.assume(subjects) };
}

export function findRelation(
  scope: Scope | undefined,
  name: string,
): [Relation, Scope] | undefined {
  if (scope === undefined) return undefined;
  const relation = scope.rows.relations.find((each) => each.name === name);
  return relation ? [relation, scope] : findRelation(scope.parent, name);
}

/** Gives what a reference means, and the scope that has it. It gives undefined if it cannot be sure. */
export function resolve(
  scope: Scope,
  reference: ColumnRef,
): [Column | Relation, Scope] | undefined {
  const names = readNames(reference.fields);
  const name = names.at(-1) ?? "";
  const isNamed = (column: Column): boolean => column.name === name;
  if (isStar({ ColumnRef: reference })) return findRelation(scope, name);
  if (names.length > 1) {
    const [relation, owner] = findRelation(scope, names.at(-2) ?? "") ?? [];
    const column = relation?.columns.find(isNamed) ?? relation?.systemColumns.find(isNamed);
    return column && owner && [column, owner];
  }
  for (let level: Scope | undefined = scope; level; level = level.parent) {
    const { columns, relations, isOpen } = level.rows;
    const column = columns.find(isNamed);
    if (column) return [column, level];
    if (isOpen || columns.some((each) => each.name === undefined)) return undefined;
    const hidden = relations.flatMap(({ systemColumns }) => systemColumns).find(isNamed);
    if (hidden) return [hidden, level];
  }
  return findRelation(scope, name);
}

export function readColumn(column: Column, knowledge: Knowledge): Fact {
  return { ...column.fact, proof: knowledge.findProof(column) };
}

export function readWholeRow(relation: Relation, knowledge: Knowledge): Fact {
  const isKnown = !relation.isOpen && relation.columns.every(({ name }) => name !== undefined);
  if (relation.isFunction && (!isKnown || relation.columns.length < 2)) return UNKNOWN;
  const present = knowledge.assume([relation]);
  const fields = relation.columns.map((column) => ({
    name: column.name,
    fact: readColumn(column, present),
  }));
  return { proof: knowledge.findProof(relation), fields: isKnown ? fields : undefined };
}
