/**
 * The generic resolution algorithm, which works out derivatives and orders anew at every vertex.
 * It is the oracle of the tests and the baseline of the benchmark.
 */

import {
  alphabet,
  derivative,
  matchesEmptyPath,
  matchesNothing,
  type Regex,
} from "../../compiler/plan/automata/regex.ts";
import { END, type Move, type Order } from "../../compiler/plan/automata/specialise.ts";
import type { Trail } from "../../runtime/resolution/answer.ts";
import type { Search } from "../../runtime/resolution/machine.ts";

/** Gives the query as a function. The order is closed once, and the alphabet listed once. */
export function genericResolver(regex: Regex, prefer: Order["prefer"]) {
  const labels = alphabet(regex);
  const beaten = new Map<Move, Set<Move>>(prefer.map(([winner]) => [winner, new Set()]));
  for (const [winner, losers] of beaten) {
    const add = (move: Move) =>
      prefer.forEach(([better, worse]) => better === move && losers.add(worse));
    add(winner);
    losers.forEach(add);
  }
  const beats = (winner: Move, loser: Move) => beaten.get(winner)?.has(loser) ?? false;

  return <V>(search: Search<V>, start: V): Trail<V>[] => {
    const onPath = new Set<V>();

    function answersAt(trail: Trail<V>, remaining: Regex): Trail<V>[] {
      const derivatives = new Map(labels.map((label) => [label, derivative(remaining, label)]));
      const live: Move[] = labels.filter((label) => !matchesNothing(derivatives.get(label)!));
      if (matchesEmptyPath(remaining)) live.push(END);

      function forMove(move: Move): Trail<V>[] {
        if (move === END) return search.wanted(trail.end) ? [trail] : [];
        return search.successors(trail.end, move).flatMap((end, position) =>
          onPath.has(end)
            ? []
            : answersAt({ end, from: trail, label: move, position }, derivatives.get(move)!)
        );
      }

      function forMoves(moves: Move[]): Trail<V>[] {
        return moves.filter((move) => !moves.some((other) => beats(move, other))).flatMap(
          (weakest) => {
            const near = forMoves(moves.filter((other) => beats(other, weakest)));
            const taken = new Set(near.map(({ end }) => search.key?.(end)));
            return near.concat(forMove(weakest).filter(({ end }) => !taken.has(search.key?.(end))));
          },
        );
      }

      onPath.add(trail.end);
      const answers = forMoves(live);
      onPath.delete(trail.end);
      return answers;
    }

    return answersAt({ end: start, from: undefined, label: "", position: 0 }, regex);
  };
}
