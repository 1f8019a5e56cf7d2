/**
 * Turns a resolution query into a machine, so that no derivative or order is worked out during a
 * search. The method is from A. Zwaan, "Specializing Scope Graph Resolution Queries" (SLE 2022).
 */

import { present } from "../../../runtime/errors.ts";
import type { Machine, Operation } from "../../../runtime/resolution/machine.ts";
import type { Dfa, DfaState } from "./dfa.ts";

/** "The path ends here", which can be preferred to a label, or a label to it. */
export const END: unique symbol = Symbol("END");

/** What a path can do next. */
export type Move = string | typeof END;

export interface Order {
  /** Pairs in which the first move beats the second. Closed transitively; without cycles. */
  readonly prefer: readonly (readonly [Move, Move])[];
  /** Whether a preferred answer hides all others, or only those with its key. */
  readonly competition: "all" | "by key";
}

type Beats = (winner: Move, loser: Move) => boolean;

/** For each move that beats any: all that it beats. */
function closure(prefer: Order["prefer"]): ReadonlyMap<Move, ReadonlySet<Move>> {
  const losersTo = (winner: Move): Move[] =>
    prefer.flatMap(([better, worse]) => better === winner ? [worse] : []);
  return new Map(prefer.map(([winner]) => {
    const beaten = new Set(losersTo(winner));
    for (const move of beaten) for (const loser of losersTo(move)) beaten.add(loser);
    return [winner, beaten];
  }));
}

export function preferredToItself(prefer: Order["prefer"]): Move | undefined {
  return closure(prefer).entries().find(([winner, beaten]) => beaten.has(winner))?.[0];
}

function specialiseState(state: DfaState, beats: Beats, hide: "shadow" | "else"): Operation[] {
  const operations: Operation[] = [];
  const positions = new Map<string, number>();

  /** An answer that is needed twice is assigned once. */
  function assign(operation: Operation): number {
    const key = JSON.stringify(operation);
    const position = positions.get(key) ?? operations.push(operation) - 1;
    positions.set(key, position);
    return position;
  }

  function answersOf(move: Move): number {
    if (move === END) return assign({ kind: "resolve" });
    return assign({ kind: "subenv", label: move, state: present(state.transitions.get(move)) });
  }

  const groups = new Map<string, number>();
  function answersAmong(moves: readonly Move[]): number {
    const key = JSON.stringify(moves);
    if (!groups.has(key)) groups.set(key, merged(moves));
    return present(groups.get(key));
  }

  function merged(moves: readonly Move[]): number {
    const weakest = moves.filter((move) => !moves.some((other) => beats(move, other)));
    const parts = weakest.map((move) => {
      const better = moves.filter((other) => beats(other, move));
      if (better.length === 0) return answersOf(move);
      return assign({ kind: hide, of: [answersAmong(better), answersOf(move)] });
    });
    return parts.length === 1 ? present(parts[0]) : assign({ kind: "merge", of: parts });
  }

  const labels = [...state.transitions.keys()];
  answersAmong(state.accepting ? [END, ...labels] : labels);
  return operations;
}

export function specialise(dfa: Dfa, { prefer, competition }: Order): Machine {
  const beaten = closure(prefer);
  const beats: Beats = (winner, loser) => beaten.get(winner)?.has(loser) ?? false;
  // When all answers compete, one preferred answer settles it: the rest need not be searched for.
  const hide = competition === "all" ? "else" : "shadow";
  return dfa.map((state) => specialiseState(state, beats, hide));
}
