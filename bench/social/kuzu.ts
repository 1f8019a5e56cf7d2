/**
 * The social reads in Kuzu, an embedded graph database. Its package is large, so it is optional:
 * `SKERRY_BENCH_KUZU` names a folder in which `npm install kuzu` has been run.
 */

import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import type { Arena } from "../support/arena.ts";
import { cells, type Side } from "../support/compare.ts";
import type { Size } from "./data.ts";
import { READS } from "./questions.ts";

/** Each table's definition, and the query that gives its rows. Friendships are held both ways. */
const TABLES = {
  Person: [
    "NODE TABLE Person (id INT64 PRIMARY KEY, given STRING, family STRING)",
    "SELECT id, given, family FROM social.person",
  ],
  Message: [
    "NODE TABLE Message (id INT64 PRIMARY KEY, created INT64, content STRING)",
    "SELECT id, created, content FROM social.message",
  ],
  KNOWS: ["REL TABLE KNOWS (FROM Person TO Person)", "SELECT a, b FROM social.knows"],
  WROTE: ["REL TABLE WROTE (FROM Person TO Message)", "SELECT creator, id FROM social.message"],
} as const;

const QUESTIONS = ["profile", "friends", "feed", "two hops"] as const;

/** Copies the arena's tables into Kuzu, and gives its side of each question that it answers. */
export async function kuzuOn(on: Arena, size: Size): Promise<Record<string, { Kuzu: Side }>> {
  const installation = Deno.env.get("SKERRY_BENCH_KUZU");
  if (!installation) {
    console.error("Kuzu is left out: SKERRY_BENCH_KUZU is not set");
    return {};
  }
  const kuzu = createRequire(resolve(installation, "package.json"))("kuzu");
  const connection = new kuzu.Connection(new kuzu.Database(":memory:"));
  const folder = Deno.makeTempDirSync();
  try {
    for (const [name, [definition, query]] of Object.entries(TABLES)) {
      const file = join(folder, `${name}.csv`);
      Deno.writeTextFileSync(file, cells(await on.byHand(query, [])).join("\n"));
      connection.querySync(`CREATE ${definition}`);
      connection.querySync(`COPY ${name} FROM '${file}' (HEADER = false)`);
    }
  } finally {
    Deno.removeSync(folder, { recursive: true });
  }
  return Object.fromEntries(QUESTIONS.map((name) => {
    const { pattern, params } = READS[name];
    const statement = connection.prepareSync(pattern.replaceAll("~", "->"));
    function ask(turn: number): unknown {
      const result = connection.executeSync(statement, params(turn, size));
      const rows = result.getAllSync();
      result.close();
      return rows;
    }
    return [name, { Kuzu: ask }];
  }));
}
