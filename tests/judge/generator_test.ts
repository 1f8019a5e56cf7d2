/** Tests the judge's generator against PostgreSQL alone. Set SKERRY_RUNS to try more cases. */

import assert from "node:assert/strict";
import { testOnServer } from "../support/databases.ts";
import { settings } from "../support/random.ts";
import { compareReferences } from "./compare.ts";
import { createFixtureDatabase } from "./database.ts";
import { TABLES } from "./fixture.ts";
import { createGenerator } from "./generate/statement.ts";
import { Oracle } from "./oracle.ts";
import { showCase } from "./report.ts";
import { listNodes } from "./tree.ts";

/** Reverses the rows of each table, and steers the planner away from its usual choices. */
async function changePlans({ sql }: Oracle) {
  for (const { label } of TABLES) {
    await sql.unsafe(`CREATE INDEX ${label}_reversed ON ${label} (id DESC);
      CLUSTER ${label} USING ${label}_reversed`);
  }
  await sql.unsafe("SET enable_hashagg = off; SET enable_hashjoin = off");
}

testOnServer("The judge's generator", async (url, t) => {
  await using usual = await Oracle.open(await createFixtureDatabase(url, "UTC"));
  const generateCase = createGenerator(usual.catalog);
  const { seed, numRuns } = settings(400);

  await t.step("gives statements whose answer does not depend on the plan", async () => {
    await using other = await Oracle.open(await createFixtureDatabase(url, "UTC"));
    await changePlans(other);
    const unsteady = [];
    for (let number = 0; number < numRuns; number++) {
      const each = generateCase(seed, number);
      const first = await usual.run(each.statement);
      const second = await other.run(each.statement);
      if (first.kind !== "answer" || second.kind !== "answer") continue;
      const mismatch = compareReferences(each, first, second);
      if (mismatch) unsteady.push(`${showCase(each)}\n      ${mismatch.detail}`);
    }
    assert.ok(unsteady.length === 0, unsteady.join("\n"));
  });

  await t.step("calls every function and operator that has a signature", () => {
    const unused = new Set(
      [...usual.catalog.overloads.values()].flat()
        .filter(({ signatures }) => signatures.length > 0).map(({ name }) => name),
    );
    for (let number = 0; number < 20_000 && unused.size > 0; number++) {
      for (const { label } of listNodes(generateCase(seed, number).statement)) {
        unused.delete(label!);
      }
    }
    assert.deepEqual([...unused], []);
  });
});
