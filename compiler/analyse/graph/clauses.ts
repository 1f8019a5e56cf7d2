/** Binds the clauses of a graph query, one after another. */

import { originating } from "../../plan/origins.ts";
import type { Clause } from "../core_syntax.ts";
import { conditionsOf, filtersFor } from "../binder/conditions.ts";
import {
  type AstStep,
  type Column,
  type Environment,
  fatal,
  type Names,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { reportRedeclared } from "../binder/names.ts";
import { checkDistinctNames, project } from "../binder/projection.ts";
import { Scope } from "../scopes/scope_graph.ts";
import {
  bindMatchAtEachInstant,
  leadsToDatedWrite,
  splitAtInnerMatches,
  splitBeforeClause,
} from "./instants.ts";
import { bindMatch } from "./match.ts";
import { bindResolve } from "./resolve.ts";
import { bindWrite, flushBeforeReading } from "./writes.ts";

interface Bound {
  readonly env: Environment;
  /** Those of the `RETURN`, if there is one. */
  readonly columns: readonly Column[];
}

function bindClause(
  outer: Environment,
  given: Environment,
  steps: AstStep[],
  clause: Clause,
  rest: readonly Clause[],
): Bound {
  const isDated = leadsToDatedWrite(given, rest);
  if (isDated && clause.kind === "match" && !clause.optional) {
    return { env: bindMatchAtEachInstant(given, steps, clause), columns: [] };
  }
  const env = isDated ? splitBeforeClause(given, steps, clause) : given;
  switch (clause.kind) {
    case "match":
    case "resolve": {
      const own = clause.optional ? [] : steps;
      const matched = clause.kind === "match"
        ? bindMatch(
          env,
          own,
          clause.patterns,
          clause.where,
        )
        : bindResolve(env, own, clause);
      if (clause.optional) steps.push({ kind: "apply", optional: true, steps: own });
      return { env: clause.optional ? { ...matched, period: env.period } : matched, columns: [] };
    }
    case "unwind": {
      const { text, span } = clause.name;
      const [variable, scope] = [{ name: text }, new Scope<Names>(env.scope)];
      if (scope.resolve("value", text)) reportRedeclared(env.binder, text, span);
      scope.declare("value", text, { variable });
      steps.push({ kind: "unwind", bind: variable, list: bindExpression(env, clause.list) });
      return { env: { ...env, scope }, columns: [] };
    }
    case "with":
    case "return": {
      flushBeforeReading(env, steps, clause.kind === "return");
      const { columns, env: after } = project(env, steps, clause.projection, clause.span);
      checkDistinctNames(env, columns, clause.span);
      if (clause.kind === "return") {
        return columns.length > 0 ? { env: after, columns } : fatal(
          clause.span,
          "star",
          "There is no variable for * to return",
          "Name a node in the pattern",
        );
      }
      for (const item of clause.projection.items) {
        if (
          item.kind === "value" && !item.aliased && item.value.kind !== "name" && !env.binder.sql
        ) {
          env.binder.report({
            code: "resolve/missing-alias",
            span: item.value.span,
            message: "An expression in WITH needs a name",
            help: "Add AS name",
          });
        }
      }
      const { period } = isDated ? splitAtInnerMatches(after, steps, clause.where) : after;
      steps.push(...filtersFor(conditionsOf({ ...after, period }, clause.where)));
      const scope = new Scope<Names>(outer.scope);
      for (const column of columns) {
        if (!scope.own("value", column.name)) scope.declare("value", column.name, column);
      }
      return { env: { ...outer, scope, period }, columns: [] };
    }
    default:
      return { env: bindWrite(env, steps, clause), columns: [] };
  }
}

/** Appends the steps. */
export function bindClauses(
  outer: Environment,
  steps: AstStep[],
  clauses: readonly Clause[],
): Bound {
  let bound: Bound = { env: outer, columns: [] };
  for (const [position, clause] of clauses.entries()) {
    bound = originating(
      steps,
      clause.span,
      () => bindClause(outer, bound.env, steps, clause, clauses.slice(position)),
    );
  }
  return bound;
}
