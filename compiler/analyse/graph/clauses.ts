/** Binds the clauses of a graph query, one after another. */

import { originating } from "../../plan/origins.ts";
import type { Clause } from "../../syntax/syntax.ts";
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

function nearestIn(clauses: readonly Clause[]): string | undefined {
  const [projection] = clauses.flatMap((clause) =>
    "projection" in clause && clause.projection.limit ? clause.projection : []
  );
  const key = projection?.orderBy[0]?.value;
  const item = projection?.items.find((item) =>
    item.kind === "value" && key?.kind === "name" && item.name === key.name
  );
  const call = item?.kind === "value" ? item.value : key;
  const args = call?.kind === "call" && call.name === "distance" ? call.args : [];
  return args.flatMap((arg) =>
    arg.kind === "property" && arg.of.kind === "name" ? arg.of.name : []
  )[0];
}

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
          { ...env, nearest: nearestIn(rest) },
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
      flushBeforeReading(env, steps);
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
