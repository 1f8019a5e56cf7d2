/** Runs operators one after another: on all rows at once, or as rows are asked for. */

import { throwIfAborted } from "../drivers/database_error.ts";
import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import { checkRows } from "../limits.ts";
import {
  type Batches,
  byOrigin,
  type Flow,
  type Operator,
  type Row,
  type Steps,
} from "./operator.ts";

function batchwise(operator: Operator): Flow {
  return async function* (input, call, seed): AsyncGenerator<Row[]> {
    for await (const rows of input) {
      throwIfAborted(call.signal);
      if (rows.length > 0) yield await operator(rows, call, [seed]);
    }
  };
}

/** A statement and the filter after it. Rows are tested while the server is still sending others. */
function sifted(statement: Operator, filter: Operator): Operator {
  const [source, { reads, passes }] = [present(statement.source), present(filter.sieve)];
  const [fillTested, fillRest] = [
    source.filler((register) => reads.has(register)),
    source.filler((register) => !reads.has(register)),
  ];
  const operator: Operator = async (rows, call, seeds) => {
    const [only] = rows;
    if (only === undefined || rows.length > 1) {
      return filter(await statement(rows, call, seeds), call, seeds);
    }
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
    return waiting.length === 0 ? passed : passed.concat(await filter(waiting, call, seeds));
  };
  operator.flow = (input, call, seed) =>
    flowOf(filter)(flowOf(statement)(input, call, seed), call, seed);
  return operator;
}

export function sequence(given: readonly Operator[]): Operator {
  const operators: Operator[] = [];
  for (const next of given.flatMap((operator) => operator.parts ?? operator)) {
    operators.push(
      next.sieve && operators.at(-1)?.source ? sifted(present(operators.pop()), next) : next,
    );
  }
  const [only] = operators;
  if (only && operators.length === 1) return only;
  const whole: Operator = async (rows, call, seeds) => {
    for (const operator of operators) {
      throwIfAborted(call.signal);
      rows = await operator(rows, call, seeds);
      checkRows(rows.length, call.limits);
    }
    return rows;
  };
  whole.flow = async function* (input, call, seed): AsyncGenerator<Row[]> {
    yield* operators.reduce((rows: Batches, operator) => flowOf(operator)(rows, call, seed), input);
  };
  whole.parts = operators;
  return whole;
}

export function flowOf(operator: Operator): Flow {
  return operator.flow ?? batchwise(operator);
}

export function forFrames(operator: Operator): Steps {
  return async (frames, call) => {
    const rows = frames.map((frame, origin) => ({ origin, values: frame.slice() }));
    return byOrigin(await operator(rows, call, frames), frames.length);
  };
}

export function flowFrom(operator: Operator, frame: Registers, call: Call): AsyncIterable<Row[]> {
  return flowOf(operator)([[{ origin: 0, values: frame.slice() }]], call, frame);
}
