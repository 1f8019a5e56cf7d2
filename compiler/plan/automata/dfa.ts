/** The deterministic automaton of a regular expression: a state for each of its derivatives. */

import { alphabet, derivative, matchesEmptyPath, matchesNothing, type Regex } from "./regex.ts";

export interface DfaState {
  readonly accepting: boolean;
  /** Only the labels after which the path can still match. */
  readonly transitions: ReadonlyMap<string, number>;
}

/** State 0 is the start. */
export type Dfa = readonly DfaState[];

/** Gives undefined if it would have more than `maxStates`. */
export function buildDfa(regex: Regex, maxStates = Infinity): Dfa | undefined {
  const labels = alphabet(regex);
  const found = [regex];
  const numbers = new Map([[regex.key, 0]]);
  const states: DfaState[] = [];
  for (const remaining of found) {
    if (found.length > maxStates) return undefined;
    const transitions = new Map<string, number>();
    for (const label of labels) {
      const next = derivative(remaining, label);
      if (matchesNothing(next)) continue;
      const number = numbers.get(next.key) ?? found.push(next) - 1;
      numbers.set(next.key, number);
      transitions.set(label, number);
    }
    states.push({ accepting: matchesEmptyPath(remaining), transitions });
  }
  return states;
}
