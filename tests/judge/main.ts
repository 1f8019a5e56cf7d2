/**
 * The SQL judge. It generates statements, sends each to PostgreSQL directly and through Skerry, and
 * compares the answers. Skerry passes if it agrees, refuses at compile time, or differs only as
 * `differences.ts` allows. It starts a PostgreSQL server of its own.
 *
 *     deno task judge --cases 50000 [--seed S] [--from N]
 *     deno task judge --case N [--seed S]
 *
 * `--groups` and `--examples` say how many groups of failures to print, and how many cases of each.
 * `--reasons` says how many of the commonest messages to print for each verdict. `--show VERDICT`
 * prints every case with that verdict. `--zone` sets the database's default time zone. `--rules each`
 * also judges each case without each optional rule that rewrites it.
 */

import { parseArgs } from "node:util";
import { Server } from "../support/postgres_server.ts";
import { Judge } from "./judge.ts";
import { printStatement } from "./print.ts";
import { Report, showCase } from "./report.ts";
import { DEFAULT_SEED, judgeRange } from "./run.ts";

const FLAGS = [
  "cases",
  "seed",
  "from",
  "case",
  "groups",
  "examples",
  "reasons",
  "show",
  "zone",
  "rules",
];

const { values: flags } = parseArgs({
  args: Deno.args,
  options: Object.fromEntries(FLAGS.map((name) => [name, { type: "string" as const }])),
});

function readNumber(name: string, fallback: number): number {
  const number = Number(flags[name] ?? fallback);
  if (Number.isSafeInteger(number) && number >= 0) return number;
  throw new Error(`--${name} takes a whole number`);
}

async function main(): Promise<number> {
  const isSingle = flags.case !== undefined;
  const seed = readNumber("seed", DEFAULT_SEED);
  const from = readNumber(isSingle ? "case" : "from", 0);
  const count = isSingle ? 1 : readNumber("cases", 1000);
  const report = new Report(readNumber("examples", 2));
  using server = Server.start();
  await using judge = await Judge.open(server.url, flags.zone);
  judge.leavesOutRules = flags.rules === "each";

  const start = performance.now();
  for await (const [each, verdict] of judgeRange(judge, seed, from, count)) {
    report.addVerdict(each, verdict);
    if (isSingle || verdict.verdict === flags.show) {
      const reason = verdict.verdict === "failure" ? verdict.detail : verdict.reason;
      console.log(`case ${each.number}: ${showCase(each)}\n      ${verdict.verdict}: ${reason}`);
    }
    if (isSingle) {
      console.log(`integers: ${each.integers}`);
      console.log(`reference: ${printStatement(each.statement, "postgres").text}`);
    }
    const done = each.number - from + 1;
    if (done % 5000 === 0) {
      console.error(`${done} cases, ${report.countVerdict("failure")} failures`);
    }
  }
  const seconds = (performance.now() - start) / 1000;

  for await (const group of report.showFailures(judge, readNumber("groups", 40))) {
    console.log(group);
  }
  console.log(`\n${report.showSummary(readNumber("reasons", 12))}`);
  console.log(
    `\n${count} cases of seed ${seed} in ${seconds.toFixed(1)} s, ${
      Math.round(count / seconds)
    } a second`,
  );
  return report.countVerdict("failure") > 0 ? 1 : 0;
}

Deno.exitCode = await main();
