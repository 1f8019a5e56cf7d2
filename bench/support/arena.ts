/** A new database for a benchmark: on a server that is started for it, or else in PGlite. */

import { PGlite } from "@electric-sql/pglite";
import postgres from "postgres";
import { connect, type Database } from "../../mod.ts";
import { serverAvailable } from "../../tests/support/databases.ts";
import { Server } from "../../tests/support/postgres_server.ts";

export interface Arena {
  readonly db: Database;
  /** Undefined in PGlite. */
  readonly url: string | undefined;
  script(text: string): Promise<unknown>;
  /** Hand-written SQL, as a named statement where the driver has those. */
  byHand(text: string, params: readonly unknown[]): Promise<readonly object[]>;
}

export async function embeddedArena(pg = new PGlite()): Promise<Arena> {
  return {
    db: await connect(pg),
    url: undefined,
    script: (text) => pg.exec(text),
    byHand: async (text, params) => (await pg.query<object>(text, [...params])).rows,
  };
}

export async function pooled(url: string, max: number): Promise<Arena> {
  const sql = postgres(url, { max, onnotice: () => {} });
  return {
    db: await connect(url, { max }),
    url,
    script: (text) => sql.unsafe(text),
    byHand: (text, params) => sql.unsafe(text, params as never[], { prepare: true }),
  };
}

let server: Server | undefined;
let count = 0;

export async function arena(): Promise<Arena> {
  if (!serverAvailable) return await embeddedArena();
  server ??= Server.start(["shared_buffers=2GB", "autovacuum=off"]);
  const sql = postgres(server.url, { max: 1 });
  await sql.unsafe(`CREATE DATABASE bench_${++count}`);
  await sql.end();
  return await pooled(new URL(`bench_${count}`, server.url).href, 1);
}

/**
 * Leaves the tables as a server with the default settings would. Commits are asynchronous here, and
 * `VACUUM` marks a page as all visible only if all commits near the one that wrote it are flushed.
 */
export async function vacuum(on: Arena): Promise<void> {
  await on.script("SET synchronous_commit = on; CHECKPOINT");
  await on.script("VACUUM ANALYZE");
  await on.script("RESET synchronous_commit");
}

const LAST_CORE = navigator.hardwareConcurrency - 1;

function setCores(pid: unknown, cores: string): void {
  try {
    new Deno.Command("taskset", { args: ["-cp", cores, String(pid)] }).outputSync();
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/**
 * Runs work with the arena's backends on one core and this thread on another, where `taskset` exists.
 * A backend that happens to share its client's core answers in half the time, which hides any small difference.
 */
export async function withPinnedCores<T>(on: Arena, work: () => Promise<T>): Promise<T> {
  if (on.url === undefined) return await work();
  const backends = await on.byHand(
    "SELECT pid FROM pg_stat_activity WHERE datname = current_database()",
    [],
  );
  const pids = backends.flatMap(Object.values);
  for (const pid of pids) setCores(pid, "0");
  setCores(Deno.pid, `${LAST_CORE}`);
  try {
    return await work();
  } finally {
    for (const pid of [...pids, Deno.pid]) setCores(pid, `0-${LAST_CORE}`);
  }
}
