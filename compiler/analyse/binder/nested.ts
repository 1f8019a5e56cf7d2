/** Expressions that hold a pipeline of their own: comprehensions, quantifiers, patterns and subqueries. */

import { present } from "../../../runtime/errors.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Name, Quantifier, Syntax } from "../core_syntax.ts";
import { ANY_LIST } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { bindMatch } from "../graph/match.ts";
import { Scope } from "../scopes/scope_graph.ts";
import { isCorrelated } from "../sql/volatility.ts";
import { bindOperand } from "./conditions.ts";
import {
  apply,
  type AstStep,
  compute,
  counting,
  type Environment,
  expecting,
  literal,
  run,
  use,
  valueOf,
} from "./environment.ts";
import { bindCondition, bindExpression, VOLATILE, wrong } from "./expressions.ts";
import { patternVariable } from "./names.ts";
import { bindQuery } from "./query.ts";

type Of<Kind> = Syntax & { readonly kind: Kind };

/** An aggregate of the query around it cannot be computed inside. */
function inside(env: Environment, ...names: readonly Name[]): [Environment, ...Variable[]] {
  const scope = new Scope(env.scope);
  const variables = names.map(({ text }) => ({ name: text }));
  for (const variable of variables) scope.declare("value", variable.name, { variable });
  return [{ ...env, scope, aggregate: undefined, window: undefined }, ...variables];
}

/** The answer, from how many items there are, how many hold, and how many are unknown. */
function verdict(quantifier: Quantifier, total: Expr, held: Expr, unknown: Expr): Expr {
  const { span } = total;
  const test = (name: string, a: Expr, b: Expr | bigint): Expr =>
    apply(name, span, a, typeof b === "bigint" ? literal(b, span) : b);
  const [settled, answer] = {
    all: [test("lt", test("graph.+", held, unknown), total), false],
    any: [test("gt", held, 0n), true],
    none: [test("gt", held, 0n), false],
    single: [test("gt", held, 1n), false],
  }[quantifier] as [Expr, boolean];
  const rest = quantifier === "single" ? test("eq", held, 1n) : literal(!answer, span);
  return {
    kind: "if",
    test: settled,
    then: literal(answer, span),
    otherwise: {
      kind: "if",
      test: test("gt", unknown, 0n),
      then: literal(null, span),
      otherwise: rest,
      span,
    },
    span,
  };
}

function overList(
  env: Environment,
  syntax: Of<"comprehension" | "quantified" | "reduce">,
  list: Expr,
): Expr {
  const { span } = syntax;
  if (syntax.kind === "reduce") {
    const [inner, total, item] = inside(env, syntax.total, syntax.item);
    return {
      kind: "fold",
      list,
      initial: bindExpression(env, syntax.initial),
      total: present(total),
      item: present(item),
      body: bindExpression(inner, syntax.value),
      span,
    };
  }
  const [inner, item] = inside(env, syntax.item);
  const steps: AstStep[] = [{ kind: "unwind", bind: present(item), list }];
  if (syntax.kind === "comprehension") {
    if (syntax.where) steps.push({ kind: "filter", test: bindCondition(inner, syntax.where) });
    return run(steps, {
      kind: "collect",
      column: syntax.value ? compute(steps, bindExpression(inner, syntax.value)) : present(item),
    }, span);
  }
  const holds = compute(steps, bindCondition(inner, syntax.where));
  const counts = counting(
    steps,
    undefined,
    holds,
    compute(steps, apply("isNull", span, use(holds, span))),
  ).map((count) => use(count, span));
  const answer = compute(steps, verdict(syntax.quantifier, ...counts as [Expr, Expr, Expr]));
  return run(steps, { kind: "first", column: answer }, span);
}

/** A null list gives null. */
export function bindIteration(
  env: Environment,
  syntax: Of<"comprehension" | "quantified" | "reduce">,
): Expr {
  const { span } = syntax;
  const variable = { name: "list" };
  const list = bindExpression(env, syntax.list);
  const other = syntax.kind === "quantified" ? syntax.comparedWith : undefined;
  const value = expecting(
    ANY_LIST,
    other ? apply("listLike", span, list, bindExpression(env, other)) : list,
  );
  const otherwise = overList(env, syntax, use(variable, span));
  return {
    kind: "let",
    variable,
    value,
    body: {
      kind: "if",
      test: apply("isNull", span, use(variable, span)),
      then: literal(null, span),
      otherwise,
      span,
    },
    span,
  };
}

export function bindPatternExpression(
  env: Environment,
  { pattern, where, value, span }: Of<"pattern">,
): Expr {
  const fresh = [...pattern.nodes, ...pattern.edges].find(({ name }) =>
    name && patternVariable(env, name.text) === undefined
  )?.name;
  if (fresh && !value) {
    return wrong(
      env,
      fresh.span,
      "unknown-variable",
      `Unknown variable "${fresh.text}"`,
      "A pattern in a condition cannot bind a variable: leave it out, or use EXISTS { … }",
    );
  }
  const steps: AstStep[] = [];
  const inner = bindMatch(inside(env)[0], steps, [pattern], where);
  return run(
    steps,
    value
      ? { kind: "collect", column: compute(steps, bindExpression(inner, value)) }
      : { kind: "exists" },
    span,
  );
}

/** As a value, `shortestPath` is a path or null, and `allShortestPaths` a list. */
export function bindShortestPaths(env: Environment, { pattern, span }: Of<"pattern">): Expr {
  // No query can spell this name, so it hides nothing.
  const name = { text: "\0path", span };
  const steps: AstStep[] = [];
  const { scope } = bindMatch(inside(env)[0], steps, [{ ...pattern, name }], undefined);
  const column = present(scope.resolve("value", name.text)).variable;
  return run(steps, { kind: pattern.shortest === "all" ? "collect" : "first", column }, span);
}

/** As in PostgreSQL, a subquery that reads nothing of the row around it runs once, even if it is volatile. */
export function bindSubquery(env: Environment, syntax: Of<"subquery">): Expr {
  const { value, freeVariables } = bindOperand(env, (env) => bindSubqueryValue(env, syntax));
  if (!env.binder.sql || !freeVariables.has(VOLATILE)) return value;
  return isCorrelated(env, freeVariables)
    ? value
    : use(env.binder.define("subquery", value), syntax.span);
}

function bindSubqueryValue(env: Environment, { form, query, span }: Of<"subquery">): Expr {
  const output = bindQuery(inside(env)[0], query);
  const steps = [...output.steps];
  if (form === "exists") return run(steps, { kind: "exists" }, span);
  if (form === "count") {
    return run(steps, { kind: "first", column: present(counting(steps, undefined)[0]) }, span);
  }
  const items = output.columns.map((column) => valueOf(column, span));
  const [only] = items;
  if (only === undefined || (items.length > 1 && form === "value")) {
    return wrong(
      env,
      span,
      "subquery-columns",
      `The subquery must give one column, not ${items.length}`,
      "Select just the value that is needed",
    );
  }
  const column = compute(steps, items.length > 1 ? { kind: "list", items, span } : only);
  return run(steps, { kind: form === "list" ? "collect" : "single", column }, span);
}
