/** Runs decoded MIR. It keeps its own stack, so that a run can suspend at an effect. */

import type { PlanBody, PlanCode, Register } from "../bundle/format.ts";
import { fail, present } from "../errors.ts";
import { wrongType } from "../values/operands.ts";
import { Closure, type Value } from "../values/value.ts";
import type { Call, Effect, Registers } from "./context.ts";
import { decodeBody, type Effects, type Exit, type Link, type Segment } from "./decode.ts";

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

export interface Evaluator {
  /** Computes a body for each frame, starting where `entryOf` says if it is given. */
  (
    frames: readonly Registers[],
    call: Call,
    entryOf?: (position: number) => number,
  ): Promise<Value[]>;
  /** Gives undefined if it would have to suspend. */
  atOnce(frame: Registers, call: Call): Value | undefined;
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

  load(body: PlanBody): Evaluator {
    const segments = decodeBody(body, this.effects);
    const entry = present(segments.values().next().value);
    const evaluate: Evaluator = (frames, call, entryOf) => {
      const outcomes = frames.map((registers, i) => {
        const start = entryOf ? present(segments.get(entryOf(i))) : entry;
        return this.#run(start, registers, undefined, call);
      });
      return this.#settle(outcomes, call);
    };
    evaluate.atOnce = (frame, call) => {
      const outcome = this.#run(entry, frame, undefined, call);
      return outcome instanceof Suspension ? undefined : outcome;
    };
    return evaluate;
  }

  /** All the frames that wait at one effect are served together, by one run of its pipeline. */
  async #settle(outcomes: (Value | Suspension)[], call: Call): Promise<Value[]> {
    for (;;) {
      const batches = new Map<Effect, number[]>();
      outcomes.forEach((outcome, position) => {
        if (!(outcome instanceof Suspension)) return;
        if (!batches.get(outcome.exit.effect)?.push(position)) {
          batches.set(outcome.exit.effect, [position]);
        }
      });
      if (batches.size === 0) return outcomes as Value[];
      for (const [effect, positions] of batches) {
        const values = await effect(
          positions.map((at) => (outcomes[at] as Suspension).registers),
          call,
        );
        positions.forEach((at, i) => {
          const waiting = outcomes[at] as Suspension;
          outcomes[at] = this.#run(
            deliver(waiting, values[i] ?? null),
            waiting.registers,
            waiting.caller,
            call,
          );
        });
      }
    }
  }

  #run(
    segment: Segment,
    registers: Registers,
    caller: Caller | undefined,
    call: Call,
  ): Value | Suspension {
    for (;;) {
      for (const instruction of segment.instructions) instruction(registers, call);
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
          const value = exit.effect.atOnce?.(registers);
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
