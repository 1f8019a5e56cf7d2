/** Orders the steps of a `MATCH`: outward from its most selective node, testing each condition early. */

import type { Direction } from "../../../runtime/bundle/steps.ts";
import type { Expr } from "../../ast.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../hir/hir.ts";
import type { Pattern, Syntax } from "../syntax.ts";
import { type Condition, conditionsOf, crossed, filtersFor, Pending } from "./conditions.ts";
import {
  apply,
  type AstStep,
  type Environment,
  fatal,
  narrow,
  narrowTo,
  type Period,
  use,
} from "./environment.ts";
import {
  fitting,
  mentioning,
  pathValues,
  type PatternEdge,
  PatternGraph,
  type PatternNode,
} from "./pattern_graph.ts";

const REVERSED: Readonly<Record<Direction, Direction>> = { out: "in", in: "out", both: "both" };

/** How few rows a scan is likely to give; lower is fewer. */
const RANK = { key: 0, index: 1, equality: 2, condition: 3, label: 4, nothing: 5 };

function variablesOf({ variable, trail }: PatternEdge): Variable[] {
  return trail ? Object.values(trail) : [variable];
}

class MatchPlanner {
  readonly #pending: Pending;
  period: Period | undefined;

  constructor(
    readonly graph: PatternGraph,
    readonly steps: AstStep[],
    conditions: readonly Condition[],
  ) {
    const { nodes, edges, paths } = graph;
    const fresh = [
      ...nodes.flatMap((node) => node.given ? [] : node.variable),
      ...edges.flatMap(variablesOf),
      ...paths.flatMap(({ variable, length }) => [variable, length]),
    ];
    this.#pending = new Pending(conditions, fresh);
    this.period = graph.env.period;
  }

  plan(): void {
    const { graph, steps } = this;
    const isBound = ({ variable }: PatternNode): boolean => !this.#pending.unbound.has(variable);
    for (const { variable, choices, span } of graph.nodes.filter(({ given }) => given)) {
      const labelled = choices.every(({ length }) => length > 0);
      steps.push({
        kind: "filter",
        test: labelled
          ? fitting(variable, choices, span)
          : apply("not", span, apply("isNull", span, use(variable, span))),
      });
    }
    this.#bound();
    const edges = new Set(graph.edges);
    for (;;) {
      // An edge between two bound nodes only removes rows, and a repeated one adds the most.
      const reach = (edge: PatternEdge): number =>
        (isBound(edge.left) && isBound(edge.right) ? 0 : 2) + (edge.trail ? 2 : 0) +
        Math.min(
            ...[edge.left, edge.right].map((node) => isBound(node) ? Infinity : this.#rank(node)),
            RANK.nothing,
          ) / 10;
      const [edge] = [...edges].filter(({ left, right }) => isBound(left) || isBound(right)).sort((
        a,
        b,
      ) => reach(a) - reach(b));
      const [node] = edge
        ? []
        : graph.nodes.filter((node) => !isBound(node)).sort((a, b) =>
          this.#rank(a) - this.#rank(b)
        );
      if (edge && edges.delete(edge)) this.#follow(edge, !isBound(edge.left));
      else if (node) this.#scan(node);
      else break;
    }
    for (const path of graph.paths) {
      const [value, length] = pathValues(path);
      steps.push({ kind: "map", bind: path.variable, value }, {
        kind: "map",
        bind: path.length,
        value: length,
      });
    }
    steps.push(...filtersFor(this.#pending.rest()));
  }

  #bound(...variables: readonly Variable[]): void {
    this.steps.push(...filtersFor(this.#pending.release(...variables)));
  }

  #rank({ variable, choices }: PatternNode): number {
    const { unbound, waiting } = this.#pending;
    const own = waiting.filter(({ mentions }) =>
      mentions.has(variable) && mentions.intersection(unbound).size === 1
    );
    const pinned = own.flatMap(({ sides, isEquality }) =>
      (isEquality ? sides ?? [] : sides?.slice(0, 1) ?? []).flatMap(({ value }) => {
        if (value.kind === "intrinsic" && value.name === "id") return [""];
        return value.kind === "field" && value.of.kind === "variable" &&
            value.of.variable === variable
          ? [String(value.name)]
          : [];
      })
    );
    const declared = choices.flat().flatMap((label) =>
      this.graph.env.binder.schema.vertices.get(label) ?? []
    );
    if (
      pinned.includes("") ||
      declared.some(({ key }) => key.length > 0 && key.every((name) => pinned.includes(name)))
    ) return RANK.key;
    if (declared.some(({ indexes }) => indexes.some(([first = ""]) => pinned.includes(first)))) {
      return RANK.index;
    }
    return pinned.length > 0
      ? RANK.equality
      : own.length > 0
      ? RANK.condition
      : choices.flat().length > 0
      ? RANK.label
      : RANK.nothing;
  }

  #scan({ variable, choices, span }: PatternNode): void {
    const scan: AstStep = {
      kind: "scan",
      bind: variable,
      choices,
      time: this.graph.env.binder.time,
    };
    this.steps.push(...crossed([scan], new Set([variable]), this.#pending.release(variable), span));
    this.period = narrowTo(this.steps, this.period, [variable], span);
  }

  #follow(edge: PatternEdge, backwards: boolean): void {
    const { steps } = this;
    const { syntax: { repeat, span }, trail, types } = edge;
    const [near, far] = backwards ? [edge.right, edge.left] : [edge.left, edge.right];
    const closes = !this.#pending.unbound.has(far.variable);
    const to = closes ? { name: far.variable.name } : far.variable;
    const direction = backwards ? REVERSED[edge.syntax.direction] : edge.syntax.direction;
    const expand = {
      kind: "expand",
      edge: edge.variable,
      types,
      direction,
      time: this.graph.env.binder.time,
    } as const;
    if (closes) {
      this.#pending.add(mentioning(apply("eq", span, use(to, span), use(far.variable, span))));
    }
    if (repeat === undefined || trail === undefined) {
      steps.push({ ...expand, from: near.variable, to, choices: far.choices });
      this.#bound(edge.variable, to);
      this.period = narrowTo(steps, this.period, [edge.variable, to], span);
      return;
    }
    const early = edge.hop.find(({ mentions }) => !mentions.isDisjointFrom(this.#pending.unbound));
    if (early) {
      fatal(
        early.value.span,
        "hop-condition",
        "A condition on each hop can use only variables that are bound before the path",
        "Bind them in an earlier MATCH",
      );
    }
    const [cursor, next] = [{ name: "cursor" }, { name: "next" }];
    const hop: AstStep[] = [
      { ...expand, from: cursor, to: next, choices: [[]] },
      ...filtersFor(edge.hop),
    ];
    steps.push({
      kind: "traverse",
      from: near.variable,
      to,
      cursor,
      hop,
      edge: edge.variable,
      next,
      ...repeat,
      backwards,
      trail,
    });
    if (!closes && far.choices.every(({ length }) => length > 0)) {
      steps.push({ kind: "filter", test: fitting(to, far.choices, span) });
    }
    this.#bound(...variablesOf(edge), to);
    if (this.period) {
      this.period = this.#narrowToTrail(
        this.period,
        apply("concat", span, use(trail.edges, span), use(trail.vertices, span)),
        span,
      );
    }
  }

  #narrowToTrail(period: Period, elements: Expr, span: Span): Period {
    const over = (pick: string, end: string, initial: Variable): Expr => {
      const [total, item] = [{ name: "end" }, { name: "element" }];
      return {
        kind: "fold",
        list: elements,
        initial: use(initial, span),
        total,
        item,
        body: apply(pick, span, use(total, span), apply(end, span, use(item, span))),
        span,
      };
    };
    return narrow(this.steps, period, [over("greatest", "validFrom", period.from)], [
      over("least", "validTo", period.to),
    ], span);
  }
}

/** Appends the steps, and gives the environment after them. */
export function bindMatch(
  env: Environment,
  steps: AstStep[],
  patterns: readonly Pattern[],
  where: Syntax | undefined,
): Environment {
  const graph = new PatternGraph(env, steps, patterns);
  const planner = new MatchPlanner(graph, steps, [
    ...graph.conditions,
    ...conditionsOf(graph.env, where),
  ]);
  planner.plan();
  return { ...graph.env, period: planner.period };
}
