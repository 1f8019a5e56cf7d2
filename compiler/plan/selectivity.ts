/** Guesses from keys and indexes how few vertices a pattern's predicates leave of a scan. */

import { nonNull } from "../types/algebra.ts";
import type { PlanContext } from "./context.ts";
import { type Equality, IDENTITY, listEquatedProperties } from "./equalities.ts";
import { factsOf, freeVariablesOf } from "./expressions.ts";
import type { Hir, Variable } from "./hir.ts";
import type { Pattern, PatternVertex } from "./nodes.ts";
import { columnsBoundBy } from "./walk.ts";

/** How few rows a scan is likely to give; lower is fewer. */
export const RANK = {
  key: 0,
  index: 1,
  /** A lookup by key or index, for each item of a list of unknown length. */
  list: 1.2,
  nearest: 1.5,
  equality: 2,
  predicate: 3,
  label: 4,
  nothing: 5,
};

/** Lists the operands of a chain of `OR`s. */
export function splitDisjunction(test: Hir): Hir[] {
  return test.kind === "intrinsic" && test.name === "or"
    ? test.args.flatMap(splitDisjunction)
    : [test];
}

function rankByTests(
  cx: PlanContext,
  vertex: PatternVertex<Variable, Hir>,
  tests: readonly Hir[],
): number {
  const labels = vertex.choices.flat();
  const declared = labels.flatMap((label) => cx.schema.vertices.get(label) ?? []);
  function rankLookup(equalities: readonly Equality[]): number | undefined {
    const equated = equalities.map(({ property }) => property);
    const hasKey = declared.some(({ key }) =>
      key.length > 0 && key.every((name) => equated.includes(name))
    );
    if (hasKey || equated.includes(IDENTITY)) return RANK.key;
    const hasIndex = declared.some(({ indexes }) =>
      indexes.some(([first = ""]) => equated.includes(first))
    );
    return hasIndex ? RANK.index : undefined;
  }
  const equalities = listEquatedProperties(vertex.column, tests);
  const rank = rankLookup(equalities.filter(({ value }) => !mayBeLongList(value)));
  if (rank !== undefined) return rank;
  if (equalities.length > 0) {
    return rankLookup(equalities) === undefined ? RANK.equality : RANK.list;
  }
  if (tests.length > 0) return RANK.predicate;
  return labels.length > 0 ? RANK.label : RANK.nothing;
}

/** A list that the query computes may hold any share of a table. One that is written or passed is short. */
function mayBeLongList({ kind, type }: Hir): boolean {
  return nonNull(type).kind === "List" && (kind === "variable" || kind === "pipeline");
}

/** Ranks a vertex by the tests that need no other of the `unbound` columns. An `OR` is as good as its worst arm. */
export function rankVertex(
  cx: PlanContext,
  vertex: PatternVertex<Variable, Hir>,
  tests: readonly Hir[],
  unbound: ReadonlySet<Variable>,
): number {
  const own = tests.filter((test) => {
    const open = freeVariablesOf(test).intersection(unbound);
    return open.size === 1 && open.has(vertex.column) && !factsOf(test).isVolatile;
  });
  const ofChoices = own.map(splitDisjunction).filter((arms) => arms.length > 1)
    .map((arms) => Math.max(...arms.map((arm) => rankByTests(cx, vertex, [arm]))));
  return Math.min(rankByTests(cx, vertex, own), ...ofChoices);
}

export function listTestsOf({ predicates }: Pattern<Variable, Hir>): Hir[] {
  return predicates.flatMap((node) => node.kind === "filter" ? node.test : []);
}

/** Gives the rank of the best vertex at which the pattern could start. One that is given is the best. */
export function rankPattern(
  cx: PlanContext,
  pattern: Pattern<Variable, Hir>,
  tests: readonly Hir[] = listTestsOf(pattern),
): number {
  const unbound = new Set(columnsBoundBy([pattern]));
  return Math.min(
    ...pattern.vertices.map((vertex) =>
      vertex.scan ? rankVertex(cx, vertex, tests, unbound) : RANK.key
    ),
  );
}
