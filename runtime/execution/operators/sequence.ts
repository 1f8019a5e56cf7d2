/** Runs operators one after another, and passes rows between them in batches. */

import { present, throwIfAborted } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { checkRows } from "../../limits/limits.ts";
import {
  BatchSize,
  expandLists,
  gatherRows,
  joinBatches,
  regroupFor,
  splitIntoBatches,
  WORK_PER_LAZY_BATCH,
} from "./batches.ts";
import {
  type Batches,
  expanding,
  type Flow,
  type Operator,
  type Row,
  type Steps,
  streaming,
} from "./operator.ts";
import { itemsOf } from "./rows.ts";

/** In a lazy run each batch may cost a statement, so small ones are joined up to this size. */
const LAZY_SIZE = 10_000;

/** The units of work that it takes to start a pipeline. */
const START_WORK = 32;

/**
 * Runs an operator on a large batch a slice at a time, since it may put a long string into each row.
 * Rows that grow are copied first, or else the large batch would keep all their values alive.
 */
async function* runInSlices(
  operator: Operator,
  rows: readonly Row[],
  call: Call,
  seeds: readonly Registers[],
): AsyncGenerator<Row[]> {
  const size = new BatchSize(call);
  for (let at = 0; at < rows.length;) {
    const slice = rows.slice(at, at + size.rows);
    at += slice.length;
    const results = await operator(size.isHeavy ? slice.map(copyRow) : slice, call, seeds);
    await size.adapt();
    yield results;
  }
}

function copyRow({ origin, values }: Row): Row {
  return { origin, values: values.slice() };
}

function batchwise(operator: Operator): Flow {
  return async function* (input, call, seeds, lazy): AsyncGenerator<Row[]> {
    for await (const rows of input) {
      if (rows.length === 0) continue;
      const batches = operator.batches?.(rows, call, seeds) ??
        (lazy && operator.reach === undefined
          ? runInSlices(operator, rows, call, seeds)
          : undefined);
      if (batches === undefined) {
        const results = await operator(rows, call, seeds);
        yield* lazy || operator.reach === undefined ? [results] : splitIntoBatches(results, call);
      } else yield* lazy ? joinBatches(batches, call, LAZY_SIZE, WORK_PER_LAZY_BATCH) : batches;
    }
  };
}

/** Runs an operator that reads or writes the database once, for all its rows. */
async function* runOnAllRows(
  operator: Operator,
  input: Batches,
  call: Call,
  seeds: readonly Registers[],
): AsyncGenerator<Row[]> {
  const rows = await gatherRows(input, call);
  throwIfAborted(call.signal);
  // A step must have made all its changes before the next step looks at any of its rows.
  if (operator.batches && !call.changes) return yield* operator.batches(rows, call, seeds);
  const results = await operator(rows, call, seeds);
  checkRows(results.length, call.limits);
  yield* splitIntoBatches(results, call);
}

export function flowOf(operator: Operator): Flow {
  const flow = operator.flow ?? batchwise(operator);
  return (input, call, seeds, lazy) => {
    if (lazy) return flow(input, call, seeds, lazy);
    return operator.reach === "database"
      ? runOnAllRows(operator, input, call, seeds)
      : flow(regroupFor(operator.reach, input, call), call, seeds, lazy);
  };
}

/** How many operators may ask each other for rows in one chain of synchronous calls. */
const MAX_NESTED_FLOWS = 64;

/** Passes batches on, and asks for each from an empty call stack. */
async function* resetStack(input: Batches): AsyncGenerator<Row[]> {
  await undefined;
  for await (const rows of input) {
    yield rows;
    await undefined;
  }
}

function chainFlows(operators: readonly Operator[]): Flow {
  const flows = operators.flatMap((operator, i): Flow[] =>
    (i + 1) % MAX_NESTED_FLOWS === 0 ? [resetStack, flowOf(operator)] : [flowOf(operator)]
  );
  return (input, call, seeds, lazy) =>
    flows.reduce((batches, flow) => flow(batches, call, seeds, lazy), input);
}

/** A statement and the filter after it. Rows are tested while the server is still sending others. */
function filterWhileFetching(statement: Operator, filter: Operator): Operator {
  const [source, { reads, passes }] = [present(statement.source), present(filter.sieve)];
  const [fillTested, fillRest] = [
    source.filler((register) => reads.has(register)),
    source.filler((register) => !reads.has(register)),
  ];
  const flow = chainFlows([statement, filter]);
  async function* batches(
    rows: Row[],
    call: Call,
    seeds: readonly Registers[],
  ): AsyncGenerator<Row[]> {
    const [only] = rows;
    if (only === undefined || rows.length > 1) return yield* flow([rows], call, seeds, false);
    const [passed, waiting]: [Row[], Row[]] = [[], []];
    const { origin, values: frame } = only;
    const trial = frame.slice();
    await source.fetch(frame, call, (columns) => {
      fillTested(trial, frame, columns, call);
      const outcome = waiting.length === 0 ? passes(trial, call) : undefined;
      if (outcome === false) return;
      const values = trial.slice();
      fillRest(values, frame, columns, call);
      (outcome ? passed : waiting).push({ origin, values });
    });
    yield* splitIntoBatches(passed, call);
    if (waiting.length === 0) return;
    yield* flowOf(filter)(splitIntoBatches(waiting, call), call, seeds, false);
  }
  const operator = expanding(batches);
  operator.flow = flow;
  operator.reach = "database";
  return operator;
}

/** An `unwind` and the write after it. The write reads the items of the list, and no rows are made. */
function writeList(unwind: Operator, write: Operator): Operator {
  const { evaluate, bind } = present(unwind.lists);
  const both = streaming(chainFlows([unwind, write]));
  const operator: Operator = async (rows, call, seeds) => {
    const [only] = rows;
    if (only === undefined || rows.length > 1) return await both(rows, call, seeds);
    const frame = only.values.slice();
    const items = itemsOf((await evaluate([frame], call))[0] ?? null);
    checkRows(items.length, call.limits);
    function frameAt(position: number): Registers {
      frame[bind] = items.at(position) ?? null;
      return frame;
    }
    return await write.writeRows?.({ length: items.length, frameAt }, call) ??
      await both(rows, call, seeds);
  };
  operator.reach = "database";
  return operator;
}

/** Gives one operator that does the work of two neighbours faster, if there is one. */
function fuse(first: Operator | undefined, second: Operator): Operator | undefined {
  if (first?.source && second.sieve) return filterWhileFetching(first, second);
  return first?.lists && second.writeRows ? writeList(first, second) : undefined;
}

export function sequence(given: readonly Operator[]): Operator {
  const operators: Operator[] = [];
  for (const next of given.flatMap((operator) => operator.parts ?? operator)) {
    const fused = fuse(operators.at(-1), next);
    operators.splice(fused ? -1 : operators.length, 1, fused ?? next);
  }
  const [only] = operators;
  if (only && operators.length === 1) return only;
  const whole = streaming(chainFlows(operators));
  whole.parts = operators;
  return whole;
}

/** Gives the rows of all the frames, with each frame's position as their origin. */
export function runFromFrames(
  operator: Operator,
  frames: readonly Registers[],
  call: Call,
): Batches {
  call.pacer.charge(START_WORK);
  let origin = 0;
  const startRow = (frame: Registers): Row => ({ origin: origin++, values: frame.slice() });
  const input = frames.length <= 1 ? [frames.map(startRow)] : expandLists([frames], startRow, call);
  return flowOf(operator)(input, call, frames, false);
}

export function forFrames(operator: Operator): Steps {
  return async (frames, call) => {
    const results = frames.map((): Registers[] => []);
    let held = 0;
    for await (const rows of runFromFrames(operator, frames, call)) {
      checkRows(held += rows.length, call.limits);
      for (const { origin, values } of rows) results[origin]?.push(values);
    }
    return results;
  };
}

/** Gives the rows of one frame, and fetches them only as they are asked for. */
export function flowFrom(operator: Operator, frame: Registers, call: Call): Batches {
  return flowOf(operator)([[{ origin: 0, values: frame.slice() }]], call, [frame], true);
}
