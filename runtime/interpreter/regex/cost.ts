/** Bounds the work of a backtracking search, to tell when it is safe to leave it to `RegExp`. */

import { isAnchored, type RegexNode } from "./syntax.ts";

/** `RegExp` cannot be interrupted. It takes about a millisecond for this many steps. */
const MOST_NATIVE_STEPS = 250_000;

interface Bound {
  /** The most ways in which a part can match at one position. What follows it runs once for each. */
  readonly ways: number;
  /** The most steps that it takes to try all those ways. */
  readonly steps: number;
}

function boundSearch(node: RegexNode, length: number): Bound {
  switch (node.kind) {
    case "character":
    case "anchor":
      return { ways: 1, steps: 1 };
    case "reference":
      return { ways: 1, steps: length + 1 };
    case "capture":
      return boundSearch(node.body, length);
    case "look":
      return { ways: 1, steps: boundSearch(node.body, length).steps };
    case "sequence":
      return node.parts.map((part) => boundSearch(part, length)).reduce(
        (a, b) => ({ ways: a.ways * b.ways, steps: a.steps + a.ways * b.steps }),
        { ways: 1, steps: 1 },
      );
    case "choice":
      return node.parts.map((part) => boundSearch(part, length)).reduce(
        (a, b) => ({ ways: a.ways + b.ways, steps: a.steps + b.steps }),
      );
    case "repeat": {
      const { ways, steps } = boundSearch(node.body, length);
      // Each round beyond the minimum must consume a character.
      const rounds = Math.min(node.max, node.min + length);
      if (ways === 1) return { ways: rounds - node.min + 1, steps: (rounds + 1) * steps };
      const attempts = 2 * ways ** rounds;
      return { ways: attempts, steps: attempts * steps };
    }
  }
}

/**
 * Gives the length of the longest text in which `RegExp` is sure to finish quickly, or -1. That is
 * tens of thousands of characters for `^\w+$`, but only a few for `(a+)+b`.
 */
export function findSafeLength(root: RegexNode): number {
  const anchored = isAnchored(root);
  let safe = -1;
  for (let unsafe = MOST_NATIVE_STEPS; unsafe - safe > 1;) {
    const length = (safe + unsafe) >> 1;
    const { ways, steps } = boundSearch(root, length);
    const total = anchored ? ways + steps + length : (ways + steps) * (length + 1);
    if (total <= MOST_NATIVE_STEPS) safe = length;
    else unsafe = length;
  }
  return safe;
}
