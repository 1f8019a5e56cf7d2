/**
 * Runs statements as simple queries. deno_postgres cannot name a statement, and binds arguments
 * slowly, so this sends SQL's own `PREPARE` and `EXECUTE`, with the values as literals.
 */

import { quoteLiteral } from "../../../sql/quote.ts";
import { rewriteParameters } from "../../../sql/tokens.ts";
import { preparation, type Statement } from "../../bundle/statement.ts";
import { QueryError } from "../../errors.ts";
import { sqlStateOf } from "../database_error.ts";
import type { Text } from "../driver.ts";
import { settingCalls, SETTINGS_PROBE } from "../settings.ts";
import type { Lease } from "./lease.ts";
import type { DenoPostgresResult } from "./shapes.ts";
import { canPrepare, selectRowsAsText } from "./text_rows.ts";

type Send = (text: string) => Promise<DenoPostgresResult>;

const literalOf = (text: Text | undefined): string =>
  typeof text === "string" ? quoteLiteral(text) : "NULL";

export class Statements {
  /** The names that each backend has prepared, by its process id. */
  readonly #prepared = new Map<number | undefined, Set<string>>();
  #manner: { readonly prelude: string; readonly pooled: boolean } | undefined;

  /** Whether a client's `pid` is known to be that of its backend. A pooler makes one up. */
  get knowsBackend(): boolean {
    return this.#manner?.pooled === false;
  }

  /** Makes each backend be asked again whether it has a statement. */
  forget(): void {
    this.#prepared.clear();
  }

  async execute(
    client: Lease["client"],
    send: Send,
    statement: Statement,
    params: readonly Text[],
  ): Promise<DenoPostgresResult> {
    const { prelude, pooled } = this.#manner ??= await probe(client, send);
    const { name, text } = statement;
    if (name === "" || pooled || client.session === undefined || !canPrepare(text)) {
      const filled = rewriteParameters(selectRowsAsText(text), (i) => `(${literalOf(params[i])})`);
      return await send(prelude + filled);
    }
    const { pid } = client.session;
    const prepared = this.#prepared.get(pid) ?? new Set();
    this.#prepared.set(pid, prepared);
    if (!prepared.has(name)) {
      const known = await send(`SELECT name FROM pg_prepared_statements WHERE name = '${name}'`);
      if (known.rows.length === 0) {
        await send(preparation({ ...statement, text: selectRowsAsText(text) }));
      }
      prepared.add(name);
    }
    const values = params.length > 0 ? `(${params.map(literalOf).join(", ")})` : "";
    try {
      return await send(`${prelude}EXECUTE ${name}${values}`);
    } catch (error) {
      const forgotten = error instanceof QueryError &&
        (sqlStateOf(error.cause) === "26000" || error.code === "connect/lost");
      if (forgotten) this.#prepared.delete(pid);
      throw error;
    }
  }
}

async function probe(
  client: Lease["client"],
  send: Send,
): Promise<{ prelude: string; pooled: boolean }> {
  const [pid, ...settings] = (await send(SETTINGS_PROBE)).rows[0]?.map(String) ?? [];
  const calls = settingCalls(settings);
  // A `DO` gives no row, which the client would mix with those of the statement.
  const prelude = calls.length > 0
    ? `DO ${quoteLiteral(`BEGIN PERFORM ${calls.join(", ")}; END`)};`
    : "";
  return { prelude, pooled: client.session !== undefined && String(client.session.pid) !== pid };
}
