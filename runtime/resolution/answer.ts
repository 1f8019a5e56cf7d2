/** Sets of paths. Union and shadowing copy nothing: they are worked out when the set is read. */

/** A path that visits no vertex twice, linked from its end back to its start. */
export interface Trail<V> {
  readonly end: V;
  /** The path up to the last edge, that edge's label, and which of the successors it led to. */
  readonly from: Trail<V> | undefined;
  readonly label: string;
  readonly position: number;
}

/** Never empty. With `shadows` it has two parts, of which the first hides its rivals in the second. */
export class Several<V> {
  constructor(public parts: readonly Answer<V>[], public shadows: boolean) {}
}

/** Null is the empty set. */
export type Answer<V> = Trail<V> | Several<V> | null;

/** Marks a place in the walk of `trailsOf`: from here on these keys are hidden, or shown again. */
class Turn {
  keys: unknown[] = [];
  from = 0;
  stage: "near" | "far" = "near";
}

/** The paths, preferred ones first. The set remembers them, so that reading it again is cheap. */
export function trailsOf<V>(answer: Answer<V>, key: (end: V) => unknown): readonly Trail<V>[] {
  if (!(answer instanceof Several)) return answer ? [answer] : [];
  const found: Trail<V>[] = [];
  const hidden = new Set<unknown>();
  const pending: (Answer<V> | Turn)[] = [answer];
  while (pending.length > 0) {
    const next = pending.pop();
    if (next instanceof Turn) {
      if (next.stage === "near") next.keys = found.slice(next.from).map(({ end }) => key(end));
      for (const each of next.keys) hidden[next.stage === "near" ? "add" : "delete"](each);
      next.stage = "far";
    } else if (next instanceof Several && next.shadows) {
      const [turn, [near = null, far = null]] = [new Turn(), next.parts];
      turn.from = found.length;
      pending.push(turn, far, turn, near);
    } else if (next instanceof Several) {
      for (let i = next.parts.length - 1; i >= 0; i--) pending.push(next.parts[i] ?? null);
    } else if (next && (hidden.size === 0 || !hidden.has(key(next.end)))) found.push(next);
  }
  const trails = [...new Set(found)];
  [answer.parts, answer.shadows] = [trails, false];
  return trails;
}
