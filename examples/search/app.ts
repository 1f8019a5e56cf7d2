import { connect } from "@skerry/skerry";
import { embed } from "./functions.ts";
import { bundle } from "./generated/queries.ts";

await using db = await connect(":memory:");
const q = await db.install(bundle, { functions: { embed } });

await q.publish({
  documents: [
    { author: "Platform team", title: "Restoring a database backup" },
    { author: "Security team", title: "Encrypting database backups" },
    { author: "Design team", title: "Choosing fonts" },
    { author: "Sales team", title: "Prices for next year" },
  ],
});
for (
  const { author, title } of await q.expertsOn({ question: "restoring backups of a database" })
) {
  console.log(`${author}: ${title}`);
}
