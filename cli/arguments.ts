/** Reads a command's operand and flags. */

import { parseArgs } from "node:util";
import { didYouMean } from "../compiler/diagnostics/suggest.ts";
import { type Command, type Invocation, UsageError } from "./command.ts";

export function invocationOf({ operand, flags }: Command, args: readonly string[]): Invocation {
  const options = Object.fromEntries(
    Object.entries(flags).map((
      [name, { value, choices }],
    ) => [name, { type: value || choices ? "string" : "boolean" } as const]),
  );
  const given = new Map<string, string[]>();
  const operands: string[] = [];
  for (const token of parseArgs({ args: [...args], options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") operands.push(token.value);
    if (token.kind !== "option") continue;
    // A query may open with a `--` comment.
    if (/\s/.test(token.name)) {
      operands.push(args[token.index] ?? "");
      continue;
    }
    const flag = Object.hasOwn(flags, token.name) ? flags[token.name] : undefined;
    if (flag === undefined) {
      throw new UsageError(
        `Unknown flag ${token.rawName}. ${
          didYouMean(token.name, Object.keys(flags), "See --help")
        }`,
      );
    }
    if ((options[token.name]?.type === "string") !== (token.value !== undefined)) {
      throw new UsageError(`${token.rawName} takes ${token.value ? "no" : "a"} value`);
    }
    if (flag.choices && !flag.choices.includes(token.value ?? "")) {
      throw new UsageError(
        `${token.rawName} must be one of ${flag.choices.join(", ")}. ${
          didYouMean(token.value ?? "", flag.choices, "")
        }`,
      );
    }
    if (given.has(token.name) && !flag.repeats) {
      throw new UsageError(`${token.rawName} is given twice`);
    }
    given.set(token.name, [...given.get(token.name) ?? [], token.value ?? ""]);
  }
  if (operands.length > (operand ? 1 : 0)) {
    throw new UsageError(`Unexpected argument "${operands.at(-1)}"`);
  }
  if (operands.length === 0 && operand && !operand.startsWith("[")) {
    throw new UsageError(`${operand} is missing`);
  }
  return {
    operand: operands[0],
    text: (flag) => given.get(flag)?.[0],
    texts: (flag) => given.get(flag) ?? [],
    has: (flag) => given.has(flag),
  };
}
