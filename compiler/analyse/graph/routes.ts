/**
 * Builds the routes of a pattern: the steps that bind a vertex by a scan, or along an edge from
 * either of its ends. The binder does not know which of them a rule will pick.
 */

import type { Repetition } from "../../../runtime/bundle/path_steps.ts";
import type { Aggregation } from "../../../runtime/bundle/steps.ts";
import { present } from "../../../runtime/errors.ts";
import { allowsUndeclared, edgesOfTypes, isTable } from "../../catalog/catalog.ts";
import type { Direction, Schema } from "../../catalog/schema.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Hop, PatternLink, Route } from "../../plan/nodes.ts";
import { withOrigin } from "../../plan/origins.ts";
import type { Expr } from "../ast.ts";
import { filtersFor, type Operand } from "../binder/conditions.ts";
import {
  apply,
  type AstStep,
  type Binder,
  compute,
  countOf,
  fatal,
  narrow,
  narrowTo,
  type Period,
  use,
} from "../binder/environment.ts";
import { VOLATILE } from "../binder/expressions.ts";
import {
  pathValues,
  type PatternEdge,
  type PatternGraph,
  type PatternNode,
  type PatternPath,
  variablesOf,
} from "./pattern_graph.ts";
import { overlapping, walkOf } from "./regular_paths.ts";

const REVERSED: Readonly<Record<Direction, Direction>> = { out: "in", in: "out", both: "both" };

type AstRoute = Route<Variable, Expr>;

function findDirection({ syntax }: PatternEdge, backwards: boolean): Direction {
  return backwards ? REVERSED[syntax.direction] : syntax.direction;
}

/** Only the elements of the store have periods. */
function mayBeStored(schema: Schema, element: PatternNode | PatternEdge): boolean {
  if ("choices" in element) {
    return element.choices.some((labels) => !labels.some((label) => isTable(schema, label)));
  }
  const { types } = element;
  return allowsUndeclared(schema, types) || edgesOfTypes(schema, types).some(({ table }) => !table);
}

export class RouteBuilder {
  readonly #binder: Binder;

  /** `period` is set if the versions of a row must overlap. */
  constructor(readonly graph: PatternGraph, readonly period: Period | undefined) {
    this.#binder = graph.env.binder;
  }

  scan(node: PatternNode): AstRoute {
    const { schema, time } = this.#binder;
    const { choices, span } = node;
    const to = { ...node.variable };
    const narrowing: AstStep[] = [];
    const period = mayBeStored(schema, node)
      ? narrowTo(narrowing, this.period, [to], span)
      : undefined;
    const steps = [withOrigin({ kind: "scan", bind: to, choices, time } as const, span)];
    return { steps, to, labelTests: [], narrowing, period };
  }

  /** `deciding` holds the predicates that say which paths count as candidates for the shortest. */
  link(edge: PatternEdge, deciding: readonly Operand[]): PatternLink<Variable, Expr> {
    const { left, right, shortest, trail, syntax } = edge;
    return {
      left: left.variable,
      right: right.variable,
      length: shortest ? "shortest" : trail || syntax.regular ? "repeated" : "single",
      forward: this.#follow(edge, false),
      backward: this.#follow(edge, true),
      between: shortest && this.#follow(edge, false, deciding),
      needsBothEnds: deciding.length > 0,
    };
  }

  #follow(edge: PatternEdge, backwards: boolean, deciding?: readonly Operand[]): AstRoute {
    const { schema, time } = this.#binder;
    const { syntax: { span, regular, direction }, trail, types } = edge;
    const from = (backwards ? edge.right : edge.left).variable;
    const far = backwards ? edge.left : edge.right;
    const to = { ...far.variable };
    const steps: AstStep[] = [];
    const narrowing: AstStep[] = [];
    let period: Period | undefined;
    if (regular) {
      const walk = walkOf(this.#binder, regular, backwards !== (direction === "in"), span, to);
      const carried = this.period && overlapping(this.period, span);
      steps.push(...carried ? [walk.reach(from, carried), walk.accepted()] : [walk.ends(from)]);
      period = carried?.period;
    } else if (trail) {
      const repetition = this.#bindRepetition(steps, edge, backwards, to);
      steps.push(
        edge.shortest
          ? this.#bindShortest(edge, repetition, deciding)
          : { kind: "traverse", ...repetition, ...this.#bindHop(edge, backwards) },
      );
      period = this.period && narrowToTrail(narrowing, this.period, edge, span);
    } else {
      steps.push({
        kind: "expand",
        from,
        edge: edge.variable,
        to,
        types,
        direction: findDirection(edge, backwards),
        choices: far.choices,
        time,
      });
      const stored = [
        ...mayBeStored(schema, edge) ? [edge.variable] : [],
        ...mayBeStored(schema, far) ? [to] : [],
      ];
      if (stored.length > 0) period = narrowTo(narrowing, this.period, stored, span);
    }
    const located = steps.map((step) => withOrigin(step, span));
    return { steps: located, to, labelTests: [], narrowing, period };
  }

  #bindRepetition(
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

  /** With `deciding`, it searches from both ends. Otherwise it finds the far end itself. */
  #bindShortest(
    edge: PatternEdge,
    repetition: Repetition<Variable>,
    deciding: readonly Operand[] | undefined,
  ): AstStep {
    const { period } = this;
    const { backwards, to, undirected } = repetition;
    const path = this.graph.paths.find(({ edges }) => edges.includes(edge));
    const accept: AstStep[] = [];
    if (path) {
      const first = backwards ? { ...path.first, variable: to } : path.first;
      accept.push(...computePath({ ...path, first }));
    }
    accept.push(...filtersFor(deciding ?? []));
    return {
      kind: "shortest",
      ...repetition,
      all: edge.shortest === "all",
      target: deciding && edge.right.variable,
      forward: this.#bindHop(edge, backwards),
      backward: deciding && !period && !undirected ? this.#bindHop(edge, true) : undefined,
      detail: period ? undefined : this.#bindHop(edge, backwards),
      accept,
      period,
    };
  }

  /** Each call gives a hop with columns of its own. */
  #bindHop(pattern: PatternEdge, backwards: boolean): Hop<Variable, Expr> {
    const cursor = { name: "cursor" };
    const edge = { ...pattern.variable };
    const next = { name: "next" };
    const conditions = pattern.hop.flatMap((conditionsOn) => conditionsOn(edge, next));
    this.#checkHopConditions(pattern, conditions);
    const expand: AstStep = {
      kind: "expand",
      from: cursor,
      edge,
      to: next,
      types: pattern.types,
      direction: findDirection(pattern, backwards),
      choices: [[]],
      time: this.#binder.time,
    };
    return { cursor, edge, next, hop: [expand, ...filtersFor(conditions)] };
  }

  /** A hop cannot depend on a path, or on the edges of a search that may not have run yet. */
  #checkHopConditions(pattern: PatternEdge, conditions: readonly Operand[]): void {
    const { edges, paths } = this.graph;
    const unknown = new Set([
      VOLATILE,
      ...edges.filter((edge, i) => edge.trail && (edge.shortest || i >= edges.indexOf(pattern)))
        .flatMap(variablesOf),
      ...paths.flatMap(({ variable, length }) => [variable, length]),
    ]);
    const early = conditions.find(({ freeVariables }) => !freeVariables.isDisjointFrom(unknown));
    if (early === undefined) return;
    fatal(
      early.value.span,
      "hop-condition",
      "A condition on each hop can use only variables that are bound before the path",
      "Bind them in an earlier MATCH",
    );
  }
}

/** Gives the steps that compute a named path and its length. */
export function computePath(path: PatternPath): AstStep[] {
  const [value, length] = pathValues(path);
  return [
    { kind: "map", bind: path.variable, value },
    { kind: "map", bind: path.length, value: length },
  ];
}

/** Keeps the rows in which all the versions along the path overlap. */
function narrowToTrail(steps: AstStep[], period: Period, edge: PatternEdge, span: Span): Period {
  const { edges, vertices } = present(edge.trail);
  const starts: Expr[] = [];
  const ends: Expr[] = [];
  for (const list of [edges, vertices]) {
    const item = { name: "element" };
    const reducing: AstStep[] = [{ kind: "unwind", bind: item, list: use(list, span) }];
    const reduce = (name: string, end: string): Aggregation<Variable> => ({
      ...countOf(undefined),
      bind: { name: "end" },
      name,
      args: [compute(reducing, apply(end, span, use(item, span)))],
    });
    const latestStart = reduce("max", "validFrom");
    const earliestEnd = reduce("min", "validTo");
    reducing.push({ kind: "aggregate", keys: [], aggregations: [latestStart, earliestEnd] });
    steps.push({ kind: "apply", optional: false, steps: reducing });
    starts.push(use(latestStart.bind, span));
    ends.push(use(earliestEnd.bind, span));
  }
  return narrow(steps, period, starts, ends, span);
}
