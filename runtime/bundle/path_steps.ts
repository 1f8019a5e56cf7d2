/** The steps that search for paths. The parameters are those of `steps.ts`. */

import type { Machine } from "../resolution/machine.ts";
import type { Step } from "./steps.ts";

/** What a search can tell of each path, in the order in which the pattern was written. */
export interface TrailColumns<C> {
  readonly length?: C | undefined;
  readonly edgeIds?: C | undefined;
  readonly edges?: C | undefined;
  /** Both ends included. */
  readonly vertices?: C | undefined;
}

/** Set by placement: where a search says which edges it is asking a hop for. */
export interface Probe<C> {
  /** If it holds a list of ids, only the edges that lead to those. */
  readonly among: C;
  /** If it holds true, any one edge will do, for all rows together. */
  readonly one: C;
}

/** One step of a search: `hop` gives a row for each `edge` that leads from `cursor` to `next`. */
export interface Hop<C, E, F> {
  readonly cursor: C;
  readonly hop: readonly Step<C, E, F>[];
  readonly edge: C;
  readonly next: C;
  /** Set by placement if it depends on the cursor alone, so that all rows can share its answers. */
  readonly shared?: boolean;
  readonly probe?: Probe<C> | undefined;
}

/** A part of decision time; null is an open end. */
export interface Period<C> {
  readonly from: C;
  readonly to: C;
}

/** What the searches for a repeated edge pattern share. No path has an edge twice. */
export interface Repetition<C> {
  readonly from: C;
  readonly to: C;
  readonly min: number;
  readonly max: number | undefined;
  /** A further bound on the length, if it holds an Integer. A filter still has to test it. */
  readonly cap?: C | undefined;
  /** Whether the search runs against the direction in which the pattern was written. */
  readonly backwards: boolean;
  /** Whether a hop can take an edge either way. */
  readonly undirected?: boolean;
  readonly trail: TrailColumns<C>;
}

export type PathStep<C, E, F> =
  /** A row for every path. With `endsOnly`, at least one for every end, and no path is listed. */
  | Repetition<C> & Hop<C, E, F> & { readonly kind: "traverse"; readonly endsOnly?: boolean }
  /** A row for one or all of the shortest paths to `target`, or else to each vertex. */
  | Repetition<C> & {
    readonly kind: "shortest";
    readonly all: boolean;
    readonly target: C | undefined;
    readonly forward: Hop<C, E, F>;
    /** Leads from the target's side. An undirected search needs none. */
    readonly backward: Hop<C, E, F> | undefined;
    /** `forward` again, run along the finished paths alone to fetch all of their elements. */
    readonly detail: Hop<C, E, F> | undefined;
    /** Filters, and the maps that they need. Only a path that passes them counts. */
    readonly accept: readonly Step<C, E, F>[];
    /** If given, the versions along a path must overlap it and each other. */
    readonly period: Period<C> | undefined;
  }
  /**
   * Runs `machine` from `from`, and keeps the rows of `graph` that it picks. Those rows describe
   * each `vertex` that can be reached: in `end` again if it is wanted, and with each way on.
   */
  | {
    readonly kind: "resolve";
    readonly from: C;
    readonly machine: Machine;
    readonly graph: readonly Step<C, E, F>[];
    readonly vertex: C;
    readonly end: C;
    readonly key: C | undefined;
    readonly move: C;
    readonly edge: C;
    readonly next: C;
    /** With it, a row for each path; without, for each end. */
    readonly trail: TrailColumns<C> | undefined;
    /** If given, it resolves at each instant of `within`, and binds when each answer `held`. */
    readonly period: { readonly within: Period<C>; readonly held: Period<C> } | undefined;
  };
