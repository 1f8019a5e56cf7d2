/** SQL that is rewritten for speed gives the answers of the plain form. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { IN_STORE, IN_TABLES, loader, TABLES } from "../paths/graphs.ts";
import { counted } from "../support/counting.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { bundleOf, rejects, Session } from "../support/queries.ts";

/** Sixty vertices with some nine edges each, among them loops and parallel edges. */
const ids = Array.from({ length: 60 }, (_, id) => id);
const links = Array.from(
  { length: 540 },
  (_, n) => ({ n, type: "A" as const, a: n % 60, b: (n * n * 7 + (n >> 3)) % 59 }),
);

async function agree(s: Session): Promise<void> {
  await (await loader(s))({ ids, links });
  const queries = ["->", "-"].flatMap((head) => [
    `MATCH (a)-[:A]${head}()-[:A]${head}(b) WHERE NOT (a)-[:A]${head}(b) RETURN count(*)`,
    `MATCH (a)-[:A]${head}() OPTIONAL MATCH (b:N {id: 70}) WITH a, b WHERE b IS NULL OR EXISTS { (a)-[:A]${head}(b) } RETURN count(*)`,
    ...["0..1", "1..2", "2..2"].map((range) =>
      `MATCH (a)-[:A*${range}]${head}(b) RETURN DISTINCT b.id AS id ORDER BY id`
    ),
    `MATCH (b:N) WHERE b.id > 40 MATCH p = allShortestPaths((a)-[:A*]${head}(b)) RETURN b.id AS id, length(p), count(*) ORDER BY id`,
    `MATCH (a)-[:A]${head}(b) RETURN b.k, b.id AS id ORDER BY id DESC SKIP 1 LIMIT 3`,
  ]);
  for (const query of queries.map((rest) => `MATCH (a:N {id: 7}) ${rest}`)) {
    assert.deepEqual(
      await s.run(query),
      await s.with({ placement: "interpreter" }).run(query),
      query,
    );
  }
}

testOnEach("Rewritten hops in the store", async (target) => {
  await using db = await connect(target);
  await agree(new Session(db, { schema: IN_STORE }));
});

testOnServer("Rewritten hops in tables", async (url) => {
  await sqlOn(url, TABLES, "SELECT");
  await using db = await connect(url);
  await agree(new Session(db, { schema: IN_TABLES }));
});

testOnServer("A limit goes into each lookup, and a lone insert is still atomic", async (url) => {
  await sqlOn(
    url,
    `CREATE TABLE t (id int PRIMARY KEY, parent int, score int); CREATE INDEX ON t (parent, score)`,
    "SELECT",
  );
  const schema = {
    vertices: {
      T: {
        table: "t",
        key: "id",
        properties: { id: "Integer", parent: "Integer?", score: "Integer?" },
      },
    },
    edges: { HAS: { from: "T", to: "T", table: "t", source: "parent", target: "id" } },
  };
  await using db = await connect(url);
  const s = new Session(db, { schema });
  await s.run(
    "UNWIND range(1, 200) AS id CREATE (:T {id: id, parent: id / 10, score: id * 37 % 211})",
  );
  const top =
    "MATCH (:T {id: 1})-[:HAS]->(a)-[:HAS]->(b) WHERE b.id % 2 = a.id % 2 RETURN b.score AS score ORDER BY score DESC SKIP 2 LIMIT 3";
  assert.ok(bundleOf(top, { schema }).queries.q.islands[0].ifIndexed);
  const scores = ids.flatMap((i) => [100 + i, 160 + i]).filter((id) =>
    id < 200 && id % 2 === Math.floor(id / 10) % 2
  ).map((id) => id * 37 % 211);
  await s.expect(top, scores.sort((a, b) => b - a).slice(2, 5).map((score) => [score]));

  await rejects(s.run("UNWIND [300, 1] AS id CREATE (:T {id: id})"), "write/duplicate-key");
  await rejects(s.run("CREATE (:T {id: 300}), (:T {id: 1, score: 1})"), "write/duplicate-key");
  await s.expect("MATCH (t:T) RETURN count(*)", [[200]]);
});

testOnServer("A search starts from its selective end", async (url) => {
  await using db = await connect(url);
  await (await loader(new Session(db, { schema: IN_STORE })))({
    ids: [...ids, 100, 101, 102, 103],
    links: [
      ...links,
      ...[100, 101, 102].map((a) => ({ n: 1000 + a, type: "A" as const, a, b: a + 1 })),
    ],
  });
  const query = "MATCH (a:N)-[:A*..10]->(:N {id: 103}) RETURN DISTINCT a.id AS id ORDER BY id";
  const { result, fetched } = await counted(db, query, {
    schema: IN_STORE,
    placement: "interpreter",
  });
  assert.deepEqual(result, [{ id: 100 }, { id: 101 }, { id: 102 }]);
  assert.equal(
    fetched,
    64 + 3,
    "It fetches the label's vertices, and only the edges that lead to the end",
  );
});
