/** Runs operators one after another: on all rows at once, or as rows are asked for. */

import { throwIfAborted } from "../drivers/database_error.ts";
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

export function sequence(operators: readonly Operator[]): Operator {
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
