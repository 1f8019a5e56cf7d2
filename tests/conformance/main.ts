/** `deno task conformance DIR [--db URL] [--placement auto|interpreter] [--only TEXT] [--verbose]` */

import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { connect } from "../../mod.ts";
import { readCases } from "./cases.ts";
import { caseRunner, type Placement } from "./runner.ts";

const { values, positionals: [given] } = parseArgs({
  allowPositionals: true,
  options: {
    db: { type: "string" },
    placement: { type: "string" },
    only: { type: "string" },
    verbose: { type: "boolean" },
  },
});
if (given === undefined) {
  console.error(
    "Usage: deno task conformance DIR [--db URL] [--placement auto|interpreter] [--only PATTERN] [--verbose]",
  );
  console.error(
    "A database given with --db must be a scratch one: each case deletes every vertex.",
  );
  Deno.exit(2);
}

const folder = resolve(Deno.env.get("INIT_CWD") ?? ".", given);
const cases = readCases(folder).filter(({ id }) => new RegExp(values.only ?? "").test(id));
await using db = await connect(values.db ?? ":memory:");
for (
  const placement
    of (values.placement ? [values.placement] : ["auto", "interpreter"]) as Placement[]
) {
  const run = await caseRunner(db, folder, placement);
  for (const [group, members] of Map.groupBy(cases, ({ group }) => group)) {
    let passed = 0;
    for (const each of members) {
      await run(each).then(() => passed++, (error) => {
        const query = each.steps.find(({ text }) => text.startsWith("executing query"))?.query;
        const why = String(
          error instanceof Error && !/Assertion|Query|Compile/.test(error.name)
            ? error.stack
            : error.message,
        );
        console.error(
          `FAIL ${placement} ${each.id}${values.verbose ? `\n${query}\n${why}\n` : ""}`,
        );
      });
    }
    console.log(
      `${placement} ${group}: ${passed} of ${members.length} passed (${
        (100 * passed / members.length).toFixed(1)
      }%)`,
    );
  }
}
