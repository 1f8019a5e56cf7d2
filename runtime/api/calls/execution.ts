/** One attempt at a call, on one connection: what the running query sees of the world. */

import type { Statement } from "../../bundle/statement.ts";
import { browse } from "../../drivers/cursor.ts";
import type { Executor, Text, TextRow } from "../../drivers/driver.ts";
import type { Call } from "../../interpreter/context.ts";
import type { Meter } from "../../interpreter/meter.ts";
import type { Limits } from "../../limits/limits.ts";
import type { Pacer } from "../../limits/pacer.ts";
import { Changes, type WriteTargets } from "../../storage/changes.ts";
import { Unsettled } from "../../storage/store/horizon.ts";
import type { WriteExecutor, Written } from "../../storage/tables/row_writer.ts";
import { type Adopt, AS_DECODED } from "../../values/stored.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import type { Closure, Value } from "../../values/value.ts";
import { weighRow } from "../../values/weight.ts";

/** What all attempts at one call share. */
export interface Request {
  readonly inputs: ReadonlyMap<string, Value>;
  readonly signal: AbortSignal | undefined;
  readonly pacer: Pacer;
  readonly limits: Required<Limits>;
  readonly meter: Meter | undefined;
  now: Temporal.ZonedDateTime | undefined;
  /** The transaction time up to which nothing can be recorded any more, in nanoseconds. */
  settled: bigint;
}

export class Execution implements Call, WriteExecutor {
  readonly inputs: Request["inputs"];
  readonly signal: Request["signal"];
  readonly pacer: Request["pacer"];
  readonly limits: Request["limits"];
  readonly meter: Request["meter"];
  changes: Changes | undefined;
  directCount = 0;
  hasCommitted = false;
  adopt: Adopt = AS_DECODED;
  #thunks: WeakMap<Closure, Value> | undefined;
  uncorrelated: Call["uncorrelated"];

  constructor(private readonly request: Request, private readonly on: Executor) {
    this.inputs = request.inputs;
    this.signal = request.signal;
    this.pacer = request.pacer;
    this.limits = request.limits;
    this.meter = request.meter;
  }

  beginWriting(targets: WriteTargets, written: Set<string> | undefined): Changes {
    this.changes = new Changes(this, targets, written);
    this.adopt = this.changes.adopt;
    return this.changes;
  }

  /** A meter could not tell whose time it is. */
  get overlaps(): boolean {
    return this.on.pipelines === true && !this.meter && !this.changes;
  }

  get thunks(): WeakMap<Closure, Value> {
    return this.#thunks ??= new WeakMap();
  }

  now(): Temporal.ZonedDateTime {
    return this.request.now ??= utcAt(Temporal.Now.instant().epochNanoseconds / 1000n * 1000n);
  }

  readsAsKnownAt(time: Value): void {
    if (time instanceof Temporal.ZonedDateTime && time.epochNanoseconds > this.request.settled) {
      throw new Unsettled(time.epochNanoseconds);
    }
  }

  run(statement: Statement, params: readonly Text[]): Promise<readonly TextRow[]> {
    return this.#counted(this.on.run(statement, params, this));
  }

  get mayCommit(): boolean {
    return this.on.runLast !== undefined;
  }

  async write(statement: Statement, params: readonly Text[], isLast = false): Promise<Written> {
    let count = 0;
    const { signal, limits } = this;
    const bounds = { signal, limits, count: (rows: number) => count = rows };
    const committing = isLast ? this.on.runLast?.(statement, params, bounds) : undefined;
    const rows = await this.#counted(committing ?? this.on.run(statement, params, bounds));
    this.hasCommitted = committing !== undefined;
    return { rows, count };
  }

  #counted(result: Promise<readonly TextRow[]>): Promise<readonly TextRow[]> {
    const { meter } = this;
    if (meter === undefined) return result;
    meter.statements++;
    return result.then((rows) => (meter.fetched += rows.length, rows));
  }

  async fetch(
    statement: Statement,
    params: readonly Text[],
    each: (row: TextRow) => void,
  ): Promise<void> {
    if (this.changes) await this.changes.flush();
    const { signal, limits, meter } = this;
    let failure: { error: unknown } | undefined;
    function take(row: TextRow): void {
      if (meter) meter.fetched++;
      try {
        if (failure === undefined) each(row);
      } catch (error) {
        failure = { error };
      }
    }
    if (meter) meter.statements++;
    const rest = await this.on.run(statement, params, { signal, limits, take });
    if (rest.length > 0) {
      await this.pacer.forEach(rest, (row) => {
        take(row);
        return weighRow(row);
      });
    }
    if (failure) throw failure.error;
  }

  browse(statement: Statement, params: readonly Text[]): AsyncIterable<readonly TextRow[]> {
    return browse(this, this.on, statement, params, this.limits.rows);
  }
}
