/** PostgreSQL inside this process, through PGlite. It has one connection, lent out in turn. */

import { type messages, PGlite, protocol } from "@electric-sql/pglite";
import { vector } from "@electric-sql/pglite-pgvector";
import { quoteLiteral } from "../../sql/quote.ts";
import type { Statement } from "../bundle/statement.ts";
import { fail, QueryError } from "../errors.ts";
import { checkRows } from "../limits/limits.ts";
import { DataFolder } from "./data_folder.ts";
import { databaseError, pause, rethrow } from "./database_error.ts";
import {
  type Bounds,
  type Connection,
  type Described,
  type Driver,
  oidOf,
  type Text,
  type TextRow,
} from "./driver.ts";
import { addContribExtensions } from "./embedded_extensions.ts";
import { isStale, runAfresh } from "./retry.ts";
import { localSettings, SESSION_SETTINGS, SETTINGS_PROBE } from "./settings.ts";
import { Turns, unlessHeldByCaller } from "./turns.ts";
import { CallWatcher } from "./watch_calls.ts";

const { serialize } = protocol;

const FIRST_BUDGET = 20_000;
/** The protocol counts rows in 32 bits. */
const MOST_ROWS = 2 ** 31 - 2;

/** The names that each instance has prepared. Several drivers may share one. */
const PREPARED = new WeakMap<PGlite, Set<string>>();

/** Speaks the protocol to PGlite, for a caller that has its turn. */
class Wire {
  readonly #prepared: Set<string>;
  /** Messages that go before each statement, where the session's own settings will not do. */
  prelude: Uint8Array[] = [];

  constructor(readonly pg: PGlite) {
    this.#prepared = PREPARED.get(pg) ?? new Set();
    PREPARED.set(pg, this.#prepared);
  }

  connection(release: () => void): Connection {
    return {
      release,
      run: (...args) => this.run(...args),
      runOnce: (text, params = []) => this.#run({ name: "", text, types: [] }, params),
      script: async (text) => void await this.#send([serialize.query(text)]),
      runVerbatim: async (text) => (await this.#send([serialize.query(text)])).rows,
      describe: (text) => this.#describe(text),
      forgetStatements: () => this.#prepared.clear(),
      copy: async (table, chunks) => {
        for await (const chunk of chunks) {
          await this.pg.exec(`COPY ${table} FROM '/dev/blob'`, { blob: new Blob([chunk]) }).catch(
            rethrow,
          );
        }
      },
    };
  }

  /**
   * Nothing can interrupt a statement, which runs on this very thread. So a search that may be
   * aborted is tried with growing budgets, and the signal is heard in between.
   */
  async run(statement: Statement, params: readonly Text[], bounds?: Bounds): Promise<TextRow[]> {
    const { budget } = statement;
    if (bounds?.signal === undefined) return this.#run(statement, params, bounds);
    const undoable = this.pg.isInTransaction();
    for (
      let steps = FIRST_BUDGET;
      budget !== undefined && steps < Number(params[budget]);
      steps *= 3
    ) {
      if (undoable) await this.#send([serialize.query("SAVEPOINT skerry_search")]);
      try {
        return await this.#run(statement, params.with(budget, String(steps)), bounds);
      } catch (error) {
        if (!(error instanceof QueryError) || error.code !== "limit/exceeded" || !error.cause) {
          throw error;
        }
      }
      if (undoable) await this.#send([serialize.query("ROLLBACK TO skerry_search")]);
      await pause(0, bounds.signal);
    }
    const began = performance.now();
    const rows = await this.#run(statement, params, bounds);
    if (performance.now() - began > 5) await pause(0, bounds.signal);
    return rows;
  }

  async #run(statement: Statement, params: readonly Text[], bounds?: Bounds): Promise<TextRow[]> {
    const { name, text, types } = statement;
    const parse = (): Uint8Array => serialize.parse({ name, text, types: types.map(oidOf) });
    if (name !== "" && !this.#prepared.has(name)) {
      await this.#send([serialize.close({ type: "S", name }), parse(), serialize.sync()]);
      this.#prepared.add(name);
    }
    const most = bounds && bounds.limits.rows < MOST_ROWS ? bounds.limits.rows + 1 : 0;
    const execution = [
      serialize.bind({ statement: name, values: [...params] }),
      serialize.execute({ rows: most }),
      serialize.sync(),
    ];
    try {
      const { rows, tag } = await this.#send([
        ...this.prelude,
        ...name === "" ? [parse()] : [],
        ...execution,
      ]);
      if (this.prelude.length > 0) rows.shift();
      if (bounds) checkRows(rows.length, bounds.limits);
      bounds?.count?.(Number(/\d+$/.exec(tag)?.[0] ?? 0));
      return rows;
    } catch (error) {
      // The application has discarded the session's statements, or changed a table.
      if (error instanceof QueryError && isStale(error)) this.#prepared.clear();
      throw error;
    }
  }

  async #describe(text: string): Promise<Described> {
    const replies = await this.#exchange([
      serialize.parse({ text }),
      serialize.describe({ type: "S" }),
      serialize.sync(),
    ]);
    const findPart = <T>(reply: string, part: string): T[] =>
      Reflect.get(replies.find(({ name }) => name === reply) ?? {}, part) ?? [];
    return {
      parameters: findPart("parameterDescription", "dataTypeIDs"),
      columns: findPart<messages.Field>("rowDescription", "fields").map((field) => ({
        name: field.name,
        type: field.dataTypeID,
        origin: [field.tableID, field.columnID],
      })),
    };
  }

  /** Gives the rows of all statements, and the command tag of the last, such as `INSERT 0 3`. */
  async #send(parts: readonly Uint8Array[]): Promise<{ rows: TextRow[]; tag: string }> {
    const rows: TextRow[] = [];
    let tag = "";
    for (const reply of await this.#exchange(parts)) {
      if (reply.name === "dataRow") rows.push(Reflect.get(reply, "fields"));
      else if (reply.name === "commandComplete") tag = Reflect.get(reply, "text");
    }
    return { rows, tag };
  }

  /** Replies are told apart by name, since the application may have its own copy of PGlite's classes. */
  async #exchange(parts: readonly Uint8Array[]): Promise<messages.BackendMessage[]> {
    const request = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
    parts.reduce((offset, part) => (request.set(part, offset), offset + part.length), 0);
    const replies = await this.pg.execProtocolStream(request, { throwOnError: false }).catch(
      rethrow,
    );
    const error = replies.find(({ name }) => name === "error");
    if (error) throw databaseError(error);
    return replies;
  }
}

function driverOn(
  wire: Wire,
  take: Turns["take"],
  rest: Pick<Driver, "close" | "join" | "sharing">,
): Driver {
  return {
    ...rest,
    size: 1,
    alone: true,
    reserve: async (signal) => wire.connection(await take(signal)),
    run: async (statement, params, bounds) =>
      runAfresh(wire.connection(await take(bounds?.signal)), statement, params, bounds),
  };
}

/** Keeps the data in `path`, or in memory. */
export async function openEmbedded(path: string | undefined): Promise<Driver> {
  let folder: DataFolder | undefined;
  try {
    folder = path === undefined ? undefined : await DataFolder.claim(path);
    const pg = await PGlite.create({
      ...folder && { dataDir: folder.data },
      extensions: { vector },
    });
    await folder?.noteCreated();
    await addContribExtensions(pg);
    await pg.exec(
      Object.entries(SESSION_SETTINGS).map(([name, value]) =>
        `SET ${name} = ${quoteLiteral(value)};`
      ).join(""),
    );
    const turns = new Turns();
    return driverOn(new Wire(pg), (signal) => turns.take(signal), {
      async close(): Promise<void> {
        const release = await turns.take();
        await pg.close().finally(() => (folder?.release(), release()));
      },
    });
  } catch (cause) {
    folder?.release();
    if (cause instanceof QueryError) throw cause;
    const message = `Cannot open the database in ${path ?? "memory"}: ${
      databaseError(cause).message
    }. Nothing was deleted; check the path and its permissions`;
    throw new QueryError("connect/unreachable", message, { cause });
  }
}

/** Shares the application's instance, under the lock that its own queries and transactions take. */
export async function adoptEmbedded(instance: object): Promise<Driver> {
  const pg = instance as PGlite;
  await pg.waitReady;
  const [wire, turns] = [new Wire(pg), new Turns()];
  const lockRequests = new CallWatcher(pg, "_runExclusiveTransaction");

  async function take(signal?: AbortSignal): Promise<() => void> {
    const releaseTurn = await turns.take(signal);
    const [granted, released] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const release = (): void => (released.resolve(), releaseTurn());
    lockRequests.mute(() =>
      pg._runExclusiveTransaction(() => (granted.resolve(), released.promise))
    );
    await unlessHeldByCaller(granted.promise, release);
    return release;
  }

  const driver = driverOn(wire, take, {
    close: () => Promise.resolve(),
    sharing: { watchDemand: (listener) => lockRequests.watch(listener) },
    join(tx): Connection | undefined {
      if (!("rollback" in tx && "closed" in tx)) return undefined;
      const { run, runOnce, script, runVerbatim, forgetStatements, release } = wire.connection(
        () => {},
      );
      const exclusive =
        <A extends unknown[], R>(work: (...args: A) => Promise<R>) => (...args: A): Promise<R> =>
          pg.runExclusive(() =>
            tx.closed
              ? fail("transaction/ended", "The transaction has ended. Await each call inside it")
              : work(...args)
          );
      return {
        run: exclusive(run),
        runOnce: exclusive(runOnce),
        script: exclusive(script),
        runVerbatim: exclusive(runVerbatim),
        forgetStatements,
        release,
      };
    },
  });
  const [probe] = await driver.run({ name: "", text: SETTINGS_PROBE, types: [] }, []);
  // This build of PostgreSQL has no JIT, whatever the setting says.
  const text = localSettings(["off", ...probe?.slice(2) ?? []]);
  if (text) wire.prelude = [serialize.parse({ text }), serialize.bind({}), serialize.execute()];
  return driver;
}
