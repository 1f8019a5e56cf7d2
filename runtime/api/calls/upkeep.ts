/** An embedded database has no autovacuum, so a plan made for an empty table would stay for good. */

import type { Driver } from "../../drivers/driver.ts";
import { withConnection } from "../../drivers/transaction.ts";

/** It looks again after so many milliseconds of writing. */
const INTERVAL_MS = 100;

const GROWN = `SELECT string_agg(oid::regclass::text, ', ') FROM pg_class
WHERE relkind = 'r' AND relpersistence <> 't' AND oid >= 16384
  AND pg_relation_size(oid) / 8192 > 2 * relpages + 4`;

export class Upkeep {
  #writing = 0;

  constructor(readonly driver: Driver) {}

  /** Tends the tables that have doubled in size. The write has committed, so this never fails. */
  async afterWrite(ms: number): Promise<void> {
    if ((this.#writing += ms) < INTERVAL_MS) return;
    this.#writing = 0;
    try {
      await withConnection(this.driver, async (connection) => {
        const tables = (await connection.runOnce(GROWN))[0]?.[0];
        if (tables) await connection.script(`VACUUM (ANALYZE) ${tables}`);
      });
    } catch {
      // The next look finds the same tables.
    }
  }
}
