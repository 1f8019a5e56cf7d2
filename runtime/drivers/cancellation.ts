/** Cancels a statement on a server, and makes sure that the request takes effect. */

export const CANCEL_RETRY_MS = 20;

/**
 * Calls `cancel` when the signal fires, and again until `running` has settled. PostgreSQL ignores a
 * request that arrives while it is still reading the statement, as it may be if the parameters are
 * large.
 */
export function cancelOnAbort(
  signal: AbortSignal,
  running: Promise<unknown>,
  cancel: () => unknown,
): void {
  let isSettled = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  async function request(): Promise<void> {
    try {
      await cancel();
    } catch {
      // The statement reports a lost connection itself, and any other failure is worth another try.
    }
    if (!isSettled) timer = setTimeout(request, CANCEL_RETRY_MS);
  }
  function stop(): void {
    isSettled = true;
    clearTimeout(timer);
    signal.removeEventListener("abort", request);
  }
  running.then(stop, stop);
  if (signal.aborted) request();
  else signal.addEventListener("abort", request, { once: true });
}
