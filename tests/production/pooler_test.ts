/** Behind PgBouncer in transaction mode, which keeps neither settings nor named statements. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { freshServerDatabase } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { poolerAvailable, startPooler } from "../support/pooler.ts";
import { Session } from "../support/queries.ts";

Deno.test(`Behind PgBouncer${poolerAvailable ? "" : " (skipped: PgBouncer is not installed)"}`, {
  ignore: !poolerAvailable,
}, async (t) => {
  await using stack = new AsyncDisposableStack();
  const server = await freshServerDatabase();
  const url = await startPooler(server, stack, 2);

  await t.step("each caller gets its own answer, with and without prepare: false", async () => {
    await Promise.all(Array.from({ length: 10 }, async (_, client) => {
      await using db = await connect(url, client % 2 ? { prepare: false, max: 2 } : { max: 2 });
      const s = new Session(db);
      const [create, find] = [
        await s.prepare("CREATE (:N {id: $x})"),
        await s.prepare("MATCH (n:N {id: $x}) RETURN n.id AS x"),
      ];
      for (let x = client * 20; x < client * 20 + 20; x++) {
        await create({ x });
        assert.deepEqual(await find({ x }), [{ x }]);
      }
    }));
  });

  await t.step("JIT is off for each statement, and a widened column does no harm", async () => {
    await sqlOn(
      server,
      "CREATE TABLE t (id int4); INSERT INTO t VALUES (1); CREATE VIEW v AS SELECT current_setting('jit') AS jit",
      "SELECT",
    );
    const schema = {
      vertices: {
        T: { table: "t", properties: { id: "Integer" } },
        V: { table: "v", properties: { jit: "String" } },
      },
    };
    for (const [target, wider] of [[url, "int8"], [server, "numeric"]] as const) {
      await using db = await connect(target, { max: 1 });
      const read = await new Session(db, { schema }).prepare("SELECT id, jit FROM T, V");
      assert.deepEqual(await read(), [{ id: 1, jit: "off" }]);
      await sqlOn(server, `ALTER TABLE t ALTER id TYPE ${wider}`);
      assert.deepEqual(await read(), [{ id: 1, jit: "off" }]);
      await sqlOn(server, "ALTER TABLE t ALTER id TYPE int4");
    }
  });
});
