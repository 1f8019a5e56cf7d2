/** The commands that go on running, and what only a terminal sees. */

import assert from "node:assert/strict";
import { CLI, example, Project, Running, testWith } from "../support/cli.ts";

Deno.test("compile --watch compiles only what has changed, and survives mistakes", async () => {
  using project = new Project({
    "queries/a.bql": "RETURN 1 AS one",
    "queries/b.bql": "MATCH (n:N) RETURN n.x",
  });
  await using watch = new Running(Deno.execPath(), [...CLI, "compile", "--watch"], project.folder);
  await watch.prints(/Compiled 2 queries.*\nWatching/);
  project.write({ "queries/a.bql": "RETURN nothing" });
  await watch.prints(/a\.bql:1:8: error[^]*Watching/);
  project.write({ "queries/a.bql": "RETURN 2 AS two" });
  await watch.prints(/Compiled 1 of 2 queries.*\nWatching/);
  assert.match(Deno.readTextFileSync(project.path("generated/queries.ts")), /two/);
  project.write({ "graph.jsonc": { vertices: { N: { properties: { y: "String" } } } } });
  await watch.prints(/b\.bql:1:\d+: error[^]*Watching/);
  project.write({ "queries/b.bql": "MATCH (n:N) RETURN n.y", "queries/more/c.bql": "RETURN 3" });
  await watch.prints(/Compiled (\d of )?3 queries/);
});

Deno.test("The REPL takes a script, and goes on after a mistake", async () => {
  using project = example("search");
  await using repl = new Running(
    Deno.execPath(),
    [...CLI, "repl", "--format", "jsonl"],
    project.folder,
  );
  await repl.type("RETURN ';' // not here;\n\n  AS a; SELECT 'x\\' AS b;\n");
  await repl.prints(/\{"a":";"\}[^]*\{"b":"x\\\\"\}/);
  await repl.type("\\explain MATCH (n {name: 'x'}) RETURN n;\n");
  await repl.prints(/Island 1: postgres[^]*warning: No index/);
  await repl.type("RETURN nothing;\n");
  await repl.prints(/Unknown variable "nothing"/);
  await repl.type("RETURN embed('aaa') IS NULL AS c;\n");
  await repl.prints(/\{"c":false\}/);
});

testWith("script", "On a terminal the REPL has colour, completion and history", async (script) => {
  using project = example("settings");
  const command = [Deno.execPath(), ...CLI, "repl"].map((word) => `'${word}'`).join(" ");
  const start = () =>
    new Running(
      script,
      ["-qc", `unset NO_COLOR; stty cols 200; ${command}`, "/dev/null"],
      project.folder,
      { TERM: "xterm" },
    );
  {
    await using repl = start();
    await repl.prints(/skerry> /);
    for (
      const [keys, echo] of [
        ["CREATE (t:Te", /Te/],
        ["\t", /am/],
        [" {name: 'Red'})\r", /\.\.\.> /],
        ["RETURN t.n", /t\.n/],
        ["\t", /ame/],
      ] as const
    ) {
      await repl.type(keys);
      await repl.prints(echo);
    }
    await repl.type(";\r");
    await repl.prints(/t\.name\s+-+\s+Red\s+.\[2m1 row in [\d.]+ ms[^]*skerry> /);
    await repl.type("RETURN 6 * 7;\r");
    await repl.prints(/42[^]*skerry> /);
    await repl.type("\\quit\r");
    await repl.ends();
  }
  await using repl = start();
  await repl.prints(/skerry> /);
  await repl.type("\x1b[A\x1b[A");
  await repl.prints(/RETURN 6 \* 7;/);
});

Deno.test("Every command has help with examples, and a typo gets a suggestion", async () => {
  using project = new Project();
  const names = [...(await project.succeed("--help")).matchAll(/^ {2}(\w+)/gm)].map(([, name]) =>
    name!
  );
  assert.equal(names.length, 10);
  for (const name of names) {
    assert.match(await project.succeed(name, "--help"), new RegExp(`Examples:\\n  skerry ${name}`));
  }
  await project.fail(2, /Did you mean "explain"/, "explian");
});
