import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { deno, Project } from "../support/cli.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";

const FILES = {
  "graph.jsonc": {
    vertices: {
      Owner: { key: "id", properties: { id: "Integer", name: "String", born: "Date?" } },
      Pet: { properties: { name: "String", owner: "Integer", 'a"*/b': "List<Float?>?" } },
    },
    edges: { OWNS: { from: "Owner", to: "Pet" } },
  },
  "queries/joined.bql":
    "SELECT o.name AS a, p.name AS b, coalesce(p.name, '-') AS c FROM Owner o LEFT JOIN Pet p ON p.owner = o.id",
  "queries/optional_pets.bql":
    "MATCH (o:Owner {id: $id}) OPTIONAL MATCH (o)-[:OWNS]->(p) RETURN o.name AS a, p.name AS b, coalesce(p.name, '-') AS c",
  "queries/totals.bql":
    "MATCH (o:Owner) WHERE $name IS NULL OR o.name = $name RETURN count(*) AS n, max(o.id) AS top, sum(o.id) AS sum, collect(o.born) AS days",
  "queries/grouped.bql": "SELECT name, max(id) AS top, avg(id), min(born) FROM Owner GROUP BY name",
  "queries/whole.bql": 'MATCH (o:Owner)-->(p) RETURN o, p.`a"*/b`',
  "queries/names.jsonc": [
    "::core::list::map",
    ["input", "ids", "List<Option<Integer>>"],
    "::core::option::is_some",
  ],
};

const CALLER = `import { connect, type Vertex } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";
type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends (<T>() => T extends B ? 1 : 2) ? true : false;
const exactly = <Expected>() => <Actual>(_: Promise<Actual>, ..._proof: Same<Actual, Expected> extends true ? [] : [never]) => {};
const q = await (await connect(":memory:")).install(bundle);

exactly<{ a: string; b: string | null; c: string }[]>()(q.joined());
exactly<{ a: string; b: string | null; c: string }[]>()(q.optionalPets({ id: 1 }));
exactly<{ n: number; top: number | null; sum: number; days: Temporal.PlainDate[] }[]>()(q.totals({ name: null }));
exactly<{ name: string; top: number; avg: string; min: Temporal.PlainDate | null }[]>()(q.grouped({}));
exactly<{ o: Vertex<{ id: number; name: string; born?: Temporal.PlainDate }>; 'p.\`a"*/b\`': (number | null)[] | null }[]>()(q.whole());
exactly<boolean[]>()(q.names({ ids: [1, null] }));
// @ts-expect-error: the check itself can fail
exactly<{ a: string; b: string; c: string }[]>()(q.joined());
// @ts-expect-error: a parameter is missing
q.optionalPets({});
// @ts-expect-error: a parameter has the wrong type
q.optionalPets({ id: "1" });
// @ts-expect-error: there is no such parameter
q.totals({ city: "x" });
`;

const generated = (project: Project) =>
  ["bundle.json", "queries.ts", "statements.sql"].map((name) =>
    Deno.readTextFileSync(project.path(`generated/${name}`))
  );

Deno.test("Generated types are exact, as a caller sees them", async () => {
  using project = new Project({ ...FILES, "caller.ts": CALLER });
  await project.succeed("compile");
  const { code, err } = await deno(["check", "caller.ts"], project.folder);
  assert.equal(code, 0, err);
  project.write({ "graph.jsonc": { ...FILES["graph.jsonc"], integers: "bigint" } });
  await project.fail(1, /Stale .*bundle.json, queries.ts/, "compile", "--check");
  await project.succeed("compile");
  assert.match(generated(project)[1]!, /\{ n: bigint; top: bigint \| null;/);
});

Deno.test("Equal input gives equal bytes, however an editor saved it", async () => {
  const resaved = Object.entries(FILES).map(([name, content], i) => {
    const text = `\uFEFF${
      typeof content === "string" ? content : JSON.stringify(content, null, 2)
    }\n`.replaceAll("\n", "\r\n");
    return [name, Buffer.from(text, i % 2 === 0 ? "utf16le" : "utf8")];
  });
  using first = new Project(FILES);
  using second = new Project(Object.fromEntries(resaved.reverse()));
  await first.succeed("compile");
  await first.succeed("compile", second.folder);
  assert.deepEqual(generated(first), generated(second));
});

Deno.test("Mistakes in several files are told in one run, and nothing is written", async () => {
  using project = new Project({
    ...FILES,
    "queries/a.bql": "MATCH (o:Ownr)\nRETURN o",
    "queries/b.jsonc": '["+", 1]',
  });
  await project.fail(
    1,
    /queries\/a.bql:1:10: error\[resolve\/unknown-label\][^]*\^{4}\n.*Did you mean "Owner"[^]*queries\/b.jsonc:1:7/,
    "compile",
  );
  assert.throws(() => generated(project), Deno.errors.NotFound);
  await project.fail(2, /Did you mean "compile"/, "compiel");
  await project.fail(2, /Unknown flag --chek/, "compile", "--chek");
});

testOnServer(
  "migrate, run and query work together, and statements.sql is valid",
  async (target) => {
    using project = new Project(FILES, target);
    await project.fail(1, /Run `skerry compile` first/, "run", "joined");
    await project.succeed("compile");
    assert.match(
      await project.succeed("migrate", "--dry-run"),
      /CREATE TABLE skerry.vertex[^]*CREATE UNIQUE INDEX owner_id/,
    );
    await project.succeed("migrate");
    assert.equal(await project.succeed("migrate", "--dry-run"), "");
    assert.deepEqual(
      await sqlOn(
        target,
        generated(project)[2]!,
        "SELECT count(*) FROM pg_prepared_statements WHERE from_sql",
      ),
      [["5"]],
    );

    await project.succeed(
      "query",
      "CREATE (:Owner {id: $id, name: $name})",
      "--param",
      "name==007,",
      "--params",
      '{"id": 9007199254740993}',
    );
    const run = (format: string) =>
      project.succeed("run", "optional_pets", "--param", "id=9007199254740993", "--format", format);
    assert.equal(await run("table"), "a      b     c\n-----  ----  -\n=007,  null  -\n");
    assert.equal(await run("csv"), "a,b,c\n\"'=007,\",,'-\n");
    assert.deepEqual(JSON.parse(await run("json")), [{ a: "=007,", b: null, c: "-" }]);
    assert.equal(
      await project.succeed("query", "-- ids\nSELECT id FROM Owner", "--format", "jsonl"),
      '{"id":9007199254740993}\n',
    );
    await project.fail(1, /parameter\/type.*"id"/, "run", "optionalPets", "--param", "id=x");
    await project.fail(1, /Did you mean "joined"/, "run", "joind");
  },
);

Deno.test("The demo compiles, loads and prints", async () => {
  const { code, out, err } = await deno(["task", "demo"]);
  assert.equal(code, 0, err);
  assert.match(out, /"Northwind Power" +│ +2[^]*"Invoice sent twice"[^]*"gold" +│ "2025-06-01"/);
});
