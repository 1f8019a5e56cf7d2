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
  server ??= Server.start(["shared_buffers=2GB"]);
  const sql = postgres(server.url, { max: 1 });
  await sql.unsafe(`CREATE DATABASE bench_${++count}`);
  await sql.end();
  return await pooled(new URL(`bench_${count}`, server.url).href, 1);
}
