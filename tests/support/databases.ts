/** Databases for tests: the embedded one, and fresh ones on a server that starts on first use. */

import assert from "node:assert/strict";
import postgres from "postgres";
import { BINARIES, PGVECTOR_BINARIES, Server } from "./postgres_server.ts";

/** In CI a missing server is a failure, so there the tests that need one always run. */
export const serverAvailable: boolean = BINARIES !== undefined || Boolean(Deno.env.get("CI"));

let serverUrl: string | undefined;
let databaseCount = 0;

/** The URL of a new, empty database. */
export async function freshServerDatabase(): Promise<string> {
  serverUrl ??= Server.start().url;
  const name = `test_${++databaseCount}`;
  const sql = postgres(serverUrl, { max: 1 });
  try {
    await sql`CREATE DATABASE ${sql(name)}`;
  } finally {
    await sql.end();
  }
  return new URL(name, serverUrl).href;
}

export type DatabaseTest = (target: string, t: Deno.TestContext) => Promise<void>;

/** Registers a test that gets a fresh database on a server. */
export function testOnServer(name: string, test: DatabaseTest): void {
  Deno.test({
    name: `${name} (${serverAvailable ? "server" : "skipped: PostgreSQL is not installed"})`,
    ignore: !serverAvailable,
    fn: async (t) => await test(await freshServerDatabase(), t),
  });
}

/** Registers a test twice: for the embedded database, and for a fresh one on a server. */
export function testOnEach(name: string, test: DatabaseTest): void {
  Deno.test(`${name} (embedded)`, (t) => test(":memory:", t));
  testOnServer(name, test);
}

/** Registers a test that gets a server with pgvector. In CI a missing one is a failure. */
export function testOnPgvector(name: string, test: DatabaseTest): void {
  const ignore = PGVECTOR_BINARIES === undefined && !Deno.env.get("CI");
  Deno.test({
    name: `${name} (${
      ignore ? "skipped: SKERRY_PGVECTOR_BIN is not set" : "server with pgvector"
    })`,
    ignore,
    async fn(t) {
      assert.ok(PGVECTOR_BINARIES, "SKERRY_PGVECTOR_BIN is not set");
      using server = Server.start([], PGVECTOR_BINARIES);
      await test(server.url, t);
    },
  });
}
