/** Short cuts for operators on two Integers. Any other operands go the general way. */

import type { Register } from "../bundle/format.ts";
import type { Implementation } from "../intrinsics/intrinsic.ts";
import { checkedInteger } from "../values/operands.ts";
import type { Registers } from "./context.ts";

const DIRECT = new Map<string, (a: bigint, b: bigint) => bigint | boolean | undefined>([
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

export function onIntegers(
  name: string,
  target: Register,
  a: Register,
  b: Register,
  run: Implementation,
): ((registers: Registers) => void) | undefined {
  const direct = DIRECT.get(name.replace(/^(graph|sql)\./, ""));
  if (direct === undefined) return undefined;
  return (r) => {
    const x = r[a] ?? null, y = r[b] ?? null;
    r[target] = (typeof x === "bigint" && typeof y === "bigint" ? direct(x, y) : undefined) ??
      run(x, y);
  };
}
