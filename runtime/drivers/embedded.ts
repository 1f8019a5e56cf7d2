/** PostgreSQL inside this process, through PGlite. It has one connection, lent out in turn. */

import { messages, PGlite, protocol } from "@electric-sql/pglite";
import { join } from "node:path";
import { quoteLiteral } from "../../sql/print.ts";
import { fail, QueryError } from "../errors.ts";
import { databaseError, rethrow, throwIfAborted } from "./database_error.ts";
import { type Connection, type Driver, oidOf, SESSION_SETTINGS, type Statement, type Text, type TextRow } from "./driver.ts";
import { lockFolder } from "./folder_lock.ts";

const { serialize } = protocol;

const FIRST_BUDGET = 20_000;

class EmbeddedDriver implements Driver { readonly size = 1;
 #inTransaction = false;
  readonly #prepared = new Set<string>();
  #queue: Promise<void> = Promise.resolve();

  constructor(readonly pg: PGlite, readonly lock: Disposable | undefined) {}

  async run(
    statement: Statement,
    params: readonly Text[],
    signal?: AbortSignal,
  ): Promise<TextRow[]> {
    const release = await this.#turn(signal);
    try {
      return await this.#attentively(statement, params, signal);
    } finally {
      release();
    }
  }

  async reserve(signal?: AbortSignal): Promise<Connection> {
    return {
      release: await this.#turn(signal),
      run: (...args) => this.#attentively(...args),
      runOnce: (text, params = []) => this.#execute("", params, serialize.parse({ text })),
      script: async (text) => void await this.#send(serialize.query(text)),
      copy: async (table, chunks) => {
        for await (const chunk of chunks) {
          const blob = new Blob([chunk]);
          await this.pg.exec(`COPY ${table} FROM '/dev/blob'`, { blob }).catch(rethrow);
        }
      },
    };
  }

  async close(): Promise<void> {
    const release = await this.#turn(undefined);
    try {
      await this.pg.close();
    } finally {
      this.lock?.[Symbol.dispose]();
      release();
    }
  }

  async #turn(signal: AbortSignal | undefined): Promise<() => void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const before = this.#queue;
    this.#queue = promise;
    await before;
    if (signal?.aborted) resolve();
    throwIfAborted(signal);
    return resolve;
  }

  /**
   * Nothing can interrupt a statement, which runs on this very thread. So a search that may be
   * aborted is tried with growing budgets, and the signal is heard in between.
   */
  async #attentively(statement: Statement, params: readonly Text[], signal?: AbortSignal): Promise<TextRow[]> {
    const { budget } = statement;
    if (signal === undefined || budget === undefined) return this.#run(statement, params);
    const undoable = this.#inTransaction;
    for (let steps = FIRST_BUDGET; steps < Number(params[budget]); steps *= 3) {
      if (undoable) await this.#send(serialize.query("SAVEPOINT skerry_search"));
      try {
        return await this.#run(statement, params.with(budget, String(steps)));
      } catch (error) {
        if (!(error instanceof QueryError) || error.code !== "limit/exceeded") throw error;
      }
      if (undoable) await this.#send(serialize.query("ROLLBACK TO skerry_search"));
      await new Promise((resolve) => setTimeout(resolve));
      throwIfAborted(signal);
    }
    return this.#run(statement, params);
  }

  async #run({ name, text, types }: Statement, params: readonly Text[]): Promise<TextRow[]> {
    if (name === "") return this.#execute(name, params, serialize.parse({ text, types: types.map(oidOf) }));
if (!this.#prepared.has(name)) {
      await this.#send(serialize.parse({ name, text, types: types.map(oidOf) }), serialize.sync());
      this.#prepared.add(name);
    }
    return this.#execute(name, params);
  }

  #execute(statement: string, params: readonly Text[], ...first: Uint8Array[]): Promise<TextRow[]> {
    const bind = serialize.bind({ statement, values: [...params] });
    return this.#send(...first, bind, serialize.execute(), serialize.sync());
  }

  async #send(...parts: Uint8Array[]): Promise<TextRow[]> {
    const request = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
    parts.reduce((offset, part) => (request.set(part, offset), offset + part.length), 0);
    const replies = await this.pg.execProtocolStream(request, { throwOnError: false }).catch(
      rethrow,
    );
    const rows: TextRow[] = [];
    const last = replies.at(-1);
if (last instanceof messages.ReadyForQueryMessage) this.#inTransaction = last.status !== "I";
for (const reply of replies) {
      if (reply instanceof messages.DataRowMessage) rows.push(reply.fields);
      else if (reply instanceof messages.DatabaseError) throw databaseError(reply);
    }
    return rows;
  }
}

async function claimFolder(folder: string): Promise<Disposable> {
  await Deno.mkdir(folder, { recursive: true });
  const names = (await Array.fromAsync(Deno.readDir(folder))).map(({ name }) => name);
  if (names.some((name) => !name.startsWith(".")) && !names.includes("skerry.lock")) {
    fail(
      "connect/target",
      `${folder} holds other files, and no database. Name a new or empty folder`,
    );
  }
  return await lockFolder(folder);
}

/** Keeps the data in `folder`, or in memory. */
export async function openEmbedded(folder: string | undefined): Promise<Driver> {
  let lock: Disposable | undefined;
  try {
    lock = folder === undefined ? undefined : await claimFolder(folder);
    const pg = await PGlite.create(folder === undefined ? {} : { dataDir: join(folder, "pgdata") });
    const settings = Object.entries(SESSION_SETTINGS);
    await pg.exec(
      settings.map(([name, value]) => `SET ${name} = ${quoteLiteral(value)};`).join(""),
    );
    return new EmbeddedDriver(pg, lock);
  } catch (cause) {
    lock?.[Symbol.dispose]();
    if (cause instanceof QueryError) throw cause;
    const message = `Cannot open the database in ${folder ?? "memory"}: ${
      databaseError(cause).message
    }. Nothing was deleted; check the path and its permissions`;
    throw new QueryError("connect/unreachable", message, { cause });
  }
}
