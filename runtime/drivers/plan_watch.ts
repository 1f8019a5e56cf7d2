/**
 * Notices a prepared statement whose plan has gone stale. PostgreSQL keeps a plan until the table is
 * analysed, so one that reads all of a tiny table stays while the table grows. A statement that has
 * become far slower than it was is therefore prepared afresh, and planned for the table's new size.
 */

/** Timing a call costs a little, so only one in so many is timed while all is well. */
const SAMPLE = 8;
/** A call is slow if it takes so many times as long as the fastest, and so many milliseconds more. */
const [SLOW_FACTOR, SLOW_MARGIN_MS] = [8, 2];
const SLOW_CALLS_IN_A_ROW = 4;
/** A statement may be slow for other reasons, so each new preparation doubles the wait for the next. */
const [FIRST_WAIT_MS, LONGEST_WAIT_MS] = [1000, 60_000];

export class PlanWatch {
  /** How often the statement has been prepared afresh. */
  generation = 0;
  #calls = 0;
  #fastest = Infinity;
  #slowCalls = 0;
  #notBefore = 0;

  watch(running: Promise<unknown>): void {
    if (this.#calls++ % SAMPLE !== 0 && this.#calls > SAMPLE && this.#slowCalls === 0) return;
    const began = performance.now();
    running.then(() => this.#note(began, performance.now()), () => {});
  }

  #note(began: number, now: number): void {
    const ms = now - began;
    this.#fastest = Math.min(this.#fastest, ms);
    const isSlow = ms > this.#fastest * SLOW_FACTOR + SLOW_MARGIN_MS;
    this.#slowCalls = isSlow ? this.#slowCalls + 1 : 0;
    if (this.#slowCalls < SLOW_CALLS_IN_A_ROW || now < this.#notBefore) return;
    this.#notBefore = now + Math.min(FIRST_WAIT_MS * 2 ** this.generation++, LONGEST_WAIT_MS);
    this.#fastest = Infinity;
    this.#slowCalls = 0;
  }
}
