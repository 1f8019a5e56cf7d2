/** A lookup by key through Skerry, beside the same SQL sent by hand as a prepared statement. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { compileProject } from "../compiler/project.ts";
import { connect } from "../mod.ts";
import { present } from "../runtime/errors.ts";
import { freshServerDatabase, serverAvailable } from "../tests/support/databases.ts";

const PEOPLE = 10_000;
const schema = {
  vertices: { Person: { key: "id", properties: { id: "Integer", name: "String" } } },
};
const sources = {
  "load.bql": `UNWIND range(1, ${PEOPLE}) AS id CREATE (:Person {id: id, name: 'Person ' + id})`,
  "find.bql": "MATCH (p:Person {id: $id}) RETURN p.name AS c1",
};

if (serverAvailable) {
  const url = await freshServerDatabase();
  const { bundle } = compileProject(sources, { schema });
  const { load, find } = await (await connect(url, { max: 1 })).install(bundle);
  await present(load)();
  const sql = postgres(url, { max: 1, onnotice: () => {} });
  await sql`ANALYZE`;
  const [island] = present(bundle.queries.find).islands;
  assert.ok(island?.backend === "postgres");

  const byHand = (id: number): Promise<unknown[]> =>
    sql.unsafe(island.statement.text, [id], { prepare: true });
  assert.deepEqual(await present(find)({ id: 7 }), [...await byHand(7)]);
  let calls = 0;
  const nextId = (): number => ++calls * 7919 % PEOPLE + 1;
  const options = { group: "key lookup on a server", warmup: 3000, n: 20_000 };
  Deno.bench(
    "the same SQL through postgres.js",
    { ...options, baseline: true },
    async () => void await byHand(nextId()),
  );
  Deno.bench("Skerry", options, async () => void await present(find)({ id: nextId() }));
} else console.error("Skipped the lookup: PostgreSQL is not installed");
