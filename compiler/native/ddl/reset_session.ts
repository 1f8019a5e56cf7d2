/** Gives the embedded database's only session the state that a new connection would have. */

import type { Connection } from "../../../runtime/drivers/driver.ts";
import { SESSION_SETTINGS } from "../../../runtime/drivers/settings.ts";
import { quoteLiteral } from "../../../sql/quote.ts";

/**
 * Applies what `ALTER ROLE` and `ALTER DATABASE` have stored, in PostgreSQL's order of precedence.
 * The application's role is not known, so the roles' path counts only if they all have the same.
 */
const APPLY_STORED_SEARCH_PATH = `
  WITH stored AS (
    SELECT DISTINCT ON (setrole) setrole, setdatabase, substr(setting, 13) AS path
    FROM pg_catalog.pg_db_role_setting, unnest(setconfig) AS setting
    WHERE starts_with(setting, 'search_path=')
    ORDER BY setrole, setdatabase DESC
  )
  SELECT set_config('search_path', coalesce(
    (SELECT min(path) FROM stored WHERE setrole <> 0 HAVING count(DISTINCT path) = 1),
    (SELECT path FROM stored WHERE setrole = 0),
    current_setting('search_path')
  ), false)`;

// PGlite runs in single-user mode, where RESET SESSION AUTHORIZATION has no effect.
const RESET_SESSION = [
  "SET SESSION AUTHORIZATION postgres",
  "RESET ROLE",
  "RESET ALL",
  ...Object.entries(SESSION_SETTINGS).map(([name, value]) =>
    `SET ${name} = ${quoteLiteral(value)}`
  ),
  APPLY_STORED_SEARCH_PATH,
].join(";");

/** Restores the role and all settings. No transaction may be open. */
export function resetSession(connection: Connection): Promise<void> {
  return connection.script(RESET_SESSION);
}
