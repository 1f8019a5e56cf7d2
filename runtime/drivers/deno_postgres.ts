/**
 * The application's own deno_postgres client. It cannot name a statement, and binds arguments
 * slowly, so this sends SQL's own `PREPARE` and `EXECUTE`, with literals. It is typed by shape.
 */

import { quoteLiteral, rewriteParameters } from "../../sql/print.ts";
import { fail, QueryError } from "../errors.ts";
import { checkRows } from "../limits.ts";
import { rethrow, sqlStateOf, throwIfAborted } from "./database_error.ts";
import type { Bounds, Connection, Driver, Text, TextRow } from "./driver.ts";
import { runAfresh } from "./retry.ts";
import { settingCalls, SETTINGS_PROBE } from "./settings.ts";
import { preparation, type Statement } from "../bundle/statement.ts";
import { Turns } from "./turns.ts";

/**
 * What Skerry uses of a deno_postgres `Client`.
 *
 * @internal
 */
export interface DenoPostgresClient {
  /** Sends a simple query. */
  queryArray(text: string): Promise<{ rows: unknown[][] }>;
  /** Its `pid` changes when the client reconnects. */
  readonly session: { readonly pid: number | undefined };
}

/**
 * What Skerry uses of a deno_postgres `Pool`.
 *
 * @internal
 */
export interface DenoPostgresPool {
  /** Lends a client. */
  connect(): Promise<DenoPostgresClient & { release(): void }>;
  /** How many clients it has. */
  readonly size?: number;
}

/**
 * A deno_postgres client or pool, ready for `connect`.
 *
 * @internal
 */
export interface DenoPostgres {
  /** Tells it from other objects. */
  readonly [Symbol.toStringTag]: "DenoPostgres";
}

type Querier =
  & Pick<DenoPostgresClient, "queryArray">
  & Partial<Pick<DenoPostgresClient, "session">>;

const OPENING = /^(?:\/\*.*?\*\/\s*)?(DECLARE .*? FOR |FETCH |CLOSE |INSERT |UPDATE |DELETE )?/s;
const FIELD = /"((?:[^"\\]|""|\\.)*)"(?=[,)])|[^,()]*(?=[,)])/ys;

/** The client decodes by column type, and loses digits. A row as one text holds each value as PostgreSQL prints it. */
function selectingText(text: string): string {
  const [opening = "", command = ""] = OPENING.exec(text) ?? [];
  const row = "SELECT ROW(skerry_row.*)::text FROM";
  if (command.startsWith("DECLARE")) return opening + selectingText(text.slice(opening.length));
  if (command === "") return `${opening}${row} (${text.slice(opening.length)}) AS skerry_row`;
  return text.includes("\nRETURNING ") ? `WITH skerry_row AS (${text}) ${row} skerry_row` : text;
}

function fieldsOf(record: string): Text[] {
  const fields: Text[] = [];
  for (FIELD.lastIndex = 1; FIELD.lastIndex < record.length; FIELD.lastIndex++) {
    const [bare, quoted] = FIELD.exec(record) ??
      fail("database/error", "The client gave a row that cannot be read");
    fields.push(quoted?.replace(/["\\](.)/gs, "$1") ?? (bare || null));
  }
  return fields;
}

const literalOf = (text: Text | undefined): string =>
  typeof text === "string" ? quoteLiteral(text) : "NULL";

export class DenoPostgresDriver implements Driver, DenoPostgres {
  readonly [Symbol.toStringTag] = "DenoPostgres";
  readonly alone = false;
  readonly #turns = new Turns();
  /** The names that each backend has prepared, by its process id. */
  readonly #prepared = new Map<number | undefined, Set<string>>();
  #manner: { readonly prelude: string; readonly pooled: boolean } | undefined;

  constructor(private readonly source: DenoPostgresClient | DenoPostgresPool) {}

  get size(): number {
    return "queryArray" in this.source ? 1 : this.source.size || Infinity;
  }

  async run(
    statement: Statement,
    params: readonly Text[],
    bounds?: Bounds,
  ): Promise<readonly TextRow[]> {
    return await runAfresh(await this.reserve(bounds?.signal), statement, params, bounds);
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    const { source } = this;
    if ("queryArray" in source) return this.#connection(source, await this.#turns.take(signal));
    const client = await source.connect().catch(rethrow);
    return this.#connection(client, () => client.release());
  }

  join(tx: object): Connection | undefined {
    return "queryArray" in tx ? this.#connection(tx as Querier, () => {}) : undefined;
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  #connection(client: Querier, release: () => void): Connection {
    // The client reconnects by itself, and would then run the rest of a transaction outside it.
    let began: number | undefined;
    const send = async (text: string): Promise<unknown[][]> => {
      const checkSession = (): void => {
        if (began !== undefined && began !== client.session?.pid) {
          fail("connect/lost", "The connection was lost, and its transaction with it");
        }
      };
      checkSession();
      // After a silent reconnection this fails before anything else is run.
      const guard = began === undefined || this.#manner?.pooled !== false
        ? ""
        : `DO 'BEGIN IF pg_backend_pid() <> ${began} THEN RAISE SQLSTATE ''08003''; END IF; END';`;
      const { rows } = await client.queryArray(text.startsWith("ROLLBACK") ? text : guard + text)
        .catch(rethrow);
      if (/^BEGIN/.test(text)) began = client.session?.pid;
      else if (/^(COMMIT|ROLLBACK)$/.test(text)) began = undefined;
      return rows;
    };
    const run: Connection["run"] = async (statement, params, bounds) => {
      const rows = await this.#cancellable(
        client,
        bounds?.signal,
        () => this.#execute(client, send, statement, params),
      );
      if (bounds) checkRows(rows.length, bounds.limits);
      return rows.map(([record]) => fieldsOf(String(record)));
    };
    return {
      run,
      runOnce: (text, params = []) => run({ name: "", text, types: [] }, params),
      script: async (text) => void await send(text),
      release,
    };
  }

  async #execute(
    client: Querier,
    send: (text: string) => Promise<unknown[][]>,
    statement: Statement,
    params: readonly Text[],
  ): Promise<unknown[][]> {
    if (this.#manner === undefined) {
      const [pid, ...settings] = (await send(SETTINGS_PROBE))[0]?.map(String) ?? [];
      const calls = settingCalls(settings);
      // A `DO` gives no row, which the client would mix with those of the statement.
      const prelude = calls.length > 0
        ? `DO ${quoteLiteral(`BEGIN PERFORM ${calls.join(", ")}; END`)};`
        : "";
      this.#manner = {
        prelude,
        pooled: client.session !== undefined && String(client.session.pid) !== pid,
      };
    }
    const [{ prelude, pooled }, { name }, text] = [
      this.#manner,
      statement,
      selectingText(statement.text),
    ];
    if (name === "" || pooled || client.session === undefined) {
      return await send(prelude + rewriteParameters(text, (i) => literalOf(params[i])));
    }
    const { pid } = client.session;
    const prepared = this.#prepared.get(pid) ?? new Set();
    this.#prepared.set(pid, prepared);
    if (!prepared.has(name)) {
      const [known] = await send(`SELECT name FROM pg_prepared_statements WHERE name = '${name}'`);
      if (known === undefined) await send(preparation({ ...statement, text }));
      prepared.add(name);
    }
    return await send(
      `${prelude}EXECUTE ${name}${
        params.length > 0 ? `(${params.map(literalOf).join(", ")})` : ""
      }`,
    ).catch((error: unknown) => {
      if (
        error instanceof QueryError &&
        (sqlStateOf(error.cause) === "26000" || error.code === "connect/lost")
      ) this.#prepared.delete(pid);
      throw error;
    });
  }

  /** Only a pool has a second connection from which to cancel. */
  async #cancellable<T>(
    client: Querier,
    signal: AbortSignal | undefined,
    work: () => Promise<T>,
  ): Promise<T> {
    const { source } = this;
    throwIfAborted(signal);
    let running = true;
    let cancelling: Promise<unknown> | undefined;
    async function cancel(): Promise<void> {
      if ("queryArray" in source) return;
      const other = await source.connect();
      if (running) {
        cancelling = other.queryArray(`SELECT pg_cancel_backend(${Number(client.session?.pid)})`);
      }
      await Promise.allSettled([cancelling]);
      other.release();
    }
    const listener = (): void => void cancel().catch(() => {});
    signal?.addEventListener("abort", listener);
    try {
      const result = await work();
      throwIfAborted(signal);
      return result;
    } finally {
      running = false;
      signal?.removeEventListener("abort", listener);
      if (cancelling) await Promise.allSettled([cancelling]);
    }
  }
}

/** Lets `connect` use the application's own deno_postgres `Client` or `Pool`. Skerry never closes it. */
export function denoPostgres(clientOrPool: DenoPostgresClient | DenoPostgresPool): DenoPostgres {
  const usable = Object(clientOrPool) === clientOrPool &&
    ("queryArray" in clientOrPool || "connect" in clientOrPool);
  return usable
    ? new DenoPostgresDriver(clientOrPool)
    : fail("connect/target", "denoPostgres takes a Client or a Pool of deno_postgres");
}
