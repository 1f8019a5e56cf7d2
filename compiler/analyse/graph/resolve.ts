/** Binds `RESOLVE`: a regular path on which the nearest answer wins. */

import { present } from "../../../runtime/errors.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Clause } from "../core_syntax.ts";
import { conditionsOf, filtersFor } from "../binder/conditions.ts";
import {
  apply,
  type AstStep,
  compute,
  type Environment,
  fatal,
  use,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { checkedType, reportRedeclared } from "../binder/names.ts";
import { machineOf } from "../paths/expression.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { bindPatterns } from "./match.ts";
import { buildLabelTest, PatternGraph } from "./pattern_graph.ts";
import { versionOf, walkOf } from "./regular_paths.ts";

export function bindResolve(
  outer: Environment,
  steps: AstStep[],
  clause: Clause & { kind: "resolve" },
): Environment {
  const { pattern: { name, nodes, edges: [edge, further], shortest }, span } = clause;
  if (edge?.regular === undefined || further || shortest) {
    return fatal(
      span,
      "resolve-pattern",
      "RESOLVE takes two nodes with a path expression between them",
      "Write RESOLVE (a)-/ PARENT* DECLARES /->(b)",
    );
  }
  const [left, right] = (edge.direction === "in" ? nodes.toReversed() : nodes).map((
    node,
  ) => [{ name: undefined, nodes: [node], edges: [] }]);
  const origin = new PatternGraph(outer, steps, present(left));
  const env = bindPatterns(origin, steps, undefined);
  const from = present(origin.nodes[0]).variable;
  const walk = walkOf(env.binder, edge.regular, false, edge.span);

  const wanted: AstStep[] = [];
  const goal = new PatternGraph(env, wanted, present(right));
  const { variable, given, choices } = present(goal.nodes[0]);
  const end = given ? { name: "end" } : variable;
  wanted.push({ kind: "map", bind: end, value: use(walk.vertex, span) });
  if (given) {
    wanted.push({ kind: "filter", test: apply("eq", span, use(end, span), use(variable, span)) });
  }
  if (choices.every(({ length }) => length > 0)) {
    wanted.push({ kind: "filter", test: buildLabelTest(end, choices, span) });
  }
  wanted.push(...filtersFor([...goal.conditions, ...conditionsOf(goal.env, clause.where)]));
  const keys = clause.shadowBy.map((key) => bindExpression(goal.env, key));
  const [first, second] = keys;
  const key = first && compute(wanted, second ? { kind: "list", items: keys, span } : first, "key");

  for (const { type } of clause.prefer.flat()) if (type) checkedType(env.binder, type);
  const trail = name &&
    { length: { name: "length" }, edges: { name: "edges" }, vertices: { name: "vertices" } };
  const period = env.period &&
    { within: env.period, held: { from: { name: "from" }, to: { name: "to" } } };
  const versions = period && {
    binds: [{ name: "version" }],
    first: (steps: AstStep[], vertex: Variable) => [versionOf(steps, vertex, span)],
    next: (steps: AstStep[], _edge: Variable, vertex: Variable) => [versionOf(steps, vertex, span)],
  };
  const machine = machineOf(walk.dfa, clause.prefer, key !== undefined);
  steps.push({
    kind: "resolve",
    from,
    machine,
    ...walk.graph(from, wanted, versions),
    end,
    key,
    trail,
    period,
  });

  const scope = new Scope(goal.env.scope);
  if (name && trail) {
    if (scope.resolve("value", name.text)) reportRedeclared(env.binder, name.text, name.span);
    const parts = [trail.vertices, trail.edges].map((list) =>
      edge.direction === "in" ? apply("reverse", span, use(list, span)) : use(list, span)
    );
    scope.declare("value", name.text, {
      variable: compute(steps, apply("path", span, ...parts), name.text),
      length: trail.length,
    });
  }
  return { ...goal.env, scope, period: period?.held };
}
