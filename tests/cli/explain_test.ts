import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { example, Project, testWith } from "../support/cli.ts";
import { testOnEach } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";

const FILES = {
  "graph.jsonc": {
    vertices: {
      Person: { table: "person", key: "id", properties: { id: "Integer", name: "String" } },
      Post: {
        table: "post",
        key: "id",
        properties: { id: "Integer", author: "Integer", day: "Integer" },
      },
      Tag: { properties: { name: "String" } },
    },
    edges: { WROTE: { from: "Person", to: "Post", table: "post", source: "author", target: "id" } },
    functions: { polite: { params: ["String"], returns: "Boolean" } },
  },
  "functions.ts": 'export const polite = (name: string) => name !== "Bo";',
  "queries/posts.bql":
    `MATCH (p:Person) WHERE p.name <> '</pre><script>document.title = 1</script>' AND polite(p.name)
MATCH (p)-[:WROTE]->(post) RETURN post.id AS id`,
  "queries/newest.bql":
    "MATCH (:Person {id: $id})-[:WROTE]->(post) RETURN post.id AS id ORDER BY post.day DESC LIMIT 1",
  "queries/tag.bql": "MATCH (t:Tag {name: $name}) RETURN t",
  "queries/save.bql": "UNWIND $rows AS r MERGE (p:Person {id: r.id}) SET p.name = r.name",
  "queries/rename.bql": "MATCH (p:Person {id: $id}) SET p.name = 'Changed'",
};
const TABLES = `CREATE TABLE person (id int PRIMARY KEY, name text NOT NULL);
  CREATE TABLE post (id int PRIMARY KEY, author int NOT NULL, day int NOT NULL);
  INSERT INTO person VALUES (1, 'Ada'), (2, 'Bo'); INSERT INTO post VALUES (1, 1, 5), (2, 1, 9), (3, 2, 7)`;

testOnEach(
  "explain measures islands, names indexes that work, and rolls a write back",
  async (target) => {
    using project = new Project(FILES, target);
    await sqlOn(project.target, TABLES, "SELECT");
    const text = await project.succeed("explain", "posts", "--analyze");
    assert.match(
      text,
      /Island 1: postgres[^]*Ran: 2 rows, 1 statement[^]*FROM person[^]*actual time/,
    );
    assert.match(
      text,
      /Island 2: interpreter\n +Why: "polite" is a function of the application[^]*Ran: 1 row,[^]*host polite/,
    );
    assert.match(
      text,
      /Island 3: postgres[^]*warning: No index[^]*CREATE INDEX ON post \(author\);/,
    );
    assert.ok(!text.includes("\x1b"));

    const advice = (await project.succeed("explain", "newest")).match(/CREATE INDEX.*/g)!;
    assert.deepEqual(advice, [
      "CREATE INDEX ON post (author);",
      "CREATE INDEX ON post (author, day);",
    ]);
    await sqlOn(project.target, advice[1]!, "SELECT");
    const after = await project.succeed("explain", "newest", "--analyze", "--param", "id=1");
    assert.match(after, /LATERAL[^]*LIMIT[^]*LIMIT[^]*actual time/);
    assert.doesNotMatch(after, /warning/);

    assert.match(
      await project.succeed("explain", "rename", "--analyze", "--param", "id=1"),
      /rolled back/,
    );
    assert.deepEqual(await sqlOn(project.target, "SELECT name FROM person WHERE id = 1"), [[
      "Ada",
    ]]);
  },
);

Deno.test("explain needs no database, and prints each stage and the machine", async () => {
  using project = new Project(FILES);
  assert.match(
    await project.succeed("explain", "tag"),
    /Add \["name"\] to its "indexes"[^]*CREATE INDEX tag_name/,
  );
  assert.match(
    await project.succeed("explain", "save"),
    /writes in one statement[^]*Island 2: postgres\n +After[^]*ON CONFLICT[^]*Only if: .* island 2 /,
  );
  const stages = {
    ast: /kind: "scan"/,
    hir: /pipeline/,
    logical: /^-- Rules: .*orderPatternJoins[^]*scan /,
    rules: /^-- Before the rules[^]*pattern [^]*-- After orderPatternJoins[^]*scan /,
    anf: /let /,
    lowered: /read \{/,
    mir: /host polite/,
    plan: /"backend"/,
    sql: /^\/\* posts/,
  };
  for (const [stage, pattern] of Object.entries(stages)) {
    assert.match(await project.succeed("explain", "posts", "--stage", stage), pattern);
  }
  await project.fail(1, /Did you mean "posts"/, "explain", "psts");
  await project.fail(2, /Did you mean "mir"/, "explain", "posts", "--stage", "mri");
  assert.throws(() => Deno.statSync(project.path(".skerry")));

  using settings = example("settings");
  assert.match(
    await settings.succeed("explain", "settings_of"),
    /state 0:[^]*subenv SETS -> state \d[^]*:= shadow e\d e\d/,
  );
});

testWith(
  "chromium",
  "The page colours the source, draws the islands, and shows each on a click",
  async (executablePath) => {
    using project = new Project(FILES);
    await project.succeed("explain", "posts", "--html", "page.html");
    const { chromium } = await import("playwright-core");
    await using browser = await chromium.launch({ executablePath });
    const page = await browser.newPage();
    const events: string[] = [];
    page.on("request", (request) => events.push(request.url())).on(
      "pageerror",
      ({ message }) => events.push(message),
    );
    const url = pathToFileURL(project.path("page.html")).href;
    await page.goto(url);

    assert.equal(await page.textContent("#source"), FILES["queries/posts.bql"]);
    assert.equal(await page.title(), "posts: where it runs");
    assert.deepEqual(await page.locator("#source .interpreter").allTextContents(), [
      "polite(p.name)",
    ]);
    assert.deepEqual([
      await page.locator("svg rect").count(),
      await page.locator("svg polyline").count(),
    ], [3, 3]);
    const shown = () => page.locator("section:visible").innerText();
    assert.match(await shown(), /FROM person/);
    await page.click('svg [data-island="3"]');
    assert.match(await shown(), /CREATE INDEX[^]*FROM post/);
    await page.click("#source .interpreter");
    assert.match(await shown(), /host polite/);
    assert.deepEqual(events, [url]);
  },
);
