/** Taking turns on a single connection. */

import { fail, throwIfAborted } from "../errors.ts";
import { rethrow } from "./database_error.ts";

/** How long Skerry waits for a connection that the waiting caller may itself be holding. */
export const PATIENCE_MS = 5000;

export class Turns {
  #busy = false;
  readonly #waiting = new Set<() => void>();

  /** Gives the function that ends the turn. */
  async take(signal?: AbortSignal): Promise<() => void> {
    throwIfAborted(signal);
    if (this.#busy) await this.#wait(signal);
    this.#busy = true;
    return () => {
      const [next] = this.#waiting;
      if (next && this.#waiting.delete(next)) next();
      else this.#busy = false;
    };
  }

  async #wait(signal: AbortSignal | undefined): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<boolean>();
    const proceed = (): void => resolve(true);
    const leave = (): void => void (this.#waiting.delete(proceed) && resolve(false));
    this.#waiting.add(proceed);
    signal?.addEventListener("abort", leave);
    const granted = await promise;
    signal?.removeEventListener("abort", leave);
    if (!granted) throwIfAborted(signal);
  }
}

/** Waits for the application's only connection, which the very caller may hold in a transaction. */
export async function unlessHeldByCaller<T>(waiting: Promise<T>, giveUp: () => void): Promise<T> {
  const { promise: late, resolve } = Promise.withResolvers<undefined>();
  const timer = setTimeout(() => resolve(undefined), PATIENCE_MS);
  const outcome = await Promise.race([waiting.then((value) => ({ value }), rethrow), late]).finally(
    () => clearTimeout(timer),
  );
  if (outcome) return outcome.value;
  giveUp();
  return fail(
    "transaction/busy",
    "The client's only connection stayed busy. Inside a transaction of your own, pass it as { tx }",
  );
}
