/** SQL whose answer once differed from PostgreSQL's. The judge covers each kind; these pin one value of each. */

import assert from "node:assert/strict";
import { suiteOnTables } from "../support/existing_database.ts";
import { bundleOf, diagnosticsOf, plain, rejects } from "../support/queries.ts";

const DDL = `
  CREATE TABLE doc (id serial PRIMARY KEY, b jsonb, h int DEFAULT 3, s text DEFAULT 'none', at timestamp, tags text[]);
  CREATE TABLE event (id int PRIMARY KEY, at timestamptz NOT NULL, b int NOT NULL, a int, s text, d date, doc jsonb);
  INSERT INTO event SELECT g, '2020-01-01Z'::timestamptz + g / 2 * interval '1 hour', 10, nullif(g % 2, 0), 'abc' || g,
    '2020-01-02', jsonb_build_object('k', g) FROM generate_series(1, 4000) g;
  CREATE INDEX ON event (at, id);
  CREATE TABLE land (id int PRIMARY KEY, code char(4)); INSERT INTO land VALUES (1, 'AB');
  ANALYZE`;

const ONE_DOC =
  `TRUNCATE doc RESTART IDENTITY; INSERT INTO doc (b, h, s) VALUES ('{"a": 1}', 9, 'x')`;

suiteOnTables("SQL means what it does in PostgreSQL", DDL, {
  async "text that is assigned to jsonb, or joined to it, is read as JSON"(d) {
    await d.underEachPlacement(ONE_DOC, async (s) => {
      assert.deepEqual(await s.run(`UPDATE Doc SET b = b || '{"k": 2}' RETURNING b`), [{
        b: { a: 1, k: 2 },
      }]);
      await s.run(`UPDATE Doc SET b = '{"k": 1}', tags = '{a,"b c"}'`);
      await s.run(`INSERT INTO Doc (b) VALUES ('[1]'), (coalesce(NULL, '{}'::jsonb))`);
      await s.run(`INSERT INTO Doc (b) SELECT '"text"'`);
      assert.deepEqual(await d.sql("SELECT b, tags FROM doc ORDER BY id"), [
        ['{"k": 1}', '{a,"b c"}'],
        ["[1]", null],
        ["{}", null],
        ['"text"', null],
      ]);
    });
    for (const [value, code] of [["'not json'", "check/literal"], ["s", "check/type-mismatch"]]) {
      assert.equal(
        diagnosticsOf(() => bundleOf(`UPDATE Doc SET b = ${value}`, d.options))[0].code,
        code,
      );
    }
  },

  async "DEFAULT is the column's default"(d) {
    await d.underEachPlacement(ONE_DOC, async (s) => {
      assert.deepEqual(await s.run("UPDATE Doc SET h = DEFAULT RETURNING h, s"), [{
        h: 3,
        s: "x",
      }]);
      assert.deepEqual(
        await s.run(
          "INSERT INTO Doc (h, s) VALUES (DEFAULT, 'a'), (1, DEFAULT), (DEFAULT, NULL) RETURNING id, h, s",
        ),
        [
          { id: 2, h: 3, s: "a" },
          { id: 3, h: 1, s: "none" },
          { id: 4, h: 3, s: null },
        ],
      );
      assert.deepEqual(await s.run("INSERT INTO Doc DEFAULT VALUES RETURNING id, h"), [{
        id: 5,
        h: 3,
      }]);
    });
  },

  async "row values give the next page, through the index"(d) {
    const page = (bound: string) =>
      `SELECT id FROM Event WHERE (at, id) < ${bound} ORDER BY at DESC, id DESC LIMIT 2`;
    await d.expect(page("($at, $id)"), [[4], [3]], { at: "2020-01-01T02:00:00Z", id: 5 });
    await d.expect(page("('2020-01-01 02:00Z', 5)"), [[4], [3]]);
    await d.assertIndexed(
      page("($at, $id)"),
      ["2020-01-01T02:00:00Z", "5", "2"].slice(0, 2),
      /ROW\(at, id\) </,
    );
    await d.expect(
      "SELECT id, (a, s) IS NOT NULL AS whole, (a, NULL) IS NULL AS empty FROM Event WHERE id < 3",
      [[1, true, false], [2, false, true]],
    );
  },

  async "rows that are only counted need no columns"(d) {
    await d.expect("SELECT count(*) FROM (SELECT DISTINCT a FROM Event) x", [[2]]);
    await d.expect("MATCH (n:Land) WITH DISTINCT n RETURN count(*)", [[1]]);
  },

  async "dates, instants and rows become JSON"(d) {
    await d.expect("SELECT json_build_object('d', d, 'at', at) FROM Event WHERE id = 1", [[{
      d: "2020-01-02",
      at: "2020-01-01T00:00:00+00:00",
    }]]);
    await d.expect("SELECT json_agg(l) AS rows, to_jsonb('a'::text) AS text FROM Land l", [[[{
      id: 1,
      code: "AB  ",
    }], "a"]]);
    await d.expect(
      "SELECT to_json(s) FROM Land l LEFT JOIN (SELECT id FROM Event) s ON s.id = -l.id",
      [[null]],
    );
  },

  async "literals and branches take PostgreSQL's types"(d) {
    await d.expect("SELECT (CASE WHEN b IS NULL THEN 0.0 ELSE b END) / 4 FROM Event WHERE id = 1", [
      ["2.5000000000000000"],
    ]);
    await d.expect("SELECT id FROM (SELECT id, code FROM Land) s WHERE code = 'AB'", [[1]]);
    await d.expect("SELECT TIMESTAMP '2020-01-03' - '2020-01-01 00:00:00'", [["P2D"]]);
    await d.expect("SELECT TIMESTAMPTZ '2021-03-14 06:30Z' AT TIME ZONE '+02'", [[
      "2021-03-14T04:30:00",
    ]]);
    await d.underEachPlacement(ONE_DOC, async (s) => {
      assert.deepEqual(
        plain(await s.run("UPDATE Doc SET at = TIMESTAMPTZ '2020-01-01 01:00+02' RETURNING at")),
        [{ at: "2019-12-31T23:00:00" }],
      );
    });
  },

  async "RETURNING shows the change only in the written row"(d) {
    const reset = `${ONE_DOC}; INSERT INTO doc (h) VALUES (9)`;
    const others = "(SELECT count(*) FROM Doc o WHERE o.h = t.h) AS others";
    await d.underEachPlacement(reset, async (s) => {
      assert.deepEqual(
        await s.run(`INSERT INTO Doc AS t (h) VALUES (9) RETURNING ${others}`),
        [{ others: 2 }],
      );
      assert.deepEqual(
        await s.run(
          `UPDATE Doc t SET h = 1 FROM Doc was WHERE was.id = t.id AND t.id = 1 RETURNING was.h AS old, t.h, ${others}`,
        ),
        [{ old: 9, h: 1, others: 0 }],
      );
    });
    const byDefault = `INSERT INTO Doc AS t (s) VALUES ('a') RETURNING ${others}`;
    assert.equal(diagnosticsOf(() => bundleOf(byDefault, d.options))[0].code, "resolve/returning");
  },

  async "a full join keeps its own two sides"(d) {
    await d.expect(
      `SELECT count(*) FROM generate_series(1, 3) g
       CROSS JOIN (SELECT a.id FROM Land a FULL JOIN Land b ON a.id = b.id + 1) pairs`,
      [[6]],
    );
  },

  async "a column alias hides the column's own name"(d) {
    await d.expect("SELECT l.id, l.code FROM Land l(code, id)", [["AB  ", 1]]);
  },

  async "a volatile call is made once where it is written once"(d) {
    await d.expect(
      "MATCH (e:Event) WITH CASE toInteger(rand() * 2) WHEN 0 THEN 'a' WHEN 1 THEN 'b' END AS v RETURN count(v)",
      [[4000]],
    );
    await d.expect("MATCH (e:Event) WITH rand() AS r WHERE r < 0.5 OR r >= 0.5 RETURN count(*)", [[
      4000,
    ]]);
    await d.expect("SELECT count(*) FROM Event WHERE floor(random() * 2) * 10 BETWEEN 1 AND 9", [[
      0,
    ]]);
    await d.expect("WITH randomUUID() AS a, randomUUID() AS b, count(*) AS c RETURN a = b", [[
      false,
    ]]);
    await d.expect(
      "SELECT count(DISTINCT (SELECT random())) AS once, count(DISTINCT random()) AS each FROM Event",
      [[1, 4000]],
    );
  },

  "everyday conditions and aggregates are one statement"(d) {
    for (
      const rest of [
        "WHERE (doc->>'k')::int = 1",
        "WHERE s ~ '^abc'",
        "WHERE s ~* $pattern",
        "ORDER BY random() LIMIT 1",
        "WHERE to_char(at, 'Mon') = 'Jan'",
      ]
    ) {
      d.assertOneStatement(`SELECT id FROM Event ${rest}`);
    }
    d.assertOneStatement(
      "SELECT stddev(b), percentile_cont(0.5) WITHIN GROUP (ORDER BY b) FROM Event",
    );
  },

  async "regular expressions keep JavaScript's spellings"(d) {
    await d.expect(
      String
        .raw`SELECT s ~ '\babc1\b' AS a, s ~ $p AS b, s ~ '^\p{L}+1$' AS c FROM Event WHERE id = 1`,
      [[true, true, true]],
      { p: String.raw`(?<word>\babc)` },
    );
  },

  "what .bql lacks is said to belong in a .sql file"(d) {
    for (
      const query of [
        "INSERT INTO Doc (id) VALUES (1) ON CONFLICT DO NOTHING",
        "SELECT id FROM Doc FOR UPDATE SKIP LOCKED",
        "SELECT id FROM Doc WHERE s @@ 'a'",
        "SELECT to_tsvector(s) FROM Doc",
        "SELECT b #>> '{a}' FROM Doc",
        "SELECT id FROM Doc WHERE b ? 'a'",
        'SELECT s COLLATE "C" FROM Doc',
        "SELECT tags[1:2] FROM Doc",
        "SELECT h FROM Doc GROUP BY ROLLUP (h)",
        "SELECT * FROM jsonb_each('{}')",
        "SELECT * FROM unnest(ARRAY[1]) WITH ORDINALITY",
        "WITH gone AS (DELETE FROM Doc RETURNING id) SELECT * FROM gone",
        "SELECT id FROM Doc WHERE s SIMILAR TO 'a'",
      ]
    ) assert.match(diagnosticsOf(() => bundleOf(query, d.options))[0].help, /\.sql file/, query);
  },

  async "a parameter loses nothing, and takes null where its place does"(d) {
    const t = Temporal.Instant.from("2020-01-01T10:00:00Z");
    await d.expect("RETURN $t + duration({hours: 2})", [["2020-01-01T12:00:00+00:00[UTC]"]], { t });
    await d.expect("RETURN $t + duration({days: 2})", [["2020-01-03"]], { t: "2020-01-01" });
    await d.expect("SELECT $t + INTERVAL '23 hours'", [["2020-01-02T09:00:00+00:00[UTC]"]], { t });
    await d.expect("RETURN $x * 2, $y / 2", [[3, 2]], { x: 1.5, y: 5 });
    const scaled = "MATCH (e:Event) WHERE e.id * $f < 4 RETURN sum(e.b * $f)";
    await d.expect(scaled, [[30]], { f: 1.5 });
    await d.expect(scaled, [[20]], { f: 2 });
    d.assertOneStatement(scaled);
    await rejects(
      d.run("SELECT id FROM Event WHERE d = $d", { d: t }),
      "parameter/type",
      /time of day would be lost/,
    );
    await d.expect("SELECT count(*) FROM Event WHERE a IS NOT DISTINCT FROM $p", [[2000]], {
      p: null,
    });
    await d.underEachPlacement(ONE_DOC, async (s) => {
      assert.deepEqual(
        await s.run("UPDATE Doc SET at = $1::timestamptz, s = $2::varchar(3) RETURNING at, s", [
          null,
          null,
        ]),
        [{ at: null, s: null }],
      );
      assert.deepEqual(
        plain(await s.run("UPDATE Doc SET at = $1 RETURNING at", ["2020-01-01T01:00+02:00"])),
        [{ at: "2019-12-31T23:00:00" }],
      );
      assert.deepEqual(
        await s.run("MATCH (n:Doc) SET n += $patch RETURN n.s AS s, n.h AS h", {
          patch: { s: "y", h: undefined },
        }),
        [{ s: "y", h: 9 }],
      );
    });
  },
});
