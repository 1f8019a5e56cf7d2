import { existsSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import type { Schema } from "../../compiler/catalog/schema.ts";
import { loadSchema } from "../../compiler/project.ts";
import { Pool } from "../../runtime/api/calls/pool.ts";
import { type Database, databaseOn } from "../../runtime/api/database.ts";
import { splitScript } from "../../runtime/api/scripts/statements.ts";
import type { BundleData } from "../../runtime/bundle/format.ts";
import type { Driver } from "../../runtime/drivers/driver.ts";
import { present } from "../../runtime/errors.ts";
import { FUNCTIONS_FLAG, installOne } from "../calling.ts";
import { type Command, DATABASE_FLAGS, InputError, type Invocation } from "../command.ts";
import { explanationOf } from "../explain/explanation.ts";
import { warnOfIndexes } from "../explain/indexes.ts";
import { asText } from "../explain/text.ts";
import { compileOnTheSpot } from "../on_the_spot.ts";
import { countChanges, FORMAT_FLAG, printResult } from "../output.ts";
import { projectFolder, schemaText, withDriver } from "../project.ts";
import { completions, isBlank, splitStatements } from "../repl/input.ts";
import { painterFor, tell } from "../terminal.ts";

const HELP = `End a query with ; or with an empty line. Tab completes labels and properties.
  \\explain QUERY;  where each part runs, and why
  \\labels          the labels and edge types of graph.jsonc
  \\quit            leave; so does Ctrl-D. Ctrl-C stops a query, or drops what you have typed`;

const HISTORY_SIZE = 1000;

class Repl {
  pending = "";
  #isSkipping = false;
  running: AbortController | undefined;
  readonly #schemaText: string | undefined;
  readonly schema: Schema;
  readonly db: Database;

  constructor(readonly call: Invocation, readonly driver: Driver, readonly interactive: boolean) {
    this.db = databaseOn(new Pool(driver));
    this.#schemaText = schemaText(projectFolder(call));
    this.schema = loadSchema(this.#schemaText);
  }

  /** Gives false once the user has asked to leave. */
  async take(line: string): Promise<boolean> {
    const word = isBlank(this.pending)
      ? /^\s*([\\.]\w+|exit|quit|help);?\s*$/.exec(line)?.[1]?.replace(/^\W/, "")
      : undefined;
    if (word === "q" || word === "quit" || word === "exit") return false;
    if (word === "labels") console.log("%s", this.#labels());
    else if (word !== undefined && word !== "explain") console.error(HELP);
    else {
      const { statements, rest } = splitStatements(`${this.pending}${line}\n`);
      this.pending = rest;
      for (const statement of statements) await this.#run(statement);
      if (this.interactive && line.trim() === "") await this.finish();
    }
    return true;
  }

  async finish(): Promise<void> {
    const text = this.pending;
    this.pending = "";
    await this.#run(text);
  }

  #labels(): string {
    const { vertices, edges } = this.schema;
    return [
      ...vertices.values().map(({ label, properties }) =>
        `(:${label} {${[...properties.keys()].join(", ")}})`
      ),
      ...edges.map(({ from, type, to }) => `(:${from})-[:${type}]->(:${to})`),
    ].join("\n");
  }

  async #run(typed: string): Promise<void> {
    if (isBlank(typed)) return;
    const text = typed.trim().replace(/^\\explain\s*/, "");
    try {
      this.#refuseTransaction(text);
      const compilation = await compileOnTheSpot(
        text,
        this.#schemaText,
        () => Promise.resolve(this.driver),
      );
      if (text === typed.trim()) await this.#execute(compilation.bundle);
      else {
        const explanation = explanationOf("query", text, compilation);
        warnOfIndexes(explanation, this.schema, undefined);
        console.log("%s", asText(explanation, painterFor(Deno.stdout)));
      }
    } catch (error) {
      tell(error);
      if (!this.interactive) Deno.exitCode = 1;
    } finally {
      this.running = undefined;
    }
  }

  /** What follows a `BEGIN` must not run by itself, since its writer may count on a `ROLLBACK`. */
  #refuseTransaction(text: string): void {
    const words = splitScript(text)[0]?.words ?? "";
    if (!this.#isSkipping && !/^(BEGIN|START TRANSACTION)\b/.test(words)) return;
    this.#isSkipping = !/^(COMMIT|END|ABORT|ROLLBACK)( WORK| TRANSACTION)?$/.test(words);
    throw new InputError(
      this.#isSkipping
        ? "The REPL has no transactions, so nothing is run from BEGIN up to COMMIT or ROLLBACK"
        : "Nothing since BEGIN has been run",
    );
  }

  async #execute(bundle: BundleData): Promise<void> {
    const { signal } = this.running = new AbortController();
    const query = await installOne(this.call, this.db, bundle, "query");
    const began = performance.now();
    const result = await query({}, { signal });
    const ms = performance.now() - began;
    const compiled = present(bundle.queries.query);
    const changed = compiled.native && countChanges(result, compiled);
    const count = changed ?? (Array.isArray(result) ? result.length : 1);
    printResult(result, compiled, this.call.text("format"));
    console.error(
      painterFor(Deno.stderr)(
        "dim",
        `${count} ${count === 1 ? "row" : "rows"} in ${ms.toFixed(1)} ms`,
      ),
    );
  }
}

async function converse(repl: Repl, historyFile: string): Promise<void> {
  const { interactive } = repl;
  const lines = createInterface({
    input: process.stdin,
    output: process.stderr,
    terminal: interactive,
    history: interactive && existsSync(historyFile)
      ? Deno.readTextFileSync(historyFile).split("\n")
      : [],
    historySize: HISTORY_SIZE,
    completer: (line: string) => completions(repl.schema, repl.pending + line),
  });
  let open = true;
  function prompt(): void {
    lines.setPrompt(isBlank(repl.pending) ? "skerry> " : "   ...> ");
    if (interactive && open) lines.prompt();
  }
  lines.on("close", () => open = false);
  lines.on("history", (history: string[]) => {
    try {
      Deno.mkdirSync(join(historyFile, ".."), { recursive: true });
      Deno.writeTextFileSync(historyFile, history.join("\n"), { mode: 0o600 });
    } catch {
      // A project that cannot be written to can still be queried.
    }
  });
  lines.on("SIGINT", () => {
    if (repl.running) return repl.running.abort();
    repl.pending = "";
    lines.write("", { ctrl: true, name: "e" });
    lines.write("", { ctrl: true, name: "u" });
    prompt();
  });
  if (interactive) console.error("%s", "End a query with ; and type \\help for more.");
  prompt();
  for await (const line of lines) {
    if (!await repl.take(line)) return lines.close();
    prompt();
  }
  await repl.finish();
}

export const repl: Command = {
  summary: "Type queries, and see their results",
  flags: { ...DATABASE_FLAGS, ...FUNCTIONS_FLAG, ...FORMAT_FLAG },
  examples: ["", "--db postgres://localhost/app", "< script.bql"],

  run: (call) =>
    withDriver(
      call,
      (driver) =>
        converse(
          new Repl(call, driver, Deno.stdin.isTerminal()),
          join(projectFolder(call), ".skerry", "history"),
        ),
    ),
};
