/** Public test data, which is kept outside the repository and may be absent. */

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { type DatabaseTest, testOnEach } from "./databases.ts";

const ROOT = Deno.env.get("SKERRY_CORPORA") ??
  fileURLToPath(new URL("../../../shared/corpora", import.meta.url));

export function corpusPath(...parts: string[]): string {
  return resolve(ROOT, ...parts);
}

/** Registers a test that reads the folder `corpus`, or says that it was skipped. */
export function corpusTest(
  name: string,
  corpus: string,
  test: (t: Deno.TestContext) => void | Promise<void>,
): void {
  const absent = !existsSync(corpusPath(corpus));
  Deno.test({
    name: absent ? `${name} (skipped: no "${corpus}" corpus; set SKERRY_CORPORA)` : name,
    ignore: absent,
    fn: test,
  });
}

/** The same, on the embedded database and on a server. */
export function corpusTestOnEach(
  name: string,
  corpus: string,
  test: DatabaseTest,
  register = testOnEach,
): void {
  if (existsSync(corpusPath(corpus))) register(name, test);
  else corpusTest(name, corpus, () => {});
}
