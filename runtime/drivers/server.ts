/** A pool of connections to a PostgreSQL server, through postgres.js. */

import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { QueryError } from "../errors.ts";
import { databaseError, rethrow } from "./database_error.ts";
import { type Connection, type Driver, type Executor, oidOf, PARAMETER_OIDS, SESSION_SETTINGS, type TextRow } from "./driver.ts";
import postgres from "postgres";

export interface ServerOptions {
  /** The most connections to keep open; 10 by default. */
  readonly max?: number;
  /** With `false`, statements get no name: for a pooler that does not track them. */
  readonly prepare?: boolean;
}

type Sql = postgres.Sql | postgres.ReservedSql;

const verbatim = (text: string): string => text;
const parseVerbatim = (): typeof verbatim => verbatim;

function rowsOf(
  query: postgres.PendingQuery<postgres.Row[]>,
  signal?: AbortSignal,
): Promise<TextRow[]> {
  return query.parsers(parseVerbatim).signal(signal).values().catch(rethrow);
}

function executor(sql: Sql, prepare: boolean): Executor {
  return {
    run({ name, text, types }, params, signal): Promise<TextRow[]> {
      const args = types.map((type, i) => sql.typed(params[i] ?? null, oidOf(type)));
      return rowsOf(sql.unsafe(text, args, { prepare: prepare && name !== "", simple: false }), signal);
    },
  };
}

function connection(sql: postgres.ReservedSql, prepare: boolean): Connection {
  return {
    ...executor(sql, prepare),
    runOnce: (text, params = [], signal) =>
      rowsOf(sql.unsafe(text, [...params], { simple: false }), signal),
    script: (text) => sql.unsafe(text).then(() => {}, rethrow),
    async copy(table, chunks): Promise<void> {
      const stream = await sql.unsafe(`COPY ${table} FROM STDIN`).writable().catch(rethrow);
      await pipeline(Readable.from(chunks), stream).catch((error: unknown) => {
        throw error instanceof postgres.PostgresError ? databaseError(error) : error;
      });
    },
    release: () => sql.release(),
  };
}

function pool(url: string, options: ServerOptions, settings: Record<string, string>): postgres.Sql {
  return postgres(url, {
    max: options.max ?? 10,
    prepare: options.prepare ?? true,
    connect_timeout: 10,
    fetch_types: false,
    onnotice: () => {},
    connection: { application_name: "skerry", ...settings },
    types: {
      verbatim: { to: 25, from: [...PARAMETER_OIDS], serialize: verbatim, parse: verbatim },
    },
  });
}

async function reachedPool(url: URL, options: ServerOptions): Promise<postgres.Sql> {
  let cause: unknown;
  // A pooler refuses settings at start-up that it does not know.
  for (const settings of [SESSION_SETTINGS, {}]) {
    const sql = pool(url.href, options, settings);
    try {
      await sql.unsafe("SELECT 1");
      return sql;
    } catch (error) {
      await sql.end({ timeout: 0 });
      cause = error;
      if (!/startup parameter/.test(String(error))) break;
    }
  }
  const { code, message } = databaseError(cause);
  const where = `PostgreSQL at ${url.host || "the default address"}`;
  if (code === "connect/refused") {
    const help = "Check the user, the password and the database's name in the URL";
    throw new QueryError(code, `${where} refused the connection: ${message}. ${help}`, { cause });
  }
  const help = "Check that the server is running, and the host and port in the URL";
  throw new QueryError("connect/unreachable", `Cannot reach ${where}: ${message}. ${help}`, {
    cause,
  });
}

export async function openServer(url: URL, options: ServerOptions): Promise<Driver> {
  const sql = await reachedPool(url, options);
  const prepare = options.prepare ?? true;
  return {
    ...executor(sql, prepare),
    reserve: async (signal) =>
      connection(await sql.reserve().signal(signal).catch(rethrow), prepare),
    size: sql.options.max,
    close: () => sql.end({ timeout: 5 }),
  };
}
