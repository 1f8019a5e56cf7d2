/** The files of a new project. */

const SCHEMA = `{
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

await q.introduce({ name: "Ada", friend: "Bo" });
await q.introduce({ name: "Bo", friend: "Cy" });
console.log(await q.circleOf({ name: "Ada" }));
`;

export const STARTER: Readonly<Record<string, string>> = {
  "graph.jsonc": SCHEMA,
  "queries/introduce.bql": INTRODUCE,
  "queries/circle_of.bql": CIRCLE,
  "main.ts": MAIN,
};

/** postgres.js asks the system for the password file's folder, and for a user name if the URL has none. */
const FOR_DATABASE =
  "--allow-read --allow-write --allow-net --allow-sys=homedir,userInfo,uid,gid '--allow-env=INIT_CWD,DATABASE_URL,APPDATA,PG*'";

/** `cli` is the specifier by which the project reaches the command line. */
export function tasksFor(cli: string): Record<string, string> {
  return {
    compile: `deno run --allow-read --allow-write --allow-env=INIT_CWD ${cli} compile`,
    skerry: `deno run ${FOR_DATABASE} ${cli}`,
    start: `deno run ${FOR_DATABASE} main.ts`,
  };
}
