/** Brings a project's `generated/` up to date. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { generatedFiles } from "../compiler/emit/files.ts";
import { type Compilation, compileProject, type Memory } from "../compiler/project.ts";
import { querySources, schemaText } from "./project.ts";
import { printWarning } from "./terminal.ts";

/** The files whose text is not what the compilation gives. */
export function staleFiles(compilation: Compilation, out: string): [name: string, text: string][] {
  const isCurrent = (path: string, text: string): boolean =>
    existsSync(path) && Deno.readTextFileSync(path).replaceAll("\r\n", "\n") === text;
  return [...generatedFiles(compilation)].filter(([name, text]) =>
    !isCurrent(join(out, name), text)
  );
}

export async function generate(
  folder: string,
  out: string,
  memory: Memory = new Map(),
): Promise<void> {
  const known = new Set(memory.values().map(({ compiled }) => compiled));
  const compilation = compileProject(await querySources(folder), {
    schema: schemaText(folder),
    onWarning: printWarning,
  }, {
    memory,
  });
  await Deno.mkdir(out, { recursive: true });
  for (const [name, text] of staleFiles(compilation, out)) {
    // A running application never sees half a file.
    await Deno.writeTextFile(join(out, `.${name}.new`), text);
    await Deno.rename(join(out, `.${name}.new`), join(out, name));
  }
  const { size } = compilation.queries;
  const fresh = new Set(compilation.queries.values()).difference(known).size;
  console.error(
    "%s",
    `Compiled ${fresh < size ? `${fresh} of ` : ""}${size} ${
      size === 1 ? "query" : "queries"
    } into ${out}`,
  );
}
