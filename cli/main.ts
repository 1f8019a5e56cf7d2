/**
 * The `skerry` command line.
 *
 * @module
 */

import { parseArgs } from "node:util";
import { CompileError } from "../compiler/diagnostics/compile_error.ts";
import { didYouMean } from "../compiler/diagnostics/suggest.ts";
import { QueryError } from "../runtime/errors.ts";
import { type Command, InputError, type Invocation, UsageError } from "./command.ts";
import { compile } from "./commands/compile.ts";
import { exportAll } from "./commands/export.ts";
import { importFile } from "./commands/import.ts";
import { introspect } from "./commands/introspect.ts";
import { migrate } from "./commands/migrate.ts";
import { query, run } from "./commands/run.ts";

const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
    compile,
    run,
    query,
    import: importFile,
    export: exportAll,
    introspect,
    migrate,
  }),
);

function columns(rows: readonly (readonly [string, string])[]): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}

function helpFor(name: string, { summary, operand, flags }: Command): string {
  const rows = Object.entries(flags).map(([flag, { value, choices, help }]) =>
    [`--${flag} ${choices?.join("|") ?? value ?? ""}`, help] as const
  );
  return `Usage: skerry ${name} ${operand ? `${operand} ` : ""}[flags]\n\n${summary}\n\n${
    columns(rows)
  }`;
}

const OVERVIEW = `Usage: skerry COMMAND [--help]\n\n${
  columns([...COMMANDS].map(([name, { summary }]) => [name, summary]))
}`;

function invocationOf({ operand, flags }: Command, args: readonly string[]): Invocation {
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
      throw new UsageError(`${token.rawName} must be one of ${flag.choices.join(", ")}`);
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

async function main([name = "", ...args]: readonly string[]): Promise<number> {
  const command = COMMANDS.get(name);
  try {
    if (name === "--help" || name === "-h" || name === "help") console.log(OVERVIEW);
    else if (command === undefined) {
      throw new UsageError(
        name
          ? `Unknown command "${name}". ${didYouMean(name, COMMANDS.keys(), "")}`
          : "Name a command",
      );
    } else if (args.includes("--help") || args.includes("-h")) console.log(helpFor(name, command));
    else await command.run(invocationOf(command, args));
    return 0;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return 0;
    if (error instanceof UsageError) {
      console.error(`${error.message}\n\n${command ? helpFor(name, command) : OVERVIEW}`);
    } else if (error instanceof QueryError) console.error(`error[${error.code}]: ${error.message}`);
    else if (error instanceof CompileError) console.error(error.message);
    else if (
      error instanceof InputError ||
      (error instanceof Error && /\(os error \d+\)/.test(error.message))
    ) console.error(`error: ${error.message}`);
    else throw error;
    return error instanceof UsageError ? 2 : 1;
  }
}

if (import.meta.main) Deno.exitCode = await main(Deno.args);
