/** One query for each kind of work that can keep the interpreter busy for a very long time. */

import type { CallOptions, Database } from "../../mod.ts";
import { bundleOf, type Loose, Session } from "./queries.ts";

const PRODUCT = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b";
const AS = "a".repeat(50);
const NUMBERS = Array.from({ length: 30_000 }, (_, i) => i + 1);

const literal = (value: number) => ({ "#literal": value });
const fn = (
  body: unknown,
) => ["fn", { "#tuple": [] }, { "#struct": { x: "Integer" } }, "Integer", body];
/** Wraps a function 60 times in one that calls it twice. */
const DOUBLING_CALLS = [[
  "::core::list::fold",
  ["::core::list::range", literal(0), ["input", "n", "Integer"]],
  fn("x"),
  ["fn", { "#tuple": [] }, { "#struct": { f: "_", i: "_" } }, "_", fn(["f", ["f", "x"]])],
], literal(0)];

type LongQuery = readonly [query: unknown, params?: object, placement?: "auto"];

export const LONG_QUERIES: Readonly<Record<string, LongQuery>> = {
  "cross product": [`${PRODUCT} RETURN sum(a * b) AS n`],
  "cross product of vertices": [
    "MATCH (a:N), (b:N), (c:N), (d:N), (e:N), (f:N) RETURN count(*) AS n",
  ],
  "nested quantifier": ["RETURN [a IN $xs WHERE none(b IN $xs WHERE b = -a)] AS x", {
    xs: NUMBERS,
  }],
  "reduce": [
    "RETURN reduce(s = 0, a IN $xs | reduce(t = s, b IN $xs | t + b)) AS n",
    { xs: NUMBERS },
  ],
  "range": ["UNWIND range(1, 1000) AS n RETURN sum(last(range(n, 20000000))) AS n"],
  "IN": ["WITH range(1, $n) AS xs UNWIND xs AS x RETURN count(-x IN xs) AS n", { n: 200_000 }],
  "sort": [`${PRODUCT} RETURN a, b ORDER BY a * b % 1001`],
  "grouping": [`${PRODUCT} RETURN a * b AS product, count(*) AS n`],
  "DISTINCT": [`${PRODUCT} RETURN DISTINCT a * b % 100003 AS x`],
  "join": [
    "SELECT count(*) FROM generate_series(1, 50000) a JOIN generate_series(1, 50000) b ON a < b",
  ],
  "window": [
    `SELECT sum(a) OVER (ORDER BY a ROWS BETWEEN 20000 PRECEDING AND CURRENT ROW)
     FROM generate_series(1, 50000) a`,
  ],
  "recursive CTE": [
    "WITH RECURSIVE t(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) SELECT count(*) FROM t",
  ],
  "paths": ["MATCH p = (:N {i: 1})-[:R*]->() RETURN count(p) AS n"],
  "shortest path with a condition": [
    "MATCH p = shortestPath((:N {i: 1})-[:R*]->(:N {i: 40})) WHERE size(nodes(p)) % 50 = 39 RETURN p",
  ],
  "J-Expr calls": [DOUBLING_CALLS, { n: 60 }],
  "host function that never settles": ["RETURN hang($n) AS x", { n: 1 }],
  "slow host function": ["UNWIND range(1, 100000) AS x RETURN crawl(x) AS x"],
  "replace": [
    "SELECT sum(length(replace(repeat('a', 40000000 + n), 'a', 'b'))) FROM generate_series(1, 99) n",
  ],
  "LIKE": ["SELECT repeat('a', $n) LIKE '%' || repeat('a', 50000) || 'b%' AS x", { n: 1_000_000 }],
  "regular expression": ["RETURN $s =~ '(a+)+b' AS x", { s: AS }],
  "back-reference": [String.raw`RETURN $s =~ '(a*)*\\1b' AS x`, { s: AS }],
  "polynomial regular expression": ["RETURN $s =~ 'a*a*b' AS x", { s: "a".repeat(100_000) }],
  "regular expression in a statement's parameter": [
    "MATCH (a:N) WHERE a.name =~ 'a+' MATCH (b:N {flag: a.name =~ '(a+)+b'}) RETURN b.i AS i",
    {},
    "auto",
  ],
  "converting a result": ["RETURN reduce(t = [], i IN range(1, $n) | [t, t]) AS x", { n: 40 }],
};

const HOST_FUNCTIONS = {
  hang: () => new Promise(() => {}),
  crawl(x: number): number {
    for (const end = performance.now() + 5; performance.now() < end;);
    return x;
  },
};

const SIGNATURE = { params: ["Integer"], returns: "Integer" };

/** Stores a dense graph of 40 vertices, and gives a function that calls each query. */
export async function installLongQueries(
  db: Database,
): Promise<Record<string, (options: CallOptions) => Promise<unknown>>> {
  const session = new Session(db);
  await session.run(`UNWIND range(1, 40) AS i CREATE (:N {i: i, name: '${AS}'})`);
  await session.run("MATCH (a:N), (b:N) WHERE a.i < b.i CREATE (a)-[:R]->(b)");
  const schema = { functions: { hang: SIGNATURE, crawl: SIGNATURE } };
  const limits = { searchSteps: 1e12 };
  const calls: Record<string, (options: CallOptions) => Promise<unknown>> = {};
  for (const [name, [query, params, placement]] of Object.entries(LONG_QUERIES)) {
    const bundle = bundleOf(query, { schema, placement: placement ?? "interpreter" });
    const { q } = await db.install<Loose>(bundle, { functions: HOST_FUNCTIONS, limits });
    calls[name] = (options) => q(params, options);
  }
  return calls;
}
