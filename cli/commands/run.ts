/** `run` and `query`: call a query of the bundle, or one that is compiled on the spot. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { compileProject } from "../../compiler/project.ts";
import { Pool } from "../../runtime/api/calls/pool.ts";
import { databaseOn } from "../../runtime/api/database.ts";
import type { BundleData } from "../../runtime/bundle/format.ts";
import { verified } from "../../runtime/bundle/integrity.ts";
import { present } from "../../runtime/errors.ts";
import { CALL_FLAGS, installOne, parametersOf, queryNamed, sourceFor } from "../calling.ts";
import { type Command, DATABASE_FLAGS, InputError, type Invocation } from "../command.ts";
import { FORMAT_FLAG, render } from "../output.ts";
import { projectFolder, schemaText, withDriver } from "../project.ts";
import { printWarning } from "../terminal.ts";

const FLAGS: Command["flags"] = { ...DATABASE_FLAGS, ...CALL_FLAGS, ...FORMAT_FLAG };

async function execute(call: Invocation, bundle: BundleData, name: string): Promise<void> {
  const query = present(bundle.queries[name]);
  const params = parametersOf(call, query);
  const result = await withDriver(
    call,
    async (driver) => (await installOne(call, databaseOn(new Pool(driver)), bundle, name))(params),
  );
  const lines = render(result, query.columns, call.text("format") ?? "table");
  if (lines.length > 0) console.log("%s", lines.join("\n"));
}

function readBundle(folder: string): BundleData {
  const path = join(folder, "generated", "bundle.json");
  if (!existsSync(path)) throw new InputError(`There is no ${path}. Run \`skerry compile\` first`);
  try {
    return verified(JSON.parse(Deno.readTextFileSync(path)));
  } catch (error) {
    if (error instanceof SyntaxError) {
      throw new InputError(`${path} is damaged: ${error.message}. Run \`skerry compile\` again`);
    }
    throw error;
  }
}

export const run: Command = {
  summary: "Run a query of the compiled bundle",
  operand: "NAME",
  examples: ["friendsOf --param id=7", `friendsOf --params '{"id": 7}' --format csv`],
  flags: FLAGS,
  async run(call): Promise<void> {
    const bundle = readBundle(projectFolder(call));
    await execute(call, bundle, queryNamed(present(call.operand), Object.keys(bundle.queries)));
  },
};

export const query: Command = {
  summary: "Compile a query and run it on the spot",
  operand: "TEXT",
  examples: ["'MATCH (p:Person) RETURN p.name LIMIT 5'"],
  flags: FLAGS,
  async run(call): Promise<void> {
    const { bundle } = compileProject(sourceFor(present(call.operand)), {
      schema: schemaText(projectFolder(call)),
      onWarning: printWarning,
    });
    await execute(call, bundle, "query");
  },
};
