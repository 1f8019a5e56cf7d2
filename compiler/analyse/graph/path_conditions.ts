/** Moves conditions on a whole path into the search, where they cut it short. */

import type { Variable } from "../../plan/hir.ts";
import type { Syntax } from "../core_syntax.ts";
import { ANY_EDGE, ANY_VERTEX } from "../../types/type.ts";
import { bindOperand, type Condition, conditionsOf, conjunctsIn } from "../binder/conditions.ts";
import { apply, use } from "../binder/environment.ts";
import { bindCondition, bindExpression, VOLATILE } from "../binder/expressions.ts";
import { Scope } from "../scopes/scope_graph.ts";
import {
  freshVariables,
  type PatternEdge,
  type PatternGraph,
  type PatternNode,
} from "./pattern_graph.ts";

/** The parts of the pattern that an expression lists. */
interface Listed {
  readonly edges: readonly PatternEdge[];
  /** Set if it lists vertices. */
  readonly nodes?: readonly PatternNode[];
  readonly whole?: boolean;
}

function listedBy(graph: PatternGraph, list: Syntax): Listed | undefined {
  const variableOf = (name: Syntax | undefined): Variable | undefined =>
    name?.kind === "name" ? graph.env.scope.resolve("value", name.name)?.variable : undefined;
  const pathOf = (name: Syntax | undefined): PatternGraph["paths"][number] | undefined =>
    graph.paths.find(({ variable }) => variable === variableOf(name));
  if (list.kind === "name") {
    const edges = pathOf(list)?.edges ??
      graph.edges.filter(({ trail }) => trail && trail.edges === variableOf(list));
    return edges.length > 0 ? { edges, whole: pathOf(list) !== undefined } : undefined;
  }
  const path = list.kind === "call" && list.args.length === 1 ? pathOf(list.args[0]) : undefined;
  if (path === undefined || list.kind !== "call") return undefined;
  const { first, edges } = path;
  if (list.name === "nodes") return { edges, nodes: [first, ...edges.map(({ right }) => right)] };
  return list.name === "relationships" ? { edges } : undefined;
}

/** `all(x IN … WHERE …)` and `none(…)` hold exactly if the condition does at each step. */
function pushQuantified(graph: PatternGraph, syntax: Syntax & { kind: "quantified" }): boolean {
  const { quantifier, item, where, span } = syntax;
  const listed = quantifier === "all" || quantifier === "none"
    ? listedBy(graph, syntax.list)
    : undefined;
  if (listed === undefined || listed.whole || !listed.edges.some(({ trail }) => trail)) {
    return false;
  }

  const test = (element: Variable): Condition => {
    const [variable, scope] = [{ name: item.text }, new Scope(graph.env.scope)];
    scope.declare("value", item.text, { variable });
    const { value, freeVariables } = bindOperand(
      { ...graph.env, scope },
      (env) => bindCondition(env, where),
    );
    // As an item of the list it has the list's type, which may allow more properties than its own.
    const type = listed.nodes ? ANY_VERTEX : ANY_EDGE;
    return {
      value: {
        kind: "let",
        variable,
        value: syntax.list.kind === "name"
          ? use(element, span)
          : { kind: "ascribe", value: use(element, span), type, widens: true, span },
        body: quantifier === "all" ? value : apply("not", span, value),
        span,
      },
      freeVariables: freeVariables.union(new Set([element])),
    };
  };
  if (
    !test({ name: "" }).freeVariables.isDisjointFrom(new Set([...freshVariables(graph), VOLATILE]))
  ) {
    return false;
  }

  for (const edge of listed.edges) {
    if (edge.trail) edge.hop.push((taken, next) => [test(listed.nodes ? next : taken)]);
    else if (!listed.nodes) graph.conditions.push(test(edge.variable));
  }
  for (const { variable } of listed.nodes ?? []) graph.conditions.push(test(variable));
  return true;
}

const MIRRORED: Readonly<Record<string, string>> = {
  lt: "gt",
  le: "ge",
  gt: "lt",
  ge: "le",
  eq: "eq",
};

/** Narrows the bounds of a repetition by a comparison of its length. Tells if they now say it all. */
function pushLength(graph: PatternGraph, syntax: Syntax & { kind: "operator" }): boolean {
  const flipped = syntax.args[0]?.kind !== "call";
  const [call, bound] = flipped ? syntax.args.toReversed() : syntax.args;
  const name = flipped ? MIRRORED[syntax.name] : syntax.name;
  if (call?.kind !== "call" || !call.args[0] || bound === undefined || !name || !MIRRORED[name]) {
    return false;
  }
  const listed = call.name === "length" || call.name === "size"
    ? listedBy(graph, call.args[0])
    : undefined;
  if (listed === undefined || listed.nodes || (listed.whole && call.name === "size")) return false;

  const caps = name === "lt" || name === "le" || name === "eq";
  const repeated = listed.edges.flatMap(({ repeat }) => repeat ?? []);
  if (bound.kind === "parameter" && caps) {
    for (const repeat of repeated) repeat.cap = bindExpression(graph.env, bound);
    if (name === "eq") return false;
    // If the shortest path is too long, so are all the others.
    graph.conditions.push(
      ...conditionsOf(graph.env, syntax).map((each) => ({ ...each, onlyCaps: true })),
    );
    return true;
  }
  if (bound.kind !== "literal" || typeof bound.value !== "bigint") return false;
  const [count, alone] = [Number(bound.value), listed.edges.length === 1 && repeated.length === 1];
  for (const repeat of repeated) {
    if (caps) repeat.max = Math.min(repeat.max ?? Infinity, name === "lt" ? count - 1 : count);
    if (alone && name !== "lt" && name !== "le") {
      repeat.min = Math.max(repeat.min, name === "gt" ? count + 1 : count);
    }
  }
  return alone;
}

/** Adds the conditions of a `WHERE` to the graph: to its searches where it can, or else to the whole. */
export function addConditions(graph: PatternGraph, where: Syntax | undefined): void {
  for (const part of conjunctsIn(where)) {
    const pushed = part.kind === "quantified"
      ? pushQuantified(graph, part)
      : part.kind === "operator" && pushLength(graph, part);
    if (!pushed) graph.conditions.push(...conditionsOf(graph.env, part));
  }
}
