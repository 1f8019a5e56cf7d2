/**
 * The `skerry` command line.
 *
 * @module
 */

import { didYouMean } from "../compiler/diagnostics/suggest.ts";
import { invocationOf } from "./arguments.ts";
import { type Command, UsageError } from "./command.ts";
import { compile } from "./commands/compile.ts";
import { explain } from "./commands/explain.ts";
import { exportAll } from "./commands/export.ts";
import { importFile } from "./commands/import.ts";
import { init } from "./commands/init.ts";
import { introspect } from "./commands/introspect.ts";
import { migrate } from "./commands/migrate.ts";
import { repl } from "./commands/repl.ts";
import { query, run } from "./commands/run.ts";
import { tell } from "./terminal.ts";

const COMMANDS: ReadonlyMap<string, Command> = new Map(
  Object.entries({
    init,
    compile,
    run,
    query,
    repl,
    explain,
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

function helpFor(name: string, { summary, operand, flags, examples }: Command): string {
  const rows = Object.entries(flags).map(([flag, { value, choices, help }]) =>
    [`--${flag} ${choices?.join("|") ?? value ?? ""}`, help] as const
  );
  return `Usage: skerry ${name} ${operand ? `${operand} ` : ""}[flags]\n\n${summary}\n\n${
    columns(rows)
  }\n\nExamples:\n${examples.map((rest) => `  skerry ${name} ${rest}`.trimEnd()).join("\n")}`;
}

const OVERVIEW = `Usage: skerry COMMAND [--help]\n\n${
  columns([...COMMANDS].map(([name, { summary }]) => [name, summary]))
}`;

async function main([name = "", ...args]: readonly string[]): Promise<number> {
  const command = COMMANDS.get(name);
  try {
    if (name === "help" && COMMANDS.has(args[0] ?? "")) return await main([...args, "--help"]);
    if (name === "--help" || name === "-h" || name === "help") console.log(OVERVIEW);
    else if (command === undefined) {
      throw new UsageError(
        name
          ? `Unknown command "${name}". ${didYouMean(name, COMMANDS.keys(), "")}`
          : "Name a command",
      );
    } else if (args.includes("--help") || args.includes("-h")) console.log(helpFor(name, command));
    else await command.run(invocationOf(command, args));
    return Deno.exitCode;
  } catch (error) {
    if (error instanceof Deno.errors.BrokenPipe) return 0;
    if (error instanceof UsageError) {
      console.error(`${error.message}\n\n${command ? helpFor(name, command) : OVERVIEW}`);
    } else tell(error);
    return error instanceof UsageError ? 2 : 1;
  }
}

if (import.meta.main) Deno.exitCode = await main(Deno.args);
