/** `compile`: writes `generated/`, checks it, or keeps it up to date as files change. */

import { existsSync, type FSWatcher, statSync, watch } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type Command, InputError, PROJECT_FLAG, UsageError } from "../command.ts";
import { Generator } from "../generate.ts";
import { projectFolder, userPath } from "../project.ts";
import { tell } from "../terminal.ts";

/** An editor saves a file in several steps. */
const QUIET_MS = 15;

/** Watches the folder that holds all the matches of a pattern. */
function watchDdl(folder: string, pattern: string, onChange: () => void): FSWatcher[] {
  const base = resolve(folder, pattern.replace(/[^/\\]*\*.*$/s, ""));
  const isFolder = statSync(base, { throwIfNoEntry: false })?.isDirectory();
  const watched = isFolder ? base : dirname(base);
  if (!existsSync(watched)) return [];
  const recursive = isFolder === true && (watched !== folder || pattern.includes("/"));
  return [
    watch(
      watched,
      { recursive },
      (_, name) => /(?<!statements)\.sql$/i.test(name ?? "") && onChange(),
    ),
  ];
}

async function keepCompiling(generator: Generator): Promise<never> {
  const { folder } = generator;
  const queries = join(folder, "queries");
  for (;;) {
    // Watching begins anew each time, since an editor or Git may have replaced the folder.
    const changed = Promise.withResolvers<void>();
    const onChange = (): void => changed.resolve();
    const watchers = [
      watch(folder, (_, name) => /^(graph\.jsonc|queries)$/.test(name ?? "") && onChange()),
      ...existsSync(queries) ? [watch(queries, { recursive: true }, onChange)] : [],
    ];
    await generator.generate().catch(tell);
    watchers.push(
      ...generator.ddlPatterns.flatMap((pattern) => watchDdl(folder, pattern, onChange)),
    );
    for (const watcher of watchers) watcher.on("error", onChange);
    await generator.answers.warmUp();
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
    db: {
      value: "URL|DIR",
      help:
        'where .sql files get their types, unless graph.jsonc has "ddl"; by default DATABASE_URL',
    },
    out: { value: "DIR", help: "where to write; by default generated/ in the project" },
    watch: { help: "compile again whenever a file changes" },
    check: { help: "write nothing, and fail if the output is stale" },
  },
  examples: ["", "--watch", "--check"],

  async run(call): Promise<void> {
    const folder = projectFolder(call, call.operand ?? call.text("project"));
    const out = userPath(call.text("out") ?? join(folder, "generated"));
    if (call.has("check") && call.has("watch")) {
      throw new UsageError("--check and --watch exclude each other");
    }
    await using generator = new Generator(call, folder, out);
    if (!call.has("check")) {
      return await (call.has("watch") ? keepCompiling(generator) : generator.generate());
    }
    const { stale } = await generator.findStale();
    if (stale.size > 0) {
      throw new InputError(
        `Stale in ${out}: ${[...stale.keys()].join(", ")}. Run \`skerry compile\``,
      );
    }
    console.error("%s", `${out} is up to date`);
  },
};
