import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { corpusPath, corpusTestOnEach } from "../support/corpora.ts";
import { PLACEMENTS } from "../support/queries.ts";
import { readCases } from "./cases.ts";
import { caseRunner } from "./runner.ts";

const KNOWN_FAILURES = Deno.readTextFileSync(new URL("known_failures.txt", import.meta.url)).split(
  "\n",
).filter((line) => /^[^#]/.test(line));

corpusTestOnEach(
  "Of the TCK's core and temporal cases, only the known ones fail",
  "tck",
  async (target, t) => {
    const folder = corpusPath("tck");
    const cases = readCases(folder).filter(({ group }) => group !== "call");

    for (const placement of PLACEMENTS) {
      await t.step(placement, async () => {
        await using db = await connect(target);
        const run = await caseRunner(db, folder, placement);
        const failures: string[] = [];
        for (const each of cases) await run(each).catch(() => failures.push(each.id));
        assert.deepEqual(failures, KNOWN_FAILURES);
      });
    }
  },
);
