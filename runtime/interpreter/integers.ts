/** Short cuts for operators on two Integers. Any other operands go the general way. */

import { checkedInteger } from "../values/operands.ts";

type Shortcut = (a: bigint, b: bigint) => bigint | boolean | undefined;

const DIRECT = new Map<string, Shortcut>([
  ["eq", (a, b) => a === b],
  ["ne", (a, b) => a !== b],
  ["lt", (a, b) => a < b],
  ["le", (a, b) => a <= b],
  ["gt", (a, b) => a > b],
  ["ge", (a, b) => a >= b],
  ["+", (a, b) => checkedInteger(a + b)],
  ["-", (a, b) => checkedInteger(a - b)],
  ["*", (a, b) => checkedInteger(a * b)],
  ["remainder", (a, b) => b === 0n ? undefined : a % b],
]);

/** Gives the short cut for the operator with this name. It gives undefined where it does not apply. */
export function integerShortcutOf(name: string): Shortcut | undefined {
  return DIRECT.get(name.replace(/^(graph|sql)\./, ""));
}
