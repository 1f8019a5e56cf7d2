/**
 * Lets a function whose work may be long be paused, though it has the same signature as any other.
 * The function writes its work as a generator, and ends with `return startTask(generator)`.
 */

import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import type { Value } from "../../values/value.ts";

/** Thrown to hand the rest of a function's work to its caller. The task's result is the function's. */
class Unfinished {
  constructor(readonly task: Task<Value>) {}
}

/**
 * Gives the task's result if it ends after little work, as it does for small operands. Otherwise it
 * throws the task to the interpreter, so nothing may follow it in the function that calls it.
 */
export function startTask<T extends Value>(task: Task<T>): T {
  for (let work = 0; work < STEPS_PER_YIELD;) {
    const step = task.next();
    if (step.done) return step.value;
    work += step.value;
  }
  throw new Unfinished(task);
}

/** Gives the task that a function has thrown. Anything else is an error, and is thrown again. */
export function taskOf(thrown: unknown): Task<Value> {
  if (thrown instanceof Unfinished) return thrown.task;
  throw thrown;
}

/** Runs a task without pausing. `check` is called at each yield, and may throw to end it. */
export function finishNow<T>(task: Task<T>, check?: () => void): T {
  for (;;) {
    const step = task.next();
    if (step.done) return step.value;
    check?.();
  }
}
