/** The steps for a repeated edge of a pattern: all its paths, or the shortest. */

import type { Hop, Repetition } from "../../../runtime/bundle/path_steps.ts";
import type { Direction, FetchStep } from "../../../runtime/bundle/steps.ts";
import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Expr } from "../ast.ts";
import { filtersFor } from "../binder/conditions.ts";
import {
  apply,
  type AstStep,
  type Binder,
  compute,
  fatal,
  narrow,
  type Period,
  use,
} from "../binder/environment.ts";
import type { PatternEdge } from "./pattern_graph.ts";

const REVERSED: Readonly<Record<Direction, Direction>> = { out: "in", in: "out", both: "both" };

export function directionOf({ syntax }: PatternEdge, backwards: boolean): Direction {
  return backwards ? REVERSED[syntax.direction] : syntax.direction;
}

/** Each call gives a hop with columns of its own. */
export function hopOf(
  { time }: Binder,
  pattern: PatternEdge,
  backwards: boolean,
  unbound: ReadonlySet<Variable>,
): Hop<Variable, Expr, FetchStep<Variable>> {
  const [cursor, edge, next] = [{ name: "cursor" }, { ...pattern.variable }, { name: "next" }];
  const conditions = pattern.hop.flatMap((conditionsOn) => conditionsOn(edge, next));
  const early = conditions.find(({ mentions }) => !mentions.isDisjointFrom(unbound));
  if (early) {
    fatal(
      early.value.span,
      "hop-condition",
      "A condition on each hop can use only variables that are bound before the path",
      "Bind them in an earlier MATCH",
    );
  }
  const [{ types }, direction] = [pattern, directionOf(pattern, backwards)];
  const expand: AstStep = {
    kind: "expand",
    from: cursor,
    edge,
    to: next,
    types,
    direction,
    choices: [[]],
    time,
  };
  return { cursor, edge, next, hop: [expand, ...filtersFor(conditions)] };
}

export function repetitionOf(
  steps: AstStep[],
  edge: PatternEdge,
  backwards: boolean,
  to: Variable,
): Repetition<Variable> {
  const { min, max, cap } = present(edge.repeat);
  return {
    from: (backwards ? edge.right : edge.left).variable,
    to,
    min,
    max,
    cap: cap && compute(steps, cap, "cap"),
    backwards,
    undirected: edge.syntax.direction === "both",
    trail: present(edge.trail),
  };
}

/** Keeps the rows in which all the versions along the path overlap. */
export function narrowToTrail(
  steps: AstStep[],
  period: Period,
  edge: PatternEdge,
  span: Span,
): Period {
  const { edges, vertices } = present(edge.trail);
  const list = apply("concat", span, use(edges, span), use(vertices, span));
  const over = (pick: string, end: string, initial: Variable): Expr => {
    const [total, item] = [{ name: "end" }, { name: "element" }];
    const body = apply(pick, span, use(total, span), apply(end, span, use(item, span)));
    return { kind: "fold", list, initial: use(initial, span), total, item, body, span };
  };
  return narrow(steps, period, [over("greatest", "validFrom", period.from)], [
    over("least", "validTo", period.to),
  ], span);
}
