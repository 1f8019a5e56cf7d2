/** The SQL dialect on the store, with PostgreSQL itself as the judge of expressions. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { sqlOn } from "../support/explain.ts";
import { PLACEMENTS, Session, suite } from "../support/queries.ts";

const schema = {
  vertices: {
    Pet: {
      key: "id",
      properties: { id: "Integer", name: "String", owner: "Integer?", price: "Decimal?" },
    },
  },
  edges: { LIKES: { from: "Pet", to: "Pet" } },
};

suite("SQL", { schema }, {
  async "INSERT, UPDATE and DELETE return rows"(s) {
    assert.deepEqual(
      await s.run(
        "INSERT INTO Pet (id, name, price) VALUES (1, 'Rex', 9.50), ($1, $2, 3) RETURNING id, price",
        [2, "Tom"],
      ),
      [{ id: 1, price: "9.50" }, { id: 2, price: "3" }],
    );
    assert.deepEqual(
      await s.run("INSERT INTO Pet (id, name) SELECT id + 10, name || '2' FROM Pet"),
      [],
    );
    assert.deepEqual(
      await s.run(
        "UPDATE Pet SET id = id + 1, owner = id WHERE id < 10 AND name = 'Tom' RETURNING *",
      ),
      [{ id: 3, name: "Tom", owner: 2, price: "3" }],
    );
    await s.run("UPDATE Pet p SET price = (SELECT max(price) FROM Pet) + 1");
    assert.deepEqual(
      await s.run("DELETE FROM Pet p USING Pet q WHERE p.id = q.id + 10 RETURNING p.name, p.price"),
      [{ name: "Rex2", price: "10.50" }],
    );
    await s.expect("SELECT id FROM Pet", [[1], [3], [12]]);
    assert.deepEqual(await s.run("UPDATE Pet SET owner = id * 1.5 WHERE id = 3 RETURNING owner"), [{
      owner: 5,
    }]);
  },

  async "a table's row can stand in a pattern"(s) {
    await s.run("CREATE (:Pet {id: 1, name: 'a'})-[:LIKES]->(:Pet {id: 2, name: 'b'})");
    await s.expect("SELECT id FROM Pet p WHERE (p)-[:LIKES]->()", [[1]]);
    await s.expect("SELECT id FROM Pet p WHERE NOT EXISTS { (p)-[:LIKES]->() }", [[2]]);
  },

  async "lists are cut, and mixed numbers sorted, alike in both engines"(s) {
    await s.run(
      "INSERT INTO Pet (id, name, price) VALUES (1, 'a b c', 10.5), (2, '', NULL), (3, 'd', 9)",
    );
    await s.expect(
      "MATCH (p:Pet) WITH p, split(p.name, ' ') AS w RETURN w[1..], w[..-1], w[-2..9], w[2..1], w = ['d'] ORDER BY coalesce(p.price, 9.5)",
      [[[], [], ["d"], [], true], [[], [], [""], [], false], [
        ["b", "c"],
        ["a", "b"],
        ["b", "c"],
        [],
        false,
      ]],
    );
    await s.expect(
      "SELECT w[0] AS none, w[1] AS head, w[-1] AS back FROM (SELECT string_to_array(name, ' ') AS w FROM Pet WHERE id = 1) p",
      [[null, "a", null]],
    );
  },

  async "the opening keyword decides between the dialects' habits"(s) {
    await s.run(
      "-- a comment\nCREATE (:Pet {id: 1, name: \"it\\'s\"})-[:LIKES]->(:Pet {id: 2, name: 'b'}) // another",
    );
    assert.deepEqual(
      await s.run(`SELECT "name", 1 --1\n, sum(owner) FROM Pet WHERE name = 'it''s' GROUP BY 1`),
      [{ name: "it's", "?column?": 1, sum: null }],
    );
    assert.deepEqual(await s.run(`MATCH (p {id: 1}) RETURN "name", 1 --1, sum(p.owner)`), [{
      '"name"': "name",
      "1 --1": 2,
      "sum(p.owner)": 0,
    }]);
    await s.expect(
      "SELECT a.id, count(*) -- (per pet)\nMATCH (a)--(b)<--(c) -- either way\nWHERE a.id > 0",
      [],
    );
    await s.expect("SELECT a.id, count(*) MATCH (a)--(b) -- either way\nWHERE a.id > 0", [[1, 1], [
      2,
      1,
    ]]);
  },

  async "keywords are names where a name is expected"(s) {
    const open = s.with({ schema: undefined });
    await open.run("CREATE (:Case {order: 1, end: 2})");
    await open.expect(
      "MATCH path = (match:Case) WITH match AS case, path RETURN case.order AS limit, case.end, length(path)",
      [[1, 2, 0]],
    );
    await open.expect("SELECT c.order FROM Case c", [[1]]);
  },
});

/** Over one row of typed columns, so that nothing is folded at compile time. */
const COLUMNS = {
  i: ["Integer", "7"],
  j: ["Integer", "-2"],
  n: ["Decimal", "12.345"],
  f: ["Float", "2.5"],
  t: ["String", " Héllo, wörld "],
  d: ["Date", "2024-01-31"],
  ts: ["LocalDateTime", "2024-03-10 14:05:06.789"],
  tz: ["DateTime", "2023-12-31 23:30:00+00"],
  z: ["Integer?", null],
};
const SQL_TYPES: Record<string, string> = {
  Integer: "int",
  "Integer?": "int",
  Decimal: "numeric",
  Float: "float8",
  String: "text COLLATE pg_c_utf8",
  Date: "date",
  LocalDateTime: "timestamp",
  DateTime: "timestamptz",
};

const EXPRESSIONS =
  `i / j; i % j; n / i; n * n; i + 0.5; f / j; -n; abs(j); round(n, 1); round(f); trunc(n, 2); ceil(n); floor(-n); sign(n); mod(n, 5)
power(f, 2); sqrt(f); i & 3 | 8; greatest(i, n, z); least(i, j); coalesce(z, n); nullif(i, 7); CASE WHEN i > 5 THEN 1 ELSE n END; CASE j WHEN -2 THEN 'a' END
i BETWEEN 1 AND 7; i NOT IN (1, z); z IS DISTINCT FROM i; (i > z) IS NOT TRUE; i = '7'; i = ANY (ARRAY[1, 7]); i > ALL (ARRAY[1, z]); (i, j) < (7, 0)
n::int; f::int; i::numeric / 3; n::numeric(5, 1); f::text; '12'::int + i; CAST(t AS varchar(3)); i::boolean; (i > 0)::int
upper(t); initcap(t); length(t); trim(t); trim(BOTH ' d' FROM t); ltrim(t); substring(t FROM 3 FOR 4); substr(t, -1, 4); left(t, j); right(t, 3); lpad(i::text, 3, '0')
position('l' IN t); replace(t, 'l', 'L'); split_part(t, ',', 2); t || i; t || z; concat(t, z, n); concat_ws('-', i, z, d); reverse(t); repeat('ab', 2); md5(t); ascii(t); chr(i + 60)
t LIKE '_H%d_'; t ILIKE '%WÖ%'; t NOT LIKE '%!%%' ESCAPE '!'; t ~ 'l+o'; t !~* 'HÉ'; regexp_replace(t, '(l+)', '<\\1>', 'g'); translate(t, 'lo', '1'); starts_with(t, ' H')
array_to_string(string_to_array(t, ','), '|'); cardinality(ARRAY[i, j]); (ARRAY[i, j])[2]; '{"a": {"b": 1.50}}'::jsonb -> 'a' ->> 'b'
i = ANY ('{1, 7}'); t <> ALL ('{"a,b",NULL}'); ('{1,2}'::int[])[2] + i; ARRAY[i, j] @> ARRAY[j]; ARRAY[i, z] <@ ARRAY[i, z]; ARRAY[t] && ARRAY['a', t]; array_position(ARRAY[i, z], z); t ILIKE ANY (ARRAY['x%', '%ld%']); t NOT LIKE ALL (ARRAY['x%', '%'])
'{"a": [1, {"b": 2}], "c": 3}'::jsonb @> '{"a": [{}]}'; '[1, 2]'::jsonb @> to_jsonb(i - 5); jsonb_typeof(to_jsonb(n)); jsonb_array_length(jsonb_build_array(i, t)); (regexp_match(t, '(x)?(l+)'))[2]; regexp_like(t, 'l+')
to_char(n, '999.99'); to_char(-n * 1000, 'FM9,999,990.00'); to_char(i, '000'); to_char(j, '9999'); to_char(n, '9.9'); to_char(i / 10.0, 'FM99.99'); to_char(i / 10.0, '90.99%'); to_char(i - 7, '999'); to_char(i - 7, 'FM9.9'); to_char(f, 'FM$999.00'); to_char(j / 10.0, '9,999.9'); to_char(i * 1000, '99,999')
make_interval(days => i, hours => j); make_interval(1, j); (SELECT max(g) FROM generate_series(ts, ts + '1 year', '5 months') g); (SELECT count(*) FROM generate_series(d, d - 3, INTERVAL '-1 day') g)
d + i; d - DATE '2023-01-01'; d + INTERVAL '1 month'; ts - INTERVAL '1 day 2 hours'; ts - d; tz + '1 hour'; ts > d; d < '2024-02-01'; ts::date; tz::date; d::timestamp
extract(year FROM d); extract(dow FROM ts); extract(second FROM ts); extract(epoch FROM tz); date_part('week', tz); date_trunc('month', ts); date_trunc('week', tz); age(ts, d::timestamp)
to_char(ts, 'YYYY-MM-DD HH24:MI'); to_char(d, 'FMDay, DD Mon YYYY'); to_date('05.03.2024', 'DD.MM.YYYY'); make_date(2024, 2, i); to_timestamp(i); tz AT TIME ZONE 'Asia/Seoul'; INTERVAL '1 month' * f`
    .split(/; |\n/);

Deno.test("SQL expressions give what PostgreSQL gives, under both placements", async () => {
  const row = Object.entries(COLUMNS).map(([name, [type, value]]) =>
    `${value === null ? "NULL" : `'${value}'`}::${SQL_TYPES[type!]} AS ${name}`
  );
  const select = `SELECT ${
    EXPRESSIONS.map((expression, i) => `(${expression})::text AS c${i}`).join(", ")
  }`;
  const [expected] = await sqlOn(
    ":memory:",
    "SET TimeZone = 'UTC'",
    `${select} FROM (SELECT ${row}) r`,
  );
  await using db = await connect(":memory:");
  const s = new Session(db, {
    schema: {
      vertices: {
        R: {
          properties: Object.fromEntries(
            Object.entries(COLUMNS).map(([name, [type]]) => [name, type]),
          ),
        },
      },
    },
  });
  await s.run("CREATE (:R $row)", {
    row: Object.fromEntries(
      Object.entries(COLUMNS).map((
        [name, [type, value]],
      ) => [name, /Integer$|Float/.test(type!) ? Number(value) : value]),
    ),
  });
  for (const placement of PLACEMENTS) {
    const [actual] = await s.with({ placement }).run(`${select} FROM R`);
    assert.deepEqual(
      EXPRESSIONS.flatMap((expression, i) =>
        actual[`c${i}`] === expected![i]
          ? []
          : [[placement, expression, actual[`c${i}`], expected![i]]]
      ),
      [],
    );
  }
});
