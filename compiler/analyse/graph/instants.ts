/**
 * Makes the reads of a dated write answer for each instant separately.
 *
 * A plain `MATCH` needs no help, because each of its rows has the period in which it holds. But
 * `NOT (a)-->()` or `OPTIONAL MATCH (a)-->(b)` may have one answer in January and another in March.
 * So the row is first split wherever a match of the inner pattern starts or ends, and the construct
 * is then evaluated as usual on each part, during which its answer cannot change.
 */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Clause, Pattern, Syntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { conditionsOf, conjunctsIn, filtersFor } from "../binder/conditions.ts";
import {
  apply,
  type AstStep,
  compute,
  countOf,
  type Environment,
  use,
} from "../binder/environment.ts";
import { bindMatch } from "./match.ts";

interface Match {
  readonly patterns: readonly Pattern[];
  readonly where?: Syntax | undefined;
}

/** Says whether the statement has a `VALID FROM`, and one of these clauses writes. */
export function leadsToDatedWrite(env: Environment, clauses: readonly Clause[]): boolean {
  return env.binder.timeClause !== undefined &&
    clauses.some(({ kind }) => ["create", "merge", "set", "delete"].includes(kind));
}

/**
 * Finds the pattern expressions in a piece of syntax, and the `MATCH` that opens each subquery. It
 * leaves out the body of a loop over a list, whose variable is not in scope outside it.
 */
function findInnerMatches(part: unknown): Match[] {
  if (typeof part !== "object" || part === null) return [];
  const syntax = part as Syntax;
  if (syntax.kind === "pattern") return [{ patterns: [syntax.pattern], where: syntax.where }];
  if (syntax.kind === "subquery") {
    const first = syntax.query.kind === "clauses" ? syntax.query.clauses[0] : undefined;
    return first?.kind === "match" ? [first] : [];
  }
  if (syntax.kind === "reduce") return findInnerMatches([syntax.initial, syntax.list]);
  if (syntax.kind === "comprehension" || syntax.kind === "quantified") {
    return findInnerMatches(syntax.list);
  }
  return Object.values(part).flatMap(findInnerMatches);
}

export function hasInnerMatches(part: unknown): boolean {
  return findInnerMatches(part).length > 0;
}

/** Binds a match without the predicates that have inner matches, and gives those predicates too. */
function bindPlainPart(
  env: Environment,
  steps: AstStep[],
  { patterns, where }: Match,
): { env: Environment; rest: Syntax[] } {
  const conjuncts = conjunctsIn(where);
  const rest = conjuncts.filter(hasInnerMatches);
  const args = conjuncts.filter((conjunct) => !rest.includes(conjunct));
  const plain = where?.kind === "operator" && args.length > 1
    ? { ...where, name: "and", args }
    : args[0];
  const matched = bindMatch(env, steps, patterns, plain);
  return { env: splitAtInnerMatches(matched, steps, rest), rest };
}

/** Splits each row at the starts and the ends of the matches that it has. */
function splitAtMatches(env: Environment, steps: AstStep[], match: Match): Environment {
  const { from, to } = present(env.period);
  const { span } = present(match.patterns[0]?.nodes[0]);
  const read = (variable: Variable): Expr => use(variable, span);

  const matching: AstStep[] = [];
  const found = present(bindPlainPart(env, matching, match).env.period);
  const end = { name: "end" };
  const ends = { kind: "list", items: [read(found.from), read(found.to)], span } as const;
  matching.push({ kind: "unwind", bind: end, list: ends });
  matching.push({ kind: "filter", test: isBefore(end, to, span) });

  const start = { name: "from" };
  const next = { ...countOf(undefined), bind: { name: "next" }, name: "lead", args: [start] };
  const branches = [{ steps: [], columns: [from] }, { steps: matching, columns: [end] }];
  const orderBy = [{ column: start, descending: false, nullsFirst: false }];
  const splitting: AstStep[] = [
    { kind: "union", binds: [start], branches },
    { kind: "distinct", keys: [start] },
    { kind: "window", aggregation: next, partitionBy: [], orderBy, frame: undefined },
  ];
  const stop = compute(splitting, apply("coalesce", span, read(next.bind), read(to)), "to");
  steps.push({ kind: "apply", optional: false, steps: splitting });
  return { ...env, period: { from: start, to: stop } };
}

/** Compares two ends of periods, where null is the open end. */
function isBefore(a: Variable, b: Variable, span: Span): Expr {
  const isOpen = (end: Variable): Expr => apply("isNull", span, use(end, span));
  const precedes = apply("or", span, isOpen(b), apply("lt", span, use(a, span), use(b, span)));
  return apply("and", span, apply("not", span, isOpen(a)), precedes);
}

/** Splits each row at the matches of every pattern expression and subquery in a piece of syntax. */
export function splitAtInnerMatches(
  env: Environment,
  steps: AstStep[],
  part: unknown,
): Environment {
  return findInnerMatches(part).reduce(
    (before, match) => splitAtMatches(before, steps, match),
    env,
  );
}

/**
 * Splits each row at what an `OPTIONAL MATCH` matches, or at the inner matches of another clause.
 * A `SET` changes what it reads, so it splits its rows itself, as it goes.
 */
export function splitBeforeClause(env: Environment, steps: AstStep[], clause: Clause): Environment {
  if (clause.kind === "match") return splitAtMatches(env, steps, clause);
  if (clause.kind === "delete" || clause.kind === "unwind") {
    return splitAtInnerMatches(env, steps, clause);
  }
  if (clause.kind !== "with") return env;
  const { projection } = clause;
  return { ...splitAtInnerMatches(env, steps, projection.items), groupsByInstant: projection };
}

/** Binds a `MATCH` whose predicates are tested for each instant. */
export function bindMatchAtEachInstant(
  outer: Environment,
  steps: AstStep[],
  match: Match,
): Environment {
  const { env, rest } = bindPlainPart(outer, steps, match);
  steps.push(...filtersFor(rest.flatMap((predicate) => conditionsOf(env, predicate))));
  return env;
}
