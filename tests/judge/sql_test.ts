/** A short run of the SQL judge. `deno task judge` runs it for longer. */

import assert from "node:assert/strict";
import { testOnServer } from "../support/databases.ts";
import { Judge } from "./judge.ts";
import { Report } from "./report.ts";
import { DEFAULT_SEED, judgeRange } from "./run.ts";

const CASES = 400;

testOnServer("Generated SQL gives PostgreSQL's answer, or is refused", async (url) => {
  await using judge = await Judge.open(url);
  judge.leavesOutRules = true;
  const report = new Report(1);
  for await (const [each, verdict] of judgeRange(judge, DEFAULT_SEED, 0, CASES)) {
    report.addVerdict(each, verdict);
  }
  const summary = report.showSummary(5);
  const failures = await Array.fromAsync(report.showFailures(judge, 5));
  assert.ok(failures.length === 0, [...failures, summary].join("\n"));
  // A run in which few answers are compared would pass without showing anything.
  assert.ok(report.countVerdict("agreed") > CASES / 2, summary);
  assert.ok(report.countVerdict("rejected") < CASES / 20, summary);
});
