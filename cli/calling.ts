/** What the commands that call a query share: its parameters, and the application's functions. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { didYouMean } from "../compiler/diagnostics/suggest.ts";
import { functionNameOf, queryNameOf } from "../compiler/units.ts";
import type { QueryFunction } from "../runtime/api/calls/typed.ts";
import type { Database } from "../runtime/api/database.ts";
import type { InstallOptions } from "../runtime/api/install.ts";
import type { BundleData, Query } from "../runtime/bundle/format.ts";
import { seal } from "../runtime/bundle/integrity.ts";
import { present, reasonOf } from "../runtime/errors.ts";
import { parseJson } from "../runtime/values/json.ts";
import { isStruct } from "../runtime/values/value.ts";
import { acceptsNull, type ValueType, withoutNull } from "../runtime/values/value_type.ts";
import { type Command, InputError, type Invocation, UsageError } from "./command.ts";
import { projectFolder, userPath } from "./project.ts";

export const FUNCTIONS_FLAG: Command["flags"] = {
  functions: {
    value: "FILE",
    help: "a module that exports the host functions; by default functions.ts in the project",
  },
};

export const CALL_FLAGS: Command["flags"] = {
  param: { value: "NAME=VALUE", repeats: true, help: "a parameter, read as its type asks" },
  params: { value: "JSON", help: "parameters, as one object" },
  ...FUNCTIONS_FLAG,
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

export function parametersOf(call: Invocation, { parameters }: Query): Record<string, unknown> {
  const given = jsonIn(call.text("params") ?? "{}") ?? null;
  // An array stands for $1, $2 and so on.
  const object = Array.isArray(given) && parameters.some(({ name }) => name === "1")
    ? new Map(given.map((item, i) => [`${i + 1}`, item]))
    : given;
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

/** Takes a query's name, or that of its file. */
export function queryNamed(given: string, names: readonly string[]): string {
  const name = [given, queryNameOf(given), functionNameOf(given)].find((name) =>
    names.includes(name)
  );
  if (name !== undefined) return name;
  throw new InputError(
    `There is no query "${given}". ${didYouMean(given, names, `There are ${names.join(", ")}`)}`,
  );
}

async function hostFunctions(
  call: Invocation,
  names: readonly string[],
): Promise<Record<string, unknown>> {
  if (names.length === 0) return {};
  const path = userPath(call.text("functions") ?? join(projectFolder(call), "functions.ts"));
  if (!existsSync(path)) {
    throw new InputError(
      `The query calls ${
        names.join(", ")
      }. Export that from ${path}, or name a module with --functions`,
    );
  }
  const module = await import(pathToFileURL(path).href).catch((error: unknown) => {
    throw new InputError(`${path}: ${reasonOf(error)}`);
  });
  return { ...module.default, ...module };
}

/** Installs one query of a bundle, so that the others ask nothing of the database or of the user. */
export async function installOne(
  call: Invocation,
  db: Database,
  { hash: _, ...bundle }: BundleData,
  name: string,
  options: InstallOptions = {},
): Promise<QueryFunction<Record<string, unknown>, unknown>> {
  const query = present(bundle.queries[name]);
  const plan = JSON.stringify(query);
  const called = Object.entries(bundle.functions ?? {}).filter(([name]) =>
    plan.includes(`"kind":"host","name":${JSON.stringify(name)}`)
  );
  // A terminal can show any Integer or time, but the application's functions expect what it prefers.
  const integers = called.length > 0 ? bundle.integers : "bigint";
  const alone = seal({
    ...bundle,
    integers,
    times: called.length > 0 ? bundle.times : undefined,
    queries: { [name]: query },
    functions: Object.fromEntries(called),
  });
  const functions = await hostFunctions(call, called.map(([name]) => name));
  return present((await db.install(alone, { ...options, functions }))[name]);
}
