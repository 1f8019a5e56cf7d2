/** Queries whose rows span many batches, or whose values span many pauses, give the right answers. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect } from "../../mod.ts";
import { counted } from "../support/counting.ts";
import { testOnServer } from "../support/databases.ts";
import { rejects, Session } from "../support/queries.ts";

const A = "generate_series(1, 3000) a";
const B = "generate_series(1, 40) b";
const LONG = "(SELECT repeat('aé😀 b', 3000 + n) AS s FROM generate_series(1, 2) n) t";

/** Each gives integers and text only, in a fixed order. */
const QUERIES = [
  `SELECT b, count(*), sum(a), min(a % 97), max(a * b), count(DISTINCT a % 50) AS kinds,
     trunc(avg(a))::bigint AS mean FROM ${A}, ${B} GROUP BY b ORDER BY b`,
  `SELECT a, b FROM ${A}, ${B} ORDER BY a * b % 1001 DESC, a, b LIMIT 700 OFFSET 300`,
  `SELECT a FROM ${A} ORDER BY a * 7919 % 3001`,
  `SELECT DISTINCT a * b % 5003 AS x FROM ${A}, ${B} ORDER BY x`,
  `SELECT a, b FROM ${A} LEFT JOIN ${B} ON a % 100 = b AND a > b * 30 ORDER BY a, b`,
  `SELECT a, b FROM ${A} FULL JOIN ${B} ON a = b * 100 ORDER BY a, b`,
  `SELECT b, (SELECT count(*) FROM generate_series(1, b) x FULL JOIN generate_series(20, 30) y ON x = y) AS n
   FROM ${B} ORDER BY b`,
  `SELECT a, x FROM ${A} LEFT JOIN LATERAL
     (SELECT b AS x FROM ${B} WHERE b < a % 9 ORDER BY b DESC LIMIT 2) t ON true ORDER BY a, x`,
  `SELECT a, x FROM ${A}, LATERAL (SELECT a + 1 AS x UNION ALL SELECT b FROM ${B} WHERE b = a) t ORDER BY a, x`,
  `SELECT a, sum(a) OVER (PARTITION BY a % 3 ORDER BY a) AS running,
     max(a % 11) OVER (ORDER BY a RANGE BETWEEN 3 PRECEDING AND 2 FOLLOWING) AS near FROM ${A} ORDER BY a`,
  `SELECT string_agg(a::text, ',' ORDER BY a % 7, a DESC) AS s FROM ${A}`,
  `SELECT md5(replace(s, 'é', 'xy')) AS a, md5(reverse(s)) AS b, md5(translate(s, 'a😀', 'z')) AS c,
     md5(lpad('x', length(s), 'é😀z')) AS d, split_part(s, ' ', -2) AS e, md5(btrim(s, 'aé😀b')) AS f,
     substr(s, 9000, 7) AS g, right(s, 4) AS h, md5(regexp_replace(s, '(.)\\s+', '\\1\\1', 'g')) AS i,
     (s LIKE '%_😀 b_é%b')::text AS j FROM ${LONG} ORDER BY length(s)`,
];

testOnServer("Large inputs give PostgreSQL's answers in the interpreter", async (target) => {
  await using db = await connect(target);
  const session = new Session(db, { placement: "interpreter" });
  const sql = postgres(target, { max: 1 });
  const cells = (rows: object[]) => rows.map((row) => Object.values(row).map(String));
  try {
    for (const query of QUERIES) {
      assert.deepEqual(cells(await session.run(query)), cells([...await sql.unsafe(query)]), query);
    }
  } finally {
    await sql.end();
  }
});

testOnServer("Rows that pass in batches still share one statement", async (target) => {
  await using db = await connect(target);
  await new Session(db).run("UNWIND range(1, 10) AS i CREATE (:N {i: i})");
  for (
    const query of [
      "UNWIND range(1, 5000) AS x MATCH (n:N {i: x}) RETURN count(*) AS n",
      "UNWIND range(1, 5000) AS x WITH x WHERE EXISTS { (n:N {i: x}) } RETURN count(*) AS n",
    ]
  ) {
    const { result, statements } = await counted(db, query, { placement: "interpreter" });
    assert.deepEqual({ result, statements }, { result: [{ n: 10 }], statements: 1 }, query);
  }
});

testOnServer("Limits count what is held, and stop what would be too large", async (target) => {
  await using db = await connect(target);
  const session = new Session(db);
  const product = "UNWIND range(1, $n) AS a UNWIND range(1, $n) AS b";
  const call = async (end: string, n: number) =>
    (await session.prepare(`${product} ${end}`))({ n }, { limits: { rows: 1000 } });
  assert.deepEqual(await call("RETURN count(*) AS n", 300), [{ n: 90_000 }]);
  assert.deepEqual(await call("RETURN a * b AS x ORDER BY x DESC LIMIT 1", 300), [{ x: 90_000 }]);
  assert.deepEqual(await call("RETURN b LIMIT 2", 1_000_000), [{ b: 1 }, { b: 2 }]);
  for (const end of ["RETURN a", "RETURN collect(a)", "RETURN DISTINCT b", "CREATE (:N)"]) {
    await rejects(call(end, 1_000_000), "limit/exceeded", /1000 rows/);
  }

  await session.refuse("SELECT repeat('ab', $n)", "limit/exceeded", { n: 100_000_000 });
  await session.refuse("SELECT lpad('a', $n)", "limit/exceeded", { n: 100_000_000 });
  await session.refuse("RETURN reduce(s = 'a', i IN range(1, $n) | s + s)", "limit/exceeded", {
    n: 40,
  });
});

testOnServer("A subquery in a loop sees each round's values", async (target) => {
  await using db = await connect(target);
  await new Session(db).expect(
    `RETURN reduce(s = 1, i IN range(1, $n) |
       size([a IN range(1, 50) WHERE a <= size([b IN range(1, s) | b]) * 2])) AS n`,
    [[16]],
    { n: 4 },
  );
});
