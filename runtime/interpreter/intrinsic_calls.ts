/** Decodes a call of a built-in function into an instruction that counts its work and can pause. */

import type { Register } from "../bundle/format.ts";
import { checkListLength, checkStringLength } from "../limits/limits.ts";
import type { Task } from "../limits/pacer.ts";
import { watch } from "../limits/watchdog.ts";
import { isList, type Value } from "../values/value.ts";
import { weigh } from "../values/weight.ts";
import type { Call, Registers } from "./context.ts";
import { integerShortcutOf } from "./integers.ts";
import { pausableImplementationOf } from "./intrinsics/mod.ts";
import { taskOf } from "./intrinsics/tasks.ts";
import { IntegerRange } from "./ranges.ts";

/** It returns a task if the interpreter must finish that, with pauses, before the next instruction. */
export type Instruction = (registers: Registers, call: Call) => Task<void> | undefined;

/** What an instruction returns if it has finished, and the call is due for a pause. */
export const NO_TASK: Task<void> = (function* (): Task<void> {})();

/** These functions take the same short time whatever the size of their operands. */
const CONSTANT_TIME = new Set([
  ...["and", "or", "xor", "not", "isNull", "isTrue", "coalesce", "require"],
  ...["list", "tuple", "struct", "tag", "untag", "hasTag"],
  ...["field", "element", "head", "last", "isEmpty"],
]);

/** These do so if their first operand is a list, as in each round of a `reduce`. */
const CONSTANT_TIME_ON_LISTS = new Set(["size", "index"]);

/** These do so if their operands are Integers or Floats. */
const CONSTANT_TIME_ON_NUMBERS = new Set(
  "+ - * / ^ remainder negate abs eq ne lt le gt ge same".split(" "),
);

function isNumber(value: Value | undefined): boolean {
  return typeof value === "number" || typeof value === "bigint";
}

/** Refuses a result that is too long, so that a loop that doubles a value ends before memory does. */
function checkLength(result: Value): Value {
  if (typeof result === "string") checkStringLength(result.length);
  else if (isList(result)) checkListLength(result.length);
  return result;
}

function* storeResult(task: Task<Value>, registers: Registers, target: Register): Task<void> {
  registers[target] = checkLength(yield* task);
}

function decodeCall(name: string, args: readonly Register[]): (registers: Registers) => Value {
  const run = pausableImplementationOf(name);
  const [a = 0, b = 0] = args;
  if (args.length === 1) return (r) => run(r[a] ?? null);
  if (args.length === 2) return (r) => run(r[a] ?? null, r[b] ?? null);
  return (r) => run(...args.map((arg) => r[arg] ?? null));
}

export function decodeIntrinsic(
  target: Register,
  name: string,
  args: readonly Register[],
): Instruction {
  const compute = decodeCall(name, args);
  const uncounted: Instruction = (r) => void (r[target] = compute(r));
  if (CONSTANT_TIME.has(name)) return uncounted;

  const counted: Instruction = (r, { pacer }) => {
    let result: Value;
    watch(pacer);
    try {
      result = r[target] = checkLength(compute(r));
    } catch (thrown) {
      return storeResult(taskOf(thrown), r, target);
    } finally {
      watch(undefined);
    }
    let work = 1 + weigh(result);
    for (let i = 0; i < args.length; i++) work += weigh(r[args[i] as Register] ?? null);
    return pacer.spend(work) ? NO_TASK : undefined;
  };

  const [a = 0, b = 0] = args;
  if (CONSTANT_TIME_ON_LISTS.has(name)) {
    return (r, call) => {
      const list = r[a] ?? null;
      if (!(list instanceof IntegerRange)) return (isList(list) ? uncounted : counted)(r, call);
      r[target] = name === "size" ? BigInt(list.length) : list.index(r[b] ?? null);
    };
  }
  if (args.length === 0 || args.length > 2) return counted;
  const second = args.at(-1) ?? a;
  const general: Instruction = CONSTANT_TIME_ON_NUMBERS.has(name.replace(/^(graph|sql)\./, ""))
    ? (r, call) => (isNumber(r[a]) && isNumber(r[second]) ? uncounted : counted)(r, call)
    : counted;
  const shortcut = args.length === 2 ? integerShortcutOf(name) : undefined;
  if (shortcut === undefined) return general;
  return (r, call) => {
    const x = r[a];
    const y = r[b];
    const result = typeof x === "bigint" && typeof y === "bigint" ? shortcut(x, y) : undefined;
    if (result === undefined) return general(r, call);
    r[target] = result;
  };
}

/** Decodes a call of `range` or `generate_series` whose numbers are only read one by one. */
export function decodeLazyRange(
  target: Register,
  name: string,
  args: readonly Register[],
): Instruction {
  const buildList = decodeIntrinsic(target, name, args);
  return (r, call) => {
    const [start, end, step = 1n] = args.map((arg) => r[arg] ?? null);
    if (typeof start !== "bigint" || typeof end !== "bigint" || typeof step !== "bigint") {
      return buildList(r, call);
    }
    r[target] = new IntegerRange(start, end, step);
  };
}
