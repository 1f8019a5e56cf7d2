/** The application's own queries inside a `.stream()` loop, on a client that it shares with Skerry. */

import { PGlite } from "@electric-sql/pglite";
import assert from "node:assert/strict";
import postgres from "postgres";
import { connect, denoPostgres } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { ShapedClient, ShapedPool } from "../support/deno_postgres.ts";
import { rejects, Session } from "../support/queries.ts";
import { sleep } from "../support/waiting.ts";

type OwnQuery = (text: string) => Promise<unknown[]>;

const schema = { vertices: { T: { table: "t", properties: { id: "Integer" } } } };

/** `size` is the number of connections. A client that `refuses` has no queue to wait in. */
async function checkStreams(
  client: Parameters<typeof connect>[0],
  own: OwnQuery,
  { size = 1, refuses = false } = {},
): Promise<void> {
  await own("CREATE TABLE t AS SELECT generate_series(1, 500) AS id");
  await using db = await connect(client);
  const all = await new Session(db, { schema }).prepare("SELECT id FROM T ORDER BY id");
  const few = { limits: { rows: 100 } };
  async function sum(options: object, each: (id: number) => Promise<unknown>): Promise<number> {
    let total = 0;
    for await (const { id } of all.stream({}, options)) {
      if (id % 100 === 1) await each(id);
      total += id;
    }
    return total;
  }
  const onEveryConnection = (loop: () => Promise<number>) =>
    Promise.all(Array.from({ length: size }, loop));

  // A slow reader that leaves the client alone does not make the stream read everything ahead.
  assert.equal(await sum(few, () => sleep(30)), 125250);

  if (size === 1) {
    const tooLong = sum(few, () => own("SELECT 1"));
    if (refuses) await assert.rejects(tooLong, /locked by the "skerry" transaction/);
    else await rejects(tooLong, "limit/exceeded", /Another query needed this stream's connection/);
  }

  const sums = await onEveryConnection(() => sum({}, () => own("SELECT 1")));
  assert.deepEqual(sums, Array(size).fill(125250));

  // The stream keeps its snapshot, and the application's writes are kept too.
  assert.equal(await sum({}, (id) => own(`DELETE FROM t WHERE id = ${id + 99}`)), 125250);
  assert.equal((await own("SELECT id FROM t")).length, 495);
}

Deno.test("A stream makes way for the application on its PGlite", async () => {
  await using pg = await PGlite.create();
  await checkStreams(pg, async (text) => (await pg.query(text)).rows);
});

for (const size of [1, 2]) {
  testOnServer(`A stream makes way on a postgres.js pool of ${size}`, async (url) => {
    await using sql = postgres(url, { max: size });
    await checkStreams(sql, (text) => sql.unsafe(text), { size });
  });

  testOnServer(`A stream makes way on a deno_postgres Pool of ${size}`, async (url) => {
    await using pool = new ShapedPool(url, size);
    await checkStreams(denoPostgres(pool), async (text) => {
      const client = await pool.connect();
      return (await client.queryArray(text).finally(() => client.release())).rows;
    }, { size });
  });
}

testOnServer("A stream makes way on a deno_postgres Client", async (url) => {
  await using client = new ShapedClient(url);
  const own: OwnQuery = async (text) => (await client.queryArray(text)).rows;
  await checkStreams(denoPostgres(client), own, { refuses: true });
});
