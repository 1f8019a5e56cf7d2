/** Makes a query callable: parameters in, the connection and the transaction that it needs, results out. */

import type { Query } from "../../bundle/format.ts";
import type { Driver, Executor } from "../../drivers/driver.ts";
import { Restart, retrying } from "../../drivers/retry.ts";
import { inLazyTransaction, inTransaction } from "../../drivers/transaction.ts";
import { abortedBy, QueryError, throwIfAborted } from "../../errors.ts";
import { Meter } from "../../interpreter/meter.ts";
import { DEFAULT_LIMITS, withLimits } from "../../limits/limits.ts";
import { Pacer } from "../../limits/pacer.ts";
import type { WriteTargets } from "../../storage/changes.ts";
import { Unsettled } from "../../storage/store/horizon.ts";
import { Deadline } from "./deadline.ts";
import { Execution, type Request } from "./execution.ts";
import { explainLateFailure, type Installed, retryOptionsOf } from "./installed.ts";
import { readParameters } from "./parameters.ts";
import type { Results } from "./results.ts";
import type { Session } from "./session.ts";
import { type Batches, inSnapshot, Stream } from "./stream.ts";
import type { CallOptions } from "./typed.ts";

const NO_OPTIONS: CallOptions = {};

/** The units of work that a row of a stream counts for, with what its reader does. */
const STREAMED_ROW_WORK = 64;

export class Callable {
  readonly #writes: boolean;
  readonly #targets: WriteTargets;
  /** False for a write of one statement that waits for its rivals, and so never loses a race. */
  readonly #mayRetry: boolean;
  /** Such a statement may give up, and the call then begins again and changes the store in memory. */
  readonly #hasCompiledStoreWrite: boolean;
  /** Only the primary knows which transactions are open. */
  readonly #readsPastKnowledge: boolean;

  constructor(
    readonly name: string,
    readonly query: Query,
    readonly results: Results,
    readonly installed: Installed,
  ) {
    this.#writes = query.access === "write" || query.access === "merge";
    const { bundle, catalog, oldStatements } = installed;
    this.#targets = {
      store: query.usesStore === false ? null : bundle.store,
      tables: bundle.tables ?? { vertices: [], edges: [] },
      statements: query.rowStatements ?? oldStatements,
      catalog,
    };
    this.#mayRetry = query.usesStore !== false || query.rowStatements?.length !== 0;
    this.#hasCompiledStoreWrite = query.islands.some((island) =>
      "write" in island && island.write?.writtenIds !== undefined
    );
    this.#readsPastKnowledge = query.islands.some((island) =>
      "known" in island && island.known !== undefined
    );
  }

  async call(params: unknown, options: CallOptions = NO_OPTIONS): Promise<unknown> {
    const meter = this.installed.onCall && new Meter();
    let deadline: Deadline | undefined;
    let result: unknown;
    try {
      deadline = Deadline.of(options.timeout ?? this.installed.timeout, options.signal);
      const request = this.#request(params, options, deadline, meter);
      const session = options.tx === undefined
        ? undefined
        : this.installed.pool.sessionOf(options.tx);
      result = await (!this.#writes
        ? this.#read(request, session)
        : this.query.native
        ? this.#writeNatively(request, session)
        : this.#write(request, session));
    } catch (error) {
      throw this.#failed(error, deadline, meter);
    } finally {
      deadline?.clear();
    }
    if (meter) meter.rows = this.#listRows(result).length;
    this.#report(meter, undefined);
    return result;
  }

  async *stream(params: unknown, options: CallOptions = NO_OPTIONS): AsyncGenerator<unknown> {
    if (this.#writes) {
      return yield* this.#listRows(await this.call(params, options));
    }
    let meter = this.installed.onCall && new Meter();
    let deadline: Deadline | undefined;
    try {
      deadline = Deadline.of(options.timeout ?? this.installed.timeout, options.signal);
      const request = this.#request(params, options, deadline, meter);
      const session = options.tx === undefined
        ? undefined
        : this.installed.pool.sessionOf(options.tx);
      for await (
        const batch of session ? this.#streamIn(session, request) : this.#streamAlone(request)
      ) {
        for (const row of batch) {
          throwIfAborted(request.signal);
          // A reader that never waits for anything else would keep timers from firing.
          if (request.pacer.spend(STREAMED_ROW_WORK)) await request.pacer.pause();
          if (meter) meter.rows++;
          yield row;
        }
      }
    } catch (error) {
      const failure = this.#failed(error, deadline, meter);
      meter = undefined;
      throw failure;
    } finally {
      deadline?.clear();
      this.#report(meter, undefined);
    }
  }

  /** Gives the rows of a result. Of a native query, a count or a null is no row. */
  #listRows(result: unknown): readonly unknown[] {
    if (Array.isArray(result)) return result;
    return this.query.native && !(result instanceof Object) ? [] : [result];
  }

  #request(
    params: unknown,
    options: CallOptions,
    deadline: Deadline | undefined,
    meter: Meter | undefined,
  ): Request {
    const { bundle, limits, pool } = this.installed;
    const inputs = readParameters(this.query, params ?? {}, bundle.integers);
    const signal = deadline?.signal ?? options.signal;
    throwIfAborted(signal);
    return {
      inputs,
      signal,
      pacer: new Pacer(signal, deadline),
      limits: withLimits(limits, options.limits),
      meter,
      now: undefined,
      settled: pool.horizon.settled,
    };
  }

  #write(request: Request, session: Session | undefined): Promise<unknown> {
    const { pool } = this.installed;
    const { store } = this.#targets;
    const options = { ...retryOptionsOf(this.query), signal: request.signal };
    let isCompiled = this.#hasCompiledStoreWrite;
    const work = async (on: Executor): Promise<unknown> => {
      const execution = new Execution(request, on);
      const changes = execution.beginWriting(this.#targets, session?.written);
      if (store && !isCompiled) await changes.openStore(store, request.pacer);
      let result: unknown;
      try {
        result = await this.results.whole(execution);
      } catch (error) {
        if (error instanceof Restart) isCompiled = false;
        throw execution.hasCommitted ? explainLateFailure(error) : error;
      }
      // This is the last chance to roll back, so a timer that is due gets to abort the call first.
      if (request.signal) await request.pacer.pause();
      const value = execution.directCount + changes.count;
      return Array.isArray(result) ? Object.defineProperty(result, "count", { value }) : result;
    };
    if (session) return session.write(work, options, store !== null, this.#mayRetry, isCompiled);
    return pool.lendToWrite((settings) => {
      const mode = `ISOLATION LEVEL READ COMMITTED${settings}`;
      // A statement that commits by itself could be cancelled too late, and would wait for locks.
      const attempt = (): Promise<unknown> =>
        request.signal || settings || (store && !isCompiled)
          ? inTransaction(pool.primary, mode, work, request.signal)
          : inLazyTransaction(pool.primary, mode, work);
      return retrying(attempt, options);
    });
  }

  /** Runs a native statement that writes, locks or calls a volatile function. */
  #writeNatively(request: Request, session: Session | undefined): Promise<unknown> {
    const { pool } = this.installed;
    const { signal, limits } = request;
    const options = { ...retryOptionsOf(this.query), signal };
    const run = async (on: Executor): Promise<unknown> => {
      const execution = new Execution(request, on);
      const result = await this.results.whole(execution).catch((error: unknown) => {
        throw execution.hasCommitted ? explainLateFailure(error) : error;
      });
      if (signal && !execution.hasCommitted) await request.pacer.pause();
      return result;
    };
    // A command may set a savepoint, or be one that no transaction may enclose, such as `VACUUM`.
    const isCommand = this.query.native?.isCommand === true;
    if (session && isCommand) return session.turn(() => run(session.executor));
    if (session) {
      return session.write(
        (on) => this.#settling(request, on, () => run(on)),
        options,
        false,
        false,
      );
    }
    const mayNeedUndoing = !isCommand &&
      (signal !== undefined || limits.rows < DEFAULT_LIMITS.rows);
    return pool.lendToWrite((settings) => {
      const attempt = (): Promise<unknown> =>
        mayNeedUndoing || settings
          ? inTransaction(pool.primary, settings, run, signal)
          : inLazyTransaction(pool.primary, "", run);
      return this.#settling(request, pool.primary, () => retrying(attempt, options));
    });
  }

  #read(request: Request, session: Session | undefined): Promise<unknown> {
    const work = (on: Executor): Promise<unknown> => this.results.whole(new Execution(request, on));
    if (session) {
      return session.turn(() =>
        this.#settling(request, session.executor, () => work(session.executor))
      );
    }
    if (this.query.access === "single") return this.#onReader(request, work);
    return this.#onReader(
      request,
      (driver) =>
        retrying(
          () =>
            inTransaction(
              driver,
              "ISOLATION LEVEL REPEATABLE READ READ ONLY",
              work,
              request.signal,
            ),
          { signal: request.signal, attempts: 10 },
        ),
    );
  }

  #onReader<T>(request: Request, work: (driver: Driver) => Promise<T>): Promise<T> {
    const { pool } = this.installed;
    return pool.lend(() => {
      if (this.#readsPastKnowledge) {
        return this.#settling(request, pool.primary, () => work(pool.primary));
      }
      return pool.replicas ? pool.replicas.read(work) : work(pool.primary);
    });
  }

  /** The snapshot must be taken after the wait, so the work begins anew. */
  async #settling<T>(request: Request, on: Executor, work: () => Promise<T>): Promise<T> {
    const { pool } = this.installed;
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Unsettled)) throw error;
        request.settled = await pool.horizon.reach(
          error.time,
          on,
          request.signal,
          on === pool.primary,
        );
      }
    }
  }

  async *#streamAlone(request: Request): Batches {
    const { signal, limits } = request;
    const [stream, first] = await this.#onReader(request, async (driver) => {
      const source = inSnapshot(
        driver,
        signal,
        (on) => this.results.batches(new Execution(request, on)),
      );
      const stream = new Stream(source, this.installed.pool.streams, limits);
      return [
        stream,
        await stream.next().catch((error: unknown) =>
          stream.close().then(() => Promise.reject(error))
        ),
      ] as const;
    });
    const abort = (): void =>
      void stream.end(
        abortedBy(signal),
      );
    signal?.addEventListener("abort", abort);
    try {
      for (let batch = first; batch; batch = await stream.next()) yield batch;
    } finally {
      signal?.removeEventListener("abort", abort);
      await stream.close();
    }
  }

  /** Other calls get their turns between its batches. */
  async *#streamIn(session: Session, request: Request): Batches {
    const begin = (): Batches => this.results.batches(new Execution(request, session.executor));
    let source = begin();
    let next = await session.turn(() =>
      this.#settling(request, session.executor, () => (source = begin()).next())
    );
    try {
      for (; !next.done; next = await session.turn(() => source.next())) yield next.value;
    } finally {
      if (!session.ended) await session.turn(() => source.return(undefined)).catch(() => {});
    }
  }

  #failed(error: unknown, deadline: Deadline | undefined, meter: Meter | undefined): unknown {
    const named = this.completeError(deadline?.explain(error) ?? error);
    if (named instanceof QueryError) this.#report(meter, named);
    return named;
  }

  /** Adds the query's name to an error, and the columns of a violated constraint. */
  completeError(error: unknown): unknown {
    const query = this.name;
    // `Temporal` and the engine's own limits speak in RangeErrors.
    if (error instanceof RangeError) {
      return new QueryError("value/argument", error.message, { query, cause: error });
    }
    if (error instanceof Unsettled) {
      return new QueryError(
        "transaction/unsettled",
        "A stream cannot move on to a time that may still be recorded at",
        { query },
      );
    }
    if (!(error instanceof QueryError)) return error;
    const violation = this.installed.pool.constraints.complete(error);
    return new QueryError(error.code, violation.message, {
      query,
      cause: error.cause ?? error,
      violation,
    });
  }

  /** A hook that throws must not make a committed write look failed. */
  #report(meter: Meter | undefined, error: QueryError | undefined): void {
    try {
      if (meter) this.installed.onCall?.(meter.report(this.name, this.query.islands, error));
    } catch (thrown) {
      console.error("Skerry: the onCall hook threw", thrown);
    }
  }
}
