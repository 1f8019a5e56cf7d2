/** Judges graph queries over tables by SQL twins that PostgreSQL runs directly. */

import assert from "node:assert/strict";
import { parse } from "jsonc-parser";
import postgres from "postgres";
import { connect, QueryError } from "../../mod.ts";
import { testOnServer } from "../support/databases.ts";
import { PLACEMENTS, Session } from "../support/queries.ts";
import { forAll } from "../support/random.ts";
import { listOptionalRules, type TestOptions } from "../support/rules.ts";
import { introspectSchema } from "./database.ts";
import { appendClauses, generateMatch, generateRead, type Read } from "./graph_reads.ts";
import { DDL, generateRows, type Link, LINKS, TABLE_NAMES } from "./graph_tables.ts";
import type { Context } from "./graph_twins.ts";
import { generateWrite } from "./graph_writes.ts";

/** `SKERRY_RUNS` counts sets of rows, and each is judged with this many queries. */
const QUERIES_FOR_EACH_SET_OF_ROWS = 20;

const SELECT_ALL_ROWS = TABLE_NAMES.map((name) => `SELECT '${name}' || t::text FROM ${name} t`)
  .join(" UNION ALL ");

const VIOLATION = "A constraint is violated";

/** A graph query. Its twin is a script that writes, a query that reads, or both in that order. */
interface Case {
  readonly graph: string;
  readonly script?: string;
  readonly read?: Read;
}

interface DeclaredEdge {
  readonly table: string;
  readonly from: string;
  readonly target: string | string[];
}

type ResultRows = readonly (readonly unknown[])[];

function generateCase(cx: Context): Case {
  if (cx.dice.chance(65)) {
    const read = generateRead(cx, appendClauses(cx, generateMatch(cx), 2));
    return { graph: read.graph, read };
  }
  const { graph, sql: script, survivors } = generateWrite(cx);
  if (cx.dice.chance(45)) return { graph, script };
  if (survivors && cx.dice.chance(75)) {
    const read = generateRead(cx, appendClauses(cx, survivors.rows, 1));
    return { graph: `${graph} ${read.graph}`, script: `${survivors.setup}; ${script}`, read };
  }
  // The count leaves exactly one row, so the read runs once, and it must see the write.
  const read = generateRead(cx, generateMatch(cx));
  return { graph: `${graph} WITH count(*) AS written ${read.graph}`, script, read };
}

function findEdgeType(schema: string, { table, from, target }: Link): string {
  const edges: Record<string, DeclaredEdge | DeclaredEdge[]> = parse(schema).edges;
  const fits = (edge: DeclaredEdge) =>
    edge.table === `public.${table}` && edge.from === from.label &&
    String(edge.target) === String(target);
  return Object.keys(edges).find((type) => [edges[type]!].flat().some(fits)) ??
    assert.fail(`introspect declared no edge for ${table} (${target})`);
}

/** Prints rows so that two right answers are equal. */
function printRows(rows: ResultRows, read?: Read): string {
  const printValue = (value: unknown, column: number) => {
    if (value === null) return null;
    return read?.columns[column]?.ignoresCase ? String(value).toLowerCase() : String(value);
  };
  const lines = rows.map((row) => JSON.stringify(row.map(printValue)));
  return (read?.isOrdered ? lines : lines.sort()).join("\n");
}

/** Any error in a twin but a violated constraint, which is class 23, is a fault of the generator. */
async function runTwin(sql: postgres.Sql, { script, read }: Case): Promise<string> {
  try {
    if (script) await sql.unsafe(script);
  } catch (error) {
    if (error instanceof postgres.PostgresError && error.code.startsWith("23")) return VIOLATION;
    throw new Error(`The twin failed: ${script}`, { cause: error });
  }
  return read ? printRows(await sql.unsafe(read.sql).values(), read) : "";
}

async function runGraphQuery(session: Session, { graph, read }: Case): Promise<string> {
  try {
    const rows: object[] = await session.run(graph);
    return read ? printRows(rows.map(Object.values), read) : "";
  } catch (error) {
    const isViolation = error instanceof QueryError &&
      ["write/constraint", "write/duplicate-key"].includes(error.code);
    return isViolation ? VIOLATION : String(error);
  }
}

testOnServer("A graph query over tables does what its SQL twin does", async (url) => {
  // The twins are long but touch few rows, so planning them thoroughly would take most of the time.
  const connection = { jit: "off", join_collapse_limit: 4, from_collapse_limit: 4 };
  const sql = postgres(url, { max: 1, onnotice: () => {}, connection });
  await using _ = { [Symbol.asyncDispose]: () => sql.end() };
  await sql.unsafe(DDL);
  const schema = await introspectSchema(url);
  const edgeTypes = new Map(LINKS.map((link) => [link, findEdgeType(schema, link)]));
  await using db = await connect(url);
  const printTables = async () => printRows(await sql.unsafe(SELECT_ALL_ROWS).values());
  const totals = { reads: 0, readsWithRows: 0, writes: 0, writesThatChange: 0 };
  const failures: { query: string; report: string }[] = [];

  await forAll(20, async (dice) => {
    const reset = generateRows(dice);
    await sql.unsafe(`${reset}; ANALYZE ${TABLE_NAMES}`);
    const before = await printTables();

    /** Adds the rows that a write has changed to its result, and then undoes the write. */
    async function observe({ script }: Case, result: string): Promise<string> {
      const after = script ? await printTables() : before;
      if (after === before) return result;
      await sql.unsafe(reset);
      const oldRows = new Set(before.split("\n"));
      const newRows = new Set(after.split("\n"));
      const removed = [...oldRows.difference(newRows)].map((row) => `- ${row}`);
      const added = [...newRows.difference(oldRows)].map((row) => `+ ${row}`);
      return [result, ...removed, ...added].join("\n");
    }

    for (let count = 0; count < QUERIES_FOR_EACH_SET_OF_ROWS; count++) {
      let names = 0;
      const twins = generateCase({
        dice,
        findEdgeType: (link) => edgeTypes.get(link)!,
        createName: (prefix) => `${prefix}${++names}`,
      });
      const result = await runTwin(sql, twins);
      const expected = await observe(twins, result);
      totals[twins.script ? "writes" : "reads"]++;
      if (!twins.script && result !== "") totals.readsWithRows++;
      if (expected !== result) totals.writesThatChange++;
      // Each query also runs without each optional rule that rewrites it, under one of the placements.
      const variants: TestOptions[] = [
        ...PLACEMENTS.map((placement) => ({ placement })),
        ...listOptionalRules(twins.graph, { schema }).map((without, i) => ({
          without,
          placement: PLACEMENTS[(count + i) % 2],
        })),
      ];
      for (const variant of variants) {
        const session = new Session(db, { schema, ...variant });
        const found = await observe(twins, await runGraphQuery(session, twins));
        if (found === expected) continue;
        const report = `${
          JSON.stringify(variant)
        }: ${twins.graph}\nSkerry:\n${found}\nPostgreSQL:\n${expected}`;
        failures.push({ query: twins.graph, report: `${report}\nThe rows:\n${reset}` });
      }
    }
  });

  const shortest = failures.sort((a, b) => a.query.length - b.query.length).slice(0, 5);
  const reports = shortest.map(({ report }) => report).join("\n\n");
  assert.ok(failures.length === 0, `${failures.length} failures. The shortest are:\n\n${reports}`);
  // A generator whose queries find nothing would pass without judging anything.
  const summary = JSON.stringify(totals);
  assert.ok(totals.readsWithRows > totals.reads / 3, `Too few reads give rows: ${summary}`);
  assert.ok(totals.writesThatChange > totals.writes / 4, `Too few writes change rows: ${summary}`);
});
