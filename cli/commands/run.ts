/** `run` and `query`: call a query of the bundle, or one that is compiled on the spot. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { didYouMean } from "../../compiler/diagnostics/suggest.ts";
import { compileProject, queryNameOf } from "../../compiler/project.ts";
import type { BundleData, Query } from "../../runtime/bundle/format.ts";
import { seal, verified } from "../../runtime/bundle/integrity.ts";
import { Pool } from "../../runtime/calls/pool.ts";
import { databaseOn } from "../../runtime/database.ts";
import { present } from "../../runtime/errors.ts";
import { parseJson } from "../../runtime/values/json.ts";
import { isStruct } from "../../runtime/values/value.ts";
import { acceptsNull, type ValueType, withoutNull } from "../../runtime/values/value_type.ts";
import {
  type Command,
  DATABASE_FLAGS,
  InputError,
  type Invocation,
  UsageError,
} from "../command.ts";
import { FORMATS, render } from "../output.ts";
import { projectFolder, schemaText, withDriver } from "../project.ts";

const FLAGS: Command["flags"] = {
  ...DATABASE_FLAGS,
  param: { value: "NAME=VALUE", repeats: true, help: "a parameter, read as its type asks" },
  params: { value: "JSON", help: "parameters, as one object" },
  format: { choices: FORMATS, help: "how to print the result; by default as a table" },
};

function jsonIn(text: string): unknown {
  try {
    return parseJson(text, Number);
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function isSpelledAsText(type: ValueType): boolean {
  return type.kind === "Tagged"
    ? isSpelledAsText(type.content)
    : type.kind === "String" || type.kind === "Decimal";
}

/** `007` stays text for a String; for any other type, what is not JSON is text. */
function parameterValue(text: string, type: ValueType | undefined): unknown {
  if (type && isSpelledAsText(withoutNull(type)) && !(text === "null" && acceptsNull(type))) {
    return text;
  }
  if (type && withoutNull(type).kind === "Bytes" && /^\\x([\da-f]{2})*$/i.test(text)) {
    return Uint8Array.fromHex(text.slice(2));
  }
  const value = jsonIn(text);
  return value === undefined ? text : value;
}

function parametersOf(call: Invocation, { parameters }: Query): Record<string, unknown> {
  const object = jsonIn(call.text("params") ?? "{}") ?? null;
  if (!(object instanceof Map) || !isStruct(object)) {
    throw new UsageError('--params must be a JSON object, as in {"id": 7}');
  }
  const pairs = call.texts("param").map((pair) => {
    const [, name, text = ""] = /^\$?([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined) throw new UsageError(`--param takes NAME=VALUE, not "${pair}"`);
    return [
      name,
      parameterValue(text, parameters.find((parameter) => parameter.name === name)?.type),
    ];
  });
  return Object.fromEntries([...object, ...pairs]);
}

async function execute(
  call: Invocation,
  { format, store, tables, queries, functions: declared }: BundleData,
  name: string,
): Promise<void> {
  const query = present(queries[name]);
  const params = parametersOf(call, query);
  // A terminal can show any Integer, whatever the application prefers.
  const bundle = seal({
    format,
    store,
    tables,
    integers: "bigint",
    queries: { [name]: query },
    functions: declared,
  });
  const result = await withDriver(
    call,
    async (driver) => present((await databaseOn(new Pool(driver)).install(bundle))[name])(params),
  );
  const lines = render(result, query.columns, call.text("format") ?? "table");
  if (lines.length > 0) console.log(lines.join("\n"));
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
    const [given, names] = [present(call.operand), Object.keys(bundle.queries)];
    const name = [given, queryNameOf(given)].find((name) => names.includes(name));
    if (name === undefined) {
      throw new InputError(
        `The bundle has no query "${given}". ${
          didYouMean(given, names, `It has ${names.join(", ")}`)
        }`,
      );
    }
    await execute(call, bundle, name);
  },
};

export const query: Command = {
  summary: "Compile a query and run it on the spot",
  operand: "TEXT",
  examples: ["'MATCH (p:Person) RETURN p.name LIMIT 5'"],
  flags: FLAGS,
  async run(call): Promise<void> {
    const text = present(call.operand);
    const file = /^\s*[[{]/.test(text) ? "query.jsonc" : "query.bql";
    await execute(
      call,
      compileProject({ [file]: text }, { schema: schemaText(projectFolder(call)) }).bundle,
      "query",
    );
  },
};
