/** Regular expressions over edge labels, kept in a normal form, and their derivatives. */

import { unreachable } from "../../../runtime/errors.ts";

export type Regex =
  /** Equal for equal normal forms, of which an expression's derivatives have only finitely many. */
  & { readonly key: string }
  & (
    | { readonly kind: "label"; readonly name: string }
    | { readonly kind: "sequence" | "choice"; readonly parts: readonly Regex[] }
    | { readonly kind: "star"; readonly of: Regex }
  );

function compound(kind: "sequence" | "choice", parts: readonly Regex[]): Regex {
  const [only] = parts;
  if (only !== undefined && parts.length === 1) return only;
  return { kind, parts, key: `${kind}(${parts.map(({ key }) => key).join()})` };
}

function flatten(kind: "sequence" | "choice", parts: readonly Regex[]): readonly Regex[] {
  return parts.flatMap((part) => part.kind === kind ? part.parts : [part]);
}

export function label(name: string): Regex {
  return { kind: "label", name, key: JSON.stringify(name) };
}

/** With no parts, it matches the empty path. */
export function sequence(...parts: readonly Regex[]): Regex {
  return parts.some(matchesNothing) ? choice() : compound("sequence", flatten("sequence", parts));
}

/** With no parts, it matches nothing. */
export function choice(...parts: readonly Regex[]): Regex {
  const distinct = new Map(flatten("choice", parts).map((part) => [part.key, part]));
  return compound("choice", [...distinct.values()].sort((a, b) => a.key < b.key ? -1 : 1));
}

export function star(of: Regex): Regex {
  return of.kind === "star" ? of : { kind: "star", of, key: `star(${of.key})` };
}

export function optional(of: Regex): Regex {
  return choice(sequence(), of);
}

export function matchesNothing(regex: Regex): boolean {
  return regex.kind === "choice" && regex.parts.length === 0;
}

export function matchesEmptyPath(regex: Regex): boolean {
  switch (regex.kind) {
    case "label":
      return false;
    case "sequence":
      return regex.parts.every(matchesEmptyPath);
    case "choice":
      return regex.parts.some(matchesEmptyPath);
    case "star":
      return true;
    default:
      return unreachable(regex);
  }
}

/** The labels that it mentions, each once. */
export function alphabet(regex: Regex): readonly string[] {
  if (regex.kind === "label") return [regex.name];
  return regex.kind === "star" ? alphabet(regex.of) : [...new Set(regex.parts.flatMap(alphabet))];
}

/** Brzozowski's derivative: what the rest of a path must match after an edge labelled `name`. */
export function derivative(regex: Regex, name: string): Regex {
  switch (regex.kind) {
    case "label":
      return regex.name === name ? sequence() : choice();
    case "sequence": {
      const [first, ...rest] = regex.parts;
      if (first === undefined) return choice();
      const inFirst = sequence(derivative(first, name), ...rest);
      if (!matchesEmptyPath(first)) return inFirst;
      return choice(inFirst, derivative(sequence(...rest), name));
    }
    case "choice":
      return choice(...regex.parts.map((part) => derivative(part, name)));
    case "star":
      return sequence(derivative(regex.of, name), regex);
    default:
      return unreachable(regex);
  }
}
