/** Faults that query layers over PostgreSQL tend to have, in meaning, values and periods. */

import assert from "node:assert/strict";
import { Path } from "../../mod.ts";
import { PLACEMENTS, rejects, suite } from "../support/queries.ts";

const label = (name: string, properties: object, more = {}) => ({
  schema: { vertices: { [name]: { properties, ...more } } },
});
const ITEM = label("Item", { id: "Integer", x: "Integer" }, { key: "id" });
const [jan, mar, jun, sep, dec] = ["01", "03", "06", "09", "12"].map((month) =>
  `2024-${month}-01T00:00:00+00:00[UTC]`
);

suite("Pitfalls", {}, {
  async "an optional match keeps its filter, and an unmatched vertex is null"(s) {
    await s.run(
      "CREATE (:Customer {name: 'p'})-[:PLACED]->({total: 10}), (:Customer {name: 'q'})-[:PLACED]->({total: 90})",
    );
    await s.expect(
      "MATCH (c:Customer) WITH c OPTIONAL MATCH (c)-[:PLACED]->(o) WHERE o.total > 50 RETURN c.name, o.total, o IS NULL",
      [["p", null, true], ["q", 90, false]],
    );
  },

  async "an undirected path never goes back over an edge"(s) {
    await s.run("CREATE ({id: 1})-[:R]->({id: 2})-[:R]->({id: 3})");
    await s.expect("MATCH ({id: 1})-[:R*]-(x) RETURN x.id", [[2], [3]]);
  },

  async "a path of length zero has one vertex"(s) {
    await s.run("CREATE ()");
    await s.expect("MATCH p = (a)-[:R*0..]->(b) RETURN length(p), size(nodes(p)), a = b", [[
      0,
      1,
      true,
    ]]);
    for (const placement of PLACEMENTS) {
      const [{ p }] = await s.with({ placement }).run("MATCH p = (a)-[:R*0..]->(b) RETURN p");
      assert.ok(p instanceof Path);
      assert.deepEqual([p.vertices.length, p.edges], [1, []]);
    }
  },

  async "nulls in lists are unknown to equality, and alike to DISTINCT"(s) {
    await s.expect(
      "RETURN [5, null] = [5, null], [5, null] = [6, null], 2 IN [1, null], null IN []",
      [[null, false, null, false]],
    );
    await s.expect("UNWIND [[5, null], [5, null]] AS v RETURN DISTINCT v", [[[5, null]]]);
  },

  async "values of different types sort, but do not compare"(s) {
    await s.expect("UNWIND [2, 'b', null, false, 1.5, [0]] AS v RETURN v ORDER BY v", [
      [[0]],
      ["b"],
      [false],
      [1.5],
      [2],
      [null],
    ]);
    await s.run("CREATE ({x: 2})");
    await s.expect("MATCH (n) RETURN n.x < 'b'", [[null]]);
  },

  async "division follows the types of its operands"(s) {
    await s.expect("RETURN 9 / 2, -9 / 2, 9 / 2.0", [[4, -4, 4.5]]);
    await s.run("CREATE (:N {x: 9.0})");
    for (const each of [s, s.with(label("N", { x: "Float" }))]) {
      await each.expect("MATCH (n:N) RETURN n.x / 2", [[4.5]]);
    }
  },

  async "strings order by code point"(s) {
    const typed = s.with(label("Word", { text: "String" }));
    await typed.run("UNWIND ['a', 'B', '😀', '\uff5e', 'é'] AS text CREATE (:Word {text: text})");
    await typed.expect("MATCH (w:Word) WHERE w.text > 'A' RETURN w.text ORDER BY w.text", [
      ["B"],
      ["a"],
      ["é"],
      ["\uff5e"],
      ["😀"],
    ]);
  },

  async "a failed call spoils its transaction, with the real error"(s) {
    const create = await s.with(ITEM).prepare("CREATE (:Item {id: 1, x: 0})");
    const attempt = s.db.transaction(async (tx) => {
      await create({}, { tx });
      await rejects(create({}, { tx }), "write/duplicate-key", /Item \(id\)/);
    });
    await rejects(attempt, "transaction/aborted", /Duplicate key/);
    await s.expect("MATCH (n) RETURN count(*)", [[0]]);
  },

  async "NUL is refused by name, and a backslash is not mistaken for it"(s) {
    for (const v of ["x\0y", { k: "x\0y" }, { "x\0y": 1 }]) {
      await s.refuse("RETURN $v", "parameter/type", { v }, /"v".*U\+0000/);
    }
    await s.run("CREATE ({v: $v})", { v: "\\u0000" });
    await s.expect("MATCH (n {v: $v}) RETURN n.v", [["\\u0000"]], { v: "\\u0000" });
  },

  async "JSON is encoded once"(s) {
    const typed = s.with(label("Doc", { body: "Json" }));
    for (const body of [{ k: 1 }, "42"]) await typed.run("CREATE (:Doc {body: $body})", { body });
    await typed.expect("MATCH (d:Doc) RETURN d.body", [[{ k: 1 }], ["42"]]);
  },

  async "a count is a number, or with the option a bigint"(s) {
    await s.run("CREATE (), (), ()");
    await s.expect("MATCH (n) RETURN count(*) AS c", [[3]]);
    await s.with({ integers: "bigint" }).expect("MATCH (n) RETURN count(*) AS c", [[3n]]);
  },

  async "an update leaves no version of zero width, and a backwards period is refused"(base) {
    const s = base.with(ITEM);
    const set = "MATCH (n:Item {id: 1}) SET n.x = 2 VALID FROM $from TO $to";
    await s.run("CREATE (:Item {id: 1, x: 1}) VALID FROM $mar", { mar });
    await s.run(set, { from: mar, to: jun });
    await s.refuse(set, "value/argument", { from: jun, to: jun }, /must end after it starts/);
    await s.refuse(set, "value/argument", { from: sep, to: mar });
    await s.expect("MATCH (n:Item) RETURN n.x, validFrom(n), validTo(n) TIMELINE $jan, $dec", [[
      2,
      mar,
      jun,
    ], [1, jun, null]], { jan, dec });
  },
});
