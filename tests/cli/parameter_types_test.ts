/** The generated types refuse a caller's mistakes. `deno check` is the oracle. */

import assert from "node:assert/strict";
import { deno, Project } from "../support/cli.ts";

const SCHEMA = {
  types: { "public.level": { enum: ["low", "high"] } },
  vertices: {
    Task: {
      table: "public.task",
      key: "id",
      properties: { id: "Integer", title: "String", note: "String?", level: "String" },
      sqlTypes: { level: "public.level" },
    },
    Membership: {
      table: "public.membership",
      key: ["org_id", "user_id"],
      properties: { org_id: "Integer", user_id: "Integer" },
    },
  },
};

const CALLER = `import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";
const q = await (await connect(":memory:")).install(bundle);

await q.add({ rows: [{ title: "a" }, { title: "b", note: null }] });
// @ts-expect-error A title is text.
await q.add({ rows: [{ title: 1 }] });
// @ts-expect-error A title is required.
await q.add({ rows: [{ note: "a" }] });

await q.stated({ rows: [{ title: "a" }] });
// @ts-expect-error The stated field is missing.
await q.stated({ rows: [{}] });

await q.patch({ id: 1, patch: { note: null, level: "low" } });
// @ts-expect-error There is no such property.
await q.patch({ id: 1, patch: { titel: "a" } });
// @ts-expect-error The column is NOT NULL.
await q.patch({ id: 1, patch: { title: null } });

await q.join({ org: 1, user: 2 });
// @ts-expect-error A key of MERGE is required.
await q.join({ org: 1 });
// @ts-expect-error A key of MERGE is not null.
await q.join({ org: 1, user: null });

export const levels: { level: "low" | "high" }[] = await q.above({ level: "low" });
// @ts-expect-error There is no such label.
await q.above({ level: "lwo" });
`;

Deno.test("Lists of objects, patches, MERGE keys and enums are typed by their use", async () => {
  using project = new Project({
    "graph.jsonc": SCHEMA,
    "queries/add.bql": "UNWIND $rows AS r CREATE (:Task {title: r.title, note: r.note})",
    "queries/stated.bql": "UNWIND $rows::List<{title: String}> AS r RETURN r.title AS title",
    "queries/patch.bql": "MATCH (t:Task {id: $id}) SET t += $patch",
    "queries/join.bql": "MERGE (:Membership {org_id: $org, user_id: $user})",
    "queries/above.bql": "SELECT level FROM Task WHERE level > $level",
    "caller.ts": CALLER,
  });
  await project.succeed("compile");
  const { code, err } = await deno(["check", "caller.ts"], project.folder);
  assert.equal(code, 0, err);
});
