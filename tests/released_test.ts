/** What released versions wrote must open, whole. The folders in `released/` never change. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../mod.ts";
import { Project, ROOT } from "./support/cli.ts";
import { testOnEach } from "./support/databases.ts";
import { sqlOn } from "./support/explain.ts";
import { type Loose, plain } from "./support/queries.ts";

const pathOf = (name: string) => join(ROOT, "tests/released", name);
const read = (name: string) => Deno.readTextFileSync(pathOf(name));

async function checkBundles(target: string): Promise<void> {
  await using db = await connect(target);
  const functions = { shout: (text: string) => text.toUpperCase() };
  let q: Loose;
  for (const [i, version] of ["1", "2"].entries()) {
    q = await db.install<Loose>(JSON.parse(read(`${version}/bundle.json`)), { functions });
    const rows = async (name: string, params?: object) =>
      plain(await q[name](params)).map(Object.values);
    assert.equal(await q.count(), 3 + i);
    assert.deepEqual((await rows("people")).slice(0, 3).map(([, name]: Loose) => name), [
      "Ada",
      "Bo",
      "Cy",
    ]);
    assert.deepEqual(await rows("names"), [["Ada", "2021-01-01"], ["Adah", "2022-01-01"], [
      "Ada",
      "2023-01-01",
    ]]);
    assert.deepEqual(await rows("reached"), [[2, 1], [3, 2]]);
    assert.deepEqual(await rows("weights"), [[2, 1], [3, 1.5]]);
    assert.deepEqual(await rows("ensure", { id: 4 + i, name: "Di" }), [["Di"]]);
    assert.deepEqual(await rows("rename", { id: 4 + i, name: "Dee" }), [["Dee"]]);
  }
  assert.deepEqual(await q.shortest({ to: 3 }), [{ hops: 2, name: "CY" }]);
  assert.deepEqual(await q.nearest(), [{ name: "Bo" }]);
  assert.equal((await q.similar({ to: [1, 0] })).length, 1);
}

testOnEach(
  "A store of version 1 is migrated, and serves bundles of each format",
  async (target) => {
    using project = new Project({}, target);
    await sqlOn(project.target, read("1/store.sql"), "SELECT");
    await checkBundles(project.target);
  },
);

testOnEach(
  "An export of format 1 is restored, and serves bundles of each format",
  async (target) => {
    using project = new Project({ "graph.jsonc": read("2/graph.jsonc") }, target);
    await project.succeed("import", pathOf("2/export.jsonl"));
    await checkBundles(project.target);
  },
);
