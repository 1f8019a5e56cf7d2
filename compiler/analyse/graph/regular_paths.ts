/** Binds regular paths: in a pattern, and in `RESOLVE`. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { PathSyntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import {
  apply,
  type AstStep,
  type Binder,
  compute,
  literal,
  narrowTo,
  type Period,
  use,
} from "../binder/environment.ts";
import { checkedType } from "../binder/names.ts";
import { type Carried, Walk } from "../paths/automaton_steps.ts";
import { automatonOf, typesIn } from "../paths/expression.ts";

export function walkOf(
  binder: Binder,
  path: PathSyntax,
  backwards: boolean,
  span: Span,
  vertex?: Variable,
): Walk<Expr> {
  for (const type of typesIn(path)) checkedType(binder, type);
  return new Walk<Expr>(automatonOf(path, backwards, span), {
    time: binder.time,
    column: (name) => ({ name }),
    use: (column) => use(column, span),
    constant: (value) => literal(value, span),
    call: (name, _type, ...args) => apply(name, span, ...args),
  }, vertex);
}

export function versionOf(steps: AstStep[], vertex: Variable, span: Span): Variable {
  return compute(steps, apply("validFrom", span, use(vertex, span)), "version");
}

/** Keeps a row for each version reached, and for each period in which all of the path to it holds. */
export function overlapping(
  initial: Period,
  span: Span,
): Carried<Expr> & { readonly period: Period } {
  const period = { from: { name: "from" }, to: { name: "to" } };
  return {
    period,
    binds: [{ name: "version" }, period.from, period.to],
    first: (steps, vertex) => [versionOf(steps, vertex, span), initial.from, initial.to],
    next(steps, edge, vertex): Variable[] {
      const { from, to } = present(narrowTo(steps, period, [edge, vertex], span));
      return [versionOf(steps, vertex, span), from, to];
    },
  };
}

/** Makes one row of those that differ only in their period, with a period that spans them all. */
export function mergePeriods(
  steps: AstStep[],
  keys: readonly Variable[],
  period: Period,
  span: Span,
): Period {
  const open = compute(steps, apply("isNull", span, use(period.to, span)));
  const [from, to, anyOpen] = [{ name: "from" }, { name: "to" }, { name: "open" }];
  const aggregations =
    ([[from, "min", period.from], [to, "max", period.to], [anyOpen, "bool_or", open]] as const)
      .map(([bind, name, arg]) => ({
        bind,
        name,
        args: [arg],
        distinct: false,
        filter: undefined,
        orderBy: [],
      }));
  steps.push({ kind: "aggregate", keys, aggregations });
  const end: Expr = {
    kind: "if",
    test: use(anyOpen, span),
    then: literal(null, span),
    otherwise: use(to, span),
    span,
  };
  return { from, to: compute(steps, end, "to") };
}
