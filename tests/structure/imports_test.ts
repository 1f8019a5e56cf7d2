/** The direction of imports, types included. */

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { posix } from "node:path";
import { ROOT } from "../support/cli.ts";

const MAY_IMPORT: Record<string, string[]> = {
  sql: [],
  runtime: ["sql"],
  compiler: ["runtime", "sql"],
  cli: ["compiler", "runtime", "sql"],
  builder: [],
};

const IMPORTS = Object.keys(MAY_IMPORT).flatMap((layer) =>
  readdirSync(`${ROOT}/${layer}`, { recursive: true, encoding: "utf8" }).filter((name) =>
    name.endsWith(".ts")
  ).flatMap((name) => {
    const file = `${layer}/${name.replaceAll("\\", "/")}`;
    const found = Deno.readTextFileSync(`${ROOT}/${file}`).matchAll(
      /^(?:import|export|\}).* from "(\..*)";$|await import\("(\..*?)"\)/gm,
    );
    return [...found].map(([, fixed, dynamic]) =>
      [file, posix.join(file, "..", (fixed ?? dynamic)!)] as const
    );
  })
).filter(([file]) => file !== "cli/starter.ts");

Deno.test("Imports run one way: cli, compiler, runtime, sql", () => {
  assert.ok(IMPORTS.length > 1000);
  const wrong = IMPORTS.filter((pair) => {
    const [from, to] = pair.map((file) => file.split("/")[0]!);
    return from !== to && !MAY_IMPORT[from!]!.includes(to!);
  });
  assert.deepEqual(wrong, []);
});

Deno.test("No folder of a layer imports itself by way of others", () => {
  const partOf = (file: string) => file.split("/").slice(0, 2).join("/");
  const next = Map.groupBy(
    IMPORTS.map((pair) => pair.map(partOf)).filter(([from, to]) => from !== to),
    ([from]) => from!,
  );
  const cycles = [...next.keys()].filter((part) => !part.endsWith(".ts")).flatMap((start) => {
    const ways = new Map([[start, start]]);
    for (const [part, way] of ways) {
      for (const [, to] of next.get(part) ?? []) {
        if (to === start) return `${way} → ${to}`;
        if (!ways.has(to!)) ways.set(to!, `${way} → ${to}`);
      }
    }
    return [];
  });
  assert.deepEqual(cycles, []);
});
