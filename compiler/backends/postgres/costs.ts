/** What work costs on each backend, for one row, in units of about a nanosecond. */

const STATEMENT = { postgres: 4, interpreter: 8 };
/** Sending a row to the runtime and decoding it. */
const ROW_TRANSFER = 400;
const CONTINUATION_TRANSFER = 100;
/** The share of rows that a condition is taken to let through. */
const SELECTIVITY = 0.5;

/** Whether a filter of `size` statements is cheaper split, with `left` of them interpreted. */
export function splitPays(size: number, left: number, rejects: boolean): boolean {
  const whole = ROW_TRANSFER + size * STATEMENT.interpreter;
  const crossing = ROW_TRANSFER + CONTINUATION_TRANSFER + left * STATEMENT.interpreter;
  return size * STATEMENT.postgres + (rejects ? SELECTIVITY : 1) * crossing < whole;
}
