/** The embedded folder, and the export that is its backup. */

import assert from "node:assert/strict";
import { join } from "node:path";
import { connect } from "../../mod.ts";
import { EMBEDDED_VERSION } from "../../runtime/drivers/data_folder.ts";
import { Project, ROOT } from "../support/cli.ts";
import { testOnEach } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { rejects, Session } from "../support/queries.ts";

const WRITER = `import { connect } from "@skerry/skerry";
  import { compile } from "@skerry/skerry/compiler";
  const db = await connect("./data");
  const { add } = await db.install(compile({ "add.bql": "CREATE (:N {round: $round})" }));
  for (let round = 0;; round++) {
    await db.transaction(async (tx) => { await add({ round }, { tx }); await add({ round }, { tx }); });
    console.log(round);
  }`;

Deno.test("The folder keeps a second process out, and survives kill -9 and Ctrl-C", async () => {
  for (const signal of ["SIGKILL", "SIGINT"] as const) {
    using project = new Project({ "writer.ts": WRITER });
    const child = new Deno.Command(Deno.execPath(), {
      args: ["run", "-A", "writer.ts"],
      cwd: project.folder,
      stdout: "piped",
      env: { NO_COLOR: "1" },
    }).spawn();
    let [printed, killed] = ["", false];
    for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
      printed += text;
      if (killed || printed.length < 40) continue;
      await project.fail(1, new RegExp(`open in process ${child.pid}`), "repl", "--db", "./data");
      child.kill(signal);
      killed = true;
    }
    await child.status;
    await using db = await connect(project.path("data"));
    const rounds = await new Session(db).run("MATCH (n:N) RETURN n.round AS round, count(*) AS n");
    assert.ok(rounds.length >= printed.trim().split("\n").length);
    assert.deepEqual(rounds.filter(({ n }: { n: number }) => n !== 2), []);
  }
});

Deno.test("A folder of another PostgreSQL is explained and left alone, and an unfinished one is made anew", async () => {
  using project = new Project({
    "old/pgdata/PG_VERSION": "16\n",
    "old/skerry.lock": "",
    "new/skerry.lock": "",
    "new/skerry.creating": "",
    "new/pgdata/PG_VERSION": "",
  });
  await rejects(connect(project.path("old")), "connect/version", /PostgreSQL 16.*skerry export/);
  assert.equal(Deno.readTextFileSync(project.path("old/pgdata/PG_VERSION")), "16\n");
  await (await connect(project.path("new"))).close();
  assert.equal(
    Deno.readTextFileSync(project.path("new/pgdata/PG_VERSION")).trim(),
    EMBEDDED_VERSION,
  );
});

testOnEach("An export of an embedded store is restored exactly, or not at all", async (target) => {
  using source = new Project({
    "graph.jsonc": Deno.readTextFileSync(join(ROOT, "tests/released/1/graph.jsonc")),
  });
  await source.succeed(
    "query",
    String
      .raw`CREATE (a:Person {id: 9007199254740993, name: 'tab\t, "quote", \\ and\n😀', taste: [0.1, 1e-7]})-[:KNOWS {weight: 1.0}]->(a) VALID FROM '0001-01-01'`,
  );
  await source.succeed(
    "query",
    "MATCH (a:Person) SET a.name = 'later' VALID FROM '2020-01-01' TO '2021-01-01'",
  );
  const backup = await source.succeed("export");
  const lines = backup.trimEnd().split("\n");
  assert.equal(lines.length, 7);

  using copy = new Project({
    "all.jsonl": backup,
    "cut.jsonl": lines.slice(0, -1).join("\n"),
    "gap.jsonl": lines.toSpliced(2, 1).join("\n"),
  }, target);
  await copy.fail(1, /cut short/, "import", "cut.jsonl");
  await copy.fail(1, /gap.jsonl:6: Lines are missing/, "import", "gap.jsonl");
  await copy.succeed("import", "all.jsonl");
  await copy.fail(1, /empty store/, "import", "all.jsonl");
  await copy.succeed("export", "--out", "again.jsonl");
  assert.equal(Deno.readTextFileSync(copy.path("again.jsonl")), backup);
  assert.deepEqual(
    await sqlOn(copy.target, "SELECT count(*) FROM skerry.vertex WHERE metadata IS NULL"),
    [["4"]],
  );
});
