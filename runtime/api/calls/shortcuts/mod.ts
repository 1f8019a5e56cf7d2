/**
 * The fast path of a call. A query that only sends its parameters to one statement goes straight to
 * the driver, which saves about a fifth of a round trip on loopback. The general path in `call.ts`
 * defines what a call means: a call with options or unusual parameters takes that one, and so does
 * the repetition of a write that lost a race.
 */

import type { Query } from "../../../bundle/format.ts";
import type { MixedRow, TextRow } from "../../../drivers/driver.ts";
import { mayRepeat } from "../../../drivers/retry.ts";
import { explainLostCommit } from "../../../drivers/transaction.ts";
import { QueryError } from "../../../errors.ts";
import { needsGeneralWrite } from "../../../execution/backends/direct_write.ts";
import { DEFAULT_LIMITS } from "../../../limits/limits.ts";
import { explainLateFailure, type Installed, retryOptionsOf } from "../installed.ts";
import { shapeResult } from "../native_results.ts";
import type { Results } from "../results.ts";
import { parameterEncoderFor } from "./encode.ts";
import { planShortcut } from "./plan.ts";

/** Gives undefined, and sends nothing, if the call must take the general path. */
export type Shortcut = (params: unknown) => Promise<unknown> | undefined;

interface GeneralPath {
  call(params: unknown): Promise<unknown>;
  /** Adds the query's name, and what else is known, to an error. */
  completeError(error: unknown): unknown;
}

export function findShortcut(
  query: Query,
  { readRow, numbers }: Results,
  { bundle, catalog, pool, limits, timeout, onCall }: Installed,
  general: GeneralPath,
): Shortcut | undefined {
  const writes = query.access === "write" || query.access === "merge";
  const hasOwnLimits = timeout !== undefined || limits.rows < DEFAULT_LIMITS.rows;
  if (hasOwnLimits || onCall || (!writes && !readRow)) return undefined;
  const plan = planShortcut(query, catalog);
  const encode = plan && parameterEncoderFor(plan, query.parameters, bundle.integers);
  if (!plan || !encode) return undefined;
  const kind = query.native?.kind ?? "many";
  const retryOptions = retryOptionsOf(query);

  return (params) => {
    const texts = pool.canRunDirectly(writes) ? encode(params) : undefined;
    if (texts === undefined) return undefined;
    const rows: unknown[] = [];
    let count: number | undefined;
    let failure: { readonly error: unknown } | undefined;

    function add<R extends MixedRow>(
      columns: R,
      read: ((columns: R) => unknown) | undefined,
    ): void {
      if (plan?.count !== undefined) return void (count = Number(columns[plan.count]));
      if (failure || !read || (kind === "one" && rows.length > 0)) return;
      try {
        rows.push(read(columns));
      } catch (error) {
        failure = { error };
      }
    }
    const take = (columns: TextRow): void => add(columns, readRow);

    function finish(rest: readonly TextRow[]): unknown {
      for (const columns of rest) take(columns);
      if (failure === undefined) return shapeResult(kind, rows, writes ? count ?? 0 : undefined);
      throw general.completeError(writes ? explainLateFailure(failure.error) : failure.error);
    }

    function recover(error: unknown): unknown {
      const isRace = writes && error instanceof QueryError && mayRepeat(error, retryOptions);
      if (isRace || (query.usesStore && needsGeneralWrite(error))) return general.call(params);
      throw general.completeError(writes ? explainLostCommit(error) : error);
    }

    const bounds = {
      signal: undefined,
      limits,
      take,
      numbers: numbers &&
        { forms: numbers.forms, take: (columns: MixedRow) => add(columns, numbers.readRow) },
      count: (tag: number) => count ??= tag,
    };
    return pool.primary.run(plan.statement, texts, bounds).then(finish, recover);
  };
}
