/** The nodes of graph patterns, and of the path expressions inside them. */

import type { Expression } from "./expressions.ts";
import type { Labels, Name, Node } from "./leaves.ts";

/** A node pattern such as `(p:Person {id: 1})`, and the same parts of an edge pattern. */
export interface ElementPattern extends Node {
  readonly name: Name | undefined;
  /** For an edge: its types, each an alternative of one. */
  readonly labels: Labels;
  readonly properties: Expression | undefined;
  readonly where: Expression | undefined;
}

/** `*`, `*2`, `*2..`, `*..5` or `*2..5`. */
export interface Repetition extends Node {
  readonly min: number | undefined;
  /** Whether `..` was written. */
  readonly isRange: boolean;
  readonly max: number | undefined;
}

export interface EdgePattern extends ElementPattern {
  readonly pointsLeft: boolean;
  readonly pointsRight: boolean;
  readonly repetition: Repetition | undefined;
  /** What stands between `-/` and `/->`. */
  readonly path: PathExpression | undefined;
}

/** Edge `i` joins nodes `i` and `i + 1`. */
export interface Pattern extends Node {
  readonly name: Name | undefined;
  /** Set inside `shortestPath(…)` and `allShortestPaths(…)`. */
  readonly shortest: "one" | "all" | undefined;
  readonly nodes: readonly ElementPattern[];
  readonly edges: readonly EdgePattern[];
}

/** A regular expression over edge types. `*`, `+` and `?` are synonyms of bounds in braces. */
export type PathExpression =
  & Node
  & (
    | { readonly kind: "type"; readonly name: Name }
    | { readonly kind: "inverse"; readonly of: PathExpression }
    | { readonly kind: "sequence" | "choice"; readonly parts: readonly PathExpression[] }
    | {
      readonly kind: "repeat";
      readonly of: PathExpression;
      readonly min: number;
      readonly max: number | undefined;
    }
  );

/** An edge type in `PREFER`, or without one the end of the path. */
export interface Move extends Node {
  readonly type: Name | undefined;
  readonly backwards: boolean;
}

/** `A < B < C`, with the best move first. */
export interface PreferenceChain extends Node {
  readonly moves: readonly Move[];
}
