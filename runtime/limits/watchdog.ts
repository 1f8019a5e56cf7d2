/**
 * Lets a timeout end a walk over one huge value, such as a comparison of two deeply nested lists.
 * Such a walk is a plain recursive function, which cannot pause and does not know its call.
 */

interface Watched {
  throwIfEnded(): void;
}

const PARTS_PER_CHECK = 4096;

let watched: Watched | undefined;
let partsLeft = PARTS_PER_CHECK;

/** Names the call that is running. It must be unset again before any other code can run. */
export function watch(call: Watched | undefined): void {
  watched = call;
}

/** Is called for each part of a value. It throws if the running call's time is up. */
export function countPart(): void {
  if (--partsLeft > 0) return;
  partsLeft = PARTS_PER_CHECK;
  watched?.throwIfEnded();
}
