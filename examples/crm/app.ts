import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";

await using db = await connect(Deno.args[0] ?? "./.skerry/data");
const q = await db.install(bundle);

console.log("\nCases by account (SQL and a graph pattern at once)");
console.table(await q.casesByAccount({ since: "2025-01-01" }));

console.log("\nOpen cases (J-Expr)");
console.table(await q.openSubjects());

console.log("\nOne account's tier through time, after a change dated 1 June 2025");
await q.setTier({ id: 1, tier: "gold", from: "2025-06-01" });
const versions = await q.tierHistory({ id: 1 });
console.table(
  versions.map(({ tier, since, until }) => ({
    tier,
    since: `${since}`,
    until: until?.toString() ?? "",
  })),
);
