/** Runs the TypeScript files in `queries/`, to get the J-Expr that they build. */

import { pathToFileURL } from "node:url";
import { reasonOf } from "../runtime/errors.ts";
import { InputError } from "./command.ts";

type Outcome = { readonly texts: (string | undefined)[] } | {
  readonly path: string;
  readonly why: string;
};

/** Runs in a worker, so that each compilation imports the files, and their fragments, afresh. */
async function build(paths: readonly string[]): Promise<Outcome> {
  const texts: (string | undefined)[] = [];
  for (const path of paths) {
    try {
      const { default: query } = await import(pathToFileURL(path).href);
      texts.push(typeof query?.toJSON === "function" ? JSON.stringify(query) : undefined);
    } catch (error) {
      return { path, why: reasonOf(error) };
    }
  }
  return { texts };
}

if ("postMessage" in globalThis && import.meta.main) {
  const worker = globalThis as unknown as Worker;
  worker.onmessage = async ({ data }) => worker.postMessage(await build(data));
}

/** Gives undefined for a file whose default export is no query. */
export async function builtQueries(paths: readonly string[]): Promise<(string | undefined)[]> {
  if (paths.length === 0) return [];
  const worker = new Worker(import.meta.url, { type: "module" });
  try {
    const outcome = await new Promise<Outcome>((resolve) => {
      worker.onmessage = ({ data }) => resolve(data);
      worker.postMessage(paths);
    });
    if ("texts" in outcome) return outcome.texts;
    throw new InputError(`${outcome.path}: ${outcome.why}`);
  } finally {
    worker.terminate();
  }
}
