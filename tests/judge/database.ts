/** Creates the judge's database on a server, and has `skerry introspect` describe it. */

import postgres from "postgres";
import { CLI, deno } from "../support/cli.ts";
import { buildFixtureSql } from "./fixture.ts";
import { quoteText } from "./samples.ts";

let databaseCount = 0;

async function runScript(url: string, script: string): Promise<void> {
  const sql = postgres(url, { max: 1, onnotice: () => {} });
  try {
    await sql.unsafe(script);
  } finally {
    await sql.end();
  }
}

/**
 * Gives the new database's URL. Its collation is linguistic, so code that assumes code point order
 * fails. `zone` is the default time zone, which Skerry's sessions get and must not depend on.
 */
export async function createFixtureDatabase(serverUrl: string, zone: string): Promise<string> {
  const name = `judge_${++databaseCount}`;
  const url = new URL(name, serverUrl).href;
  await runScript(
    serverUrl,
    `CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US' LOCALE 'C'`,
  );
  await runScript(
    url,
    `ALTER DATABASE ${name} SET timezone = ${quoteText(zone)}; ${buildFixtureSql()}`,
  );
  return url;
}

export async function introspectSchema(url: string): Promise<string> {
  const { code, out, err } = await deno([...CLI, "introspect", "--db", url]);
  if (code !== 0) throw new Error(`skerry introspect failed: ${err}`);
  return out;
}
