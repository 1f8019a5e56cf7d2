/** Turns a written path expression into an automaton, or with an order into a machine. */

import type { Machine } from "../../../runtime/resolution/machine.ts";
import { Fatal, type Span } from "../../diagnostics/diagnostic.ts";
import { buildDfa, type Dfa } from "../../plan/automata/dfa.ts";
import { labelOf } from "../../plan/automata/edge_labels.ts";
import { choice, label, optional, type Regex, sequence, star } from "../../plan/automata/regex.ts";
import { END, type Move, preferredToItself, specialise } from "../../plan/automata/specialise.ts";
import type { MoveSyntax, Name, PathSyntax, Preference } from "../core_syntax.ts";

/** The most edge types once counted repetitions are written out, and the most states. */
const MAX_SIZE = 1000;

export function typesIn(path: PathSyntax): Name[] {
  return path.kind === "type"
    ? [path.name]
    : "of" in path
    ? typesIn(path.of)
    : path.parts.flatMap(typesIn);
}

function sizeOf(path: PathSyntax): number {
  if (path.kind === "type") return 1;
  if (path.kind === "repeat") return sizeOf(path.of) * (path.max ?? path.min + 1);
  return "of" in path ? sizeOf(path.of) : path.parts.reduce((sum, part) => sum + sizeOf(part), 0);
}

function regexOf(path: PathSyntax, backwards: boolean): Regex {
  switch (path.kind) {
    case "type":
      return label(labelOf(path.name.text, backwards));
    case "inverse":
      return regexOf(path.of, !backwards);
    case "choice":
      return choice(...path.parts.map((part) => regexOf(part, backwards)));
    case "sequence":
      return sequence(
        ...(backwards ? path.parts.toReversed() : path.parts).map((part) =>
          regexOf(part, backwards)
        ),
      );
    case "repeat": {
      const once = regexOf(path.of, backwards);
      let rest = path.max === undefined ? star(once) : sequence();
      // Nested, since a row of optional parts has derivatives of quadratic size.
      for (let n = path.min; n < (path.max ?? 0); n++) rest = optional(sequence(once, rest));
      return sequence(...new Array<Regex>(path.min).fill(once), rest);
    }
  }
}

/** With `backwards`, it reads a path from its end to its start. */
export function automatonOf(path: PathSyntax, backwards: boolean, span: Span): Dfa {
  const dfa = sizeOf(path) <= MAX_SIZE ? buildDfa(regexOf(path, backwards), MAX_SIZE) : undefined;
  if (dfa) return dfa;
  throw new Fatal({
    code: "limit/automaton",
    span,
    message: `The path expression is too large: the limit is ${MAX_SIZE} steps or states`,
    help: "Use * or + in place of a large count, or split the path at a node",
  });
}

export function machineOf(dfa: Dfa, preferences: readonly Preference[], byKey: boolean): Machine {
  const moveOf = ({ type, backwards }: MoveSyntax): Move =>
    type ? labelOf(type.text, backwards) : END;
  const prefer = preferences.map(([better, worse]) => [moveOf(better), moveOf(worse)] as const);
  const circular = preferredToItself(prefer);
  const culprit = preferences.flat().find((move) => moveOf(move) === circular);
  if (culprit) {
    throw new Fatal({
      code: "resolve/prefer-cycle",
      span: culprit.span,
      message: `The order has a cycle: ${culprit.type?.text ?? "END"} is preferred to itself`,
      help: "Remove one of the pairs that lead back to it",
    });
  }
  return specialise(dfa, { prefer, competition: byKey ? "by key" : "all" });
}
