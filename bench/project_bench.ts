/** A project of 200 queries: compiling it, and starting an application that uses it. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { compile } from "../compiler/mod.ts";
import { deno, Project, ROOT } from "../tests/support/cli.ts";
import { IN_STORE } from "./social/data.ts";
import { READS } from "./social/questions.ts";
import { compare, note } from "./support/compare.ts";

const PATTERNS = Object.values(READS).map(({ pattern }) => pattern.replaceAll("~", "-"));

/** Twenty, and two hundred, have the same mix. No two are the same. */
function queries(count: number): Record<string, string> {
  return Object.fromEntries(Array.from({ length: count }, (_, i) => [
    `queries/q${i}.bql`,
    PATTERNS[i % 20 % PATTERNS.length]!.replace("$id", `$id + ${i}`),
  ]));
}

const [few, many] = [queries(20), queries(200)];
await compare("compiling", {
  "20 queries": () => compile(few, { schema: IN_STORE }),
  "200 queries": () => compile(many, { schema: IN_STORE }),
}, { checks: 0, warmUp: 1500 });

const START = `await import("postgres");
  const began = performance.now();
  await import("@skerry/skerry");
  await import("./generated/queries.ts");
  console.log(performance.now() - began);`;

/** The median of five runs, after one that fills Deno's cache. */
async function median(measure: () => Promise<number>): Promise<number> {
  const times: number[] = [];
  for (let run = 0; run <= 5; run++) times.push(await measure());
  return times.slice(1).sort((a, b) => a - b)[2]!;
}

using project = new Project({ "graph.jsonc": IN_STORE, "start.ts": START, ...many });
note(
  "cold compile",
  await median(async () => {
    const began = performance.now();
    await project.succeed("compile");
    return performance.now() - began;
  }),
);
note(
  "start",
  await median(async () => {
    const { out, err } = await deno(
      ["run", "-A", "--config", join(ROOT, "deno.json"), "start.ts"],
      project.folder,
    );
    assert.ok(Number(out) > 0, err);
    return Number(out);
  }),
);
