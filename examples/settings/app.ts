import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";

await using db = await connect(":memory:");
const q = await db.install(bundle);
await q.seed();

for (const team of ["Engineering", "Payments"]) {
  for (const { key, value, setBy } of await q.settingsOf({ team })) {
    console.log(`${team}: ${key} = ${value}, set by ${setBy}`);
  }
}
