/** The parts of a bundle that describe compiled writes. docs/bundle.md explains them. */

import type { QualifiedName } from "../../sql/tree.ts";
import type { TableColumn } from "./schema.ts";
import type { Statement } from "./statement.ts";

/** What a statement takes for granted about a table, and `install` looks up. */
export interface Requirement {
  readonly table: QualifiedName;
  /**
   * - `plain`: it is a table without rules, row-level security or inheriting tables.
   * - `lock`: the role may lock its rows.
   * - `insert`, `update`, `delete`: no `BEFORE` trigger can skip a row of such a write.
   * - `unique`: a unique index has exactly the `columns`, and is not deferrable.
   * - `upsert`: to propose a row with only the `columns` has no effect and cannot fail.
   */
  readonly needs: "plain" | "lock" | "insert" | "update" | "delete" | "unique" | "upsert";
  readonly columns?: readonly string[] | undefined;
}

/** The switch of the result column that fails a statement whose result the call could not return. */
export const CHECK_RESULT = "check result";

/** The switch of the result column that lists the elements that a statement has written to the store. */
export const LIST_WRITTEN = "list written";

/** What an island adds if its statement makes all the changes of the query. `T` is a term. */
export interface DirectWrite<T, Step> {
  readonly requirements: readonly Requirement[];
  /** Each is true for every input row. */
  readonly assumptions: readonly T[];
  /** No two input rows have the same values for any of these lists. */
  readonly distinct: readonly (readonly T[])[];
  /** Say which optional assignments are made. All input rows must agree on each. */
  readonly switches: readonly { readonly name: string; readonly test: T }[];
  /** Of each list of switches at least one must be on, as an `UPDATE` must assign something. */
  readonly anyOf: readonly (readonly string[])[];
  /** The result column that says how many rows were written, if the command tag does not. */
  readonly count: number | undefined;
  /** Set if it writes to the store. With `LIST_WRITTEN`, this column of one row has the ids of the elements. */
  readonly writtenIds?: number | undefined;
  /** Whether anything reads the rows of its result. */
  readonly givesRows: boolean;
  /** Whether nothing after it can fail or needs the database, so that it can commit by itself. */
  readonly isLast: boolean;
  /** Does the same in several statements, if any of the above does not hold. */
  readonly otherwise: readonly Step[] | undefined;
}

/** A statement that takes the rows that the runtime has changed, as one array of text for each input. */
export interface RowStatement {
  readonly statement: Statement;
  /**
   * `new` is the column's new value, `old` what was read of it, and `key` a value by which to find
   * rows. `id` stands for the key in a table without one. `guarded` is set if the row has been read.
   */
  readonly inputs: readonly {
    readonly role: "new" | "old" | "key" | "id" | "guarded";
    readonly column: string;
  }[];
  /** The switches of the columns that the query names, if it is sure to send this. `install` checks that form. */
  readonly named: readonly string[] | undefined;
}

/** Whether a row still holds what was read, and if not, which transaction has changed it. */
export type RowState = "unchanged" | "own" | "rival";

/** The switches of a row statement. */
export const RETURN_ROW = "return row";
export const RETURN_POSITION = "return position";

export function assignmentSwitch(column: string, toDefault = false): string {
  return `${toDefault ? "default" : "set"} ${column}`;
}

/** The statements by which a query writes the rows of one label or edge type. */
export interface RowStatements {
  readonly origin: string;
  readonly table: QualifiedName;
  /** Empty where a row is known by its address, or by all its columns. */
  readonly key: readonly TableColumn[];
  /** The columns that the query reads. A written row comes back as its id and these. */
  readonly columns: readonly TableColumn[];
  readonly insert?: RowStatement | undefined;
  readonly update?: RowStatement | undefined;
  readonly delete?: RowStatement | undefined;
  /** Finds out why an update or a delete has left rows alone. */
  readonly reread?: RowStatement | undefined;
  /** Each removes the references to deleted vertices that these columns hold. */
  readonly detach: readonly (RowStatement & { readonly columns: readonly string[] })[];
  /** Each finds a row by the columns that a foreign key refers to, one of them given twice. */
  readonly findReferenced: readonly RowStatement[];
}
