/** Integers and instants are read from the bytes of an answer. PostgreSQL says what they should be. */

import assert from "node:assert/strict";
import { nativeSuite } from "./support.ts";

const ZONES = ["UTC", "America/Los_Angeles", "Asia/Tokyo", "Asia/Kolkata", "Europe/Amsterdam"];

/** Instants 4,999 hours and an odd fraction apart, from before the years that are decoded to after. */
const INSTANTS = `
  SELECT at, (extract(epoch FROM at) * 1000000)::numeric(30)::text AS micros
  FROM generate_series(0, 1200) AS n,
    LATERAL (SELECT timestamptz '1600-01-01 00:00Z' + n * interval '4999 hours' +
      (n % 7) * interval '1 microsecond' * 10 ^ (n % 6) AS at) AS instant
  WHERE set_config('TimeZone', $zone, true) IS NOT NULL`;

nativeSuite("numbers in the rows of a .sql query", "", {
  async "integers of every length and sign"(b) {
    const expected = [0, Number.MAX_SAFE_INTEGER, Number.MIN_SAFE_INTEGER];
    for (let n = 9; n < 1e16 / 2; n = n * 10 + 9) expected.push(n, -n, n + 1, -n - 1);
    const rows = await b.run(
      `SELECT n, (n % 30000)::int2 AS small FROM unnest('{${expected}}'::int8[]) AS n`,
    );
    assert.deepEqual(rows, expected.map((n) => ({ n, small: n % 30000 + 0 })));
  },

  async "an integer that no number holds is refused"(b) {
    await assert.rejects(b.run("SELECT 9007199254740993::int8 AS n"), /9007199254740993/);
  },

  async "instants in every kind of zone, as Temporal"(b) {
    const { q } = await b.install(INSTANTS);
    for (const zone of ZONES) {
      const rows = await q({ zone });
      assert.equal(rows.length, 1201);
      for (const { at, micros } of rows) assert.equal(at.epochNanoseconds, BigInt(micros) * 1000n);
    }
  },

  async "instants in every kind of zone, as Dates"(b) {
    const { q } = await b.install(INSTANTS, { times: "date" });
    for (const zone of ZONES) {
      for (const { at, micros } of await q({ zone })) {
        const rest = BigInt(micros) - BigInt(at.getTime()) * 1000n;
        assert.ok(rest >= 0n && rest < 1000n, `${at.toISOString()} is not ${micros} in ${zone}`);
      }
    }
  },
});
