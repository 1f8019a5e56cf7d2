/**
 * MIR: SSA with block parameters. `V` names a value, `K` is a constant, and `F` is the steps that
 * reach the database. The body of a pipeline's step is nested, and may read the values around it.
 */

import type { Pipeline } from "./steps.ts";

export type Op<V, K> =
  | { readonly kind: "const"; readonly value: K }
  /** The caller's value, or whether the caller gave one. */
  | { readonly kind: "input" | "given"; readonly name: string }
  /** When the call began. */
  | { readonly kind: "now" }
  | { readonly kind: "intrinsic"; readonly name: string; readonly args: readonly V[] }
  /** Calls one of the application's functions, which may suspend. */
  | { readonly kind: "host"; readonly name: string; readonly args: readonly V[] }
  /** Pairs a function with its environment. */
  | { readonly kind: "closure"; readonly code: number; readonly args: readonly V[] }
  /** Calls the first operand with the others. */
  | { readonly kind: "apply"; readonly args: readonly V[] };

/** `X` is any further operation, which the compiler has and a bundle does not. */
export interface Statement<V, K, X = never> {
  readonly target: V;
  readonly op: Op<V, K> | X;
}

export interface Jump<V> {
  readonly block: number;
  readonly args: readonly V[];
}

export type Terminator<V, K, F, X = never> =
  | { readonly kind: "goto"; readonly next: Jump<V> }
  /** Null goes the way of false. */
  | {
    readonly kind: "switch";
    readonly test: V;
    readonly then: Jump<V>;
    readonly otherwise: Jump<V>;
  }
  | { readonly kind: "return"; readonly value: V }
  /** Suspends to the orchestrator, which runs the pipeline and assigns `target`. */
  | {
    readonly kind: "read" | "write";
    readonly pipeline: Pipeline<V, Body<V, K, F, X>, F>;
    readonly target: V;
    readonly next: Jump<V>;
    /** Set by placement if the pipeline gives the same for every row, so that one run will do. */
    readonly uniform?: boolean;
    /** Set by placement if it may need only the first of the rows that it fetches. */
    readonly lazy?: boolean;
  };

export interface Block<V, K, F, X = never> {
  readonly id: number;
  readonly params: readonly V[];
  readonly statements: readonly Statement<V, K, X>[];
  readonly terminator: Terminator<V, K, F, X>;
}

/** The first block is the entry. */
export interface Body<V, K, F, X = never> {
  readonly blocks: readonly Block<V, K, F, X>[];
}

export interface Code<V, K, F, X = never> {
  /** The closure's environment, then the arguments. */
  readonly params: readonly V[];
  /** A thunk runs at most once; later calls get its first answer. */
  readonly thunk: boolean;
  readonly body: Body<V, K, F, X>;
}
