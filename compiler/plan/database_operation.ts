/**
 * An operation that only PostgreSQL runs, such as comparing two `citext` values or calling a
 * function of the database. The checker resolves it once, and it then passes through every IR
 * unchanged. It becomes part of a statement if it can. Otherwise the interpreter sends it the
 * operands of all the rows that are waiting for it, as arrays.
 */

import type { SqlExpr } from "../../sql/tree.ts";
import type { Type } from "../types/type.ts";

/** Gives a table alias that is new in the statement. */
export type NewAlias = (hint: string) => string;

export interface DatabaseOperation {
  /** For the printed forms of the IRs. */
  readonly name: string;
  /** Each operand is given to `sql` in PostgreSQL's own type for this. */
  readonly params: readonly Type[];
  /** What `sql` gives, again in PostgreSQL's own type. */
  readonly result: Type;
  /** Whether it can raise an error. */
  readonly fails: boolean;
  /** Whether it may give another answer each time, or change data. */
  readonly volatile?: boolean;
  sql(args: readonly SqlExpr[], alias: NewAlias): SqlExpr;
}

/** The operation as a node of an IR whose operands are of type `V`. */
export interface DatabaseCall<V> {
  readonly kind: "database";
  readonly operation: DatabaseOperation;
  readonly args: readonly V[];
}
