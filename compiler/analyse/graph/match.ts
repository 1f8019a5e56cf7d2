/** Binds a `MATCH` to a pattern node, which leaves the order of its joins to the rules. */

import { present } from "../../../runtime/errors.ts";
import { hasStore } from "../../catalog/tables.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Pattern, Syntax } from "../core_syntax.ts";
import { type Condition, filtersFor } from "../binder/conditions.ts";
import { apply, type AstStep, type Environment, type Period, use } from "../binder/environment.ts";
import { VOLATILE } from "../binder/expressions.ts";
import { warnOfImpossibleEdges } from "./impossible_edges.ts";
import { addConditions } from "./path_conditions.ts";
import {
  buildLabelTest,
  freshVariables,
  type PatternEdge,
  PatternGraph,
  type PatternNode,
  variablesOf,
} from "./pattern_graph.ts";
import { mergePeriods, versionOf } from "./regular_paths.ts";
import { computePath, RouteBuilder } from "./routes.ts";

/** Lists what a predicate must mention to refuse one path between two ends and accept another. */
function listPathVariables(graph: PatternGraph, edge: PatternEdge): Set<Variable> {
  const path = graph.paths.find(({ edges }) => edges.includes(edge));
  return new Set([...variablesOf(edge), ...path ? [path.variable, path.length] : []]);
}

/** Finds the last shortest path whose candidates the predicate decides on. */
function findDecidedEdge(graph: PatternGraph, predicate: Condition): PatternEdge | undefined {
  const { freeVariables, onlyCaps } = predicate;
  if (onlyCaps || freeVariables.has(VOLATILE)) return undefined;
  return graph.edges.findLast((edge) =>
    edge.shortest && !freeVariables.isDisjointFrom(listPathVariables(graph, edge))
  );
}

/** A vertex from before the pattern must not be null, and must have the labels that are written. */
function testGivenVertex({ variable, choices, span }: PatternNode): AstStep {
  const test = choices.every(({ length }) => length > 0)
    ? buildLabelTest(variable, choices, span)
    : apply("not", span, apply("isNull", span, use(variable, span)));
  return { kind: "filter", test };
}

/** Appends the pattern node, and gives the period in which all the versions of each row hold. */
function appendPattern(graph: PatternGraph, steps: AstStep[]): Period | undefined {
  const { period: outer, binder } = graph.env;
  const newPeriod = (): Period => ({ from: { name: "from" }, to: { name: "to" } });
  const current = outer && hasStore(binder.schema) ? newPeriod() : undefined;
  const builder = new RouteBuilder(graph, current);
  const predicates = Map.groupBy(graph.conditions, (each) => findDecidedEdge(graph, each));
  const vertices = graph.nodes.map((node) => ({
    column: node.variable,
    choices: node.choices,
    scan: node.given ? undefined : builder.scan(node),
  }));
  const links = graph.edges.map((edge) => builder.link(edge, predicates.get(edge) ?? []));
  const narrows = vertices.some(({ scan }) => scan?.period) ||
    links.some(({ forward, backward }) => forward.period ?? backward.period);
  const period = outer && current && narrows ? { outer, current, result: newPeriod() } : undefined;
  steps.push(...graph.nodes.filter(({ given }) => given).map(testGivenVertex), {
    kind: "pattern",
    vertices,
    links,
    paths: graph.paths.filter(({ edges }) => !edges[0]?.shortest).flatMap(computePath),
    predicates: filtersFor(predicates.get(undefined) ?? []),
    period,
  });
  return period?.result ?? outer;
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
  const narrowed = appendPattern(graph, own);
  if (!merges) return { ...graph.env, period: narrowed };

  const { span } = merges.syntax;
  const elements = [
    ...graph.nodes.filter(({ given }) => !given),
    ...graph.edges.filter(({ trail, syntax }) => !trail && !syntax.regular),
  ];
  const versions = elements.map(({ variable }) => versionOf(own, variable, span));
  const period = mergePeriods(
    own,
    [...freshVariables(graph), ...versions],
    present(narrowed),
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
