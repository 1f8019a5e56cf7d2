/**
 * Objects with the shape of deno_postgres's `Client` and `Pool`, over a real server. Like the real
 * ones they send simple queries, decode by column type, reconnect silently, and put `fields` on errors.
 */

import postgres from "postgres";
import type { Loose } from "./queries.ts";

export class ShapedClient {
  readonly session: { pid: number | undefined } = { pid: undefined };
  readonly #sql: postgres.Sql;

  constructor(url: string) {
    this.#sql = postgres(url, { max: 1, onnotice: () => {} });
  }

  async queryArray(text: string): Promise<{ rows: unknown[][] }> {
    try {
      const result: Loose = await this.#sql.unsafe(text).values();
      const results: Loose[] = result.state ? [result] : result;
      this.session.pid = results[0].state.pid;
      return { rows: results.flatMap((rows) => [...rows]) };
    } catch (error) {
      if (!(error instanceof postgres.PostgresError)) {
        throw Object.assign(new Error(String(error)), { name: "ConnectionError" });
      }
      throw Object.assign(new Error(error.message), {
        name: "PostgresError",
        fields: { ...error, message: error.message },
      });
    }
  }

  end(): Promise<void> {
    return this.#sql.end();
  }
}

export class ShapedPool {
  readonly #all: ShapedClient[];
  readonly #idle: ShapedClient[];
  readonly #waiting: ((client: ShapedClient) => void)[] = [];

  constructor(url: string, readonly size: number) {
    this.#all = Array.from({ length: size }, () => new ShapedClient(url));
    this.#idle = [...this.#all];
  }

  async connect() {
    const client = this.#idle.pop() ??
      await new Promise<ShapedClient>((resolve) => this.#waiting.push(resolve));
    const release = () =>
      void (this.#waiting.length > 0 ? this.#waiting.shift()!(client) : this.#idle.push(client));
    return {
      session: client.session,
      queryArray: (text: string) => client.queryArray(text),
      release,
    };
  }

  async end(): Promise<void> {
    await Promise.all(this.#all.map((client) => client.end()));
  }
}
