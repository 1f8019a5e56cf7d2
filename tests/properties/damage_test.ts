import assert from "node:assert/strict";
import { compile, CompileError } from "../../compiler/mod.ts";
import { diagnosticsOf } from "../support/queries.ts";
import { type Dice, forAll } from "../support/random.ts";
import { graph, Queries, SCHEMA } from "./queries.ts";

const SAMPLES = [
  "MATCH p = (a:A {id: $id})-[r:R*1..3]->(b) WHERE b:B RETURN p, length(p) AS hops AT TIME $t AS KNOWN AT '2025-01-01'",
  "UNWIND $rows AS r MERGE (a:A {id: r.id}) ON CREATE SET a.n = 1 ON MATCH SET a += {n: a.n + 1} REMOVE a.s VALID FROM $a TO $b",
  "MATCH (a:A) OPTIONAL MATCH (a)-[r]-() WITH a, collect(r) AS rs ORDER BY a.id LIMIT 2 DETACH DELETE a RETURN reduce(t = 0, r IN rs | t + r.n) AS t",
  "WITH RECURSIVE t(n) AS (VALUES (1) UNION ALL SELECT n + 1 FROM t WHERE n < 3) SELECT n, sum(n) OVER (ORDER BY n ROWS 1 PRECEDING) FROM t EXCEPT SELECT 1, 2",
  "SELECT a.s, count(b) AS k MATCH (a:A)-->(b) WHERE a.d >= '2025-01-01' RETURN a.s, k ORDER BY k DESC HISTORY '30 days'",
  "INSERT INTO A (id, s) SELECT id + 1, CAST(n AS text) FROM B JOIN LATERAL (SELECT 1 AS one) o ON true RETURNING *",
  "UPDATE A a SET n = b.n FROM B b WHERE a.id = b.id AND a.s NOT LIKE 'x%' RETURNING a.id",
];

const JEXPR =
  `["let", "f", ["fn", {"#struct": {"T": "Number"}}, {"#struct": {"x": "T"}}, "_", ["+", "x", {"#literal": 1}]],
  ["newtype", "Box<A>", {"#tuple": ["A", "List<Box<A>>"]}, ["use", "graph", "*", ["tail::collect", ["body::filter", ["head::vertices", {"#literal": "A"}],
  ["fn", {"#tuple": []}, {"#struct": {"v": "_"}}, "Boolean", ["==", ["f", "v.id"], ["input", "k", "_", {"#list": [], "#type": "List<Integer | Null>"}]]]]]]]]`;

function damaged(dice: Dice, text: string, spare: string): string {
  const cut = (text: string) => text.match(/\w+|\s+|[^]/g)!;
  const [tokens, others] = [cut(text), [
    ...cut(spare),
    "'",
    '"',
    "`",
    "/*",
    "\0",
    "\\",
    "$",
    "\ud800",
    "1e999",
    "--",
    "*",
  ]];
  for (let edits = dice.int(1, 3); edits > 0; edits--) {
    tokens.splice(
      dice.int(0, tokens.length),
      dice.pick(0, 1, 1, 2, 5),
      ...dice.many(0, 2, () => dice.pick(...others, ...tokens)),
    );
  }
  return tokens.join("");
}

function checkOutcome(file: string, text: string, schema: object | undefined): void {
  try {
    compile({ [file]: text }, { schema });
  } catch (error) {
    if (!(error instanceof CompileError)) throw new Error(text, { cause: error });
    for (const { code, line, column, help } of error.diagnostics) {
      assert.ok(/^\w+\/[\w-]+$/.test(code) && line >= 1 && column >= 1 && help !== "", text);
    }
  }
}

Deno.test("Damaged text compiles or yields diagnostics", () =>
  forAll(4000, (dice) => {
    const text = dice.one(() => dice.pick(...SAMPLES), () =>
      dice.pick(...SAMPLES), () =>
      new Queries(dice, dice.chance(50)).query(), () =>
      graph(dice));
    checkOutcome("q.bql", damaged(dice, text, dice.pick(...SAMPLES)), dice.pick(SCHEMA, undefined));
  }));

Deno.test("A damaged J-Expr program or schema compiles or yields diagnostics", () =>
  forAll(1500, (dice) => {
    checkOutcome("q.jsonc", damaged(dice, JEXPR, JEXPR), SCHEMA);
    checkOutcome(
      "q.bql",
      SAMPLES[0]!,
      damaged(dice, JSON.stringify(SCHEMA), JEXPR) as unknown as object,
    );
  }));

Deno.test("Text that nests or multiplies without bound is refused", () => {
  const tables = Array.from(
    { length: 40 },
    (_, i) => `t${i + 1} AS (SELECT a.n FROM t${i} a, t${i} b)`,
  );
  const sources = {
    "brackets.bql": `RETURN ${"(".repeat(100_000)}1`,
    "chain.bql": `RETURN ${"1 + ".repeat(100_000)}1`,
    "doubling.bql": `WITH t0 AS (SELECT 1 AS n), ${tables} SELECT n FROM t40`,
    "arrays.jsonc": "[".repeat(100_000),
  };
  assert.deepEqual(diagnosticsOf(() => compile(sources)).map(({ code }) => code.split("/")[0]), [
    "limit",
    "limit",
    "limit",
    "limit",
  ]);
});
