/** Nearest neighbours: in the store and on a table, with pgvector and without it. */

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "../../mod.ts";
import { counted } from "../support/counting.ts";
import { Project } from "../support/cli.ts";
import { testOnEach, testOnPgvector, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { bundleOf, diagnosticsOf, type Loose, rejects, Session } from "../support/queries.ts";

const schema = {
  vertices: {
    Doc: {
      key: "id",
      properties: {
        id: "Integer",
        cosine: "Vector<4>?",
        euclidean: "Vector<4, euclidean>?",
        inner: "Vector<4, inner_product>?",
      },
    },
    Topic: { key: "id", properties: { id: "Integer" } },
  },
  edges: { ABOUT: { from: "Doc", to: "Topic" } },
};
const DOCS = Array.from(
  { length: 1200 },
  (_, id) => ({
    id,
    v: [...Float32Array.from([1, 2, 3, 5], (k) => Math.sin(k * k * (id + 1) + k))],
  }),
);
const v = [0.5, -0.25, 1, 0.125];
const dot = (a: number[], b: number[]) => a.reduce((sum, x, i) => sum + x * b[i]!, 0);
const METRICS: Record<string, (a: number[]) => number> = {
  cosine: (a) => 1 - dot(a, v) / Math.sqrt(dot(a, a) * dot(v, v)),
  euclidean: (a) => Math.sqrt(a.reduce((sum, x, i) => sum + (x - v[i]!) * (x - v[i]!), 0)),
  inner: (a) => -dot(a, v),
};
const nearest = (metric: string, k: number, keep = (_id: number) => true) =>
  DOCS.filter(({ id }) => keep(id)).map((doc) => [doc.id, METRICS[metric]!(doc.v)]).sort((a, b) =>
    a[1]! - b[1]!
  ).slice(0, k);

async function testStore(target: string, t: Deno.TestContext): Promise<void> {
  await using db = await connect(target);
  const s = new Session(db, { schema });
  await s.run("UNWIND range(0, 199) AS id CREATE (:Topic {id: id}) VALID FROM '2020-01-01'");
  await s.run(
    "UNWIND $docs AS d MATCH (t:Topic {id: d.id % 200}) CREATE (:Doc {id: d.id, cosine: d.v, euclidean: d.v, inner: d.v})-[:ABOUT]->(t) VALID FROM '2020-01-01'",
    { docs: DOCS },
  );
  await s.run("CREATE (:Doc {id: -1}), (:Doc {id: -2, cosine: [0, 0, 0, 0]})");

  await t.step(
    "each metric finds the nearest in one statement",
    async () => {
      for (const metric of Object.keys(METRICS)) {
        const query =
          `MATCH (d:Doc) RETURN d.id, distance(d.${metric}, $v) AS far ORDER BY far LIMIT 5`;
        await s.expect(query, nearest(metric, 5), { v });
        const { statements, islands } = await counted(db, query, { schema }, { v });
        assert.deepEqual([statements, islands[0]!.backend], [1, "embedding"]);
      }
      await s.expect(
        "SELECT id FROM Doc ORDER BY distance($v, euclidean) LIMIT $k OFFSET 2",
        nearest("euclidean", 5).slice(2).map(([id]) => [id]),
        { v, k: 3 },
      );
    },
  );

  await t.step(
    "it composes with filters and hops, and a selective filter still yields k rows",
    async () => {
      const ids = (rows: number[][]) => rows.map(([id]) => [id]);
      await s.expect(
        "MATCH (d:Doc) WHERE d.id % 2 = 0 RETURN d.id ORDER BY distance(d.cosine, $v) LIMIT 5",
        ids(nearest("cosine", 5, (id) => id % 2 === 0)),
        { v },
      );
      await s.expect(
        "MATCH (t:Topic)<-[:ABOUT]-(d:Doc) WHERE t.id + 0 = 7 RETURN d.id ORDER BY distance(d.cosine, $v) LIMIT 6",
        ids(nearest("cosine", 6, (id) => id % 200 === 7)),
        { v },
      );
      await s.expect(
        "MATCH (d:Doc) WITH d ORDER BY distance(d.cosine, $v) LIMIT 3 MATCH (d)-[:ABOUT]->(t) RETURN t.id",
        nearest("cosine", 3).map(([id]) => [id! % 200]),
        { v },
      );
      await s.expect(
        "MATCH (d:Doc) WHERE d.id < 0 RETURN d.id, distance(d.cosine, $v) AS far ORDER BY far LIMIT 3",
        [[-2, NaN], [-1, null]],
        { v },
      );
    },
  );

  await t.step("and with time", async () => {
    const [[first], [second]] = nearest("cosine", 2) as Loose;
    const [{ known }] = await s.run("MATCH (d:Doc {id: $first}) RETURN recordedFrom(d) AS known", {
      first,
    });
    await s.run(
      "MATCH (d:Doc {id: $first}) SET d.cosine = [-0.5, 0.25, -1, 0] VALID FROM '2022-01-01'",
      { first },
    );
    const query = "MATCH (d:Doc) RETURN d.id ORDER BY distance(d.cosine, $v) LIMIT 1";
    await s.expect(query, [[second]], { v });
    await s.expect(`${query} AT TIME '2021-01-01'`, [[first]], { v });
    await s.expect(`${query} AS KNOWN AT $known`, [[first]], { v, known });
  });

  await t.step("a vector of the wrong length is refused by name", async () => {
    await s.refuse(
      "MATCH (d:Doc) RETURN d.id ORDER BY distance(d.cosine, $v) LIMIT 1",
      "parameter/type",
      { v: [1, 2] },
      /"v" must be of type Vector<4>.*length 2/,
    );
    await rejects(
      s.run("UNWIND $rows AS row CREATE (:Doc {id: 5000, cosine: row})", { rows: [[1, 2]] }),
      "parameter/type",
      /"rows" must be of type List<Vector<4>/,
    );
    assert.equal(
      diagnosticsOf(() =>
        bundleOf("MATCH (d:Doc) RETURN distance(d.cosine, [1, 2])", { schema })
      )[0]!.code,
      "check/operands",
    );
  });
}

testOnEach("Vectors in the store", testStore);

/** Counts the scans of an index, which the server reports once their session has ended. */
async function expectScans(url: string, index: string): Promise<void> {
  const count = `SELECT sum(idx_scan) FROM pg_stat_all_indexes WHERE indexrelname ~ '${index}'`;
  for (let tries = 0; (await sqlOn(url, count))[0]![0] === "0"; tries++) {
    assert.ok(tries < 100, `The index ${index} was never used`);
    await sleep(50);
  }
}

testOnPgvector("Vectors in the store", async (url, t) => {
  await testStore(url, t);
  for (const metric of Object.keys(METRICS)) await expectScans(url, `^doc_${metric}_[0-9a-f]+$`);
});

async function testTable(target: string, type: string, index = ""): Promise<void> {
  await using db = await connect(target);
  await db.exec(`CREATE TABLE item (id int PRIMARY KEY, place ${type}); ${index}`);
  const declare = (place: string) => ({
    schema: {
      vertices: { Item: { table: "item", key: "id", properties: { id: "Integer", place } } },
    },
  });
  const s = new Session(db, declare("Vector<4, euclidean>?"));
  await s.run("UNWIND $docs AS d CREATE (:Item {id: d.id, place: d.v})", { docs: DOCS });
  await s.run("CREATE (:Item {id: -1})");
  await db.exec("ANALYZE item");
  const search = (where = "") =>
    `MATCH (i:Item) ${where} RETURN i.id, distance(i.place, $v) AS far ORDER BY far LIMIT $k`;
  await s.expect(search(), nearest("euclidean", 5), { v, k: 5 });
  await s.expect(search(), nearest("euclidean", 60), { v, k: 60 });
  await s.expect(search("WHERE i.id % 300 = 7"), nearest("euclidean", 4, (id) => id % 300 === 7), {
    v,
    k: 9,
  });
  for (const placement of ["auto", "interpreter"] as const) {
    const own = new Session(db, { ...declare("Vector<4>?"), placement });
    await own.run("MATCH (i:Item {id: -1}) SET i.place = $v", { v });
    assert.deepEqual(await own.run("MATCH (i:Item {id: -1}) RETURN i.place AS v"), [{
      v: Float32Array.from(v),
    }]);
    await own.run("MATCH (i:Item {id: -1}) WHERE i.place IS NOT NULL SET i.place = null");
  }
  if (type.startsWith("vector")) {
    await rejects(
      new Session(db, declare("Vector<3>?")).run(search()),
      "install/mismatch",
      /vector\(4\)/,
    );
  }
}

const HNSW = "CREATE INDEX item_place ON item USING hnsw (place vector_l2_ops)";

testOnServer("Vectors in an array column", (url) => testTable(url, "real[]"));

Deno.test("Vectors in a column of pgvector (embedded)", async () => {
  using project = new Project({});
  await sqlOn(project.path("data"), "CREATE EXTENSION vector", "SELECT");
  await testTable(project.path("data"), "vector(4)", HNSW);
});

testOnPgvector("Vectors in a column of pgvector, through its index", async (url) => {
  await sqlOn(url, "CREATE EXTENSION vector", "SELECT");
  await testTable(url, "vector(4)", HNSW);
  await expectScans(url, "^item_place$");
  using project = new Project({}, url);
  assert.match(await project.succeed("introspect"), /"place": "Vector<4, euclidean>\?"/);
});
