/** How far one call may go. */

import { fail } from "../errors.ts";

/** Limits on one call. Past one, it fails with the code `limit/exceeded`. */
export interface Limits {
  /** The steps that a search may take while it lists paths; 2,000,000 by default. */
  readonly searchSteps?: number;
  /** The rows that the runtime may hold at once; 5,000,000 by default. */
  readonly rows?: number;
}

export const DEFAULT_LIMITS: Required<Limits> = { searchSteps: 2_000_000, rows: 5_000_000 };

export function withLimits(base: Required<Limits>, given: Limits | undefined): Required<Limits> {
  if (given === undefined) return base;
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(base, name)) {
      fail("parameter/unknown", `Unknown limit "${name}"; there are searchSteps and rows`);
    }
    if (value !== undefined && !(Number.isSafeInteger(value) && value > 0)) {
      fail("parameter/type", `The limit "${name}" must be a positive integer`);
    }
  }
  return { searchSteps: given.searchSteps ?? base.searchSteps, rows: given.rows ?? base.rows };
}

/** A statement that passes its budget fails on casting this text, followed by the budget. */
export const OVER_BUDGET = "skerry search budget ";

export function overBudget(budget: number | string): string {
  return `A search for paths passed its budget of ${budget} steps. Give the pattern an upper ` +
    "bound, ask only for DISTINCT ends, use shortestPath, or raise limits.searchSteps";
}

export function checkRows(count: number, { rows }: Required<Limits>): void {
  if (count <= rows) return;
  fail(
    "limit/exceeded",
    `The call would hold more than ${rows} rows. Narrow the query, read it with .stream(), or ` +
      "raise limits.rows",
  );
}

/** The longest list and the longest string that a function may build. */
export const MAX_LIST_LENGTH = 20_000_000;
export const MAX_STRING_LENGTH = 50_000_000;

export function checkListLength(length: number): void {
  if (length <= MAX_LIST_LENGTH) return;
  fail("limit/exceeded", `A list that a query builds holds at most ${MAX_LIST_LENGTH} items`);
}

export function checkStringLength(length: number): void {
  if (length <= MAX_STRING_LENGTH) return;
  fail(
    "limit/exceeded",
    `A string that a query builds holds at most ${MAX_STRING_LENGTH} characters`,
  );
}
