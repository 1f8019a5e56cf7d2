/** What released versions wrote must open, whole. The folders in `released/` never change. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { brotliDecompressSync } from "node:zlib";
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

for (const version of [1, 2]) {
  testOnEach(
    `A store of version ${version} opens, and serves bundles of each format`,
    async (target) => {
      using project = new Project({}, target);
      await sqlOn(project.target, read(`${version}/store.sql`), "SELECT");
      await checkBundles(project.target);
    },
  );
}

Deno.test("An embedded data folder opens, and serves bundles of each format", async () => {
  using project = new Project({});
  const archive = brotliDecompressSync(Deno.readFileSync(pathOf("1/data_folder.tar.br")));
  Deno.writeFileSync(project.path("data.tar"), archive);
  Deno.mkdirSync(project.path("data"));
  const tar = new Deno.Command("tar", { args: ["-xf", "../data.tar"], cwd: project.path("data") });
  assert.ok((await tar.output()).success);
  await checkBundles(project.path("data"));
});

testOnEach(
  "An export of format 1 is restored, and serves bundles of each format",
  async (target) => {
    using project = new Project({ "graph.jsonc": read("2/graph.jsonc") }, target);
    await project.succeed("import", pathOf("2/export.jsonl"));
    await checkBundles(project.target);
  },
);

testOnEach("A bundle of format 2 reads and writes existing tables", async (target) => {
  using project = new Project({}, target);
  await sqlOn(project.target, read("2/tables/schema.sql"), "SELECT");
  await using db = await connect(project.target);
  const q = await db.install<Loose>(JSON.parse(read("2/tables/bundle.json")));
  const values = { title: "a", share: 0.1, notes: { k: [1] }, words: ["x", null] };
  const due = "2030-01-01T00:00:00+00:00[UTC]";
  assert.deepEqual(await q.insert({ ...values, team: 1, due }), [{ id: 1, level: "low" }]);
  assert.deepEqual(plain(await q.tasks()), [
    { ...values, id: 1, level: "low", due, code: "core", budget: "10.50" },
  ]);
  assert.deepEqual(await q.update({ id: 1, level: "high" }), [{ title: "a!", level: "high" }]);
  assert.deepEqual(await q.create({ titles: ["b", "c", "d"], code: "ui" }), [
    { title: "b" },
    { title: "c" },
    { title: "d" },
  ]);
  for (const weight of [1, 2]) assert.deepEqual(await q.merge({ id: 2, tag: "new" }), [{ weight }]);
  await q.patch({ id: 1, patch: { words: [] } });
  await q.unlink({ id: 1 });
  await q.detach({ id: 2 });
  assert.deepEqual(await q.delete({ id: 3 }), [{ title: "c" }]);
  assert.deepEqual(
    (await q.tasks()).map(({ title, share, words, code }: Loose) => [title, share, words, code]),
    [["a!", null, [], null], ["d", null, null, "ui  "]],
  );
});
