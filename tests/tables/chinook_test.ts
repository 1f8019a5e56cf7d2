import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { Project } from "../support/cli.ts";
import { corpusPath, corpusTestOnEach } from "../support/corpora.ts";
import { testOnServer } from "../support/databases.ts";
import { sqlOn } from "../support/explain.ts";
import { type Loose, PLACEMENTS, Session, sorted } from "../support/queries.ts";
import { GRAPH_QUERIES, SQL_QUERIES } from "./chinook_queries.ts";

/** As PostgreSQL prints it. */
function printed(value: Loose): string | null {
  if (typeof value === "boolean") return value ? "t" : "f";
  if (value instanceof Temporal.PlainDateTime) return value.toString().replace("T", " ");
  return Array.isArray(value) ? `{${value}}` : value?.toString() ?? null;
}

corpusTestOnEach(
  "Chinook, introspected, gives the rows that PostgreSQL gives",
  "chinook",
  async (target, t) => {
    const script = Deno.readTextFileSync(corpusPath("chinook/chinook.sql"));
    await sqlOn(
      target,
      script.slice(script.indexOf("\\c chinook;") + 11),
      "CREATE ROLE chinook_reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO chinook_reader",
      "ANALYZE",
    );
    // This user may read, and has no right to any DDL.
    const reader = Object.assign(new URL(target), { username: "chinook_reader" }).href;
    using project = new Project({}, reader);
    const schema = await project.succeed("introspect");
    const labels = Object.keys(JSON.parse(schema).vertices);
    const asTables = (sql: string) =>
      sql.replace(
        /\b[A-Z][a-z]\w+/g,
        (word) => labels.includes(word) ? word.replace(/\B[A-Z]/g, "_$&").toLowerCase() : word,
      );
    await using db = await connect(reader);
    assert.ok(SQL_QUERIES.length >= 40 && GRAPH_QUERIES.length >= 10);
    for (
      const [query, sql] of [
        ...SQL_QUERIES.map((query) => [query, asTables(query)]),
        ...GRAPH_QUERIES,
      ]
    ) {
      await t.step(query!.slice(0, 90), async () => {
        const arranged = /ORDER BY [^()]*$/.test(query!) ? (rows: Loose) => rows : sorted;
        const expected = arranged(await sqlOn(target, sql!));
        for (const placement of PLACEMENTS) {
          const rows = await new Session(db, { schema, placement }).run(query);
          assert.deepEqual(
            arranged(rows.map((row: object) => Object.values(row).map(printed))),
            expected,
            placement,
          );
        }
      });
    }
  },
  testOnServer,
);
