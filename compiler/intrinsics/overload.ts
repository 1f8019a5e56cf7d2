/** How the table of intrinsics describes a function of plain values. */

import type { Value } from "../../runtime/values/value.ts";
import type { SqlExpr } from "../../sql/tree.ts";
import type { Type } from "../types/type.ts";

/** What an SQL form may ask about the operands of one call. */
export interface CallSite {
  /** The operand's value, if the compiler knows it. */
  constant(position: number): Value | undefined;
  nullable(position: number): boolean;
  /**
   * A DateTime operand arrives as a `timestamptz`, which has lost its zone. This gives what the
   * clock showed in that zone, as a `timestamp`.
   */
  wallClock(position: number): SqlExpr;
  /** Whether a DateTime operand is known to be in UTC. A DateTime that SQL computes always is. */
  inUtc(position: number): boolean;
}

/**
 * Gives SQL with exactly the interpreter's answer, errors included, or undefined where there is
 * none. Each operand has the native type of its parameter: `int8`, `float8`, `numeric`, `text`,
 * `uuid`, `bytea`, `jsonb`, `date`, `time`, `timestamp`, `timestamptz`, `interval`, or an array of
 * one. So must the result. It may not depend on the session's settings or the database's locale.
 */
export type SqlForm = (site: CallSite, ...args: SqlExpr[]) => SqlExpr | undefined;

/**
 * One way to call a function. The first overload that fits is taken, with exact matches ahead of
 * those that widen a number (Integer to Decimal to Float) or read a string literal or parameter as
 * a date, time, duration, UUID or JSON. Widening happens only in SQL: an implementation takes
 * every number as it comes. A dynamic operand fits any parameter, and keeps the call out of SQL.
 */
export interface Overload {
  /** Written without null. `DYNAMIC` takes any value. */
  readonly params: readonly Type[];
  /** The type of any further operands. */
  readonly rest?: Type;
  /** A union with null if non-null operands can give null. */
  readonly result: Type;
  /** Whether operands of these types can raise an error; a function may look at constants. */
  readonly fails?: boolean | ((constant: CallSite["constant"]) => boolean);
  readonly sql?: SqlForm;
}

export interface Overloaded {
  readonly overloads: readonly Overload[];
  /** By default a null operand gives null. With this, `result` alone says if null can come out. */
  readonly handlesNull?: boolean;
  /** Gives another answer each time, so it is never folded, hoisted or merged. */
  readonly volatile?: boolean;
  /** Called without operands, it is passed the time at which the call began, a DateTime in UTC. */
  readonly defaultsToNow?: boolean;
  /** The work it takes, in simple operations; 1 by default. */
  readonly cost?: number;
}

/** Entries by name. Each has an implementation of the same name in `runtime/intrinsics`. */
export type OverloadedEntries = Readonly<Record<string, Overloaded>>;
