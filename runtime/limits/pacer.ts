/**
 * Cooperative scheduling for the work that a call does on the application's thread.
 *
 * Every loop that can run long reports its work, and pauses when it is told to:
 *
 *     if (pacer.spend(1)) await pacer.pause();
 *
 * A pause lets timers, sockets and other calls run, and throws if the call has timed out or has
 * been aborted. One unit of work is about one step of the interpreter, or one item of a list.
 */

import { throwIfAborted } from "../errors.ts";
import { watch } from "./watchdog.ts";

/** How long a call may keep the event loop waiting before it pauses. */
const TIME_SLICE_MS = 5;

/** Work that loses much by stopping, and cannot pause where it is, may go on for this long. */
const LONGEST_SLICE_MS = 25;

/** Reading the clock costs as much as several steps, so it is read once in so many units of work. */
export const CHECK_INTERVAL = 512;

/**
 * Deno looks at its sockets only once in 61 turns of an event loop that is never idle. With one turn
 * in each pause, every answer from the database would wait 300 ms. A turn costs a few microseconds,
 * whereas a timer would idle for more than a millisecond.
 */
const TURNS_PER_PAUSE = 16;

/**
 * A long computation that can be paused at each `yield`. It yields the units of work that it has
 * done since the last one.
 */
export type Task<T> = Generator<number, T, void>;

/** How many cheap steps, such as characters or items, a task takes between two of its yields. */
export const STEPS_PER_YIELD = 4096;

export class Pacer {
  /** The units of work that remain until the clock is read. */
  #credit = CHECK_INTERVAL;
  #earlierWork = 0;
  /** When the clock was first read in this turn of the event loop. */
  #busySince: number | undefined;

  constructor(
    private readonly signal: AbortSignal | undefined,
    /** Aborts the signal if the call's time is up, even though its timer has not fired yet. */
    private readonly deadline: { abortIfExpired(): void } | undefined,
  ) {}

  /** The units of work that the call has done so far. */
  get work(): number {
    return this.#earlierWork + CHECK_INTERVAL - this.#credit;
  }

  /** Counts work, and says whether the caller must now pause. */
  spend(units: number): boolean {
    return (this.#credit -= units) <= 0 && this.#isSliceOver();
  }

  /** Counts work for a caller that cannot pause. The next `spend` pauses in its place. */
  charge(units: number): void {
    this.#credit -= units;
  }

  /** Whether work that has been told to pause may go on, if it cannot pause where it is. */
  get mayOverrun(): boolean {
    return performance.now() - (this.#busySince ?? Infinity) < LONGEST_SLICE_MS;
  }

  /** Lets the event loop turn, and then throws if the call must end. */
  async pause(): Promise<void> {
    for (let turn = 0; turn < TURNS_PER_PAUSE; turn++) {
      await new Promise((resolve) => setImmediate(resolve));
    }
    this.throwIfEnded();
  }

  /** Throws if the call has been aborted or its time is up. */
  throwIfEnded(): void {
    this.deadline?.abortIfExpired();
    throwIfAborted(this.signal);
  }

  /** Runs a task to its end, with pauses. */
  async run<T>(task: Task<T>): Promise<T> {
    let step: IteratorResult<number, T> | undefined;
    await this.#repeat(() => (step = task.next()).done ? undefined : step.value);
    return step?.value as T;
  }

  /** Visits the items in order, with pauses. `visit` returns its work, if that is more than one unit. */
  forEach<T>(
    items: readonly T[],
    visit: (item: T, position: number) => number | void,
  ): Promise<void> {
    let at = 0;
    return this.#repeat(() => at < items.length ? visit(items[at] as T, at++) ?? 1 : undefined);
  }

  /** Calls `step`, which gives the units of work that it did, until it gives undefined. */
  async #repeat(step: () => number | undefined): Promise<void> {
    for (;;) {
      watch(this);
      try {
        let work: number | undefined;
        do {
          work = step();
          if (work === undefined) return;
        } while (!this.spend(work));
      } finally {
        watch(undefined);
      }
      await this.pause();
    }
  }

  #isSliceOver(): boolean {
    this.#earlierWork = this.work;
    this.#credit = CHECK_INTERVAL;
    const now = performance.now();
    if (this.#busySince !== undefined) return now - this.#busySince > TIME_SLICE_MS;
    this.#busySince = now;
    // The slice ends with this turn of the event loop, so waiting for the database does not use it up.
    setImmediate(() => this.#busySince = undefined);
    return false;
  }
}
