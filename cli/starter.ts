/** The files of a new project. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { readText } from "./files/encoding.ts";

/** `"collation"` only affects tables. It is here for those that `introspect --write` may add. */
export const SAMPLE_SCHEMA = `{
  "collation": "database",
  "vertices": {
    "Person": { "key": "name", "properties": { "name": "String", "city": "String?" } }
  },
  "edges": {
    "KNOWS": { "from": "Person", "to": "Person" }
  }
}
`;

const INTRODUCE = `MERGE (a:Person {name: $name})
MERGE (b:Person {name: $friend})
MERGE (a)-[:KNOWS]->(b)
`;

const CIRCLE = `// Friends, and friends of friends.
MATCH (:Person {name: $name})-[:KNOWS*1..2]->(friend:Person)
RETURN DISTINCT friend.name AS name ORDER BY name
`;

const MAIN = `import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";

await using db = await connect(Deno.env.get("DATABASE_URL") ?? ".skerry/data");
const q = await db.install(bundle);

// These sample queries keep their people in Skerry's own store, and touch none of your tables.
await q.introduce({ name: "Ada", friend: "Bo" });
await q.introduce({ name: "Bo", friend: "Cy" });
console.log(await q.circleOf({ name: "Ada" }));
`;

export const STARTER: Readonly<Record<string, string>> = {
  "graph.jsonc": SAMPLE_SCHEMA,
  "queries/introduce.bql": INTRODUCE,
  "queries/circle_of.bql": CIRCLE,
  "main.ts": MAIN,
};

/** Whether a project still has a sample query that needs the declarations of `SAMPLE_SCHEMA`. */
export function hasSampleQueries(folder: string): boolean {
  return Object.entries(STARTER).some(([name, text]) =>
    name.startsWith("queries/") && existsSync(join(folder, name)) &&
    readText(join(folder, name)).replace(/\s/g, "") === text.replace(/\s/g, "")
  );
}

/** postgres.js asks the system for the password file's folder, and for a user name if the URL has none. */
const FOR_DATABASE =
  "--allow-read --allow-write --allow-net --allow-sys=homedir,userInfo,uid,gid '--allow-env=INIT_CWD,DATABASE_URL,APPDATA,PG*'";

/** `cli` is the specifier by which the project reaches the command line. */
export function tasksFor(cli: string): Record<string, string> {
  return {
    compile: `deno run ${FOR_DATABASE} ${cli} compile`,
    skerry: `deno run ${FOR_DATABASE} ${cli}`,
    start: `deno run ${FOR_DATABASE} main.ts`,
  };
}
