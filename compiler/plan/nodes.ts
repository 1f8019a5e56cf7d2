/**
 * The nodes of the logical plan. A plan is a list of nodes, each of which takes the rows of the one
 * before it. `C` names a column, and `E` is a scalar expression.
 *
 *     MATCH (p:Person) WHERE p.age > 30 RETURN p.name
 *
 *     scan p:Person  →  filter p.age > 30  →  map name = p.name
 *
 * The nodes that the interpreter can run are declared with the bundle's format. This file adds those
 * that never reach a bundle, because a rule replaces them or a backend turns them into SQL.
 */

import type { Direction, LabelChoices } from "../catalog/schema.ts";
import type { CastTarget, QualifiedName } from "../../sql/tree.ts";
import type { Metric } from "../../runtime/values/value_type.ts";
import type { TableWrite } from "./write_nodes.ts";

import type * as paths from "../../runtime/bundle/path_steps.ts";
import type * as physical from "../../runtime/bundle/steps.ts";

/** Which versions a read sees on one axis of time. Operands are DateTimes; null is an open end. */
export type Axis<C> =
  | { readonly kind: "now" | "fromNow" }
  | { readonly kind: "at"; readonly at: C }
  | { readonly kind: "untilNow"; readonly from: C }
  | { readonly kind: "during"; readonly from: C; readonly to: C };

export interface Time<C> {
  readonly valid: Axis<C>;
  readonly recorded: Axis<C>;
}

export const PRESENT: Time<never> = { valid: { kind: "now" }, recorded: { kind: "now" } };

/** Whether a read looks at one point on both axes, and so sees at most one version of each element. */
export function isInstant<C>({ valid, recorded }: Time<C>): boolean {
  return [valid, recorded].every(({ kind }) => kind === "now" || kind === "at");
}

/** Set by a rule: with this index, the limit that follows can also apply to each row's matches. */
export interface TopRows {
  readonly table: QualifiedName;
  readonly columns: readonly string[];
}

/** The nodes that read from the database. */
export type FetchStep<C> =
  | {
    readonly kind: "scan";
    readonly bind: C;
    readonly choices: LabelChoices;
    readonly time: Time<C>;
    /** Set by a rule if an equality leaves only a few of its rows for each input row. */
    readonly isLookup?: boolean | undefined;
    /** Set by a rule: it gives the one row with this key, which is taken to exist unless it is read. */
    readonly key?: readonly C[] | undefined;
    readonly topRows?: TopRows | undefined;
    readonly near?: Near<C> | undefined;
  }
  /** Vertices and edges of the store, as J-Expr's `Entity`. */
  | { readonly kind: "entities"; readonly bind: C; readonly time: Time<C> }
  | {
    readonly kind: "expand";
    readonly from: C;
    readonly edge: C;
    readonly to: C;
    readonly types: readonly string[] | undefined;
    readonly direction: Direction;
    readonly choices: LabelChoices;
    readonly time: Time<C>;
    readonly probe?: paths.Probe<C> | undefined;
    /** Set by a rule if no property of `to` is read, so that its row need not be joined. */
    readonly skipsEnd?: boolean | undefined;
    readonly topRows?: TopRows | undefined;
  }
  /** The rows that a function of the database gives. */
  | {
    readonly kind: "call";
    /** The name that the query calls it by, until the checker has picked an overload. */
    readonly function: QualifiedName;
    readonly args: readonly C[];
    readonly casts: readonly (CastTarget | undefined)[];
    /** The names of its columns, unless it gives single values. */
    readonly columns: readonly string[] | undefined;
    readonly binds: readonly C[];
    readonly volatile: boolean;
  }
  /** Made by a rule: the same vertex, looked up anew, so that its properties need not be carried here. */
  | { readonly kind: "refetch"; readonly vertex: C; readonly bind: C; readonly time: Time<C> }
  | {
    readonly kind: "endpoint";
    readonly edge: C;
    readonly end: "source" | "target";
    readonly bind: C;
    readonly time: Time<C>;
  };

/** Set by placement: a scan gives only the `count` vertices whose property is nearest `to` a vector. */
export interface Near<C> {
  readonly label: string;
  readonly property: string;
  readonly metric: Metric;
  readonly to: C;
  readonly count: C;
}

/** One way to bind a vertex of a pattern: a scan, or the steps along an edge from its other end. */
export interface Route<C, E> {
  readonly steps: readonly Step<C, E>[];
  /** The column that `steps` binds to the vertex. */
  readonly to: C;
  /** Tests the labels of `to`, where `steps` has not. */
  readonly labelTests: readonly Step<C, E>[];
  /** Narrows the pattern's `current` period to `period`, in which the new versions hold too. */
  readonly narrowing: readonly Step<C, E>[];
  readonly period: paths.Period<C> | undefined;
}

export interface PatternVertex<C, E> {
  readonly column: C;
  /** The labels that were written. */
  readonly choices: LabelChoices;
  /** Undefined for a vertex that was bound before the pattern. */
  readonly scan: Route<C, E> | undefined;
}

export interface PatternLink<C, E> {
  readonly left: C;
  readonly right: C;
  readonly length: "single" | "repeated" | "shortest";
  /** Leads from `left` to `right`. */
  readonly forward: Route<C, E>;
  readonly backward: Route<C, E>;
  /** For a shortest path: the search from both ends. */
  readonly between: Route<C, E> | undefined;
  /** Set if a predicate decides which paths count, which only the search from both ends tests. */
  readonly needsBothEnds: boolean;
}

/** The vertices and edges of a `MATCH`, in no order. A rule picks a route for each. */
export interface Pattern<C, E> {
  readonly kind: "pattern";
  readonly vertices: readonly PatternVertex<C, E>[];
  readonly links: readonly PatternLink<C, E>[];
  /** Computes the named paths, apart from the shortest ones. */
  readonly paths: readonly Step<C, E>[];
  /** Filters, which may be tested in any order. */
  readonly predicates: readonly Step<C, E>[];
  /** Present if a read sees several versions of an element. All those of a row must overlap. */
  readonly period: {
    readonly outer: paths.Period<C>;
    /** Stands for the period so far, in each route. */
    readonly current: paths.Period<C>;
    readonly result: paths.Period<C>;
  } | undefined;
}

export type LogicalStep<C, E> = FetchStep<C> | Pattern<C, E> | TableWrite<C, E>;

export type Step<C, E> = physical.Step<C, E, LogicalStep<C, E>>;
export type Branch<C, E> = physical.Branch<C, E, LogicalStep<C, E>>;
export type Pipeline<C, E> = physical.Pipeline<C, E, LogicalStep<C, E>>;
export type Hop<C, E> = paths.Hop<C, E, LogicalStep<C, E>>;
