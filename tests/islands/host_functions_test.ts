/** The application's own functions inside queries. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { deno, Project } from "../support/cli.ts";
import { counted } from "../support/counting.ts";
import { testOnEach } from "../support/databases.ts";
import { bundleOf, diagnosticsOf, type Loose, rejects, Session } from "../support/queries.ts";

const schema = {
  vertices: {
    N: { key: "id", properties: { id: "Integer", name: "String", note: "String?" } },
    Tag: { key: "id", properties: { id: "Integer" } },
  },
  edges: { HAS: { from: "N", to: "Tag" } },
  functions: {
    lucky: { params: ["String"], returns: "Boolean" },
    slug: { params: ["String"], returns: "String" },
    score: { params: ["String", "Integer"], returns: "Float", batched: 4000 },
  },
};
const ROWS = Array.from({ length: 10_000 }, (_, id) => ({ id, name: `Name ${id}` }));
const isLucky = (name: string) => name.endsWith("7");
const literal = (value: unknown) => ({ "#literal": value });

testOnEach("Host functions", async (target, t) => {
  await using db = await connect(target);
  const s = new Session(db, { schema });
  await s.run("UNWIND range(0, 9) AS id CREATE (:Tag {id: id})");
  await s.run(
    "UNWIND range(0, 9999) AS id MATCH (t:Tag {id: id / 1000}) CREATE (:N {id: id, name: 'Name ' + id})-[:HAS]->(t)",
  );

  async function run(
    query: unknown,
    params: object = {},
    placement: "auto" | "interpreter" = "auto",
  ) {
    let calls = 0;
    const functions = {
      lucky: (name: string) => (calls++, isLucky(name)),
      slug: (name: string) => (calls++, Promise.resolve(name.toLowerCase().replace(" ", "-"))),
      score: (
        names: string[],
        ids: number[],
      ) => (calls++, names.map((name, i) => name.length + ids[i]! / 2)),
    };
    const outcome = await counted(db, query, { schema, placement }, params, functions);
    return { ...outcome, calls };
  }

  await t.step("PostgreSQL tests what it can first, in whatever order it was written", async () => {
    const ids = ROWS.filter(({ id, name }) => isLucky(name) && id + 1 > 9000).map(({ id }) => id);
    const fn = (body: unknown) => ["fn", { "#tuple": [] }, { "#struct": { n: "_" } }, "_", body];
    const filtered = [
      "::graph::body::filter",
      ["::graph::head::vertices", literal("N")],
      fn(["&&", ["lucky", "n.name"], [">=", "n.id", literal(9000)]]),
    ];
    for (
      const query of [
        "MATCH (n:N) WHERE lucky(n.name) AND n.id + 1 > 9000 RETURN n.id AS id ORDER BY id",
        "MATCH (n:N)-[:HAS]->(t) WHERE lucky(n.name) AND t.id >= 9 RETURN n.id AS id ORDER BY id",
        "MATCH (n:N) WITH n WHERE LUCKY(n.name) AND n.id >= 9000 RETURN n.id AS id ORDER BY id",
        "SELECT id FROM N WHERE lucky(name) AND id >= 9000 ORDER BY id",
        ["::graph::tail::collect", ["::graph::body::map", filtered, fn("n.id")]],
      ]
    ) {
      const { result, calls, statements, fetched } = await run(query);
      assert.deepEqual(result.map((row: Loose) => row.id ?? row).sort(), ids);
      assert.deepEqual([calls, statements, fetched], [1000, 1, 1000], Deno.inspect(query));
      assert.deepEqual(
        (await run(query, {}, "interpreter")).result.map((row: Loose) => row.id ?? row).sort(),
        ids,
      );
    }
  });

  await t.step(
    "a hop after the call is one statement, and a limit stops the fetching",
    async () => {
      const hop = await run(
        "MATCH (n:N) WHERE lucky(n.name) MATCH (n)-[:HAS]->(t) RETURN t.id AS tag, count(*) AS n ORDER BY tag",
      );
      assert.deepEqual([hop.result, hop.calls, hop.statements], [
        ROWS.slice(0, 10).map(({ id }) => ({ tag: id, n: 100 })),
        10_000,
        2,
      ]);
      assert.deepEqual(hop.islands.map(({ backend, rows }) => [backend, rows]), [
        ["postgres", 10_000],
        ["interpreter", 1000],
        ["postgres", 1000],
        ["interpreter", 10],
      ]);
      const few = await run(
        "MATCH (n:N) WHERE lucky(n.name) RETURN slug(n.name) AS slug, n.id AS id ORDER BY id DESC LIMIT 8",
      );
      assert.deepEqual(
        few.result.map(({ slug }: Loose) => slug),
        ROWS.filter(({ name }) => isLucky(name)).reverse().slice(0, 8).map(({ id }) =>
          `name-${id}`
        ),
      );
      assert.ok(few.fetched <= 150 && few.calls <= 170, `${few.fetched} rows, ${few.calls} calls`);
    },
  );

  await t.step("a batched function gets many rows, and equal arguments share a call", async () => {
    const { result, calls } = await run("MATCH (n:N) RETURN sum(score(n.name, n.id)) AS total");
    assert.deepEqual([result, calls], [[{
      total: ROWS.reduce((sum, { id, name }) => sum + name.length + id / 2, 0),
    }], 3]);
    const once = await run(
      "MATCH (n:N) WHERE n.id < 50 AND n.name <> slug($x) RETURN DISTINCT slug(left(n.name, 4)) AS a, slug(n.note) AS b",
      { x: "X" },
    );
    assert.deepEqual([once.result, once.calls], [[{ a: "name", b: null }], 2]);
  });

  await t.step("one that fails is named, and the write rolls back", async () => {
    const bundle = bundleOf(
      "MATCH (n:N {id: 1}) SET n.note = 'x' WITH n MATCH (m:N {id: 2}) SET m.name = slug(m.name)",
      { schema },
    );
    const cause = new Error("Out of order");
    const call = async (slug: unknown, options?: object) =>
      await (await db.install<Loose>(bundle, { functions: { slug } })).q({}, options);
    await assert.rejects(call(() => Promise.reject(cause)), {
      code: "function/failed",
      message: /"slug" threw: Out of order/,
      cause,
    });
    await rejects(call(() => 7), "function/result", /"slug" must return String, but returned 7/);
    await rejects(call(() => undefined), "function/result");
    await rejects(call(() => new Promise(() => {}), { timeout: 300 }), "call/timeout");
    await rejects(call(undefined), "install/function", /"slug"/);
    await s.expect("MATCH (n:N {id: 1}) RETURN n.note", [[null]]);
  });
});

Deno.test("A wrong call is a compile error, and a wrong function fails deno check", async () => {
  const mistakes = ["RETURN slug(1)", "RETURN slug('a', 'b')", "RETURN slgu('a')"].flatMap((
    query,
  ) => diagnosticsOf(() => bundleOf(query, { schema })));
  assert.deepEqual(mistakes.map(({ code }) => code), [
    "check/type-mismatch",
    "check/arity",
    "resolve/unknown-function",
  ]);
  const app = `import { connect } from "@skerry/skerry";
    import { bundle } from "./generated/queries.ts";
    const db = await connect(":memory:");
    const score = (names: string[]) => names.map((name) => name.length);
    await db.install(bundle, { functions: { slug: (name) => Promise.resolve(name.trim()), score } });
    // @ts-expect-error: none is given
    await db.install(bundle);
    // @ts-expect-error: one is missing
    await db.install(bundle, { functions: { score } });
    // @ts-expect-error: the result is ill-typed
    await db.install(bundle, { functions: { slug: () => 1, score } });`;
  using project = new Project({
    "graph.jsonc": schema,
    "queries/a.bql": "RETURN slug('A b'), score('a', 1)",
    "app.ts": app,
  });
  await project.succeed("compile");
  const { code, err } = await deno(["check", "app.ts"], project.folder);
  assert.equal(code, 0, err);
});
