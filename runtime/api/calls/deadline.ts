/** A call's time limit, as a signal that also follows the caller's own. */

import { fail, QueryError } from "../../errors.ts";

/** What a timer can count to. */
const LONGEST_MS = 2 ** 31 - 1;

export class Deadline {
  readonly signal: AbortSignal;
  readonly #timeUp = new AbortController();
  readonly #expiresAt: number;
  readonly #timer: ReturnType<typeof setTimeout>;

  static of(timeout: number | undefined, signal: AbortSignal | undefined): Deadline | undefined {
    if (timeout === undefined) return undefined;
    if (typeof timeout !== "number" || !(timeout > 0)) {
      fail("parameter/type", "`timeout` must be a positive number of milliseconds");
    }
    return timeout > LONGEST_MS ? undefined : new Deadline(timeout, signal);
  }

  private constructor(readonly ms: number, signal: AbortSignal | undefined) {
    this.#expiresAt = performance.now() + ms;
    this.#timer = setTimeout(() => this.#timeUp.abort(), ms);
    this.signal = signal ? AbortSignal.any([signal, this.#timeUp.signal]) : this.#timeUp.signal;
  }

  /** A timer cannot fire while the call itself keeps the thread busy, so the call also asks. */
  abortIfExpired(): void {
    if (performance.now() >= this.#expiresAt) this.#timeUp.abort();
  }

  explain(error: unknown): unknown {
    const timedOut = this.#timeUp.signal.aborted && error instanceof QueryError &&
      error.code === "call/aborted";
    return timedOut
      ? new QueryError("call/timeout", `The call took more than its ${this.ms} ms`, {
        cause: error.cause,
      })
      : error;
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}
