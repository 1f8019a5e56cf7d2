/** Saves a session's settings before a script, and restores those that the script has changed. */

import { quoteLiteral } from "../../../sql/quote.ts";
import type { Connection } from "../../drivers/driver.ts";
import { printArray } from "../../values/wire.ts";

/** Finds `app.org_id` in `SET app.org_id = 1` and in `set_config('app.org_id', …)`. */
const CUSTOM_SETTING =
  /\b(?:(?:RE)?SET\s+(?:SESSION\s+|LOCAL\s+)?|set_config\s*\(\s*'+)([\w$"]+\.[\w$".]+)/gi;

/** The store keeps a transaction's time of recording here, and `RESET ALL` would clear it. */
const STAMP = "skerry.stamp";

export class SavedSettings {
  /** `json` lists pairs of a name and a value, in the order in which they must be restored. */
  private constructor(private readonly json: string) {}

  /** `pg_settings` does not list custom settings, so it saves those in `known` and those that the script's text names. */
  static async read(
    connection: Connection,
    script: string,
    known: readonly string[] = [],
  ): Promise<SavedSettings> {
    const named = [...script.matchAll(CUSTOM_SETTING)].map(([, name = ""]) =>
      name.replaceAll('"', "")
    );
    const custom = quoteLiteral(printArray([...new Set([...known, ...named, STAMP])]));
    // The role comes first, since the script's role may lack the right to restore the others.
    const [row] = await connection.runVerbatim(`
      SELECT json_agg(ARRAY[name, current_setting(name, true)] ORDER BY rank)::text FROM (
        VALUES ('session_authorization', 1), ('role', 2)
        UNION ALL SELECT unnest(${custom}::text[]), 3
        UNION ALL SELECT name, 3 FROM pg_settings
          WHERE context IN ('user', 'superuser') AND name NOT LIKE 'transaction%'
      ) settings(name, rank)`);
    return new SavedSettings(row?.[0] ?? "[]");
  }

  /**
   * Prints the statement that restores the settings. It resets each one that has changed, and sets
   * it only if the default is not the saved value.
   *
   * Inside the caller's transaction, PostgreSQL does not tell whether a saved value was local to
   * it. The value is then restored for that transaction alone, so a tenant's role never outlives it.
   */
  printRestore(scope: "session" | "transaction"): string {
    const hasChanged =
      "coalesce(current_setting(saved ->> 0, true), '') <> coalesce(saved ->> 1, '')";
    return `DO ${
      quoteLiteral(`DECLARE saved json; BEGIN
        FOR saved IN SELECT json_array_elements(${quoteLiteral(this.json)}) LOOP
          CONTINUE WHEN NOT ${hasChanged};
          PERFORM set_config(saved ->> 0, NULL, false);
          CONTINUE WHEN NOT ${hasChanged};
          PERFORM set_config(saved ->> 0, saved ->> 1, ${scope === "transaction"});
        END LOOP;
      END`)
    }`;
  }
}
