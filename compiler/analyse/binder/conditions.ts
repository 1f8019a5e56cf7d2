/** Binds a condition as a list of predicates, one for each operand of its `AND`s. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Syntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { type AstStep, type Environment, implied } from "./environment.ts";
import { bindCondition } from "./expressions.ts";

export interface Operand {
  readonly value: Expr;
  readonly freeVariables: ReadonlySet<Variable>;
}

export interface Condition extends Operand {
  /** Whether it only bounds the length of a path from above. */
  readonly onlyCaps?: boolean;
}

export function bindOperand(env: Environment, bind: (env: Environment) => Expr): Operand {
  const freeVariables = new Set<Variable>();
  return { value: bind({ ...env, listeners: [...env.listeners, freeVariables] }), freeVariables };
}

export function buildEquality(left: Operand, right: Operand, span: Span): Condition {
  return {
    value: implied("eq", "=", span, left.value, right.value),
    freeVariables: left.freeVariables.union(right.freeVariables),
  };
}

export function conjunctsIn(syntax: Syntax | undefined): Syntax[] {
  if (syntax === undefined) return [];
  const [left, right] = syntax.kind === "operator" && syntax.name === "eq" ? syntax.args : [];
  if (left?.kind === "row" && right?.kind === "row" && left.items.length === right.items.length) {
    return left.items.map((item, i) => ({ ...syntax, args: [item, present(right.items[i])] }));
  }
  return syntax.kind === "operator" && syntax.name === "and"
    ? syntax.args.flatMap(conjunctsIn)
    : [syntax];
}

export function conditionsOf(env: Environment, syntax: Syntax | undefined): Condition[] {
  return conjunctsIn(syntax).map((part) => bindOperand(env, (env) => bindCondition(env, part)));
}

export function filtersFor(conditions: readonly Operand[]): AstStep[] {
  return conditions.map(({ value }) => ({ kind: "filter", test: value }));
}
