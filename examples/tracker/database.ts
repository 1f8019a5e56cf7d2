/** Opens the database that `DATABASE_URL` names, migrates it if it is empty, and installs the queries. */

import { connect } from "@skerry/skerry";
import { bundle } from "./generated/queries.ts";

const MIGRATIONS = new URL("migrations/", import.meta.url);

/** Joins the migrations into one script, in the order of the numbers in their names. */
function readMigrations(): string {
  return [...Deno.readDirSync(MIGRATIONS)]
    .map(({ name }) => name)
    .filter((name) => name.endsWith(".sql"))
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .map((name) => Deno.readTextFileSync(new URL(name, MIGRATIONS)))
    .join("\n");
}

const url = Deno.env.get("DATABASE_URL");
if (!url) {
  console.error("Set DATABASE_URL to :memory: or to the URL of a PostgreSQL server.");
  Deno.exit(2);
}

export const db = await connect(url);

// The lock lets several processes start at once: one migrates, and the others find its tables.
await db.exec(`
  SELECT pg_advisory_xact_lock(hashtext('migrations'));
  DO $if_empty$ BEGIN
    IF to_regclass('tasks') IS NULL THEN EXECUTE $script$ ${readMigrations()} $script$; END IF;
  END $if_empty$;
`);

export const q = await db.install(bundle, { timeout: 5000 });
