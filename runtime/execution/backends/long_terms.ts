/**
 * Lets a long function in a statement's parameter pause, as in `WHERE n.flag = (name =~ $pattern)`.
 * Terms are read by plain nested calls, which cannot be suspended. So the reading is given up, the
 * function is finished with pauses, and the reading is repeated with that function's result at hand.
 */

import type { Term } from "../../bundle/format.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { Implementation } from "../../interpreter/intrinsics/intrinsic.ts";
import { finishNow, taskOf } from "../../interpreter/intrinsics/tasks.ts";
import type { Task } from "../../limits/pacer.ts";
import type { Value } from "../../values/value.ts";

class LongTerm {
  result: Value = null;
  constructor(readonly term: Term, readonly frame: Registers, readonly task: Task<Value>) {}
}

/** The long terms that have been finished. It is set only while `readTerms` calls its function. */
let finished: readonly LongTerm[] | undefined;

export function applyInTerm(
  term: Term,
  run: Implementation,
  operands: readonly Value[],
  frame: Registers,
  call: Call,
): Value {
  const known = finished?.find((each) => each.term === term && each.frame === frame);
  if (known) return known.result;
  try {
    return run(...operands);
  } catch (thrown) {
    if (finished) throw new LongTerm(term, frame, taskOf(thrown));
    // The columns of a result are read where nothing can pause, but a timeout still ends the work.
    return finishNow(taskOf(thrown), () => call.pacer.throwIfEnded());
  }
}

/** Calls `read`, which reads terms and has no other effect, as often as it takes to get its result. */
export function* readTerms<T>(read: () => T): Task<T> {
  const terms: LongTerm[] = [];
  for (;;) {
    let long: LongTerm;
    finished = terms;
    try {
      return read();
    } catch (thrown) {
      if (!(thrown instanceof LongTerm)) throw thrown;
      long = thrown;
    } finally {
      finished = undefined;
    }
    long.result = yield* long.task;
    terms.push(long);
  }
}
