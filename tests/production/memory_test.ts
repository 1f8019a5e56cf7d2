/** What must run in a small heap: a long stream, and the compiler at and past each of its limits. */

import assert from "node:assert/strict";
import { deno, Project } from "../support/cli.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";

async function capped(project: Project, megabytes: number, ...args: string[]): Promise<string> {
  const { code, out, err } = await deno([
    "run",
    "-A",
    `--v8-flags=--max-old-space-size=${megabytes}`,
    "main.ts",
    ...args,
  ], project.folder);
  assert.equal(code, 0, err);
  return out;
}

const STREAM = `import { connect } from "@skerry/skerry";
  import { compile } from "@skerry/skerry/compiler";
  const schema = { vertices: { Big: { table: "big", properties: { id: "Integer", text: "String" } } } };
  await using db = await connect(Deno.args[0]);
  const { all } = await db.install(compile({ "all.bql": "MATCH (b:Big) WHERE b.text =~ '[0-9a-f]+' RETURN b.id AS id, b.text AS text" }, { schema }));
  let sum = 0;
  for await (const { id } of all.stream()) sum += id;
  console.log(String(sum), await all({}, { limits: { rows: 1000 } }).catch(({ code }) => code));`;

testOnEach("A million rows stream through a heap of 64 MB", async (target) => {
  using project = new Project({ "main.ts": STREAM }, target);
  await sqlOn(
    project.target,
    "CREATE VIEW big AS SELECT id, repeat(md5(id::text), 3) AS text FROM generate_series(1, 1000000) id",
  );
  assert.equal(await capped(project, 64, project.target), "500000500000 limit/exceeded\n");
});

const LIMITS = `import { compile } from "@skerry/skerry/compiler";
  import { connect } from "@skerry/skerry";
  const times = (n, make) => Array.from({ length: n }, (_, i) => make(i));
  const fn = (body) => ["fn", { "#tuple": [] }, { "#struct": { x: "Integer" } }, "Integer", body];
  const chain = (n, call) => JSON.stringify(times(n, (i) => i).reduceRight(
    (body, i) => ["let", "f" + i, fn(i === 0 ? "x" : call("f" + (i - 1))), body], ["f" + (n - 1), ["input", "x", "Integer"]]));
  const cases = {
    source: [3_900_000, 4_100_000].map((n) => ({ "q.bql": "RETURN '" + "x".repeat(n) + "' AS s" })),
    nesting: [60, 100_000].map((n) => ({ "q.bql": "RETURN " + "[".repeat(n) + "1" + "]".repeat(n) })),
    "J-Expr nesting": [150, 100_000].map((n) => ({ "q.jsonc": '["!",'.repeat(n) + '{"#literal":true}' + "]".repeat(n) })),
    automaton: [999, 1001].map((n) => ({ "q.bql": "MATCH (a)-/ R{" + n + "} /->(b) RETURN b" })),
    "common tables": [6, 40].map((n) => ({ "q.bql": "WITH t0 AS (SELECT 1 AS x)" + times(n, (i) => \`, t\${i + 1} AS (SELECT a.x FROM t\${i} a, t\${i} b)\`).join("") + " SELECT x FROM t" + n })),
    inlining: [8, 60].map((n) => ({ "q.jsonc": chain(n, (f) => [f, [f, ["+", "x", { "#literal": 1 }]]]) })),
    "SQL growth": [8, 200].map((n) => ({ "q.bql": "MATCH (n:N) WITH n.x = 1 AS x " + "WITH x XOR x AS x ".repeat(n) + "RETURN x" })),
  };
  for (const [name, inputs] of Object.entries(cases)) {
    console.log(name + ":", ...inputs.map((sources) => {
      try { return compile(sources) && "compiles"; } catch (error) { return error.diagnostics?.[0].code ?? error.stack; }
    }));
  }
  await using db = await connect(":memory:");
  const deep = ["::core::list::fold", ["::core::list::range", { "#literal": 0 }, ["input", "n", "Integer"]], fn("x"),
    ["fn", { "#tuple": [] }, { "#struct": { f: "_", i: "_" } }, "_", fn(["+", ["f", "x"], { "#literal": 1 }])]];
  const { q } = await db.install(compile({ "q.jsonc": JSON.stringify([deep, { "#literal": 0 }]) }));
  console.log("call depth:", String(await q({ n: 9000 })), await q({ n: 11000 }).catch(({ code }) => code));`;

Deno.test("Inputs at each limit compile, and those past it are refused, in a heap of 256 MB", async () => {
  using project = new Project({ "main.ts": LIMITS });
  assert.deepEqual((await capped(project, 256)).trim().split("\n"), [
    "source: compiles limit/size",
    "nesting: compiles limit/nesting",
    "J-Expr nesting: compiles limit/nesting",
    "automaton: compiles limit/automaton",
    "common tables: compiles limit/size",
    "inlining: compiles compiles",
    "SQL growth: compiles compiles",
    "call depth: 9000 limit/exceeded",
  ]);
});

const PRODUCTS = `import { connect } from "@skerry/skerry";
  import { compile } from "@skerry/skerry/compiler";
  const numbers = (from) => Array.from({ length: 2000 }, (_, i) => from + i);
  const product = "UNWIND $xs AS a UNWIND $ys AS b";
  const queries = [
    "RETURN size([a IN $xs WHERE none(b IN $ys WHERE b = a)]) AS n",
    "RETURN size([a IN $xs WHERE size([b IN $ys WHERE b > a]) = 2000]) AS n",
    product + " RETURN sum(b - a) AS n",
    product + " RETURN a + b AS n ORDER BY n DESC LIMIT 1",
    "SELECT count(*) AS n FROM unnest($xs) a JOIN unnest($ys) b ON a < b",
    "UNWIND range(1, size($xs) * size($ys)) AS x RETURN count(*) AS n",
    "UNWIND $ys[..200] AS y WITH range(y, size($xs) * 50) AS list RETURN max(last(list)) AS n",
  ];
  await using db = await connect(Deno.args[0]);
  for (const query of queries) {
    const { q } = await db.install(compile({ "q.bql": query }));
    console.log(String((await q({ xs: numbers(0), ys: numbers(1000) }))[0].n));
  }`;

testOnServer(
  "Nested reads and cross products of 2,000 by 2,000 fit a heap of 96 MB",
  async (target) => {
    using project = new Project({ "main.ts": PRODUCTS }, target);
    assert.deepEqual(
      (await capped(project, 96, project.target)).trim().split("\n").map(Number),
      [1000, 1000, 4_000_000_000, 4998, 3_499_500, 4_000_000, 100_000],
    );
  },
);

const WIDE_ROWS = `import { connect } from "@skerry/skerry";
  import { compile } from "@skerry/skerry/compiler";
  const repeated = "MATCH (l:L) UNWIND range(1, 1500) AS i";
  const queries = [
    repeated + " RETURN toUpper(l.s + toString(i)) AS s",
    repeated + " UNWIND [toUpper(l.s + toString(i))] AS s RETURN s",
    repeated + " WITH i, l.s + toString(i) AS s MATCH (m:L) WHERE m.s < s RETURN toString(i) AS s",
    "SELECT l.s FROM L l, generate_series(1, 1500) i",
  ];
  await using db = await connect(Deno.args[0]);
  const { create } = await db.install(compile({ "create.bql": "CREATE (:L {s: $s})" }));
  await create({ s: "a".repeat(200_000) });
  for (const query of queries) {
    const { q } = await db.install(compile({ "q.bql": query }));
    let count = 0;
    for await (const _ of q.stream()) count++;
    console.log(String(count));
  }`;

testOnServer("Streams of 300 MB in wide rows fit a heap of 160 MB", async (target) => {
  using project = new Project({ "main.ts": WIDE_ROWS }, target);
  assert.equal(await capped(project, 160, project.target), "1500\n".repeat(4));
});
