/** Skerry's store beside Apache AGE, with the same graph in the same PGlite. */

import { PGlite } from "@electric-sql/pglite";
import { age } from "@electric-sql/pglite-age";
import { loadStore, loadTables, SMALL } from "./social/data.ts";
import { inStore, READS, SCAN } from "./social/questions.ts";
import { embeddedArena } from "./support/arena.ts";
import { cells, compare } from "./support/compare.ts";

const pg = new PGlite({ extensions: { age } });
const on = await embeddedArena(pg);
await loadTables(on, SMALL);
await loadStore(on);

const vertexId = (label: string, id: string): string =>
  `_graphid(_label_id('people', '${label}'), ${id})`;
await on.script(`CREATE EXTENSION age; LOAD 'age'; SET search_path = ag_catalog, public;
  SELECT create_graph('people');
  SELECT create_vlabel('people', 'Person'); SELECT create_vlabel('people', 'Message');
  SELECT create_elabel('people', 'KNOWS'); SELECT create_elabel('people', 'MUTUAL'); SELECT create_elabel('people', 'WROTE');
  INSERT INTO people."Person" SELECT ${
  vertexId("Person", "id")
}, to_jsonb(p)::text::agtype FROM social.person p;
  INSERT INTO people."Message" SELECT ${
  vertexId("Message", "id")
}, (to_jsonb(m) - 'creator')::text::agtype FROM social.message m;
  INSERT INTO people."KNOWS" (start_id, end_id) SELECT ${vertexId("Person", "a")}, ${
  vertexId("Person", "b")
} FROM social.knows WHERE a < b;
  INSERT INTO people."MUTUAL" (start_id, end_id) SELECT ${vertexId("Person", "a")}, ${
  vertexId("Person", "b")
} FROM social.knows;
  INSERT INTO people."WROTE" (start_id, end_id) SELECT ${vertexId("Person", "creator")}, ${
  vertexId("Message", "id")
} FROM social.message;
  ${
  ["Person", "Message"].map((label) =>
    `CREATE INDEX ON people."${label}" (id); CREATE INDEX ON people."${label}" USING gin (properties);
    CREATE INDEX ON people."${label}" (agtype_access_operator(VARIADIC ARRAY[properties, '"id"'::agtype]));`
  ).join("")
}
  ${
  ["KNOWS", "MUTUAL", "WROTE"].map((type) =>
    `CREATE INDEX ON people."${type}" (start_id); CREATE INDEX ON people."${type}" (end_id);`
  ).join("")
}`);
await on.script("VACUUM ANALYZE");

/** What follows the match of the first person. `~` ends a hop along a friendship. */
const FOR_AGE: Record<string, readonly [columns: number, text: string]> = {
  "profile": [2, "RETURN p.given, p.family"],
  "friends": [3, "MATCH (p)-[:KNOWS]~(f:Person) RETURN f.id, f.given, f.family ORDER BY f.id"],
  "feed": [
    5,
    `MATCH (p)-[:KNOWS]~(f:Person)-[:WROTE]->(m:Message)
    RETURN f.id, f.given, m.id, m.content, m.created ORDER BY m.created DESC LIMIT 20`,
  ],
  "two hops": [
    1,
    "MATCH (p)-[:KNOWS*1..2]~(f:Person) WHERE id(f) <> id(p) RETURN count(DISTINCT id(f))",
  ],
  "optional hop": [
    2,
    `MATCH (p)-[:KNOWS]~(f:Person) OPTIONAL MATCH (f)-[:WROTE]->(m:Message) WHERE m.created > 990000000000
    WITH f.id AS id, count(m) AS n RETURN id, n ORDER BY id`,
  ],
  "negated pattern": [
    1,
    `MATCH (p)-[:KNOWS]~(:Person)-[:KNOWS]~(s:Person)
    WHERE id(s) <> id(p) AND NOT EXISTS((p)-[:KNOWS]~(s)) RETURN count(DISTINCT id(s))`,
  ],
};

async function prepared(
  name: string,
  columns: number,
  text: string,
): Promise<(params: object) => Promise<unknown>> {
  const list = Array.from({ length: columns }, (_, i) => `c${i} agtype`).join(", ");
  await on.script(
    `PREPARE "${name}"(agtype) AS SELECT * FROM cypher('people', $$ ${text} $$, $1) AS (${list})`,
  );
  return async (params) =>
    (await pg.exec(`EXECUTE "${name}"('${JSON.stringify(params)}')`))[0]?.rows;
}

const unquoted = (rows: unknown): string[][] =>
  cells(rows).map((row) => row.map((cell) => cell.replace(/^"|"$/g, "")));

for (const [name, question] of Object.entries(READS)) {
  const [columns, text] = FOR_AGE[name]!;
  const whole = `MATCH (p:Person) WHERE p.id = $id ${text}`;
  const same = await prepared(name, columns, whole.replaceAll("~", "-"));
  // AGE is far better at directed hops, for which a user might store each friendship twice.
  const remodelled = await prepared(
    `${name} 2`,
    columns,
    whole.replaceAll("~", "->").replaceAll("KNOWS", "MUTUAL"),
  );
  await compare(`${name}, in PGlite`, {
    "AGE": (turn) => same(question.params(turn + 1, SMALL)),
    "AGE, edges both ways": (turn) => remodelled(question.params(turn + 1, SMALL)),
    "store": await inStore(
      on,
      { ...question, params: (turn) => question.params(turn + 1, SMALL) },
      SMALL,
    ),
  }, { normalise: unquoted, checks: 1, ...name !== "profile" && { batch: 1, runs: 3 } });
}

const scan = await prepared("scan", 3, "MATCH (m:Message) RETURN m.id, m.created, m.content");
await compare("scan, in PGlite", { AGE: () => scan({}), store: await inStore(on, SCAN, SMALL) }, {
  checks: 1,
  runs: 3,
  normalise: (rows) => unquoted(rows).map(String).sort(),
});
