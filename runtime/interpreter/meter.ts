import type { Island } from "../bundle/format.ts";
import type { QueryError } from "../errors.ts";

/** What the `onCall` hook is told. */

/**
 * The work of one island in one call. It includes that of the islands nested in it.
 *
 * @internal
 */
export interface IslandReport {
  /** Its position, as `skerry explain` numbers it from 1. */
  readonly island: number;
  /** Where it ran. */
  readonly backend: "postgres" | "interpreter" | "embedding";
  /** How many statements it sent. */
  readonly statements: number;
  /** How many rows it gave. */
  readonly rows: number;
  /** How long it took, in milliseconds. */
  readonly ms: number;
}

/** One call, finished or failed. It holds no parameter and no value. */
export interface Report {
  /** The query's name. */
  readonly query: string;
  /** How many statements it sent, retries included, apart from those that begin and end a transaction. */
  readonly statements: number;
  /** How many rows came from the database. */
  readonly fetched: number;
  /** How many rows it returned; one for a value that is no list. */
  readonly rows: number;
  /** How long it took, in milliseconds. */
  readonly ms: number;
  /** The islands that ran. */
  readonly islands: readonly IslandReport[];
  /** Why it failed, if it did. */
  readonly error: QueryError | undefined;
}

interface Totals {
  statements: number;
  rows: number;
  ms: number;
}

export class Meter {
  statements = 0;
  fetched = 0;
  rows = 0;
  readonly #began = performance.now();
  readonly #islands = new Map<number, Totals>();

  /** Adds what happens during `work` to an island's account, or with `sign` -1 takes it off. */
  async measure<T>(
    island: number,
    work: () => T | Promise<T>,
    rowsIn: (result: T) => number,
    sign = 1,
  ): Promise<T> {
    const totals = this.#islands.get(island) ?? { statements: 0, rows: 0, ms: 0 };
    this.#islands.set(island, totals);
    const [statements, began] = [this.statements, performance.now()];
    try {
      const result = await work();
      totals.rows += rowsIn(result);
      return result;
    } finally {
      totals.statements += sign * (this.statements - statements);
      totals.ms += sign * (performance.now() - began);
    }
  }

  report(query: string, all: readonly Island[], error: QueryError | undefined): Report {
    const islands = all.flatMap(({ backend }, i) => {
      const totals = this.#islands.get(i);
      return totals ? { island: i + 1, backend, ...totals } : [];
    });
    const { statements, fetched, rows } = this;
    return {
      query,
      statements,
      fetched,
      rows,
      ms: performance.now() - this.#began,
      islands,
      error,
    };
  }
}
