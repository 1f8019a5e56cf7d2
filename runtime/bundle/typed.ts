/** The types by which an application sees a bundle's queries. */

import type { Limits } from "../limits.ts";
import type { Transaction } from "../transaction.ts";

/** What a call may be given besides its parameters. */
export interface CallOptions {
  /** Runs the call inside this transaction. */
  readonly tx?: Transaction | undefined;
  /** Ends the call early. */
  readonly signal?: AbortSignal | undefined;
/** Takes the place of the limits that `install` was given. */
readonly limits?: Limits | undefined;
}

/** An installed query. Its parameters may be left out if all are optional. */
export type QueryFunction<Params, Result> = Record<never, never> extends Params
  ? (params?: Params, options?: CallOptions) => Promise<Result>
  : (params: Params, options?: CallOptions) => Promise<Result>;

/** The queries of a bundle whose types are not known. */
export type UntypedQueries = Record<string, QueryFunction<Record<string, unknown>, unknown>>;

/** Compiled queries, as plain JSON data. `Queries` is what `install` gives for it. */
export interface Bundle<Queries = UntypedQueries> {
  /** The version of the format. */
  readonly format: number;
  /** A hash of the content. */
  readonly hash: string;
  /** Never present: it carries the types. */
  readonly types?: Queries;
}

/** What a `Json` property holds. */
export type JsonValue = null | boolean | number | string | JsonValue[] | {
  [key: string]: JsonValue;
};
