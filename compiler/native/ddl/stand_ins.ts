/**
 * Makes stand-ins for roles, tablespaces and databases. These belong to a server and not to one
 * database, so a dump names them without creating them, as in `CREATE POLICY … TO app_user`.
 */

import { quoteName } from "../../../sql/quote.ts";

const MISSING_OBJECT = /^(Role|Tablespace|Database) "(.+)" does not exist$/;

/** Gives the statement that creates what PostgreSQL's error message misses, if it is such an object. */
export function printStandIn(message: string): string | undefined {
  const [, kind, name] = MISSING_OBJECT.exec(message) ?? [];
  if (name === undefined) return undefined;
  // A `DO` block may switch to the role, and the grants that it needs have been passed over.
  if (kind === "Role") return `CREATE ROLE ${quoteName(name)} SUPERUSER`;
  if (kind === "Database") return `CREATE DATABASE ${quoteName(name)}`;
  return `CREATE TABLESPACE ${quoteName(name)} LOCATION ''`;
}

/** Lets a tablespace have an empty location, which puts it inside the data folder. */
export const ALLOW_STAND_INS = "SET allow_in_place_tablespaces = on";
