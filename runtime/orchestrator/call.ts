/** Makes a query callable: parameters in, a transaction around it if it needs one, results out. */

import type { BundleData, Query } from "../bundle/format.ts";
import type { CallOptions } from "../bundle/typed.ts";
import { browse } from "../drivers/cursor.ts";
import { throwIfAborted } from "../drivers/database_error.ts";
import type { Driver, Executor } from "../drivers/driver.ts";
import { inTransaction } from "../drivers/transaction.ts";
import { type ErrorCode, present, QueryError } from "../errors.ts";
import { type Limits, withLimits } from "../limits.ts";
import type { LiveCatalog } from "../tables/catalog.ts";
import { sessionOf } from "../transaction.ts";
import { hostConverter, type IntegerMode } from "../values/host.ts";
import { asList } from "../values/operands.ts";
import { AS_DECODED } from "../values/stored.ts";
import { utcAt } from "../values/temporal/moment.ts";
import type { Value } from "../values/value.ts";
import { Changes } from "./changes.ts";
import { loadQuery } from "./orchestrator.ts";
import { readParameters } from "./parameters.ts";

const MAX_ATTEMPTS = 50;

function resultConverter({ columns }: Query, integers: IntegerMode): (result: Value) => unknown {
  if (columns === null) return hostConverter(integers, "The result");
  if (columns.length === 0) return () => [];
  const converters = columns.map((name) => hostConverter(integers, `Column "${name}"`));
  // A copy of this has every key as its own, even one named `__proto__`.
  const template: Record<string, unknown> = Object.fromEntries(columns.map((name) => [name, null]));
  return (rows) =>
    asList(rows).map((values) => {
      const row = { ...template };
      asList(values).forEach((value, i) =>
        row[present(columns[i])] = present(converters[i])(value)
      );
      return row;
    });
}

/** Repeats a write that lost a race. It was rolled back, so nothing happens twice. */
async function retrying<T>(query: Query, attempt: () => Promise<T>): Promise<T> {
  let duplicates = 0;
  const lostRace = (code: ErrorCode): boolean =>
    code === "write/conflict" ||
    (code === "write/duplicate-key" && query.access === "merge" && ++duplicates < 4);
  for (let count = 1;; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (count === MAX_ATTEMPTS || !(error instanceof QueryError && lostRace(error.code))) {
        throw error;
      }
      await new Promise((resolve) => setTimeout(resolve, Math.random() * count * 4));
    }
  }
}

export function callable(
  name: string,
  query: Query,
  bundle: BundleData,
  catalog: LiveCatalog,
  driver: () => Driver, defaults: Required<Limits>): (params?: unknown, options?: CallOptions) => Promise<unknown> {
  const { integers } = bundle;
  const run = loadQuery(query);
  const convert = resultConverter(query, integers);
  const writes = query.access === "write" || query.access === "merge";

  async function execute(
    inputs: ReadonlyMap<string, Value>,
    on: Executor, limits: Required<Limits>, signal?: AbortSignal): Promise<unknown> {
    const changes = writes ? await Changes.begin(on, bundle, catalog, signal) : undefined;
    let now: Temporal.ZonedDateTime | undefined;
    const result = await run({
      inputs,
      signal,
      changes,
      limits, thunks: new Map(), browse: (statement, params) => browse(on, statement, params, signal),
      adopt: changes?.adopt ?? AS_DECODED,
      now: () => now ??= utcAt(Temporal.Now.instant().epochNanoseconds / 1000n * 1000n),
      async fetch(statement, params): ReturnType<Executor["run"]> {
        if (changes) await changes.flush();
        return on.run(statement, params, signal);
      },
    });
    if (changes) await changes.flush();
    return convert(result);
  }

  return async (params, { tx, signal, limits } = {}) => {
    try {
      const inputs = readParameters(query.parameters, params ?? {}, integers);
      throwIfAborted(signal);
      const work = (on: Executor): Promise<unknown> => execute(inputs, on, withLimits(defaults, limits), signal);
      if (tx !== undefined) return await sessionOf(tx).run(work, writes);
      if (query.access === "single") return await work(driver());
      const mode = `ISOLATION LEVEL ${writes ? "READ COMMITTED" : "REPEATABLE READ READ ONLY"}`;
      return await retrying(query, () => inTransaction(driver(), mode, work, signal));
    } catch (error) {
      // `Temporal` and the engine's own limits speak in RangeErrors.
      if (error instanceof RangeError) {
        throw new QueryError("value/argument", error.message, { query: name, cause: error });
      }
      if (!(error instanceof QueryError)) throw error;
      throw new QueryError(error.code, error.message, { query: name, cause: error.cause ?? error });
    }
  };
}
