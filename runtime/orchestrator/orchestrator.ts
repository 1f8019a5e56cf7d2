/** Runs a query: hands each island to its backend, and each effect's value back to the interpreter. */

import type { Island, PlanStep, Query, Register } from "../bundle/format.ts";
import type { Tail } from "../bundle/steps.ts";
import { fail, present } from "../errors.ts";
import type { Call, Registers } from "../interpreter/context.ts";
import { Interpreter, newFrame } from "../interpreter/interpreter.ts";
import { checkRows } from "../limits.ts";
import { join } from "../operators/join.ts";
import { type Loader, type Operator, pick } from "../operators/operator.ts";
import { recurse } from "../operators/recursion.ts";
import { apply, filter, map, resume, union, unwind } from "../operators/rows.ts";
import { flowFrom, forFrames, sequence } from "../operators/sequence.ts";
import { aggregate, distinct, slice, sort } from "../operators/sets.ts";
import { window } from "../operators/window.ts";
import { create, flush, merge, remove, update } from "../operators/writes.ts";
import { resolve } from "../paths/resolve.ts";
import { shortest } from "../paths/shortest.ts";
import { traverse } from "../paths/traverse.ts";
import type { Value } from "../values/value.ts";
import { postgresOperator } from "./postgres.ts";

function finish(tail: Tail<Register>, frames: readonly Registers[]): Value {
  if (tail.kind === "exists") return frames.length > 0;
  if (tail.kind === "rows") return frames.map((frame) => pick(frame, tail.columns));
  if (tail.kind === "collect") return frames.map((frame) => frame[tail.column] ?? null);
  if (tail.kind === "single" && frames.length > 1) {
    fail("value/cardinality", "A subquery used as a value gave more than one row");
  }
  return frames[0]?.[tail.column] ?? null;
}

export function loadQuery(query: Query): (call: Call) => Promise<Value> {
  const loader: Loader = {
    body: (body) => interpreter.load(body),
    steps: (steps) => forFrames(loader.operator(steps)),
    operator: (steps) => sequence(steps.flatMap(operatorsOf)),
  };
  const interpreter: Interpreter = new Interpreter(query.functions, ({ steps, tail }, lazy) => {
    const operator = loader.operator(steps);
    const run = forFrames(operator);
    const enough = tail.kind === "exists" || tail.kind === "first" ? 1 : Infinity;
    return async (frames, call) => {
      const [only] = frames;
      if (!lazy || only === undefined || frames.length > 1) {
        return (await run(frames, call)).map((rows) => finish(tail, rows));
      }
      const rows: Registers[] = [];
      for await (const batch of flowFrom(operator, only, call)) {
        for (const { values } of batch) rows.push(values);
        checkRows(rows.length, call.limits);
        if (rows.length >= enough) break;
      }
      return [finish(tail, rows)];
    };
  });

  function dispatch(island: Island): Operator[] {
    return island.backend === "postgres"
      ? [postgresOperator(island)]
      : island.steps.flatMap(operatorsOf);
  }

  function operatorsOf(step: PlanStep): Operator | Operator[] {
    switch (step.kind) {
      case "island":
        return dispatch(present(query.islands[step.island]));
      case "resume":
        return resume(step, loader);
      case "filter":
        return filter(step, loader);
      case "map":
        return map(step, loader);
      case "unwind":
        return unwind(step, loader);
      case "apply":
        return apply(step, loader);
      case "union":
        return union(step, loader);
      case "recurse":
        return recurse(step, loader);
      case "traverse":
        return traverse(step, loader);
      case "shortest": return shortest(step, loader);
 case "resolve": return resolve(step, loader);
 case "join":
        return join(step, loader);
      case "aggregate":
        return aggregate(step);
      case "window":
        return window(step);
      case "distinct":
        return distinct(step);
      case "sort":
        return sort(step);
      case "slice":
        return slice(step);
      case "createVertex":
      case "createEdge":
        return create(step, loader);
      case "update":
        return update(step, loader);
      case "delete":
        return remove(step);
      case "flush":
        return flush();
      case "merge":
        return merge(step, loader);
    }
  }

  interpreter.loadFunctions();
  const main = present(query.functions[0]);
  const evaluate = loader.body(main.body);
  return async (call) => (await evaluate([newFrame(main)], call))[0] ?? null;
}
