/** The shape of a step at run time, and what all steps share. */

import type {
  BackendStep,
  PlanBody,
  PlanStep,
  PostgresIsland,
  Register,
} from "../../bundle/format.ts";
import type { Branch, SortKey } from "../../bundle/steps.ts";
import type { TextRow } from "../../drivers/driver.ts";
import { present } from "../../errors.ts";
import type { Call, Reach, Registers } from "../../interpreter/context.ts";
import type { Evaluator } from "../../interpreter/interpreter.ts";
import { CHECK_INTERVAL, type Task } from "../../limits/pacer.ts";
import { order } from "../../values/compare.ts";
import type { Value } from "../../values/value.ts";
import { type BatchesOf, expandLists, gatherRows, splitIntoBatches } from "./batches.ts";

/**
 * Steps run for many frames at once. `origin` says from which of them a row descends. Every operator
 * takes and gives rows in the order of their origins, so it can finish one origin before the next.
 */
export interface Row {
  readonly origin: number;
  readonly values: Registers;
}

/** The input rows of a write. `frameAt` may give the same frame each time, with other values in it. */
export interface InputRows {
  readonly length: number;
  frameAt(position: number): Registers;
}

export type Batches = BatchesOf<Row>;

/**
 * Makes rows only as they are asked for. With `lazy`, rows are also fetched only as they are asked
 * for, through cursors. Without it, each statement is sent once, for all its input rows.
 */
export type Flow = (
  input: Batches,
  call: Call,
  seeds: readonly Registers[],
  lazy: boolean,
) => Batches;

export interface Operator {
  /** May change its rows in place, but not `seeds`, the frames that the rows descend from. */
  (rows: Row[], call: Call, seeds: readonly Registers[]): Row[] | Promise<Row[]>;
  /** Gives the same rows in batches. An operator has it if it may give many more than it takes. */
  batches?(rows: Row[], call: Call, seeds: readonly Registers[]): Batches;
  /** Without one, rows that flow are simply given to it a batch at a time. */
  flow?: Flow;
  reach?: Reach;
  /** The operators that it runs one after another, if that is all it does. */
  parts?: readonly Operator[];
  /** For an `unwind`: the lists, and the register that takes their items. */
  lists?: { readonly evaluate: Evaluator; readonly bind: Register };
  /** For a statement that writes: it can take its rows without a frame for each, or else gives undefined. */
  writeRows?(rows: InputRows, call: Call): Promise<Row[] | undefined>;
  /** For a filter that reads no data of its own. */
  sieve?: {
    readonly reads: ReadonlySet<Register>;
    /** Decides on one row on the spot, or gives undefined if the row has to wait for others. */
    passes(frame: Registers, call: Call): boolean | undefined;
  };
  /** Set if it is one statement, so that what follows can take that statement's rows as they arrive. */
  source?: Pick<PostgresIsland, "outputs"> & {
    fetch(frame: Registers, call: Call, take: (columns: TextRow) => void): Promise<void>;
    /** Gives the function that writes the outputs that are `wanted` into a copy of the frame. */
    filler(
      wanted: (register: Register) => boolean,
    ): (copy: Registers, frame: Registers, columns: TextRow, call: Call) => void;
  };
}

/** Gives the rows of each frame. The frames are left as they are. */
export type Steps = (frames: readonly Registers[], call: Call) => Promise<Registers[][]>;

export interface Loader {
  body(body: PlanBody): Evaluator;
  steps(steps: readonly PlanStep[]): Steps;
  operator(steps: readonly PlanStep[]): Operator;
}

export type StepOf<Kind> = PlanStep & { readonly kind: Kind };

export function framesOf(rows: readonly Row[]): Registers[] {
  return rows.map(({ values }) => values);
}

export function pick(frame: Registers, registers: readonly Register[]): Value[] {
  return registers.map((register) => frame[register] ?? null);
}

/** A copy of the frame with these values in these registers. */
export function extended(
  frame: Registers,
  binds: readonly Register[],
  values: readonly Value[],
): Registers {
  const copy = frame.slice();
  for (let i = 0; i < binds.length; i++) copy[binds[i] as Register] = values[i] ?? null;
  return copy;
}

/** Replaces each row by the frames at its position. */
export function spread(rows: readonly Row[], results: readonly (readonly Registers[])[]): Row[] {
  const spreadOut: Row[] = [];
  rows.forEach(({ origin }, i) => {
    for (const values of present(results[i])) spreadOut.push({ origin, values });
  });
  return spreadOut;
}

/** The same as `spread`, a batch at a time. */
export function spreadInBatches(
  rows: readonly Row[],
  results: readonly (readonly Registers[])[],
  call: Call,
): Batches {
  return expandLists(results, (values, i) => ({ origin: (rows[i] as Row).origin, values }), call);
}

/** An operator that treats each row on its own, and may make many rows of it. */
export function expanding(batches: NonNullable<Operator["batches"]>): Operator {
  const operator: Operator = (rows, call, seeds) => gatherRows(batches(rows, call, seeds), call);
  operator.batches = batches;
  return operator;
}

/** An operator that carries state from one batch to the next. */
export function streaming(flow: Flow): Operator {
  const operator = expanding((rows, call, seeds) => flow([rows], call, seeds, false));
  operator.flow = flow;
  return operator;
}

/** An operator that needs all its rows before it can give any. */
export function blocking(operator: Operator): Operator {
  operator.flow = async function* (input, call, seeds): AsyncGenerator<Row[]> {
    yield await operator(await gatherRows(input, call), call, seeds);
  };
  return operator;
}

/** Takes the rows of one origin, and then gives the rows that it makes of them. */
export interface Collector {
  /** Gives the units of work that it did, or else work that must be done before the next row. */
  add(frame: Registers): number | Task<void>;
  finish(): Task<readonly Registers[]>;
}

/** The rows of finished origins are passed on once there are this many. */
const ENOUGH_TO_PASS_ON = 1024;

/** An operator that looks at all the rows of one origin together, and holds one origin at a time. */
export function perOrigin(startCollector: (seed: Registers, call: Call) => Collector): Operator {
  return streaming(async function* (input, call, seeds, lazy): AsyncGenerator<Row[]> {
    const { pacer } = call;
    let origin = 0;
    let collector: Collector | undefined;
    let finished: Row[] = [];
    const current = (): Collector => collector ??= startCollector(present(seeds[origin]), call);
    function* finishOriginsBefore(next: number): Task<void> {
      for (; origin < next; origin++, collector = undefined) {
        for (const values of yield* current().finish()) {
          if (finished.push({ origin, values }) % ENOUGH_TO_PASS_ON === 0) yield ENOUGH_TO_PASS_ON;
        }
        yield 1;
      }
    }

    function* collect(rows: readonly Row[]): Task<void> {
      let work = 0;
      for (const row of rows) {
        if (row.origin > origin) yield* finishOriginsBefore(row.origin);
        const outcome = current().add(row.values);
        if (typeof outcome === "number") work += outcome;
        else yield* outcome;
        if (work < CHECK_INTERVAL) continue;
        yield work;
        work = 0;
      }
      yield work;
    }

    for await (const rows of input) {
      await pacer.run(collect(rows));
      if (finished.length < ENOUGH_TO_PASS_ON) continue;
      yield* splitIntoBatches(finished, call);
      finished = [];
    }
    await pacer.run(finishOriginsBefore(seeds.length));
    yield* lazy ? [finished] : splitIntoBatches(finished, call);
  });
}

export function comparator(
  keys: readonly SortKey<Register>[],
): (a: Registers, b: Registers) => number {
  return (a, b) => {
    for (const { column, descending, nullsFirst } of keys) {
      const [left = null, right = null] = [a[column], b[column]];
      if ((left === null) !== (right === null)) return (left === null) === nullsFirst ? -1 : 1;
      const outcome = order(left, right);
      if (outcome !== 0) return descending ? -outcome : outcome;
    }
    return 0;
  };
}

/** Runs a branch from each frame, and gives copies of that frame with its columns in `binds`. */
export function loadBranch(
  { steps, columns }: Branch<Register, PlanBody, BackendStep>,
  binds: readonly Register[],
  loader: Loader,
): Steps {
  const run = loader.steps(steps);
  return async (frames, call) => {
    const results = await run(frames, call);
    for (const [i, rows] of results.entries()) {
      for (let at = 0; at < rows.length; at++) {
        rows[at] = extended(present(frames[i]), binds, pick(present(rows[at]), columns));
        if (call.pacer.spend(1)) await call.pacer.pause();
      }
    }
    return results;
  };
}
