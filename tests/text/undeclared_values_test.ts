/** Values whose type no schema declares, and functions whose answer openCypher fixes. */

import assert from "node:assert/strict";
import { suite } from "../support/queries.ts";

suite("Without a schema", {}, {
  async "SQL reads a string literal as the kind of value that it meets"(s) {
    await s.run(
      `CREATE (:Ev {at: datetime('2025-03-01T00:00Z'), day: date('2025-03-01'), n: 7}),
              (:Ev {at: datetime('2024-03-01T00:00Z'), day: date('2024-03-01'), n: 70})`,
    );
    const tests = ["e.at >= '2025-01-01'", "e.day = '2025-03-01'", "e.n < '10'", "e.at > $since"];
    for (const test of tests) {
      const params = test.includes("$") ? { since: "2025-01-01" } : {};
      await s.expect(`SELECT count(*) FROM Ev e WHERE ${test}`, [[1]], params);
      await s.expect(`SELECT count(*) MATCH (e:Ev) WHERE ${test}`, [[1]], params);
    }
  },

  async "SQL converts literals in comparisons, arithmetic and choices"(s) {
    await s.run("CREATE (:T {d: date('2024-02-29'), b: true, du: duration('PT36H'), n: 4})");
    const expected = {
      "b <> 't'": false,
      "d = '2024-2-29'": true,
      "du = 'PT36H' AND du = INTERVAL '1 day 12 hours' AND du > '1 day'": true,
      "d - '2024-01-01'": 59,
      "d + '1 day'": "2024-03-01T00:00:00",
      "(n + '1') / '2'": 2,
      "greatest(d, '2024-02-01')": "2024-02-29",
      "count(*) OVER (ORDER BY d RANGE BETWEEN '30 days' PRECEDING AND CURRENT ROW)": 1,
    };
    for (const [value, answer] of Object.entries(expected)) {
      await s.expect(`SELECT ${value} FROM T`, [[answer]]);
    }
  },

  async "a clock takes a time zone"(s) {
    const readClock = () => String(Temporal.Now.plainDateISO("Pacific/Kiritimati"));
    const before = readClock();
    const [{ today }] = await s.run("RETURN date.realtime('Pacific/Kiritimati') AS today");
    assert.ok([before, readClock()].includes(String(today)), String(today));
  },

  async "a graph query rounds a half towards positive infinity"(s) {
    await s.expect("RETURN round(-1.5, 0), round(-1.5), round(2.5, 0)", [[-1, -1, 3]]);
  },
});
