/** Picks a replica for a read: one that is up, and has replayed all that this handle has written. */

import { namedStatement } from "../../bundle/statement.ts";
import type { Driver } from "../../drivers/driver.ts";
import { present, QueryError } from "../../errors.ts";

const position = (name: string): ReturnType<typeof namedStatement> =>
  namedStatement("skerry.position", `SELECT ${name}() - '0/0'`, []);
const [WRITTEN, REPLAYED] = [
  position("pg_current_wal_insert_lsn"),
  position("pg_last_wal_replay_lsn"),
];

/** How long a replica that has failed is left alone. */
const REST_MS = 5000;

/** What says nothing of the query: the replica is down, behind in its schema, or busy replaying. */
const FAULTS = /^(connect\/|write\/conflict|install\/mismatch|database\/)/;

interface Replica {
  readonly open: () => Promise<Driver>;
  driver: Promise<Driver> | undefined;
  replayed: bigint;
  restsUntil: number;
}

export class Replicas {
  readonly #all: Replica[];
  #turn = 0;
  /** The primary's position after the last write; asked for by the first read that needs it. */
  #written: Promise<bigint> | undefined;

  constructor(private readonly primary: Driver, openers: readonly (() => Promise<Driver>)[]) {
    this.#all = openers.map((open) => ({ open, driver: undefined, replayed: -1n, restsUntil: 0 }));
  }

  noteWrite(): void {
    this.#written = undefined;
  }

  async read<T>(work: (driver: Driver) => Promise<T>): Promise<T> {
    for (let left = this.#all.length; left > 0; left--) {
      const replica = present(this.#all[this.#turn++ % this.#all.length]);
      if (replica.restsUntil > performance.now()) continue;
      try {
        const driver = await this.#ifCurrent(replica);
        if (driver) return await work(driver);
      } catch (error) {
        if (!(error instanceof QueryError && FAULTS.test(error.code))) throw error;
        [replica.restsUntil, replica.replayed] = [performance.now() + REST_MS, -1n];
      }
    }
    return await work(this.primary);
  }

  async close(): Promise<void> {
    await Promise.all(
      this.#all.map(({ driver }) => driver?.then((each) => each.close(), () => {})),
    );
  }

  async #ifCurrent(replica: Replica): Promise<Driver | undefined> {
    const driver = await (replica.driver ??= replica.open().catch((error: unknown) => {
      replica.driver = undefined;
      throw error;
    }));
    // If the primary cannot say, no replica is known to be current, and the next read asks again.
    const written = await (this.#written ??= positionOn(this.primary, WRITTEN)).catch(() =>
      void this.noteWrite()
    );
    if (written === undefined) return undefined;
    if (replica.replayed < written) replica.replayed = await positionOn(driver, REPLAYED);
    return replica.replayed >= written ? driver : undefined;
  }
}

/** A server that is no replica has replayed nothing. */
async function positionOn(driver: Driver, statement: typeof WRITTEN): Promise<bigint> {
  return BigInt((await driver.run(statement, []))[0]?.[0] ?? -1);
}
