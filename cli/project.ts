/** A user's project on disk, and the database that goes with it. */

import { existsSync, readdirSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { BUILT } from "../compiler/units.ts";
import type { Driver } from "../runtime/drivers/driver.ts";
import { openDriver } from "../runtime/drivers/open.ts";
import { builtQueries } from "./builder_files.ts";
import { InputError, type Invocation } from "./command.ts";
import { readText } from "./files/encoding.ts";

/** `deno task` moves to the folder of its `deno.json`, and leaves the user's in `INIT_CWD`. */
export function userPath(path: string): string {
  return resolve(Deno.env.get("INIT_CWD") ?? Deno.cwd(), path);
}

export function projectFolder(call: Invocation, given = call.text("project")): string {
  const folder = userPath(given ?? ".");
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new InputError(`There is no folder ${folder}`);
  }
  return folder;
}

export function schemaText(folder: string): string | undefined {
  const file = join(folder, "graph.jsonc");
  return existsSync(file) ? readText(file) : undefined;
}

/** By path within the project. Editors' hidden files are passed over. */
export async function querySources(folder: string): Promise<Record<string, string>> {
  const queries = join(folder, "queries");
  const names = existsSync(queries)
    ? readdirSync(queries, { recursive: true, encoding: "utf8" })
    : [];
  const filesLike = (pattern: RegExp): string[] =>
    names.filter((name) => pattern.test(name) && !/(^|[\\/])\./.test(name)).sort().map((name) =>
      join(queries, name)
    );
  const nameOf = (file: string): string => relative(folder, file).replaceAll("\\", "/");
  const programs = filesLike(/(?<![._](d|test))\.ts$/).filter((file) =>
    /\bexport\s+default\b/.test(readText(file))
  );
  const built = await builtQueries(programs);
  const sources = [
    ...filesLike(/\.(sql|bql|jsonc)$/i).map((file) => [nameOf(file), readText(file)]),
    ...programs.flatMap((file, i) =>
      built[i] === undefined ? [] : [[nameOf(file) + BUILT, built[i]]]
    ),
  ];
  if (sources.length === 0) {
    throw new InputError(
      `There are no .sql, .bql or .jsonc files in ${queries}, and no .ts file there exports a query`,
    );
  }
  return Object.fromEntries(sources);
}

/** The `compile` task of an earlier release may not read the variable, and must not be made to ask. */
export function findGivenDatabase(call: Invocation): string | undefined {
  const variable = "DATABASE_URL";
  const mayRead = Deno.permissions.querySync({ name: "env", variable }).state === "granted";
  return call.text("db") ?? (mayRead && Deno.env.get(variable) || undefined);
}

function ownDatabase(folder: string): string {
  return join(folder, ".skerry", "data");
}

/** Gives the path of the project's embedded database, if it has been made. */
export function findOwnDatabase(folder: string): string | undefined {
  return existsSync(ownDatabase(folder)) ? ownDatabase(folder) : undefined;
}

/** Whether there is one to open, without making it. */
export function hasDatabase(call: Invocation): boolean {
  return (givenDatabase(call) ?? findOwnDatabase(projectFolder(call))) !== undefined;
}

function givenDatabase(call: Invocation): string | undefined {
  return call.text("db") ?? (Deno.env.get("DATABASE_URL") || undefined);
}

export function openTarget(target: string): Promise<Driver> {
  const isPath = !/^(\s*|undefined|null|:memory:|[a-z][a-z0-9+.-]+:.*|.*\b(host|dbname)=.*)$/is
    .test(target);
  return openDriver(isPath ? userPath(target) : target, { max: 1 });
}

/** The database of a command, which is opened only once it is needed. */
export class LazyDatabase implements AsyncDisposable {
  #driver: Promise<Driver> | undefined;

  constructor(private readonly call: Invocation) {}

  open(): Promise<Driver> {
    return this.#driver ??= openTarget(
      givenDatabase(this.call) ?? ownDatabase(projectFolder(this.call)),
    );
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#driver?.then((driver) => driver.close(), () => {});
  }
}

export async function withDriver<T>(
  call: Invocation,
  work: (driver: Driver) => Promise<T>,
): Promise<T> {
  await using database = new LazyDatabase(call);
  return await work(await database.open());
}
