import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { applyEdits, modify, parse, type ParseError } from "jsonc-parser";
import { type Command, InputError, PROJECT_FLAG } from "../command.ts";
import { readText } from "../files/encoding.ts";
import { Generator } from "../generate.ts";
import { userPath } from "../project.ts";
import { STARTER, tasksFor } from "../starter.ts";

const HOME = new URL("../..", import.meta.url);

/** Adds what is missing, and keeps the user's comments and choices. */
function configured(path: string): string {
  let text = existsSync(path) ? readText(path) : "{}\n";
  const errors: ParseError[] = [];
  const given: { tasks?: object; links?: string[] } | undefined = parse(text, errors, {
    allowTrailingComma: true,
  });
  if (errors.length > 0 || given?.constructor !== Object) {
    throw new InputError(`${path} is not a JSON object. Mend it first`);
  }
  function set(key: string[], value: unknown): void {
    text = applyEdits(
      text,
      modify(text, key, value, { formattingOptions: { insertSpaces: true, tabSize: 2 } }),
    );
  }
  const installed = HOME.pathname.includes("/node_modules/");
  if (!installed) {
    const link = relative(realpathSync(dirname(path)), fileURLToPath(HOME)).replaceAll("\\", "/");
    const links = given.links ?? [];
    if (
      !links.some((other) =>
        relative(join(dirname(path), link), resolve(dirname(path), other)) === ""
      )
    ) set(["links"], [...links, link]);
  }
  for (
    const [name, task] of Object.entries(tasksFor(`${installed ? "npm:" : ""}@skerry/skerry/cli`))
  ) {
    if (!(name in (given.tasks ?? {}))) set(["tasks", name], task);
  }
  return text;
}

export const init: Command = {
  summary: "Start a project that runs at once",
  operand: "[DIR]",
  flags: PROJECT_FLAG,
  examples: ["", "my-app"],

  async run(call): Promise<void> {
    const folder = userPath(call.operand ?? call.text("project") ?? ".");
    const at = (name: string): string => join(folder, name);
    const taken = ["graph.jsonc", "queries"].find((name) => existsSync(at(name)));
    if (taken) {
      throw new InputError(
        `${folder} already has ${taken}, so it is a project. Nothing was changed`,
      );
    }
    mkdirSync(folder, { recursive: true });
    const config = at(existsSync(at("deno.jsonc")) ? "deno.jsonc" : "deno.json");
    Deno.writeTextFileSync(config, configured(config));
    mkdirSync(at("queries"));
    for (const [name, text] of Object.entries(STARTER)) {
      if (existsSync(at(name))) console.error("%s", `Kept your ${name}`);
      else Deno.writeTextFileSync(at(name), text);
    }
    const ignored = existsSync(at(".gitignore"))
      ? readText(at(".gitignore")).replace(/.$/, "$&\n")
      : "";
    if (!ignored.includes(".skerry")) {
      Deno.writeTextFileSync(at(".gitignore"), `${ignored}.skerry/\n`);
    }
    await new Generator(call, folder, at("generated")).generate();
    console.error("%s", `Next, in ${folder}: deno task start`);
  },
};
