/** A connection over a leased deno_postgres client: its transactions, and its statements that are aborted. */

import type { Statement } from "../../bundle/statement.ts";
import { abortedBy, fail, throwIfAborted } from "../../errors.ts";
import { checkRows } from "../../limits/limits.ts";
import type { Bounds, Connection, Text, TextRow } from "../driver.ts";
import type { Lease } from "./lease.ts";
import type { DenoPostgresResult } from "./shapes.ts";
import type { Statements } from "./statements.ts";
import { readRows } from "./text_rows.ts";

export class LeasedConnection implements Connection {
  /** The open transaction, with the process id of the backend that it began on. */
  #transaction: { pid: number | undefined } | undefined;
  /** A statement whose call has been aborted, and the clean-up that is queued behind it. */
  #abandoned: Promise<unknown> | undefined;

  /** `cleanups` holds the work that is still going on after `release`. */
  constructor(
    private readonly lease: Lease,
    private readonly statements: Statements,
    private readonly cleanups: Set<Promise<void>>,
  ) {}

  async run(statement: Statement, params: readonly Text[], bounds?: Bounds): Promise<TextRow[]> {
    const signal = bounds?.signal;
    if (this.#abandoned) throw abortedBy(signal);
    const send = (text: string): Promise<DenoPostgresResult> => {
      throwIfAborted(signal);
      return this.#send(text);
    };
    const running = this.statements.execute(this.lease.client, send, statement, params);
    const { rows, rowCount } = await (signal ? this.#untilAborted(running, signal) : running);
    if (bounds) checkRows(rows.length, bounds.limits);
    bounds?.count?.(rowCount || 0);
    return readRows(statement.text, rows);
  }

  runOnce(text: string, params: readonly Text[] = []): Promise<TextRow[]> {
    return this.run({ name: "", text, types: [] }, params);
  }

  async script(text: string): Promise<void> {
    if (this.#abandoned === undefined) return await this.#runScript(text);
    if (!text.startsWith("ROLLBACK")) throw abortedBy(undefined);
    this.#abandoned = this.#abandoned.then(() => this.#runScript(text)).catch(() => {});
  }

  async runVerbatim(text: string): Promise<TextRow[]> {
    if (this.#abandoned) throw abortedBy(undefined);
    this.#requireSameBackend();
    const { rows } = await this.lease.query(text);
    return rows.map((row) => row.map((value) => typeof value === "string" ? value : null));
  }

  forgetStatements(): void {
    this.statements.forget();
  }

  release(): void {
    if (this.#abandoned === undefined) return this.lease.release();
    // The application may have ended its pool by then, which makes the pool's `release` throw.
    const cleanup: Promise<void> = this.#abandoned.then(() => this.lease.release())
      .catch(() => {})
      .finally(() => this.cleanups.delete(cleanup));
    this.cleanups.add(cleanup);
  }

  async #runScript(text: string): Promise<void> {
    if (text.startsWith("BEGIN")) return await this.#begin(text);
    if (text === "ROLLBACK") return await this.#rollBack();
    await this.#send(text);
    if (text === "COMMIT") await this.#leaveTransaction();
  }

  async #begin(text: string): Promise<void> {
    const { lease } = this;
    try {
      await lease.lock?.();
      await lease.query(text);
    } catch (error) {
      await lease.unlock?.();
      throw error;
    }
    this.#transaction = { pid: lease.client.session?.pid };
  }

  /** If `BEGIN` failed, a `ROLLBACK` could only hit a transaction of the application's. */
  async #rollBack(): Promise<void> {
    if (this.#transaction) await this.#send("ROLLBACK").finally(() => this.#leaveTransaction());
  }

  async #leaveTransaction(): Promise<void> {
    this.#transaction = undefined;
    await this.lease.unlock?.();
  }

  /** The client reconnects by itself, and would then run the rest of a transaction outside it. */
  #requireSameBackend(): void {
    const pid = this.#transaction?.pid;
    if (pid !== undefined && pid !== this.lease.client.session?.pid) {
      fail("connect/lost", "The connection was lost, and its transaction with it");
    }
  }

  async #send(text: string): Promise<DenoPostgresResult> {
    const { lease } = this;
    const pid = this.#transaction?.pid;
    if (pid === undefined) return await lease.query(text);
    this.#requireSameBackend();
    // If the client reconnects for this very query, the guard fails before anything else is run.
    const guard = this.statements.knowsBackend && !text.startsWith("ROLLBACK")
      ? `DO 'BEGIN IF pg_backend_pid() <> ${pid} THEN RAISE SQLSTATE ''08003''; END IF; END';`
      : "";
    return await lease.query(guard + text);
  }

  /**
   * Cancelling takes a second connection, which may be long in coming. So an aborted call does not
   * wait for its statement: the rollback and the release follow when the statement has ended.
   */
  async #untilAborted<T>(running: Promise<T>, signal: AbortSignal): Promise<T> {
    const finished = new AbortController();
    const settled = Promise.allSettled([running]).then(() => finished.abort());
    const aborted = Promise.withResolvers<void>();
    signal.addEventListener("abort", () => aborted.resolve(), { signal: finished.signal });
    await Promise.race([settled, aborted.promise]);
    if (!finished.signal.aborted && this.lease.canAbandon()) {
      const cancelling = this.statements.knowsBackend && this.lease.cancel?.(finished.signal);
      this.#abandoned = Promise.allSettled([settled, cancelling]);
    } else {
      await settled;
    }
    throwIfAborted(signal);
    return await running;
  }
}
