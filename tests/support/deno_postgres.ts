/**
 * Stand-ins for the `Client`, `Transaction` and `Pool` of deno_postgres 0.19, over a real server.
 * Like the real ones they send simple queries one at a time, decode by column type, reconnect
 * silently, and put `fields` on errors. They also have the real ones' faults:
 *
 * - A transaction locks its client only once `BEGIN` is answered, and ends itself on any error.
 * - A client whose idle connection the server has ended fails for ever, and stays `connected`.
 * - A pool loses a slot whenever a client fails to connect.
 */

import postgres from "postgres";
import type { Loose } from "./queries.ts";

type Result = { rows: unknown[][]; rowCount?: number };

const namedError = (name: string, message: string, more: object = {}) =>
  Object.assign(new Error(message), { name }, more);
const brokenPipe = () => new Deno.errors.BrokenPipe("Broken pipe (os error 32)");

function driverError(error: unknown): Error {
  if (!(error instanceof postgres.PostgresError) || error.severity === "FATAL") {
    return namedError("ConnectionError", "The session was terminated unexpectedly");
  }
  // Where postgres.js has `table_name`, deno_postgres has `table`.
  const fields = Object.entries(error).map(([key, value]) => [key.replace(/_name$/, ""), value]);
  return namedError("PostgresError", error.message, {
    fields: { ...Object.fromEntries(fields), message: error.message },
  });
}

export class ShapedClient {
  #sql: postgres.Sql | undefined;
  #pid: number | undefined;
  #transaction: string | null = null;
  #queue: Promise<unknown> = Promise.resolve();
  #closedByServer = false;

  /** With `survivesIdleLoss`, the client notices any lost connection, as it does one lost in mid-query. */
  constructor(readonly url: string, readonly options: { survivesIdleLoss?: boolean } = {}) {}

  get connected(): boolean {
    return this.#sql !== undefined;
  }

  get session() {
    return { pid: this.#pid, current_transaction: this.#transaction };
  }

  async connect(): Promise<void> {
    if (this.connected) return;
    const sql: postgres.Sql = postgres(this.url, {
      max: 1,
      fetch_types: false,
      onnotice: () => {},
      onclose: () => this.#closedByServer ||= this.#sql === sql,
    });
    try {
      this.#pid = (await sql`SELECT`).state.pid;
      this.#sql = sql;
    } catch (error) {
      await sql.end();
      throw new Deno.errors.ConnectionRefused(String(error));
    }
  }

  async queryArray(text: string): Promise<Result> {
    if (this.#transaction !== null) {
      throw new Error(
        `This connection is currently locked by the "${this.#transaction}" transaction`,
      );
    }
    return await this.#enqueue(text);
  }

  createTransaction(name: string): ShapedTransaction {
    return new ShapedTransaction(
      name,
      this,
      (text) => this.#enqueue(text),
      (to) => this.#transaction = to,
    );
  }

  async end(): Promise<void> {
    if (this.#closedByServer && !this.options.survivesIdleLoss) throw brokenPipe();
    await this[Symbol.asyncDispose]();
  }

  /** Closes the connection whatever state it is in, which the real client cannot do. */
  async [Symbol.asyncDispose](): Promise<void> {
    const sql = this.#sql;
    this.#sql = this.#pid = undefined;
    this.#closedByServer = false;
    await sql?.end({ timeout: 0 });
  }

  #enqueue(text: string): Promise<Result> {
    const result = this.#queue.then(() => this.#send(text));
    this.#queue = result.catch(() => {});
    return result;
  }

  async #send(text: string): Promise<Result> {
    await this.connect();
    if (this.#closedByServer) {
      await this.end();
      throw driverError(undefined);
    }
    try {
      const result: Loose = await this.#sql!.unsafe(text).values();
      const results: Loose[] = result.state ? [result] : result;
      return { rows: results.flatMap((rows) => [...rows]), rowCount: results.at(-1)?.count ?? NaN };
    } catch (cause) {
      const error = driverError(cause);
      if (error.name === "ConnectionError") await this[Symbol.asyncDispose]();
      throw error;
    }
  }
}

class ShapedTransaction {
  constructor(
    readonly name: string,
    private readonly owner: ShapedClient,
    private readonly send: (text: string) => Promise<Result>,
    private readonly setLock: (name: string | null) => void,
  ) {}

  async begin(): Promise<void> {
    const other = this.owner.session.current_transaction;
    if (other !== null) {
      throw new Error(`This client already has an ongoing transaction "${other}"`);
    }
    await this.owner.queryArray("BEGIN READ WRITE ISOLATION LEVEL READ COMMITTED");
    this.setLock(this.name);
  }

  async queryArray(text: string): Promise<Result> {
    this.#assertOpen();
    try {
      return await this.send(text);
    } catch (cause) {
      if ((cause as Error).name !== "PostgresError") throw cause;
      await this.commit();
      throw namedError("TransactionError", `The transaction "${this.name}" has been aborted`, {
        cause,
      });
    }
  }

  commit(): Promise<void> {
    return this.#finish("COMMIT");
  }

  rollback(): Promise<void> {
    return this.#finish("ROLLBACK");
  }

  async #finish(command: string): Promise<void> {
    this.#assertOpen();
    await this.queryArray(command);
    this.setLock(null);
  }

  #assertOpen(): void {
    if (this.owner.session.current_transaction !== this.name) {
      throw new Error("This transaction has not been started yet");
    }
  }
}

type PoolClient = ShapedClient & { release(): void };

/** Its clients connect when they are first lent. The one released last is lent first. */
export class ShapedPool {
  readonly #all: PoolClient[];
  readonly #idle: PoolClient[];
  readonly #waiting: ((client: PoolClient) => void)[] = [];

  constructor(url: string, readonly size: number) {
    this.#all = Array.from({ length: size }, () => {
      const client: PoolClient = Object.assign(new ShapedClient(url), {
        release: () =>
          void (this.#waiting.length > 0
            ? this.#waiting.shift()!(client)
            : this.#idle.push(client)),
      });
      return client;
    });
    this.#idle = [...this.#all];
  }

  get available(): number {
    return this.#idle.length;
  }

  async connect(): Promise<PoolClient> {
    const client = this.#idle.pop() ??
      await new Promise<PoolClient>((resolve) => this.#waiting.push(resolve));
    await client.connect();
    return client;
  }

  async end(): Promise<void> {
    await Promise.all(this.#all.map((client) => client[Symbol.asyncDispose]()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.end();
  }
}
