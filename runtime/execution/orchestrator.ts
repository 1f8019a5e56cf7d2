/** Runs a query: hands each island to its backend, and each effect's value back to the interpreter. */

import type {
  BackendStep,
  PlanBody,
  PlanCode,
  PlanStep,
  Query,
  Register,
} from "../bundle/format.ts";
import type { Pipeline, Tail } from "../bundle/steps.ts";
import { present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import type { Effects } from "../interpreter/decode.ts";
import { Interpreter, newFrame } from "../interpreter/interpreter.ts";
import { findLazyRanges } from "../interpreter/ranges.ts";
import type { Value } from "../values/value.ts";
import type { Installation } from "./backends/backend.ts";
import { backendOf } from "./backends/mod.ts";
import { operatorFor } from "./operators/mod.ts";
import type { Loader, Operator } from "./operators/operator.ts";
import { forFrames, sequence } from "./operators/sequence.ts";
import { sortForSlice } from "./operators/sets.ts";
import { reachFinder, WRITES } from "./reach.ts";
import { loadEffect } from "./tails.ts";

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

/** A subquery that was computed before a write must be computed again after it. */
function forgetResultsAfter(write: Operator): Operator {
  return async (rows, call, seeds) => {
    const results = await write(rows, call, seeds);
    call.uncorrelated = undefined;
    return results;
  };
}

export function loadQuery(query: Query, linking: Linking): Program {
  const reachOf = reachFinder(query);

  function operatorOf(step: PlanStep, next: PlanStep | undefined): Operator {
    if (step.kind === "sort" && next?.kind === "slice") return sortForSlice(step, next);
    if (step.kind !== "island") {
      const operator = operatorFor(step, loader);
      return Object.assign(WRITES.has(step.kind) ? forgetResultsAfter(operator) : operator, {
        reach: reachOf(step),
      });
    }
    const island = present(query.islands[step.island]);
    const operator = backendOf(island).dispatch(island, loader, linking);
    // The steps of an interpreter island each have a reach of their own.
    if (island.backend !== "interpreter" && !operator.parts) operator.reach = "database";
    return linking.watch(operator, step.island);
  }

  const loader: Loader = {
    body: (body) => Object.assign(interpreter.load(body), { reach: reachOf(body) }),
    steps: (steps) => forFrames(loader.operator(steps)),
    operator: (steps) => sequence(steps.map((step, i) => operatorOf(step, steps[i + 1]))),
  };
  const interpreter: Interpreter = new Interpreter(query.functions, {
    pipeline: ({ steps, tail }, lazy) => loadEffect(loader.operator(steps), tail, lazy),
    hostCall: linking.hostCall,
    lazyRanges: findLazyRanges(query),
  });
  interpreter.loadFunctions();

  const main = present(query.functions[0]);
  const { body, last } = split(main);
  const evaluate = interpreter.loadMain(body);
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
