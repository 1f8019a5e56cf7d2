/** Repeats work that lost a race. It has been rolled back by then, so nothing happens twice. */

import { QueryError } from "../errors.ts";
import { pause, sqlStateOf } from "./database_error.ts";
import type { Connection, TextRow } from "./driver.ts";

const MAX_ATTEMPTS = 100;
/** A duplicate key may be no race at all, so a `MERGE` gives up sooner. */
const MAX_DUPLICATES = 6;
const LONGEST_PAUSE_MS = 100;

export interface Retrying {
  /** Whether a duplicate key may be that of a vertex that another writer has just merged. */
  readonly merges?: boolean;
  /** Whether it may have effects that no rollback undoes, so that it is repeated only if it never began. */
  readonly runsOnce?: boolean;
  readonly attempts?: number;
  readonly signal?: AbortSignal | undefined;
  /** Says whether it is of use to try again, and prepares for that. */
  again?(error: QueryError): Promise<boolean>;
}

/** Thrown by a write that has to begin again in another way. No race is to blame, so it need not wait. */
export class Restart {}

/** After `DISCARD ALL`, or a change to a table, the driver prepares the statement afresh. */
export function isStale(error: QueryError): boolean {
  return sqlStateOf(error.cause) === "26000" ||
    error.message.includes("must not change result type");
}

export function mayRepeat(error: QueryError, { merges = false, runsOnce }: Retrying): boolean {
  if (isStale(error)) return true;
  if (runsOnce) return false;
  return error.code === "write/conflict" || (error.code === "write/duplicate-key" && merges);
}

export async function retrying<T>(
  attempt: () => Promise<T>,
  options: Retrying,
): Promise<T> {
  const { attempts = MAX_ATTEMPTS, signal, again } = options;
  for (let count = 1, duplicates = 0;; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (error instanceof Restart) continue;
      if (count >= attempts || !(error instanceof QueryError)) throw error;
      if (!mayRepeat(error, options)) throw error;
      if (error.code === "write/duplicate-key" && ++duplicates >= MAX_DUPLICATES) throw error;
      await pause(Math.random() * Math.min(count * 4, LONGEST_PAUSE_MS), signal);
      if (again && !await again(error)) throw error;
    }
  }
}

/** Runs one statement outside any transaction, again if it has gone stale, and releases the connection. */
export async function runAfresh(
  connection: Connection,
  ...args: Parameters<Connection["run"]>
): Promise<readonly TextRow[]> {
  try {
    for (let attempt = 1;; attempt++) {
      try {
        return await connection.run(...args);
      } catch (error) {
        // What a driver sends before it may have gone stale too.
        if (attempt === 3 || !(error instanceof QueryError && isStale(error))) throw error;
      }
    }
  } finally {
    connection.release();
  }
}
