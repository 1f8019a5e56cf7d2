/** Optional filters and sort orders that the caller picks. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { connect } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { rejects, Session, suite } from "../support/queries.ts";

const properties = { id: "Integer", name: "String", age: "Integer?" };

suite("Choices", { schema: { vertices: { P: { key: "id", properties } } } }, {
  async "a key and a direction are picked from a declared set"(s) {
    await s.run(
      "CREATE (:P {id: 1, name: 'b', age: 30}), (:P {id: 2, name: 'c', age: 20}), (:P {id: 3, name: 'a'})",
    );
    const orders = {
      "name asc": [3, 1, 2],
      "name desc": [2, 1, 3],
      "years asc": [2, 1, 3],
      "years desc": [3, 1, 2],
    };
    for (const [order, ids] of Object.entries(orders)) {
      const [sort, direction] = order.split(" ");
      for (
        const query of [
          "MATCH (p:P) RETURN p.id ORDER BY $sort OF (p.name, p.age AS years) $direction",
          "SELECT id FROM P ORDER BY $sort OF (name, age AS years) $direction, id",
        ]
      ) {
        await s.expect(query, ids.map((id) => [id]), { sort, direction });
      }
    }
    await s.expect(
      "MATCH (p:P) RETURN p.id ORDER BY CASE $by WHEN 'name' THEN p.name ELSE p.age END",
      [[2], [1], [3]],
      { by: "age" },
    );
    await rejects(
      s.run("MATCH (p:P) RETURN p.id ORDER BY $sort OF (p.name, p.id)", { sort: "age" }),
      "parameter/type",
      /"sort" must be one of "name", "id"/,
    );
  },
});

testOnServer(
  "A given filter and a picked order use their indexes, on the hundredth call too",
  async (url) => {
    const sql = postgres(url, { max: 1, onnotice: () => {} });
    await sql.unsafe(
      `CREATE TABLE p AS SELECT id, md5(id::text) AS name, id / 2 AS age FROM generate_series(1, 20000) id;
    CREATE INDEX ON p (id); CREATE INDEX ON p (age); ANALYZE p`,
    );
    const s = new Session(await connect(sql), {
      schema: { vertices: { P: { table: "p", key: "id", properties } } },
    });
    const filter = await s.prepare(
      "MATCH (p:P) WHERE $age IS NULL OR p.age = $age RETURN count(*) AS n",
    );
    const sorted = await s.prepare(
      "MATCH (p:P) RETURN p.id AS id ORDER BY $sort OF (p.id, p.age) $direction LIMIT 1",
    );
    for (let call = 0; call < 10; call++) await filter();
    await sql.begin(async (tx) => {
      const scans = async () =>
        (await tx`SELECT seq_scan FROM pg_stat_xact_user_tables WHERE relname = 'p'`)[0]!.seq_scan;
      const before = await scans();
      for (let call = 1; call <= 100; call++) {
        assert.deepEqual(await filter({ age: call }, { tx }), [{ n: 2 }]);
        await sorted({ sort: call % 2 ? "id" : "age", direction: call % 3 ? "asc" : "desc" }, {
          tx,
        });
      }
      assert.equal(await scans(), before);
    });

    const tests = [1, 2, 3, 4, 5, 6, 7];
    const many = await s.prepare(
      `MATCH (p:P {id: 1}) WHERE ${
        tests.map((n) => `($x${n} IS NULL OR p.age < $x${n})`).join(" AND ")
      } RETURN p.id AS id`,
    );
    for (let bits = 0; bits < 128; bits++) {
      assert.deepEqual(
        await many(Object.fromEntries(tests.map((n) => [`x${n}`, bits >> (n - 1) & 1 ? 9 : null]))),
        [{ id: 1 }],
      );
    }
    assert.equal(
      (await sql`SELECT FROM pg_prepared_statements WHERE statement LIKE '/* q %'`).length,
      2 + 4 + 32,
    );
    await sql.end();
  },
);
