import { existsSync } from "node:fs";
import { join } from "node:path";
import { generatedFiles } from "../../compiler/emit/files.ts";
import { compileProject } from "../../compiler/project.ts";
import { type Command, InputError, PROJECT_FLAG } from "../command.ts";
import { projectFolder, querySources, schemaText, userPath } from "../project.ts";

export const compile: Command = {
  summary: "Compile the files in queries/ into generated/",
  operand: "[DIR]",
  flags: {
    ...PROJECT_FLAG,
    out: { value: "DIR", help: "where to write; by default generated/ in the project" },
    check: { help: "write nothing, and fail if the output is stale" },
  },
  examples: ["", "--watch", "--check"],
  async run(call): Promise<void> {
    const folder = projectFolder(call, call.operand ?? call.text("project"));
    const compilation = compileProject(await querySources(folder), { schema: schemaText(folder) });
    const out = userPath(call.text("out") ?? join(folder, "generated"));
    const isCurrent = (path: string, text: string): boolean =>
      existsSync(path) && Deno.readTextFileSync(path).replaceAll("\r\n", "\n") === text;
    const stale = [...generatedFiles(compilation)].filter(([name, text]) =>
      !isCurrent(join(out, name), text)
    );
    if (call.has("check")) {
      if (stale.length > 0) {
        throw new InputError(
          `Stale in ${out}: ${stale.map(([name]) => name).join(", ")}. Run \`skerry compile\``,
        );
      }
      return console.error(`${out} is up to date`);
    }
    await Deno.mkdir(out, { recursive: true });
    for (const [name, text] of stale) {
      // A running application never sees half a file.
      await Deno.writeTextFile(join(out, `.${name}.new`), text);
      await Deno.rename(join(out, `.${name}.new`), join(out, name));
    }
    const { size } = compilation.queries;
    console.error(`Compiled ${size} ${size === 1 ? "query" : "queries"} into ${out}`);
  },
};
