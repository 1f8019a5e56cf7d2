/** Orders the steps of a `MATCH`: outward from its most selective node, testing each condition early. */

import { present } from "../../../runtime/errors.ts";
import type { Variable } from "../../plan/hir.ts";
import { originating } from "../../plan/origins.ts";
import type { Pattern, Syntax } from "../../syntax/syntax.ts";
import { type Condition, crossed, filtersFor, Pending } from "../binder/conditions.ts";
import {
  apply,
  type AstStep,
  type Environment,
  narrowTo,
  type Period,
  use,
} from "../binder/environment.ts";
import { inferLabels } from "./implied_labels.ts";
import { warnOfImpossibleEdges } from "./impossible_edges.ts";
import { addConditions } from "./path_conditions.ts";
import {
  buildLabelTest,
  freshVariables,
  pathValues,
  type PatternEdge,
  PatternGraph,
  type PatternNode,
  type PatternPath,
  toOperand,
  variablesOf,
} from "./pattern_graph.ts";
import { mergePeriods, overlapping, versionOf, walkOf } from "./regular_paths.ts";
import { directionOf, hopOf, narrowToTrail, repetitionOf } from "./repetition.ts";

/** How few rows a scan is likely to give; lower is fewer. */
const RANK = { key: 0, index: 1, nearest: 1.5, equality: 2, condition: 3, label: 4, nothing: 5 };

class MatchPlanner {
  readonly #pending: Pending;
  period: Period | undefined;

  constructor(readonly graph: PatternGraph, readonly steps: AstStep[]) {
    this.#pending = new Pending(graph.conditions, freshVariables(graph));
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
          ? buildLabelTest(variable, choices, span)
          : apply("not", span, apply("isNull", span, use(variable, span))),
      });
    }
    this.#bound();
    const edges = new Set(graph.edges);
    // An edge between two bound nodes only removes rows, and a repeated one adds the most.
    const reach = ({ left, right, trail, syntax }: PatternEdge): number =>
      (isBound(left) && isBound(right) ? 0 : 2) + (trail || syntax.regular ? 2 : 0) +
      Math.min(
          ...[left, right].map((node) => isBound(node) ? Infinity : this.#rank(node)),
          RANK.nothing,
        ) / 10;
    // A shortest path needs both ends first, unless one is so vague that the search should find it.
    const isLeftToSearch = (node: PatternNode): boolean => {
      const [only, other] = [...edges].filter(({ left, right }) => left === node || right === node);
      return only?.shortest !== undefined && !other &&
        (isBound(only.left) || isBound(only.right)) &&
        this.#rank(node) >= RANK.condition &&
        !this.#pending.waiting.some((test) => this.#decides(test, only));
    };
    for (;;) {
      const [edge] = [...edges].filter(({ left, right, shortest }) =>
        !shortest && (isBound(left) || isBound(right))
      )
        .sort((a, b) => reach(a) - reach(b));
      const [node] = edge
        ? []
        : graph.nodes.filter((node) => !isBound(node) && !isLeftToSearch(node))
          .sort((a, b) => this.#rank(a) - this.#rank(b));
      if (edge && edges.delete(edge)) {
        originating(steps, edge.syntax.span, () => this.#follow(edge, !isBound(edge.left)));
      } else if (node) originating(steps, node.span, () => this.#scan(node));
      else break;
    }
    for (const path of graph.paths) if (!path.edges[0]?.shortest) this.#name(path, steps);
    this.#bound();
    for (const edge of edges) {
      originating(steps, edge.syntax.span, () => this.#shortest(edge, !isBound(edge.left)));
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
    if (variable.name === this.graph.env.nearest && declared.length > 0) return RANK.nearest;
    return pinned.length > 0
      ? RANK.equality
      : own.length > 0
      ? RANK.condition
      : choices.flat().length > 0
      ? RANK.label
      : RANK.nothing;
  }

  #scan(node: PatternNode): void {
    const { variable, span } = node;
    const scan: AstStep = {
      kind: "scan",
      bind: variable,
      choices: inferLabels(this.graph, node),
      time: this.graph.env.binder.time,
    };
    this.steps.push(...crossed([scan], new Set([variable]), this.#pending.release(variable), span));
    this.period = narrowTo(this.steps, this.period, [variable], span);
  }

  #name(path: PatternPath, steps: AstStep[]): void {
    const [value, length] = pathValues(path);
    steps.push({ kind: "map", bind: path.variable, value }, {
      kind: "map",
      bind: path.length,
      value: length,
    });
    for (const variable of [path.variable, path.length]) this.#pending.unbound.delete(variable);
  }

  #follow(edge: PatternEdge, backwards: boolean): void {
    const { steps, graph: { env: { binder } } } = this;
    const { syntax: { span, regular, direction }, trail, types } = edge;
    const [{ variable: from }, far] = backwards ? [edge.right, edge.left] : [edge.left, edge.right];
    const closes = !this.#pending.unbound.has(far.variable);
    const to = closes ? { name: far.variable.name } : far.variable;
    if (closes) {
      this.#pending.add(toOperand(apply("eq", span, use(to, span), use(far.variable, span))));
    }

    if (regular) {
      const walk = walkOf(binder, regular, backwards !== (direction === "in"), span, to);
      const carried = this.period && overlapping(this.period, span);
      steps.push(...carried ? [walk.reach(from, carried), walk.accepted()] : [walk.ends(from)]);
      this.period = carried?.period;
    } else if (trail) {
      const hop = hopOf(binder, edge, backwards, this.#pending.unbound);
      steps.push({ kind: "traverse", ...repetitionOf(steps, edge, backwards, to), ...hop });
    } else {
      const [{ choices }, { time }] = [far, binder];
      steps.push({
        kind: "expand",
        from,
        edge: edge.variable,
        to,
        types,
        direction: directionOf(edge, backwards),
        choices,
        time,
      });
      this.#bound(edge.variable, to);
      this.period = narrowTo(steps, this.period, [edge.variable, to], span);
      return;
    }
    this.#arrive(edge, far, closes);
  }

  /** After a search, which has not looked at the labels of its end. */
  #arrive(edge: PatternEdge, far: PatternNode, closes: boolean): void {
    const { steps } = this;
    const { span } = edge.syntax;
    if (!closes && far.choices.every(({ length }) => length > 0)) {
      steps.push({ kind: "filter", test: buildLabelTest(far.variable, far.choices, span) });
    }
    this.#bound(...variablesOf(edge), far.variable);
    if (this.period && edge.trail) this.period = narrowToTrail(steps, this.period, edge, span);
  }

  #pathOf(edge: PatternEdge): PatternPath | undefined {
    return this.graph.paths.find(({ edges }) => edges.includes(edge));
  }

  /** Whether the condition can refuse one path between two ends, and let a longer one pass. */
  #decides({ mentions, onlyCaps }: Condition, edge: PatternEdge): boolean {
    const path = this.#pathOf(edge);
    return !onlyCaps &&
      [...variablesOf(edge), ...path ? [path.variable, path.length] : []].some((own) =>
        mentions.has(own)
      );
  }

  #shortest(edge: PatternEdge, backwards: boolean): void {
    const { steps, period, graph: { env: { binder } } } = this;
    const { unbound } = this.#pending;
    const far = backwards ? edge.left : edge.right;
    const closes = !unbound.has(far.variable);
    const hop = (reversed: boolean): ReturnType<typeof hopOf> =>
      hopOf(binder, edge, reversed, unbound);
    const accept: AstStep[] = [];
    steps.push({
      kind: "shortest",
      ...repetitionOf(steps, edge, backwards, closes ? { name: "end" } : far.variable),
      all: edge.shortest === "all",
      target: closes ? far.variable : undefined,
      forward: hop(backwards),
      backward: closes && !period && edge.syntax.direction !== "both" ? hop(!backwards) : undefined,
      detail: period ? undefined : hop(backwards),
      accept,
      period,
    });
    const path = this.#pathOf(edge);
    if (path) this.#name(path, accept);
    for (const variable of variablesOf(edge)) unbound.delete(variable);
    accept.push(...filtersFor(this.#pending.take((condition) => this.#decides(condition, edge))));
    this.#arrive(edge, far, closes);
  }
}

/** Appends the steps, and gives the environment after them. */
export function bindPatterns(
  graph: PatternGraph,
  steps: AstStep[],
  where: Syntax | undefined,
): Environment {
  warnOfImpossibleEdges(graph);
  addConditions(graph, where);
  // A regular path may reach one version in several periods, which must come to one row.
  const merges = graph.env.period && graph.edges.find(({ syntax }) => syntax.regular);
  const own = merges ? [] : steps;
  const planner = new MatchPlanner(graph, own);
  planner.plan();
  if (!merges) return { ...graph.env, period: planner.period };

  const { span } = merges.syntax;
  const elements = [
    ...graph.nodes.filter(({ given }) => !given),
    ...graph.edges.filter(({ trail, syntax }) => !trail && !syntax.regular),
  ];
  const versions = elements.map(({ variable }) => versionOf(own, variable, span));
  const period = mergePeriods(
    own,
    [...freshVariables(graph), ...versions],
    present(planner.period),
    span,
  );
  steps.push({ kind: "apply", optional: false, steps: own });
  return { ...graph.env, period };
}

export function bindMatch(
  env: Environment,
  steps: AstStep[],
  patterns: readonly Pattern[],
  where: Syntax | undefined,
): Environment {
  return bindPatterns(new PatternGraph(env, steps, patterns), steps, where);
}
