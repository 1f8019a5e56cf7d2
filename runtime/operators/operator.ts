/** The shape of a step at run time, and what all steps share. */

import type {
  BackendStep,
  PlanBody,
  PlanStep,
  PostgresIsland,
  Register,
} from "../bundle/format.ts";
import type { Branch, SortKey } from "../bundle/steps.ts";
import type { TextRow } from "../drivers/driver.ts";
import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import type { Evaluator } from "../interpreter/interpreter.ts";
import { checkRows } from "../limits.ts";
import { identityOf, order } from "../values/compare.ts";
import type { Value } from "../values/value.ts";

/** Steps run for many frames at once. `origin` says from which of them a row descends. */
export interface Row {
  readonly origin: number;
  readonly values: Registers;
}

export type Batches = AsyncIterable<Row[]> | Iterable<Row[]>;

/** Makes rows only as they are asked for. All descend from the one frame `seed`. */
export type Flow = (input: Batches, call: Call, seed: Registers) => AsyncIterable<Row[]>;

export interface Operator {
  /** May change its rows in place, but not `seeds`, the frames that the rows descend from. */
  (rows: Row[], call: Call, seeds: readonly Registers[]): Row[] | Promise<Row[]>;
  /** Without one, rows that flow are simply given to it a batch at a time. */
  flow?: Flow;
  /** The operators that it runs one after another, if that is all it does. */
  parts?: readonly Operator[];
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

export function byOrigin(rows: readonly Row[], count: number): Registers[][] {
  const groups = Array.from({ length: count }, (): Registers[] => []);
  for (const { origin, values } of rows) groups[origin]?.push(values);
  return groups;
}

/** An operator that looks at all the rows of one origin together. */
export function perOrigin(
  transform: (frames: Registers[], seed: Registers) => readonly Registers[],
): Operator {
  return blocking((rows, _call, seeds) =>
    byOrigin(rows, seeds.length).flatMap((frames, origin) =>
      transform(frames, present(seeds[origin])).map((values) => ({ origin, values }))
    )
  );
}

/** An operator that needs all its rows before it can give any. */
export function blocking(operator: Operator): Operator {
  operator.flow = async function* (input, call, seed): AsyncGenerator<Row[]> {
    const rows: Row[] = [];
    for await (const batch of input) {
      for (const row of batch) rows.push(row);
      checkRows(rows.length, call.limits);
    }
    yield await operator(rows, call, [seed]);
  };
  return operator;
}

export function groupBy(frames: readonly Registers[], keys: readonly Register[]): Registers[][] {
  return [...Map.groupBy(frames, (frame) => identityOf(pick(frame, keys))).values()];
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
  return async (frames, call) =>
    (await run(frames, call)).map((results, i) =>
      results.map((result) => extended(present(frames[i]), binds, pick(result, columns)))
    );
}
