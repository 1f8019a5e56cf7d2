/** Runs a query: hands each island to its backend, and each effect's value back to the interpreter. */

import type { Installation } from "../backends/backend.ts";
import { backendOf } from "../backends/mod.ts";
import type {
  BackendStep,
  PlanBody,
  PlanCode,
  PlanStep,
  Query,
  Register,
} from "../bundle/format.ts";
import type { Pipeline, Tail } from "../bundle/steps.ts";
import { fail, present } from "../errors.ts";
import type { Call, Effect, Registers } from "../interpreter/context.ts";
import type { Effects } from "../interpreter/decode.ts";
import { Interpreter, newFrame } from "../interpreter/interpreter.ts";
import { checkRows } from "../limits.ts";
import { type Loader, type Operator, pick } from "../operators/operator.ts";
import { flowFrom, forFrames, sequence } from "../operators/sequence.ts";
import { operatorFor } from "./operators.ts";
import type { Value } from "../values/value.ts";

export interface Linking extends Installation {
  readonly hostCall: Effects["hostCall"];
  /** Wraps the operator of each island. */
  watch(operator: Operator, island: number): Operator;
}

/** The pipeline whose rows are the query's result. Handing it over saves a copy, and lets rows flow. */
export interface Finale {
  readonly operator: Operator;
  readonly tail: Tail<Register>;
  readonly lazy: boolean;
}

export interface Program {
  readonly finale: Finale | undefined;
  /** Gives the query's value, or with a finale, leaves in `frame` all that the finale needs. */
  run(frame: Registers, call: Call): Promise<Value[]>;
  newFrame(): Registers;
}

function finish(tail: Tail<Register>, frames: readonly Registers[]): Value {
  if (tail.kind === "exists") return frames.length > 0;
  if (tail.kind === "rows") return frames.map((frame) => pick(frame, tail.columns));
  if (tail.kind === "collect") return frames.map((frame) => frame[tail.column] ?? null);
  if (tail.kind === "single" && frames.length > 1) {
    fail("value/cardinality", "A subquery used as a value gave more than one row");
  }
  return frames[0]?.[tail.column] ?? null;
}

/** Fetches no more than it takes to give `enough` rows. */
export async function firstRows(
  operator: Operator,
  frame: Registers,
  call: Call,
  enough = Infinity,
): Promise<Registers[]> {
  const rows: Registers[] = [];
  for await (const batch of flowFrom(operator, frame, call)) {
    for (const { values } of batch) rows.push(values);
    checkRows(rows.length, call.limits);
    if (rows.length >= enough) break;
  }
  return rows;
}

function effectOf(operator: Operator, tail: Tail<Register>, lazy: boolean): Effect {
  const run = forFrames(operator);
  const enough = tail.kind === "exists" || tail.kind === "first" ? 1 : Infinity;
  return async (frames, call) => {
    const [only] = frames;
    const results = lazy && only && frames.length === 1
      ? [await firstRows(operator, only, call, enough)]
      : await run(frames, call);
    return results.map((rows) => finish(tail, rows));
  };
}

/** Cuts off the last effect of a body, if all that follows it is to return its list of rows. */
function split(
  { body }: PlanCode,
): {
  body: PlanBody;
  last?: { pipeline: Pipeline<Register, PlanBody, BackendStep>; lazy?: boolean };
} {
  const [exit, another] = body.blocks.filter(({ terminator }) => terminator.kind === "return");
  const returned = exit?.terminator.kind === "return" && !another && exit.statements.length === 0
    ? exit.terminator.value
    : undefined;
  for (const block of body.blocks) {
    const last = block.terminator;
    if (!("pipeline" in last) || last.target !== returned || last.next.block !== exit?.id) continue;
    if (last.pipeline.tail.kind !== "rows" && last.pipeline.tail.kind !== "collect") break;
    const blocks = body.blocks.map((each) =>
      each === block ? { ...block, terminator: exit.terminator } : each
    );
    return { body: { blocks }, last };
  }
  return { body };
}

export function loadQuery(query: Query, linking: Linking): Program {
  function operatorOf(step: PlanStep): Operator {
    if (step.kind !== "island") return operatorFor(step, loader);
    const island = present(query.islands[step.island]);
    return linking.watch(backendOf(island).dispatch(island, loader, linking), step.island);
  }

  const loader: Loader = {
    body: (body) => interpreter.load(body),
    steps: (steps) => forFrames(loader.operator(steps)),
    operator: (steps) => sequence(steps.map(operatorOf)),
  };
  const interpreter: Interpreter = new Interpreter(query.functions, {
    pipeline: ({ steps, tail }, lazy) => effectOf(loader.operator(steps), tail, lazy),
    hostCall: linking.hostCall,
  });
  interpreter.loadFunctions();

  const main = present(query.functions[0]);
  const { body, last } = split(main);
  const evaluate = loader.body(body);
  return {
    finale: last &&
      {
        operator: loader.operator(last.pipeline.steps),
        tail: last.pipeline.tail,
        lazy: last.lazy ?? false,
      },
    run: (frame, call) => evaluate([frame], call),
    newFrame: () => newFrame(main),
  };
}
