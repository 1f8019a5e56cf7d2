/** Each driver reports the number in PostgreSQL's command tag. */

import assert from "node:assert/strict";
import { namedStatement } from "../../runtime/bundle/statement.ts";
import { openDriver } from "../../runtime/drivers/open.ts";
import { DEFAULT_LIMITS } from "../../runtime/limits/limits.ts";
import { testOnEachClient } from "../support/clients.ts";

const STATEMENTS: [text: string, count: number][] = [
  ["INSERT INTO t SELECT generate_series(1, 12)", 12],
  ["INSERT INTO t VALUES (1), (13) ON CONFLICT DO NOTHING\nRETURNING id", 1],
  ["UPDATE t SET id = id WHERE id < 4", 3],
  ["UPDATE t SET id = id WHERE id < 3\nRETURNING id", 2],
  ["DELETE FROM t WHERE id > 20", 0],
  ["DELETE FROM t\nRETURNING id", 13],
];

testOnEachClient("A driver reports the rows that a statement changed", async ({ target }) => {
  await using stack = new AsyncDisposableStack();
  const driver = stack.adopt(await openDriver(target, {}), (driver) => driver.close());
  const connection = await driver.reserve();
  await connection.script("CREATE TABLE t (id int PRIMARY KEY)").finally(() =>
    connection.release()
  );
  for (const more of [{}, { take: () => {} }, { signal: new AbortController().signal }]) {
    for (const [text, expected] of STATEMENTS) {
      const counts: number[] = [];
      await driver.run(namedStatement("q", text, []), [], {
        signal: undefined,
        limits: DEFAULT_LIMITS,
        count: (rows) => counts.push(rows),
        ...more,
      });
      assert.deepEqual(counts, [expected], text);
    }
  }
});
