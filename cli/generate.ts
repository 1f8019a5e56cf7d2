/** Brings a project's `generated/` up to date. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { generatedFiles } from "../compiler/emit/files.ts";
import { type Memory, ProjectCompiler } from "../compiler/project.ts";
import { ANSWERS_FILE, AnswerSource } from "./answers.ts";
import type { Invocation } from "./command.ts";
import { querySources, schemaText } from "./project.ts";
import { printWarning } from "./terminal.ts";

/** The text of each file. A file that should not exist has undefined. */
type Files = ReadonlyMap<string, string | undefined>;

/** Compiles a project, and remembers what it can for the next time. */
export class Generator implements AsyncDisposable {
  readonly answers: AnswerSource;
  readonly #memory: Memory = new Map();
  /** The files that the last compilation took the schema from. */
  ddlPatterns: readonly string[] = [];

  constructor(call: Invocation, readonly folder: string, readonly out: string) {
    this.answers = new AnswerSource(call, folder, out);
  }

  /** Gives the files whose text is not what compiling gives, and how many queries there are. */
  async findStale(): Promise<{ stale: Files; total: number; fresh: number }> {
    const known = new Set(this.#memory.values().map(({ unit }) => unit));
    const options = { schema: schemaText(this.folder), onWarning: printWarning };
    const project = new ProjectCompiler(await querySources(this.folder), options, {
      memory: this.#memory,
    });
    this.ddlPatterns = project.schema.ddl ?? [];
    const compilation = project.finish(await this.answers.answer(project));
    const { drafts, units } = project;
    const files = [
      ...generatedFiles(compilation),
      [ANSWERS_FILE, drafts.length > 0 ? this.answers.print(drafts) : undefined] as const,
    ];
    const read = (path: string): string | undefined =>
      existsSync(path) ? Deno.readTextFileSync(path).replaceAll("\r\n", "\n") : undefined;
    return {
      stale: new Map(files.filter(([name, text]) => read(join(this.out, name)) !== text)),
      total: units.flatMap(({ entries }) => entries).length,
      fresh: units.flatMap((unit) => known.has(unit) ? [] : unit.entries).length,
    };
  }

  async generate(): Promise<void> {
    const { out } = this;
    const { stale, total, fresh } = await this.findStale();
    await Deno.mkdir(out, { recursive: true });
    for (const [name, text] of stale) {
      if (text === undefined) {
        await Deno.remove(join(out, name));
        continue;
      }
      // A running application never sees half a file.
      await Deno.writeTextFile(join(out, `.${name}.new`), text);
      await Deno.rename(join(out, `.${name}.new`), join(out, name));
    }
    const count = `${fresh < total ? `${fresh} of ` : ""}${total} ${
      total === 1 ? "query" : "queries"
    }`;
    console.error("%s", `Compiled ${count} into ${out}`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.answers[Symbol.asyncDispose]();
  }
}
