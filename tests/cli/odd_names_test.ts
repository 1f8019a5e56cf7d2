import assert from "node:assert/strict";
import { deno, Project } from "../support/cli.ts";
import { testOnEach } from "../support/databases.ts";

const ODD = `a'b"c*/$$\\\${x};--`;

testOnEach("Odd labels, keys and names stay text in SQL, TypeScript and CSV", async (target) => {
  const name = `\`${ODD}\``;
  using project = new Project({
    "graph.jsonc": {
      vertices: {
        [ODD]: {
          key: ODD,
          properties: { [ODD]: "String", [`${ODD}v`]: "Vector<2>?" },
          indexes: [[ODD]],
        },
      },
      edges: { [ODD]: { from: ODD, to: ODD } },
    },
    "queries/it's $$.bql":
      `MERGE (n:${name} {${name}: $${name}}) MERGE (n)-[:${name}]->(n) RETURN n.${name} AS ${name}`,
    "queries/all.bql": `MATCH (:${name})-/ ${name}+ /->(n) RETURN n.${name} AS text ORDER BY text`,
    "app.ts": `import { connect } from "@skerry/skerry";
      import { bundle } from "./generated/queries.ts";
      await using db = await connect(Deno.args[0]);
      const [q, odd] = [await db.install(bundle), ${JSON.stringify(ODD)}] as const;
      await q["it's$$"]({ [odd]: "=1+1" });
      console.log((await q["it's$$"]({ [odd]: odd }))[0][odd]);`,
  }, target);
  await project.succeed("compile");
  const { out, err } = await deno(
    ["run", "-A", "--check", "app.ts", project.target],
    project.folder,
  );
  assert.equal(out, `${ODD}\n`, err);
  assert.equal(
    await project.succeed("run", "all", "--format", "csv"),
    `text\n'=1+1\n"${ODD.replace('"', '""')}"\n`,
  );
});
