import { existsSync, watch } from "node:fs";
import { join } from "node:path";
import { compileProject, type Memory } from "../../compiler/project.ts";
import { type Command, InputError, PROJECT_FLAG, UsageError } from "../command.ts";
import { generate, staleFiles } from "../generate.ts";
import { projectFolder, querySources, schemaText, userPath } from "../project.ts";
import { printWarning, tell } from "../terminal.ts";

/** An editor saves a file in several steps. */
const QUIET_MS = 50;

async function keepCompiling(folder: string, out: string): Promise<never> {
  const memory: Memory = new Map();
  const queries = join(folder, "queries");
  for (;;) {
    // Watching begins anew each time, since an editor or Git may have replaced the folder.
    const changed = Promise.withResolvers<void>();
    const watchers = [
      watch(folder, (_, name) => /^(graph\.jsonc|queries)$/.test(name ?? "") && changed.resolve()),
      ...existsSync(queries) ? [watch(queries, { recursive: true }, () => changed.resolve())] : [],
    ];
    for (const watcher of watchers) watcher.on("error", () => changed.resolve());
    await generate(folder, out, memory).catch(tell);
    console.error("Watching for changes");
    await changed.promise;
    await new Promise((resolve) => setTimeout(resolve, QUIET_MS));
    for (const watcher of watchers) watcher.close();
  }
}

export const compile: Command = {
  summary: "Compile the files in queries/ into generated/",
  operand: "[DIR]",
  flags: {
    ...PROJECT_FLAG,
    out: { value: "DIR", help: "where to write; by default generated/ in the project" },
    watch: { help: "compile again whenever a file changes" },
    check: { help: "write nothing, and fail if the output is stale" },
  },
  examples: ["", "--watch", "--check"],

  async run(call): Promise<void> {
    const folder = projectFolder(call, call.operand ?? call.text("project"));
    const out = userPath(call.text("out") ?? join(folder, "generated"));
    if (!call.has("check")) {
      return await (call.has("watch") ? keepCompiling : generate)(folder, out);
    }
    if (call.has("watch")) throw new UsageError("--check and --watch exclude each other");
    const stale = staleFiles(
      compileProject(await querySources(folder), {
        schema: schemaText(folder),
        onWarning: printWarning,
      }),
      out,
    );
    if (stale.length > 0) {
      throw new InputError(
        `Stale in ${out}: ${stale.map(([name]) => name).join(", ")}. Run \`skerry compile\``,
      );
    }
    console.error("%s", `${out} is up to date`);
  },
};
