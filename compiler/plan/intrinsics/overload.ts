/** How the table of intrinsics describes a function. */

import type { Value } from "../../../runtime/values/value.ts";
import { call } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import type { Type } from "../../types/type.ts";

/** What is known of an operand at compile time. */
export interface Operand {
  readonly type: Type;
  readonly constant?: Value | undefined;
  /** For a DateTime in SQL, which has lost its zone there: what the clock showed in that zone. */
  readonly wallClock?: SqlExpr | undefined;
}

/**
 * Gives SQL with exactly the interpreter's answer, errors included, or undefined where there is
 * none. Each operand has the SQL type of its parameter, and so must the result. It may not depend
 * on the session's settings or the database's locale.
 */
export type SqlForm = (operands: readonly Operand[], ...args: SqlExpr[]) => SqlExpr | undefined;

/**
 * One way to call a function. The first that fits is taken, with exact matches ahead of those that
 * widen a number (Integer to Decimal to Float). A dynamic operand fits any parameter, and keeps the
 * call out of SQL.
 */
export interface Overload {
  /** Written without null. `DYNAMIC` takes any value. */
  readonly params: readonly Type[];
  /** The type of any further operands. */
  readonly rest?: Type;
  /** A union with null if operands that are not null can give null. */
  readonly result: Type;
  /** Whether operands of these types can raise an error. */
  readonly fails: boolean | ((operands: readonly Operand[]) => boolean);
  readonly sql: SqlForm | undefined;
}

export interface Overloaded {
  readonly overloads: readonly Overload[];
  /** By default a null operand gives null. With this, `result` alone says if null can come out. */
  readonly handlesNull?: boolean;
  /** Gives another answer each time, so it is never folded, hoisted or merged. */
  readonly volatile?: boolean;
  /** Its first operand, which queries do not write, is the time at which the call began. */
  readonly takesNow?: boolean;
}

/** A function of values of any shape. Its SQL form works on symbolic values, in the backend. */
export interface Structural {
  /** The result's type; undefined if no values of these types would do. */
  type(...operands: Operand[]): Type | undefined;
  /** How many operands it takes, at least and at most. */
  readonly arity: readonly [number, number];
  /** Whether operands of these types can raise an error. */
  fails(...operands: Operand[]): boolean;
}

/** Entries by name. Each has an implementation of the same name in `runtime/intrinsics`. */
export type Entries = Readonly<Record<string, Overloaded | Structural>>;

/** An overload that cannot fail. */
export function total(params: readonly Type[], result: Type, sql?: SqlForm): Overload {
  return { params, result, fails: false, sql };
}

/** An overload that can. */
export function partial(params: readonly Type[], result: Type, sql?: SqlForm): Overload {
  return { params, result, fails: true, sql };
}

export function overloaded(...overloads: readonly Overload[]): Overloaded {
  return { overloads };
}

/** PostgreSQL's function of that name, on the same operands. */
export function native(name: string): SqlForm {
  return (_, ...args) => call(name, ...args);
}
