/**
 * Tells Skerry when the application asks a shared client for a connection. Neither PGlite nor
 * deno_postgres shows who is waiting, so the method that waits is wrapped, on that one instance.
 */

export class CallWatcher {
  readonly #listeners = new Set<() => void>();
  #wrapped = false;
  #muted = false;

  constructor(private readonly target: object, private readonly method: string) {}

  /** Calls `listener` before each call of the method. Gives the function that stops this. */
  watch(listener: () => void): () => void {
    if (!this.#wrapped) this.#wrap();
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Makes Skerry's own call of the method, which the listeners do not hear of. */
  mute<T>(call: () => T): T {
    this.#muted = true;
    try {
      return call();
    } finally {
      this.#muted = false;
    }
  }

  #wrap(): void {
    const { target, method } = this;
    const original = Reflect.get(target, method);
    this.#wrapped = true;
    Reflect.defineProperty(target, method, {
      configurable: true,
      writable: true,
      value: (...args: unknown[]): unknown => {
        if (!this.#muted) this.#listeners.forEach((listener) => listener());
        return Reflect.apply(original, target, args);
      },
    });
  }
}
