/** `run` and `query`: call a query of the bundle, or one that is compiled on the spot. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { Pool } from "../../runtime/api/calls/pool.ts";
import { databaseOn } from "../../runtime/api/database.ts";
import type { BundleData } from "../../runtime/bundle/format.ts";
import { verified } from "../../runtime/bundle/integrity.ts";
import { present } from "../../runtime/errors.ts";
import { CALL_FLAGS, installOne, parametersOf, queryNamed } from "../calling.ts";
import { type Command, DATABASE_FLAGS, InputError, type Invocation } from "../command.ts";
import { compileOnTheSpot } from "../on_the_spot.ts";
import { countChanges, FORMAT_FLAG, printResult } from "../output.ts";
import { LazyDatabase, projectFolder, schemaText } from "../project.ts";

const FLAGS: Command["flags"] = { ...DATABASE_FLAGS, ...CALL_FLAGS, ...FORMAT_FLAG };

async function execute(
  call: Invocation,
  database: LazyDatabase,
  bundle: BundleData,
  name: string,
): Promise<void> {
  const query = present(bundle.queries[name]);
  const params = parametersOf(call, query);
  const run = await installOne(call, databaseOn(new Pool(await database.open())), bundle, name);
  const result = await run(params);
  printResult(result, query, call.text("format"));
  const changed = countChanges(result, query);
  if (query.native && changed !== undefined) {
    console.error("%s", `${changed} ${changed === 1 ? "row" : "rows"}`);
  }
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
    await using database = new LazyDatabase(call);
    await execute(
      call,
      database,
      bundle,
      queryNamed(present(call.operand), Object.keys(bundle.queries)),
    );
  },
};

export const query: Command = {
  summary: "Compile a query and run it on the spot",
  operand: "TEXT",
  examples: ["'MATCH (p:Person) RETURN p.name LIMIT 5'"],
  flags: FLAGS,
  async run(call): Promise<void> {
    await using database = new LazyDatabase(call);
    const { bundle } = await compileOnTheSpot(
      present(call.operand),
      schemaText(projectFolder(call)),
      () => database.open(),
    );
    await execute(call, database, bundle, "query");
  },
};
