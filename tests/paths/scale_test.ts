/** Searches finish on graphs that are built to make them explode, and stop where they cannot. */

import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { counted } from "../support/counting.ts";
import { testOnEach, testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { rejects, Session } from "../support/queries.ts";
import { type Graph, IN_STORE, IN_TABLES, loader, TABLES } from "./graphs.ts";

const range = (length: number) => Array.from({ length }, (_, i) => i);
const graphOf = (size: number, pairs: number[][]): Graph => ({
  ids: range(size),
  links: pairs.map(([a, b], n) => ({ n, type: "A", a: a!, b: b! })),
});

const DIAMONDS = graphOf(
  121,
  range(40).flatMap((i) =>
    [[0, 1], [0, 2], [1, 3], [2, 3]].map((pair) => pair.map((id) => 3 * i + id))
  ),
);
const CHAIN = graphOf(10_000, range(9999).map((id) => [id, id + 1]));
const CLIQUE = graphOf(
  12,
  range(12).flatMap((a) => range(12).filter((b) => b !== a).map((b) => [a, b])),
);

async function checkScale(target: string, schema: object, t: Deno.TestContext): Promise<void> {
  await using db = await connect(target);
  const s = new Session(db, { schema });
  const load = await loader(s);

  async function expect(query: string, answer: unknown, most: number): Promise<void> {
    const { result, statements } = await counted(db, `MATCH (a:N {id: 0}) ${query} AS x`, {
      schema,
    });
    assert.deepEqual(result, [{ x: answer }], query);
    assert.ok(statements <= most, `${statements} statements for ${query}`);
  }

  for (
    const [name, graph, length] of [["Forty diamonds", DIAMONDS, 80], [
      "A chain of 10,000",
      CHAIN,
      9999,
    ]] as const
  ) {
    await t.step(name, async () => {
      await load(graph);
      // Autovacuum would take a minute to replace the plans that were made for the smaller graph.
      if (target.startsWith("postgres:")) await sqlOn(target, "ANALYZE", "SELECT");
      const last = graph.ids.length - 1;
      await expect("MATCH (a)-[:A*]->(b) RETURN count(DISTINCT b)", last, 1);
      await expect("MATCH (a)-[:A*2..]->(b) RETURN max(b.id)", last, 1);
      await expect(
        "MATCH (a)-[:A*]-(b) RETURN count(DISTINCT b.id)",
        graph === CHAIN ? last : last + 1,
        1,
      );
      await expect(`RETURN EXISTS { (a)-[:A*]->(:N {id: ${last}}) }`, true, 1);
      await expect("MATCH (a)-/ A+ /->(b) RETURN count(*)", last, 1);
      await expect(
        `RESOLVE (a)-/ A* /->(b) WHERE b.id = ${last} PREFER END < A RETURN b.id`,
        last,
        2,
      );
      await expect(
        "RESOLVE (a)-/ A* /->(b) PREFER END < A SHADOW BY b.id RETURN count(*)",
        last + 1,
        2,
      );
      await expect(
        `MATCH p = shortestPath((a)-[:A*]->(:N {id: ${last}})) RETURN size(nodes(p))`,
        length + 1,
        length + 2,
      );
      if (graph === CHAIN) await expect("MATCH p = (a)-[:A*]->() RETURN max(length(p))", length, 1);
    });
  }

  await t.step("Shortest paths of many rows share their statements", async () => {
    await load(DIAMONDS);
    await expect(
      "MATCH (b:N), (c:N) WHERE b.id < 30 AND c.id = b.id + 30 MATCH p = shortestPath((b)-[:A*]-(c)) RETURN count(p)",
      30,
      21,
    );
  });

  await t.step(
    "A search that explodes stops at its budget, at a limit, or at a signal",
    async () => {
      await load(CLIQUE);
      for (const placement of ["auto", "interpreter"] as const) {
        const own = s.with({ placement });
        const paths = await own.prepare("MATCH (:N {id: 0})-[:A*]->() RETURN count(*) AS n");
        await rejects(
          paths({}, { limits: { searchSteps: 5000 } }),
          "limit/exceeded",
          /5000 steps.*DISTINCT.*limits\.searchSteps/,
        );
        await rejects(
          paths({}, { limits: { searchSteps: 1e12, rows: 1e12 }, signal: AbortSignal.timeout(50) }),
          "call/aborted",
        );
        assert.equal(
          (await own.run("MATCH p = (:N {id: 0})-[:A*]->() RETURN p LIMIT 200")).length,
          200,
        );
        const bounded =
          "MATCH p = (:N {id: 0})-[:A*]->() WHERE length(p) <= $most RETURN count(*) AS n";
        assert.deepEqual(await own.run(bounded, { most: 2 }), [{ n: 11 + 11 * 11 }]);
        const narrow =
          "MATCH p = (:N {id: 0})-[:A*]->() WHERE all(n IN nodes(p) WHERE n.id < 2) RETURN count(*) AS n";
        assert.deepEqual(await own.run(narrow), [{ n: 2 }]);
      }
      const resolve = await s.prepare("RESOLVE p = (:N {id: 0})-/ A* /->() RETURN count(*) AS n");
      await rejects(resolve({}, { limits: { searchSteps: 5000 } }), "limit/exceeded", /5000 steps/);
      await rejects(
        resolve({}, { limits: { searchSteps: 1e12 }, signal: AbortSignal.timeout(50) }),
        "call/aborted",
      );
    },
  );
}

testOnEach("Searches in the store finish", (target, t) => checkScale(target, IN_STORE, t));

testOnServer("Searches in tables finish", async (url, t) => {
  await sqlOn(url, TABLES, "SELECT");
  await checkScale(url, IN_TABLES, t);
});
