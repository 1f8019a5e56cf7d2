import assert from "node:assert/strict";
import { plain, suite } from "../support/queries.ts";

const schema = {
  vertices: {
    Item: { key: "id", properties: { id: "Integer", x: "Integer?" } },
    Tag: { properties: { item: "Integer", name: "String" } },
  },
  edges: { NEXT: { from: "Item", to: "Item" } },
};
const YEARS = "TIMELINE '2000-01-01', '3000-01-01'";

suite("Time", { schema }, {
  async "joined versions overlap each other, and periods are not clipped"(s) {
    await s.run(
      "CREATE (:Item {id: 1, x: 1})-[:NEXT]->(:Item {id: 2, x: 1}) VALID FROM '2020-01-01'",
    );
    await s.run("MATCH (n:Item {id: 1}) SET n.x = 2 VALID FROM '2021-01-01'");
    await s.run("UPDATE Item SET x = 3 WHERE id = 2 VALID FROM '2022-01-01'");
    const pairs = [[1, 1], [2, 1], [2, 3]];
    await s.expect(`MATCH (a)-[:NEXT]->(b) RETURN a.x, b.x ${YEARS}`, pairs);
    await s.expect(`MATCH (a)-[:NEXT*]->(b) RETURN a.x, b.x ${YEARS}`, pairs);
    await s.expect(
      `MATCH (a:Item {id: 1}) WITH DISTINCT a OPTIONAL MATCH (a)-->(b) RETURN a.x, b.x ${YEARS}`,
      pairs,
    );
    await s.expect(
      `SELECT a.x, b.x AS y FROM Item a LEFT JOIN Item b ON b.id = a.id + 1 WHERE a.id = 1 ${YEARS}`,
      pairs,
    );
    await s.expect(
      "MATCH (a:Item {id: 1}) TIMELINE '2020-06-01', '2021-01-01' RETURN validFrom(a).year, validTo(a).year",
      [[2020, 2021]],
    );
  },

  async "a time clause stands before or after WHERE, or at the end"(s) {
    await s.run("CREATE (:Item {id: 1}) VALID FROM '2020-01-01' TO '2021-01-01'");
    for (
      const query of [
        "MATCH (n:Item) @ WHERE n.id = 1 RETURN n.id",
        "MATCH (n:Item) WHERE n.id = 1 @ RETURN n.id",
        "SELECT id FROM Item @ WHERE id = 1",
        "SELECT id FROM Item LIMIT 1 @",
      ]
    ) {
      await s.expect(query.replace("@", "AT TIME '2020-01-01'"), [[1]]);
      await s.expect(query.replace("@", "AT TIME $t"), [], { t: new Date("2021-01-01") });
    }
  },

  async "HISTORY reaches back from now, and not ahead"(s) {
    await s.run("CREATE (:Item {id: 1, x: 0}) VALID FROM datetime() - duration('P90D')");
    await s.run("MATCH (n:Item) SET n.x = 1 VALID FROM datetime() - duration('P60D')");
    await s.run("MATCH (n:Item) SET n.x = 3 VALID FROM datetime() + duration('P1D')");
    await s.run("MATCH (n:Item {x: 1}) SET n.x = 2");
    await s.expect("MATCH (n:Item) RETURN n.x HISTORY '30 days'", [[1], [2]]);
  },

  async "the writes of a transaction share one recorded time, which finds them again"(s) {
    const [create, set] = [
      await s.prepare("CREATE (n:Item {id: $id, x: 1}) RETURN recordedFrom(n) AS at"),
      await s.prepare("MATCH (n:Item) SET n.x = n.x + 1"),
    ];
    const [[first], [second]] = await s.db.transaction(async (
      tx,
    ) => [await create({ id: 1 }, { tx }), await create({ id: 2 }, { tx }), await set({}, { tx })]);
    assert.equal(plain(first.at), plain(second.at));
    await set();
    await s.expect("MATCH (n:Item) RETURN n.x, recordedTo(n) IS NULL AS KNOWN AT $at", [
      [2, false],
      [2, false],
    ], first);
    await s.expect("MATCH (n:Item) RETURN n.x AS KNOWN AT $at", [], {
      at: first.at.subtract({ microseconds: 1 }),
    });
  },

  async "a key is unique at every point in time, and free in a gap"(s) {
    await s.run("CREATE (:Item {id: 1}) VALID FROM '2020-01-01'");
    await s.run("MATCH (n:Item) DELETE n VALID FROM '2021-01-01' TO '2022-01-01'");
    await s.refuse(
      "CREATE (:Item {id: 1}) VALID FROM '2021-06-01' TO '2022-06-01'",
      "write/duplicate-key",
    );
    await s.run(
      "MERGE (n:Item {id: 1}) ON CREATE SET n.x = 5 VALID FROM '2021-01-01' TO '2022-01-01'",
    );
    await s.expect(`MATCH (n:Item) RETURN validFrom(n).year, n.x ${YEARS}`, [[2020, null], [
      2021,
      5,
    ], [2022, null]]);
  },

  async "a write applies once at each instant, and makes no more versions than it must"(s) {
    await s.run(
      "CREATE (:Item {id: 1, x: 1})-[:NEXT]->(:Item {id: 2, x: 100}) VALID FROM '2010-01-01'",
    );
    await s.run("MATCH (a:Item {id: 1}) SET a.x = 2 VALID FROM '2015-01-01'");
    assert.deepEqual(
      await s.run(
        "MATCH (a)-[:NEXT]->(b) SET b.x = b.x + 1 RETURN b.x AS x VALID FROM '2012-01-01'",
      ),
      [{ x: 101 }, { x: 101 }],
    );
    await s.expect(`MATCH (b:Item {id: 2}) RETURN validFrom(b).year, b.x ${YEARS}`, [
      [2010, 100],
      [2012, 101],
    ]);
  },

  async "a row that another row has split in time changes each part once"(s) {
    await s.run("CREATE (:Item {id: 1, x: 1}), (:Item {id: 2, x: 1}) VALID FROM '2010-01-01'");
    await s.run("CREATE (:Item {id: 3, x: 1}) VALID FROM '2015-01-01'");
    await s.run(
      `UNWIND [3, 2] AS i MATCH (a:Item {id: 1}), (b:Item {id: 2}), (c:Item {id: i})
       SET b.x = b.x + CASE i WHEN 3 THEN 1 ELSE 0 END, a.x = a.x + CASE i WHEN 2 THEN 1 ELSE 0 END
       VALID FROM '2010-01-01'`,
    );
    await s.expect(`MATCH (a:Item {id: 1}) RETURN validFrom(a).year, a.x ${YEARS}`, [[2010, 2]]);
  },

  async "MERGE fills the gaps of its period, and continues the vertex that has the key"(s) {
    const identities = `MATCH (n:Item) RETURN n.id, count(DISTINCT id(n)), count(*) ${YEARS}`;
    await s.run("CREATE (:Item {id: 1}) VALID FROM '2100-01-01'");
    await s.run("MERGE (n:Item {id: 1}) ON CREATE SET n.x = 1 ON MATCH SET n.x = 2");
    await s.expect("MATCH (n:Item) RETURN n.x, validTo(n).year", [[1, 2100]]);
    await s.expect("MATCH (n:Item) RETURN n.x AT TIME '2100-01-01'", [[2]]);
    await s.run("MERGE (n:Item {id: 1}) VALID FROM '2001-01-01' TO '2002-01-01'");
    await s.expect(identities, [[1, 1, 3]]);

    // The vertex that has the key 1 at other times has the key 2 in this gap, so it cannot fill it.
    await s.run("MATCH (n:Item) SET n.id = 2 VALID FROM '2001-01-01' TO '2002-01-01'");
    await s.run("MERGE (n:Item {id: 1}) VALID FROM '2001-01-01' TO '2002-01-01'");
    await s.expect(identities, [[1, 2, 3], [2, 1, 1]]);

    // It has had both keys, and only one of them can continue it.
    await s.run(
      "UNWIND [1, 2] AS i MERGE (n:Item {id: i}) VALID FROM '2000-01-01' TO '2001-01-01'",
    );
    await s.expect("MATCH (n:Item) RETURN count(DISTINCT id(n)) AT TIME '2000-01-01'", [[2]]);
  },

  async "a write can delete the end of an edge that it has just created"(s) {
    await s.run("CREATE (:Item {id: 1}), (:Item {id: 2})");
    await s.run("MATCH (a:Item {id: 1}), (b:Item {id: 2}) CREATE (a)-[:NEXT]->(b) DETACH DELETE b");
    await s.expect("MATCH (n:Item) RETURN n.id, COUNT { (n)--() }", [[1, 0]]);
  },

  async "a dated SET counts a neighbour once, though an earlier row has split it"(s) {
    await s.run("UNWIND [0, 1, 2] AS i CREATE (:Item {id: i}) VALID FROM '2020-01-01'");
    const link = (from: number, to: number, year: number) =>
      s.run(
        `MATCH (a:Item {id: ${from}}), (b:Item {id: ${to}}) CREATE (a)-[:NEXT]->(b)
         VALID FROM '${year}-01-01'`,
      );
    await link(1, 0, 2020);
    await link(0, 2, 2022);
    for (
      const count of [
        "COUNT { (a)-[:NEXT]->() }",
        "size(COLLECT { MATCH (a)-[:NEXT]->(b) RETURN b.id })",
        "size([(a)-[:NEXT]->(b) | 1])",
        "reduce(n = 0, v IN [(a)-[:NEXT]->(b) | 1] | n + v)",
      ]
    ) {
      await s.run("MATCH (a:Item) REMOVE a.x VALID FROM '2020-01-01'");
      await s.run(`MATCH (a:Item) WITH a ORDER BY a.id SET a.x = ${count} VALID FROM '2020-01-01'`);
      const read = "MATCH (a:Item) RETURN a.id, a.x AT TIME";
      await s.expect(`${read} '2021-01-01'`, [[0, 0], [1, 1], [2, 0]]);
      await s.expect(`${read} '2023-01-01'`, [[0, 1], [1, 1], [2, 0]]);
    }
  },

  async "an edge never outlives its ends"(s) {
    await s.run("CREATE (:Item {id: 1}) VALID FROM '2020-01-01'");
    await s.run("CREATE (:Item {id: 2}) VALID FROM '2021-01-01' TO '2023-01-01'");
    await s.run(
      "MATCH (a:Item {id: 1}), (b:Item {id: 2}) CREATE (a)-[:NEXT]->(b) VALID FROM '2020-01-01'",
    );
    await s.refuse("MATCH (a:Item {id: 1}) DELETE a VALID FROM '2022-01-01'", "write/connected");
    await s.run("MATCH (a:Item {id: 1}) DETACH DELETE a VALID FROM '2022-01-01'");
    await s.expect(`MATCH ()-[r]->() RETURN validFrom(r).year, validTo(r).year ${YEARS}`, [[
      2021,
      2022,
    ]]);
  },

  async "a write that fails halfway stores nothing"(s) {
    await s.refuse(
      "UNWIND [1, 2, 0] AS i MERGE (n:Item {id: i}) WITH n MATCH (m:Item) SET m.x = 2 / n.id",
      "value/division-by-zero",
    );
    await s.refuse(
      "CREATE (:Item {id: 1}), (:Tag {item: 1})",
      "write/schema",
      {},
      /Tag.name is required/,
    );
    await s.refuse(
      "CREATE (:Item {id: 1})-[:NEXT]->(:Tag {item: 1, name: 'a'})",
      "write/schema",
      {},
      /from Item to Item/,
    );
    await s.expect(`MATCH (n) RETURN n.id ${YEARS}`, []);
  },
});
