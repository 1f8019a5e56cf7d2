/**
 * Tables that a test writes through Skerry and watches with plain SQL, embedded or on a server.
 * Skerry runs as a role that owns none of them, so that policies apply.
 */

import assert from "node:assert/strict";
import { PGlite } from "@electric-sql/pglite";
import postgres from "postgres";
import { connect, type Database } from "../../mod.ts";
import { Project } from "./cli.ts";
import { testOnServer } from "./databases.ts";
import { sqlOn } from "./explain.ts";
import { PLACEMENTS, Session } from "./queries.ts";

export interface WrittenTables {
  /** Undefined for the embedded database. */
  readonly url: string | undefined;
  /** Runs a script as the owner, and gives the rows of its one query. */
  sql(script: string): Promise<unknown[][]>;
}

export type Step = (session: Session, tables: WrittenTables) => Promise<void>;

export interface Steps {
  /** These run embedded and on a server, under both placements. */
  readonly anywhere: Readonly<Record<string, Step>>;
  /** These need several connections, and run under both placements. */
  readonly concurrent: Readonly<Record<string, Step>>;
  /** These run embedded and on a server, under the placement `"auto"`. */
  readonly compiled: Readonly<Record<string, Step>>;
}

/** Rows are written as PostgreSQL prints them, so `(1,)` is a 1 and a null. */
export async function expectRows(
  { sql }: WrittenTables,
  table: string,
  rows: string[],
): Promise<void> {
  assert.deepEqual((await sql(`SELECT t::text FROM ${table} t`)).flat().sort(), rows.toSorted());
}

function declareRole(role: string): string {
  return `CREATE ROLE ${role} LOGIN; ALTER ROLE ${role} SET log_statement = 'all';
    GRANT ALL ON ALL TABLES IN SCHEMA public TO ${role}`;
}

/** Registers steps that share the tables of `ddl`. `reset` restores the rows before each. */
export function suiteOnWrittenTables(name: string, ddl: string, reset: string, steps: Steps): void {
  async function runSteps(
    t: Deno.TestContext,
    db: Database,
    schema: string,
    tables: WrittenTables,
  ) {
    const general = { ...steps.anywhere, ...tables.url && steps.concurrent };
    for (const [title, step] of Object.entries({ ...general, ...steps.compiled })) {
      for (const placement of title in general ? PLACEMENTS : ["auto"] as const) {
        await t.step(`${title} (${placement})`, async () => {
          await tables.sql(reset);
          await step(new Session(db, { schema, placement }), tables);
        });
      }
    }
  }

  Deno.test(`${name} (embedded)`, async (t) => {
    using project = new Project();
    await sqlOn(project.target, ddl, "SELECT");
    const schema = await project.succeed("introspect");
    await using pg = new PGlite();
    await pg.exec(`${ddl}; ${declareRole("writer")}; SET ROLE writer`);
    await using db = await connect(pg);
    const sql = async (script: string) => {
      const results = await pg.exec(`SET LOCAL ROLE NONE; ${script}`, { rowMode: "array" });
      return results.at(-1)!.rows as unknown as unknown[][];
    };
    await runSteps(t, db, schema, { url: undefined, sql });
  });

  testOnServer(name, async (url, t) => {
    const owner = postgres(url, { max: 1, onnotice: () => {} });
    await using _ = { [Symbol.asyncDispose]: () => owner.end() };
    const role = `writer_${new URL(url).pathname.slice(1)}`;
    await owner.unsafe(`${ddl}; ${declareRole(role)}`);
    using project = new Project({}, url);
    const schema = await project.succeed("introspect");
    await using db = await connect(Object.assign(new URL(url), { username: role }).href);
    const sql = async (script: string) => [...await owner.unsafe(script).values()];
    await runSteps(t, db, schema, { url, sql });
  });
}

/**
 * Starts the calls while another transaction holds the locks of `script`, and commits that
 * transaction once each call waits for a lock or has ended.
 */
export async function runAgainstLocks(
  { url, sql }: WrittenTables,
  script: string,
  calls: readonly (() => Promise<unknown>)[],
): Promise<unknown[]> {
  if (url === undefined) throw new Error("The embedded database has only one session");
  const other = postgres(url, { max: 1 });
  await using _ = { [Symbol.asyncDispose]: () => other.end() };
  await other.unsafe(`BEGIN; ${script}`);
  let ended = 0;
  const running = calls.map((call) => call().finally(() => ended++));
  const settled = Promise.allSettled(running);
  const selectWaiting = `SELECT DISTINCT pid FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE NOT granted AND datname = current_database()`;
  let waiting = 0;
  while (ended + waiting < calls.length) waiting = (await sql(selectWaiting)).length;
  await other.unsafe("COMMIT");
  await settled;
  return await Promise.all(running);
}

/** Gives the first line of each statement that Skerry sends during `work`, from the server's log. */
export async function listLoggedStatements(
  { sql }: WrittenTables,
  work: () => Promise<unknown>,
): Promise<string[]> {
  const log = "current_setting('data_directory') || '/../log'";
  const [start] = (await sql(`SELECT size FROM pg_stat_file(${log})`))[0]!;
  await work();
  const [text] = (await sql(`SELECT pg_read_file(${log}, ${start}, 1000000)`))[0]!;
  return [...String(text).matchAll(/LOG: {2}(?:statement|execute [^:]*): (.*)/g)]
    .map(([, statement]) => statement!);
}
