/** A pool of connections to a PostgreSQL server, through postgres.js: Skerry's own, or the application's. */

import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { clearInterval, setInterval } from "node:timers";
import type { Statement } from "../bundle/statement.ts";
import { checkRows } from "../limits/limits.ts";
import { PlanWatch } from "./plan_watch.ts";
import { parsersFor } from "./byte_decoders.ts";
import { cancelOnAbort } from "./cancellation.ts";
import { databaseError, rethrow } from "./database_error.ts";
import {
  type Bounds,
  type Connection,
  type Described,
  type Driver,
  type Executor,
  oidOf,
  type Text,
  type TextRow,
} from "./driver.ts";
import { runAfresh } from "./retry.ts";
import { localSettings, SETTINGS_PROBE } from "./settings.ts";
import { unlessHeldByCaller } from "./turns.ts";
import postgres from "postgres";

export interface ServerOptions {
  readonly max?: number;
  readonly prepare?: boolean;
}

type Sql = postgres.Sql | postgres.ReservedSql | postgres.TransactionSql;
type Pending = postgres.PendingQuery<postgres.Row[]>;

/** How statements are sent on one pool. */
interface Manner {
  readonly prepare: boolean;
  /** Whether the pool has Skerry's types. The application's would serialise a typed parameter again. */
  readonly typed: boolean;
  /** Goes before each statement, where the session's own settings will not do. */
  readonly prelude: string | undefined;
  /** Goes before each script that may name a table. */
  readonly scriptPrelude: string;
  /**
   * Goes after each statement, as a comment, unless it is 0. postgres.js keeps prepared statements
   * by their text, so a new number makes every connection of the pool prepare them afresh.
   */
  generation: number;
  /** By the names of statements. Each adds a generation of its own to that one. */
  readonly watches: Map<string, PlanWatch>;
}

interface Usage {
  /** Whether the pool is Skerry's own, and not the application's. */
  readonly own: boolean;
  readonly prepare: boolean | undefined;
  /** The `search_path` that statements must run under, as SQL. */
  readonly searchPath?: string | undefined;
}

const TRANSACTION_CONTROL = /^(BEGIN|COMMIT|ROLLBACK|SAVEPOINT|RELEASE)\b/;
const DEMAND_POLL_MS = 10;
const UNKNOWN_OID = 705;
const NAMED = { prepare: true, simple: false };
const UNNAMED = { prepare: false, simple: false };
const asText = (): null => null;

function textRows(query: Pending): ReturnType<Pending["values"]> {
  return query.parsers(asText).transform(false).values();
}

/** Stops at the limit, rather than hold all that the server would send. */
function boundedRows(
  query: ReturnType<Pending["values"]>,
  bounds: Bounds,
  decodes: boolean,
): Promise<TextRow[]> {
  const { limits } = bounds;
  const numbers = decodes ? bounds.numbers : undefined;
  const take = numbers?.take ?? bounds.take;
  if (numbers) query.parsers(parsersFor(numbers.forms));
  const rows: TextRow[] = [];
  let count = 0;
  return query.forEach((row) => {
    if (++count === limits.rows + 1) query.cancel();
    else if (count > limits.rows) return;
    else if (take) take(row as TextRow);
    else rows.push(row as TextRow);
  }).then((result) => {
    checkRows(count, limits);
    bounds.count?.(result.count ?? 0);
    return rows;
  }, (error: unknown) => {
    checkRows(count, limits);
    return rethrow(error);
  });
}

function executor(sql: Sql, manner: Manner): Executor {
  const { prepare, typed, prelude } = manner;
  const mark = (text: string, own = 0): string =>
    manner.generation + own === 0 ? text : `${text}\n-- ${manner.generation + own}`;

  function findWatch(name: string): PlanWatch {
    let watch = manner.watches.get(name);
    if (watch === undefined) manner.watches.set(name, watch = new PlanWatch());
    return watch;
  }

  function send(pending: Pending, bounds: Bounds | undefined): Promise<readonly TextRow[]> {
    const query = textRows(pending);
    // A statement whose signal has already fired is never sent.
    if (bounds?.signal?.aborted) query.signal(bounds.signal);
    if (prelude === undefined) {
      return bounds ? boundedRows(query, bounds, typed) : query.catch(rethrow);
    }
    // A batch is one transaction, and one round trip.
    return sql.batch([sql.unsafe(mark(prelude), [], { prepare, simple: false }), pending]).then(
      async () => {
        const rows = await query;
        if (bounds) checkRows(rows.length, bounds.limits);
        bounds?.count?.(rows.count ?? 0);
        return rows;
      },
      rethrow,
    );
  }

  return {
    run(
      { name, text, types }: Statement,
      params: readonly Text[],
      bounds?: Bounds,
    ): Promise<readonly TextRow[]> {
      const args = params.map((param, i) =>
        sql.typed(param, typed && types[i] ? oidOf(types[i]) : UNKNOWN_OID)
      );
      const watch = prepare && name !== "" ? findWatch(name) : undefined;
      const pending: Pending = sql.unsafe<postgres.Row[]>(
        mark(text, watch?.generation),
        args,
        watch ? NAMED : UNNAMED,
      );
      const running = send(pending, bounds);
      watch?.watch(running);
      if (bounds?.signal) cancelOnAbort(bounds.signal, running, () => pending.cancel());
      return running;
    },
  };
}

async function describe(sql: Sql, text: string): Promise<Described> {
  const { types, columns } = await sql.unsafe(text, [], { simple: false }).describe().catch(
    rethrow,
  );
  return {
    parameters: types,
    columns: columns.map(({ name, _name = name, type, table, number }) => ({
      name: _name,
      type,
      origin: [table, number],
    })),
  };
}

function connection(sql: Sql, manner: Manner, release: () => void): Connection {
  const { run } = executor(sql, manner);
  return {
    run,
    pipelines: manner.prepare,
    runOnce: (text, params = []) => run({ name: "", text, types: [] }, params),
    async script(text): Promise<void> {
      const prelude = TRANSACTION_CONTROL.test(text) ? "" : manner.scriptPrelude;
      await sql.unsafe(prelude + text).catch(rethrow);
    },
    runVerbatim: (text) => textRows(sql.unsafe(text)).catch(rethrow),
    async describe(text): Promise<Described> {
      if (manner.scriptPrelude === "") return await describe(sql, text);
      await sql.unsafe(`BEGIN; ${manner.scriptPrelude}`).catch(rethrow);
      return await describe(sql, text).finally(() => sql.unsafe("ROLLBACK").catch(rethrow));
    },
    forgetStatements: () => void manner.generation++,
    async copy(table, chunks): Promise<void> {
      const stream = await sql.unsafe(`COPY ${table} FROM STDIN`).writable().catch(rethrow);
      await pipeline(Readable.from(chunks), stream).catch((error: unknown) => {
        throw error instanceof postgres.PostgresError ? databaseError(error) : error;
      });
    },
    release,
  };
}

async function driverOn(sql: postgres.Sql, { own, prepare, searchPath }: Usage): Promise<Driver> {
  const probe = await textRows(sql.unsafe(SETTINGS_PROBE));
  const [pid, ...settings]: TextRow = probe[0] ?? [];
  // A pooler makes up the process id that it announces, and may not keep named statements.
  const pooled = String(probe.state.pid) !== pid;
  // A pooler may accept a setting at start-up and then drop it.
  const localPath = pooled || !("search_path" in sql.options.connection) ? searchPath : undefined;
  const manner = {
    prepare: prepare ?? (sql.options.prepare && !pooled),
    typed: own,
    prelude: localSettings(settings, localPath),
    scriptPrelude: localPath ? `SET LOCAL search_path = ${localPath};` : "",
    generation: 0,
    watches: new Map(),
  };
  const { run } = executor(sql, manner);
  const size = sql.options.max;
  /** How many of those waiting for the pool are Skerry's own calls. */
  let reservations = 0;

  async function reserve(signal?: AbortSignal): Promise<Connection> {
    const reserving = sql.reserve().signal(signal);
    const waiting = own || size > 1
      ? reserving.catch(rethrow)
      : unlessHeldByCaller(reserving, () => reserving.cancel());
    reservations++;
    const reserved = await waiting.finally(() => reservations--);
    return connection(reserved, manner, () => reserved.release());
  }

  /** postgres.js counts its waiting queries, but does not announce them. */
  function watchDemand(listener: () => void): () => void {
    const timer = setInterval(() => {
      if (sql.stats.waiting > reservations) listener();
    }, DEMAND_POLL_MS).unref();
    return () => clearInterval(timer);
  }

  /** A request to cancel could hit another statement on the same connection. */
  async function runApart(
    statement: Statement,
    params: readonly Text[],
    bounds?: Bounds,
  ): Promise<readonly TextRow[]> {
    const reserved = await reserve(bounds?.signal);
    return await runAfresh(reserved, statement, params, bounds);
  }

  return {
    size,
    alone: false,
    ...!own && { sharing: { watchDemand } },
    run: (statement, params, bounds) =>
      (bounds?.signal || (!own && size === 1) ? runApart : run)(statement, params, bounds),
    reserve,
    join: (tx) =>
      !own && "savepoint" in tx && "unsafe" in tx
        ? connection(tx as postgres.TransactionSql, manner, () => {})
        : undefined,
    close: () => own ? sql.end({ timeout: 5 }) : Promise.resolve(),
  };
}

export function adoptServer(sql: object, { prepare }: ServerOptions): Promise<Driver> {
  return driverOn(sql as postgres.Sql, { own: false, prepare }).catch(rethrow);
}

/** Rejects with the error of postgres.js itself if the pool cannot connect. */
export function driverOnOwnPool(
  sql: postgres.Sql,
  prepare: boolean | undefined,
  searchPath: string | undefined,
): Promise<Driver> {
  return driverOn(sql, { own: true, prepare, searchPath });
}
