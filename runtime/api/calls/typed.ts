/** The types by which an application sees a bundle's queries. */

import type { Limits } from "../../limits/limits.ts";
import type { Transaction } from "./session.ts";

/** What a call may be given besides its parameters. */
export interface CallOptions {
  /** Runs the call inside this transaction: one of `db.transaction`, or of the application's own client. */
  readonly tx?: Transaction | object | undefined;
  /** Ends the call after so many milliseconds. */
  readonly timeout?: number | undefined;
  /** Ends the call early. */
  readonly signal?: AbortSignal | undefined;
  /** Takes the place of the limits that `install` was given. */
  readonly limits?: Limits | undefined;
}

/**
 * The arguments of a query. Its parameters may be left out if all are optional.
 *
 * @internal
 */
export type QueryArguments<Params> = Record<never, never> extends Params
  ? [params?: Params, options?: CallOptions]
  : [params: Params, options?: CallOptions];

/** An installed query. */
export interface QueryFunction<Params, Result> {
  /** Gives the whole result. */
  (...args: QueryArguments<Params>): Promise<Result>;
  /** Gives the rows one by one, and fetches them as they are asked for. */
  stream(
    ...args: QueryArguments<Params>
  ): AsyncIterableIterator<Result extends readonly (infer Row)[] ? Row : Result>;
}

/**
 * The queries of a bundle whose types are not known.
 *
 * @internal
 */
export type UntypedQueries = Record<string, QueryFunction<Record<string, unknown>, unknown>>;

/** Compiled queries, as plain JSON data. `Queries` is what `install` gives for it, and `Functions` what it takes. */
export interface Bundle<Queries = UntypedQueries, Functions = Record<string, unknown>> {
  /** The version of the format. */
  readonly format: number;
  /** A hash of the content. */
  readonly hash: string;
  /** Never present: it carries the types. */
  readonly types?: Queries;
  /** Never present: it carries the types of the functions. */
  readonly hostTypes?: Functions;
}

/** What a `Json` property holds. */
export type JsonValue = null | boolean | number | string | JsonValue[] | {
  [key: string]: JsonValue;
};
