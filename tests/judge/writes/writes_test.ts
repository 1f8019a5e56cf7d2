/**
 * Judges writes to tables by SQL twins that PostgreSQL runs directly, alone and against a concurrent
 * writer. `SKERRY_SEED` and `SKERRY_RUNS` search further, and `SKERRY_CASE` runs one case.
 */

import assert from "node:assert/strict";
import { connect } from "../../../mod.ts";
import { testOnServer } from "../../support/databases.ts";
import { type Placement, PLACEMENTS } from "../../support/queries.ts";
import { settings } from "../../support/random.ts";
import { introspectSchema } from "../database.ts";
import { prepareStatements } from "../skerry.ts";
import { type Case, generateCase } from "./cases.ts";
import {
  type Difference,
  findDifferences,
  type Outcome,
  subtractLines,
  type TwinOutcome,
} from "./outcome.ts";
import { Runner } from "./runner.ts";

const CASES_IN_A_BUNDLE = 50;

/** Below this many cases, the shares of writes that change rows or wait say little. */
const ENOUGH_CASES = 100;

function printFailure(
  { number, setup, write, parameters, rival }: Case,
  placement: string,
  twin: TwinOutcome,
  differences: readonly Difference[],
): string {
  const indent = (lines: readonly string[]) => lines.map((line) => `\n    ${line}`).join("");
  return [
    `Case ${number}, placement ${placement}`,
    `  Skerry: ${write.query}`,
    `  Parameters: ${JSON.stringify(parameters)}`,
    `  Twin:${indent(twin.statements)}`,
    ...rival ? [`  Rival:${indent([...rival.statements, rival.end])}`] : [],
    `  Setup:${indent(setup)}`,
    ...differences.map(({ aspect, text }) => `  Difference in ${aspect}: ${text}`),
  ].join("\n");
}

/**
 * Whether a `MERGE` waits for a row that it would only match depends on how it is written in SQL.
 * So a `MERGE` may also do what its twin does after the rival has ended. So may a write under the
 * placement `"interpreter"`, whose later statements see the rival's commit. Other writes may not.
 */
async function judgeOutcome(
  runner: Runner,
  judged: Case,
  twin: TwinOutcome,
  skerry: Outcome,
  placement: string,
): Promise<Difference[]> {
  // PostgreSQL sends a prepared statement no rows if a rule has replaced it by another command.
  const losesRows = judged.table.label === "Archived" && judged.write.query.includes("DELETE");
  const differences = findDifferences(judged, twin, skerry)
    .filter(({ aspect }) => !losesRows || aspect !== "rows");
  if (differences.length === 0 || !skerry.hasWaited) return differences;
  const lateTwin = await runner.runTwin(judged, "rival first");
  if (findDifferences(judged, lateTwin, skerry).length > 0) return differences;
  if (judged.write.isMerge || placement === "interpreter") return [];
  const text = "Skerry did what the twin does if it starts after the rival has ended";
  return [...differences, { aspect: "schedule", text }];
}

/**
 * In memory, two rows with one key are one vertex, and each table of a join is read by a statement of
 * its own, which may see more of a rival's commit than the one before. The manual lists both.
 */
function listJudgedPlacements({ table, write, rival }: Case): readonly Placement[] {
  const repeatsKey = table.label === "Base" && /^(INSERT|UPDATE|DELETE)/.test(write.query);
  const joinsItself = rival && write.query.includes(`${table.label} o`);
  return repeatsKey || joinsItself ? ["auto"] : PLACEMENTS;
}

async function judgeWrites(url: string, defaultRuns: number, hasRival: boolean): Promise<void> {
  const { seed, numRuns } = settings(defaultRuns);
  const only = Deno.env.get("SKERRY_CASE");
  const numbers = only ? [Number(only)] : Array.from({ length: numRuns }, (_, i) => i);
  await using runner = new Runner(url);
  await runner.createTables();
  const schema = await introspectSchema(runner.writerUrl);
  await using db = await connect(runner.writerUrl);
  const totals = { cases: numbers.length, changed: 0, refused: 0, waited: 0 };
  const failures: Record<string, number> = {};

  for (let at = 0; at < numbers.length; at += CASES_IN_A_BUNDLE) {
    const cases = numbers.slice(at, at + CASES_IN_A_BUNDLE)
      .map((number) => generateCase(seed, number, hasRival));
    const queries = cases.map(({ write }) => write.query);
    const prepared = {
      auto: await prepareStatements(db, queries, { schema, placement: "auto" }),
      interpreter: await prepareStatements(db, queries, { schema, placement: "interpreter" }),
    };
    for (const [index, judged] of cases.entries()) {
      const before = await runner.runRivalAlone(judged);
      const twin = await runner.runTwin(judged, "overlapping");
      const addsRows = subtractLines(twin.tables, before).length > 0;
      if (addsRows || twin.tables.length < before.length) totals.changed++;
      if (twin.result.kind === "failure") totals.refused++;
      if (twin.hasWaited) totals.waited++;

      for (const placement of listJudgedPlacements(judged)) {
        const skerry = await runner.runSkerry(judged, prepared[placement][index]!);
        const differences = await judgeOutcome(runner, judged, twin, skerry, placement);
        if (differences.length === 0) continue;
        console.log(`${printFailure(judged, placement, twin, differences)}\n`);
        const kind = `${judged.table.label}, ${placement}`;
        failures[kind] = (failures[kind] ?? 0) + 1;
      }
    }
  }

  const summary = `seed ${seed}, ${JSON.stringify(totals)}`;
  const lines = Object.entries(failures).map(([kind, count]) => `${kind}: ${count}`).sort();
  assert.ok(lines.length === 0, `Skerry differs from PostgreSQL (${summary})\n${lines.join("\n")}`);
  // A generator whose writes do nothing, or never meet their rival, would pass without judging.
  if (totals.cases < ENOUGH_CASES) return;
  assert.ok(totals.changed > totals.cases / 3, `Too few writes change rows: ${summary}`);
  assert.ok(!hasRival || totals.waited > totals.cases / 4, `Too few writes wait: ${summary}`);
}

testOnServer("A write alone does what its SQL twin does", (url) => judgeWrites(url, 200, false));

testOnServer(
  "A write that meets a concurrent writer does what its SQL twin does",
  (url) => judgeWrites(url, 100, true),
);
