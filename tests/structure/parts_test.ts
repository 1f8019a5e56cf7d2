/** Promises about how the parts fit together. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { STRUCTURAL_FORMS } from "../../compiler/backends/postgres/expressions/structural.ts";
import { AGGREGATE_ENTRIES } from "../../compiler/plan/intrinsics/aggregates.ts";
import { INTRINSICS } from "../../compiler/plan/intrinsics/table.ts";
import { WINDOW_FUNCTIONS } from "../../runtime/execution/operators/window.ts";
import { AGGREGATES } from "../../runtime/interpreter/intrinsics/aggregates.ts";
import { IMPLEMENTATIONS } from "../../runtime/interpreter/intrinsics/mod.ts";
import { deno, Project, ROOT } from "../support/cli.ts";
import type { Loose } from "../support/queries.ts";

Deno.test("A separate process runs a saved bundle, and loads no compiler", async () => {
  const app = `import { connect } from "@skerry/skerry";
    await using db = await connect(":memory:");
    const q = await db.install(JSON.parse(Deno.readTextFileSync("generated/bundle.json")));
    console.log(JSON.stringify([await q.add({ x: 2 }), await q.count()]));`;
  const count = ["::graph::tail::count", ["::graph::head::vertices", { "#literal": "N" }]];
  using project = new Project({
    "queries/add.bql": "CREATE (n:N {x: $x + 1}) RETURN n.x AS x",
    "queries/count.jsonc": count,
    "app.ts": app,
  });
  await project.succeed("compile");
  Deno.removeSync(project.path("queries"), { recursive: true });
  const { out, err } = await deno(["run", "-A", "app.ts"], project.folder);
  assert.equal(out, '[[{"x":3}],1]\n', err);

  const { modules } = JSON.parse((await deno(["info", "--json", join(ROOT, "mod.ts")])).out);
  const specifiers: string[] = modules.map(({ specifier }: Loose) => specifier);
  assert.ok(
    specifiers.some((specifier) => specifier.endsWith("/runtime/interpreter/interpreter.ts")),
  );
  assert.deepEqual(
    specifiers.filter((specifier) => /\/(compiler|cli)\/|jsonc-parser|csv-parse/.test(specifier)),
    [],
  );
  const importsOfEmbedded = modules.flatMap(({ dependencies = [] }: Loose) => dependencies).filter((
    { specifier, code }: Loose,
  ) => code && specifier.endsWith("/embedded.ts"));
  assert.deepEqual(importsOfEmbedded.map(({ isDynamic }: Loose) => isDynamic), [true]);
});

Deno.test("The compiler's table and the runtime's implementations name the same functions", () => {
  assert.deepEqual(Object.keys(INTRINSICS).sort(), Object.keys(IMPLEMENTATIONS).sort());
  assert.deepEqual(
    Object.keys(AGGREGATE_ENTRIES).sort(),
    Object.keys({ ...AGGREGATES, ...WINDOW_FUNCTIONS }).sort(),
  );
  assert.deepEqual(Object.keys(STRUCTURAL_FORMS).filter((name) => !(name in INTRINSICS)), []);
});
