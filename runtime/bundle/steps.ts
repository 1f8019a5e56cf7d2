/**
 * The operators that the interpreter can run, which a bundle calls steps. The compiler's IRs share
 * these types: `C` names a column or an outer value, `E` is a scalar expression over those, and `F`
 * is the further operators of an IR. In a bundle, those are the references to islands.
 *
 * A pipeline starts from one row without columns. Each step takes rows and gives rows.
 */

import type { Frame } from "../../sql/tree.ts";
import type { PathStep } from "./path_steps.ts";

export interface SortKey<C> {
  readonly column: C;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

/** A call of an aggregate or window function. */
export interface Aggregation<C> {
  readonly bind: C;
  readonly name: string;
  readonly args: readonly C[];
  readonly distinct: boolean;
  /** The columns by which `distinct` tells rows apart, if those are not the operands. */
  readonly distinctBy?: readonly C[] | undefined;
  readonly filter: C | undefined;
  readonly orderBy: readonly SortKey<C>[];
}

export interface Branch<C, E, F> {
  readonly steps: readonly Step<C, E, F>[];
  readonly columns: readonly C[];
}

/**
 * The columns that hold the period of valid time to which a row's write applies; null is an open
 * end. A step that splits a row in time writes each part's period into these columns.
 */
export interface Portion<C> {
  readonly from: C;
  readonly to: C;
  /** Without a `VALID FROM`, nothing before the time of recording is touched. */
  readonly dated: boolean;
}

export type Change<E> =
  /** `value` is a map, in which null removes. With `replace`, the other properties go too. */
  | {
    readonly kind: "properties";
    readonly target: E;
    readonly value: E;
    readonly replace: boolean;
  }
  | {
    readonly kind: "labels";
    readonly target: E;
    readonly add: readonly string[];
    readonly remove: readonly string[];
  };

export type RowStep<C, E, F> =
  /** Keeps the rows for which `test` is true. */
  | { readonly kind: "filter"; readonly test: E }
  | { readonly kind: "map"; readonly bind: C; readonly value: E }
  | { readonly kind: "unwind"; readonly bind: C; readonly list: E }
  /** Runs `steps` from each row. With `optional`, a row that gives none is padded with nulls. */
  | {
    readonly kind: "apply";
    readonly optional: boolean;
    /** Finishes the steps for one row before it starts the next, which then sees their writes. */
    readonly rowByRow?: boolean | undefined;
    readonly steps: readonly Step<C, E, F>[];
  }
  /** Runs every branch from each row. */
  | {
    readonly kind: "union";
    readonly binds: readonly C[];
    readonly branches: readonly Branch<C, E, F>[];
  }
  /** Runs `next` from each row of `seed` and of itself, with `binds` holding that row. */
  | {
    readonly kind: "recurse";
    readonly binds: readonly C[];
    readonly seed: Branch<C, E, F>;
    readonly next: Branch<C, E, F>;
    readonly distinct: boolean;
  }
  | PathStep<C, E, F>;

/** Steps that look at all the rows of one run of the pipeline. */
export type SetStep<C, E, F> =
  /** `steps` does not read the rows so far. `on` implies that each pair of `keys` is equal. */
  | {
    readonly kind: "join";
    readonly keep: "matches" | "left" | "right" | "both";
    readonly steps: readonly Step<C, E, F>[];
    readonly on: E;
    readonly keys: readonly (readonly [left: E, right: E])[];
    /** Set by placement if `steps` gives the same rows in every run: the columns of those rows. */
    readonly shared?: readonly number[] | undefined;
  }
  /** One row a group, in order of first appearance; without keys, always one row. */
  | {
    readonly kind: "aggregate";
    readonly keys: readonly C[];
    readonly aggregations: readonly Aggregation<C>[];
  }
  | {
    readonly kind: "window";
    readonly aggregation: Aggregation<C>;
    readonly partitionBy: readonly C[];
    readonly orderBy: readonly SortKey<C>[];
    readonly frame: Frame<C> | undefined;
  }
  /** Keeps the first row of each group. */
  | { readonly kind: "distinct"; readonly keys: readonly C[] }
  /** Stable. */
  | { readonly kind: "sort"; readonly keys: readonly SortKey<C>[] }
  | { readonly kind: "slice"; readonly skip: C | undefined; readonly limit: C | undefined };

export type WriteStep<C, E, F> =
  | {
    readonly kind: "createVertex";
    readonly bind: C;
    readonly labels: readonly string[];
    readonly properties: E;
    /** Set in a `MERGE`: the vertex continues the one that has the same key at another time. */
    readonly merging?: boolean | undefined;
    readonly portion: Portion<C>;
  }
  | {
    readonly kind: "createEdge";
    readonly bind: C;
    readonly type: string;
    readonly source: C;
    readonly target: C;
    readonly properties: E;
    readonly portion: Portion<C>;
  }
  /** Row by row, so that a change sees those before it. */
  | {
    readonly kind: "update";
    readonly changes: readonly Change<E>[];
    readonly portion: Portion<C>;
  }
  | {
    readonly kind: "delete";
    readonly targets: readonly C[];
    readonly detach: boolean;
    readonly portion: Portion<C>;
  }
  /**
   * Cuts the periods of rows with equal `keys` at each other's ends, so that any two are equal or
   * do not overlap. Grouping by the keys and the period then groups the rows of each instant.
   */
  | { readonly kind: "alignPeriods"; readonly keys: readonly C[]; readonly portion: Portion<C> }
  /**
   * Rows with equal `key` ask for the same thing, which is created once. The first two `binds` are
   * the period of each match or creation.
   */
  | {
    readonly kind: "merge";
    /** The row's period. `create` runs for each gap that the matches leave, with the gap in here. */
    readonly portion?: Portion<C> | undefined;
    readonly key: C;
    readonly binds: readonly C[];
    readonly match: Branch<C, E, F>;
    readonly create: Branch<C, E, F>;
    readonly onCreate: readonly Step<C, E, F>[];
    readonly onMatch: readonly Step<C, E, F>[];
  }
  /** Sends the changes so far, so that what the database fills in can be read. */
  | {
    readonly kind: "flush";
    /** A row is dropped if a trigger or a policy has kept one of these elements from being written. */
    readonly written?: readonly C[] | undefined;
    /** If given, it sends nothing unless a new row waits for the default of one of these columns. */
    readonly defaults?: readonly { readonly origin: string; readonly column: string }[] | undefined;
  };

export type Step<C, E, F> =
  | F
  | RowStep<C, E, F>
  | SetStep<C, E, F>
  | WriteStep<C, E, F>;

/** How the rows become a value. `first` and `single` give null for no rows. */
export type Tail<C> =
  | { readonly kind: "rows"; readonly columns: readonly C[] }
  | { readonly kind: "collect" | "first" | "single"; readonly column: C }
  | { readonly kind: "exists" };

export interface Pipeline<C, E, F> {
  readonly steps: readonly Step<C, E, F>[];
  readonly tail: Tail<C>;
}
