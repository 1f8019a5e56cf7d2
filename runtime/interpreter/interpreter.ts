/** Runs decoded MIR. It keeps its own stack, so that a run can suspend at an effect. */

import type { PlanBody, PlanCode, Register } from "../bundle/format.ts";
import { fail, present } from "../errors.ts";
import type { Task } from "../limits/pacer.ts";
import { wrongType } from "../values/operands.ts";
import { Closure, type Value } from "../values/value.ts";
import type { Call, Effect, Reach, Registers } from "./context.ts";
import { decodeBody, type Effects, type Exit, type Link, type Segment } from "./decode.ts";
import { type Instruction, NO_TASK } from "./intrinsic_calls.ts";

const MAX_CALL_DEPTH = 10_000;

/** A frame that waits for a value: from a function that it called, or from an effect. */
interface Waiting<Kind> {
  readonly registers: Registers;
  readonly exit: Exit & { kind: Kind };
  readonly caller: Caller | undefined;
}

interface Caller extends Waiting<"apply"> {
  readonly depth: number;
  readonly thunk: Closure | undefined;
}

class Suspension implements Waiting<"effect"> {
  constructor(
    readonly registers: Registers,
    readonly exit: Exit & { kind: "effect" },
    readonly caller: Caller | undefined,
  ) {}
}

/** A run that has stopped to let the event loop turn. It goes on once `task` has been finished. */
class Pause {
  constructor(
    readonly task: Task<void>,
    readonly segment: Segment,
    readonly nextInstruction: number,
    readonly registers: Registers,
    readonly caller: Caller | undefined,
  ) {}
}

export interface Evaluator {
  /** Computes a body for each frame, starting where `entryOf` says if it is given. */
  (
    frames: readonly Registers[],
    call: Call,
    entryOf?: (position: number) => number,
  ): Promise<Value[]>;
  /** Gives undefined if it would have to suspend or to pause. */
  atOnce(frame: Registers, call: Call): Value | undefined;
  reach?: Reach;
}

function follow({ to, args }: Link, registers: Registers): Segment {
  if (args.length === 0) return to;
  // All are read before any is written: a loop may pass its parameters to each other.
  const values = args.map((arg) => registers[arg] ?? null);
  to.params.forEach((param, i) => registers[param] = values[i] ?? null);
  return to;
}

function deliver({ registers, exit }: Waiting<"apply" | "effect">, value: Value): Segment {
  registers[exit.target] = value;
  return follow(exit.next, registers);
}

/** The registers in which a body may leave a large value that nothing reads once it has returned. */
function temporariesOf({ blocks }: PlanBody): Register[] {
  return blocks.flatMap(({ params, statements, terminator }) => [
    ...params,
    ...statements.filter(({ op }) => "args" in op).map(({ target }) => target),
    ..."target" in terminator ? [terminator.target] : [],
  ]);
}

function clear(frame: Registers, registers: readonly Register[]): void {
  for (let i = 0; i < registers.length; i++) frame[registers[i] as Register] = null;
}

export function newFrame(code: PlanCode): Registers {
  return new Array<Value>(code.registers).fill(null);
}

export class Interpreter {
  readonly #entries: Segment[] = [];

  constructor(readonly functions: readonly PlanCode[], readonly effects: Effects) {}

  /** Decodes the functions that closures can call. The first is the query, which none can. */
  loadFunctions(): void {
    this.functions.slice(1).forEach(({ body }, i) => {
      this.#entries[i + 1] = present(decodeBody(body, this.effects).values().next().value);
    });
  }

  /** Loads the body of a step. A row outlives its run, so the body's temporaries are cleared. */
  load(body: PlanBody): Evaluator {
    return this.#load(body, temporariesOf(body), false);
  }

  /** Loads the query's own body, which leaves its values in the frame. */
  loadMain(body: PlanBody): Evaluator {
    return this.#load(body, [], true);
  }

  #load(body: PlanBody, temporaries: readonly Register[], isMain: boolean): Evaluator {
    const segments = decodeBody(body, this.effects);
    const entry = present(segments.values().next().value);
    const evaluate: Evaluator = async (frames, call, entryOf) => {
      const outcomes: (Value | Suspension)[] = [];
      const suspended: number[] = [];
      for (let i = 0; i < frames.length; i++) {
        const frame = frames[i] as Registers;
        const start = entryOf ? present(segments.get(entryOf(i))) : entry;
        let outcome = this.#run(start, 0, frame, undefined, call);
        if (outcome instanceof Pause) outcome = await this.#resume(outcome, call);
        if (outcome instanceof Suspension) suspended.push(i);
        else clear(frame, temporaries);
        outcomes.push(outcome);
      }
      if (suspended.length > 0) {
        await this.#settle(outcomes, suspended, call, isMain);
        await call.pacer.forEach(suspended, (at) => clear(present(frames[at]), temporaries));
      }
      return outcomes as Value[];
    };
    evaluate.atOnce = (frame, call) => {
      let outcome = this.#run(entry, 0, frame, undefined, call);
      while (outcome instanceof Pause && outcome.task === NO_TASK && call.pacer.mayOverrun) {
        const { segment, nextInstruction, registers, caller } = outcome;
        outcome = this.#run(segment, nextInstruction, registers, caller, call);
      }
      if (outcome instanceof Suspension || outcome instanceof Pause) return undefined;
      clear(frame, temporaries);
      return outcome;
    };
    return evaluate;
  }

  /**
   * Replaces the outcomes at the positions `suspended` by values. All the frames that wait at one
   * effect are served together, by one run of its pipeline.
   */
  async #settle(
    outcomes: (Value | Suspension)[],
    suspended: readonly number[],
    call: Call,
    isMain: boolean,
  ): Promise<void> {
    while (suspended.length > 0) {
      const batches = new Map<Effect, { positions: number[]; frames: Registers[] }>();
      for (const at of suspended) {
        const { exit: { effect }, registers } = outcomes[at] as Suspension;
        let batch = batches.get(effect);
        if (batch === undefined) batches.set(effect, batch = { positions: [], frames: [] });
        batch.positions.push(at);
        batch.frames.push(registers);
        if (call.pacer.spend(1)) await call.pacer.pause();
      }
      const suspendedAgain: number[] = [];
      for (const [effect, { positions, frames }] of batches) {
        const values = await effect(frames, call);
        // An uncorrelated subquery reads the query's own values, which a loop is about to change.
        if (isMain) call.uncorrelated = undefined;
        for (let i = 0; i < positions.length; i++) {
          const at = positions[i] as number;
          const waiting = outcomes[at] as Suspension;
          const next = deliver(waiting, values[i] ?? null);
          let outcome = this.#run(next, 0, waiting.registers, waiting.caller, call);
          if (outcome instanceof Pause) outcome = await this.#resume(outcome, call);
          if (outcome instanceof Suspension) suspendedAgain.push(at);
          outcomes[at] = outcome;
        }
      }
      suspended = batches.size > 1 ? suspendedAgain.sort((a, b) => a - b) : suspendedAgain;
    }
  }

  async #resume(pause: Pause, call: Call): Promise<Value | Suspension> {
    for (;;) {
      const { task, segment, nextInstruction, registers, caller } = pause;
      await (task === NO_TASK ? call.pacer.pause() : call.pacer.run(task));
      const outcome = this.#run(segment, nextInstruction, registers, caller, call);
      if (!(outcome instanceof Pause)) return outcome;
      pause = outcome;
    }
  }

  #run(
    segment: Segment,
    at: number,
    registers: Registers,
    caller: Caller | undefined,
    call: Call,
  ): Value | Suspension | Pause {
    const { pacer } = call;
    for (;; at = 0) {
      const { instructions } = segment;
      while (at < instructions.length) {
        const task = (instructions[at++] as Instruction)(registers, call);
        if (task !== undefined) return new Pause(task, segment, at, registers, caller);
      }
      if (pacer.spend(1)) return new Pause(NO_TASK, segment, at, registers, caller);
      const { exit } = segment;
      switch (exit.kind) {
        case "goto":
          segment = follow(exit.next, registers);
          break;
        case "switch":
          segment = follow(
            isTrue(registers[exit.test] ?? null) ? exit.then : exit.otherwise,
            registers,
          );
          break;
        case "effect": {
          const value = exit.effect.atOnce?.(registers, call);
          if (value === undefined) return new Suspension(registers, exit, caller);
          registers[exit.target] = value;
          segment = follow(exit.next, registers);
          break;
        }
        case "return": {
          const value = registers[exit.value] ?? null;
          if (caller === undefined) return value;
          if (caller.thunk) call.thunks.set(caller.thunk, value);
          segment = deliver(caller, value);
          ({ registers, caller } = caller);
          break;
        }
        case "apply": {
          const [closure = null, ...args] = exit.args.map((arg: Register) =>
            registers[arg] ?? null
          );
          if (!(closure instanceof Closure)) return wrongType("a function", closure);
          const known = call.thunks.get(closure);
          if (known !== undefined) {
            segment = deliver({ registers, exit, caller }, known);
            break;
          }
          const code = present(this.functions[closure.code]);
          const depth = (caller?.depth ?? 0) + 1;
          if (depth > MAX_CALL_DEPTH) {
            fail("limit/exceeded", `Calls nest more than ${MAX_CALL_DEPTH} deep`);
          }
          caller = { registers, exit, caller, depth, thunk: code.thunk ? closure : undefined };
          const frame = registers = newFrame(code);
          [...closure.environment, ...args].forEach((value, i) =>
            frame[present(code.params[i])] = value
          );
          segment = present(this.#entries[closure.code]);
        }
      }
    }
  }
}

/** Whether a condition holds. Null does not. */
export function isTrue(condition: Value): boolean {
  if (condition === null || typeof condition === "boolean") return condition === true;
  return wrongType("Boolean", condition);
}
