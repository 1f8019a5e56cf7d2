/** Decides how often a query calls a volatile function, which PostgreSQL does by rules of its own. */

import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { CallSyntax, Syntax } from "../core_syntax.ts";
import { isVolatileCall } from "../binder/database_functions.ts";
import {
  type AstStep,
  compute,
  type Environment,
  type Output,
  run,
  use,
  valueOf,
} from "../binder/environment.ts";
import { VOLATILE } from "../binder/expressions.ts";
import { callsIn } from "../binder/grouping.ts";
type Call = Syntax & CallSyntax;

/** Whether something that mentions these variables reads a column of the rows around it. */
export function isCorrelated(env: Environment, freeVariables: ReadonlySet<Variable>): boolean {
  const visible = env.scope.visible("value").map(({ meaning }) => meaning.variable);
  const tables = env.scope.visible("table").flatMap((
    { meaning },
  ) => [meaning.row, ...meaning.columns.map(({ variable }) => variable)]);
  return [...visible, ...tables, ...env.computed.values()].some((outer) =>
    outer && freeVariables.has(outer)
  );
}

/**
 * Gives the function that binds each mention of a CTE. One that calls a volatile function is
 * computed once, as a list of rows, which all its mentions read.
 */
export function shareIfVolatile(
  env: Environment,
  bind: (env: Environment) => Output,
  span: Span,
): () => Output {
  let shared: { readonly list: Variable; readonly names: readonly string[] } | undefined;
  return () => {
    if (shared === undefined) {
      const freeVariables = new Set<Variable>();
      const output = bind({ ...env, listeners: [...env.listeners, freeVariables] });
      if (!freeVariables.has(VOLATILE) || isCorrelated(env, freeVariables)) return output;
      const steps = [...output.steps];
      const fields = output.columns.map((column, i) => [`c${i}`, valueOf(column, span)] as const);
      const column = compute(steps, { kind: "struct", fields, span });
      const list = env.binder.define("rows", run(steps, { kind: "collect", column }, span));
      shared = { list, names: output.columns.map(({ name }) => name) };
    }
    const row = { name: "row" };
    const steps: AstStep[] = [{ kind: "unwind", bind: row, list: use(shared.list, span) }];
    const columns = shared.names.map((name, i) => ({
      name,
      variable: compute(steps, valueOf({ variable: row, property: `c${i}` }, span), name),
    }));
    return { steps, columns };
  };
}

export function callsVolatileFunction(env: Environment, syntax: Syntax | undefined): boolean {
  return callsIn(syntax, (call: Call) => isVolatileCall(env, call)).length > 0;
}

/** Moves the steps that compute these columns to the end, so that they skip the rows that a limit drops. */
export function postponeColumns(steps: AstStep[], columns: readonly Variable[]): void {
  const isLate = (step: AstStep): boolean => step.kind === "map" && columns.includes(step.bind);
  const late = steps.filter(isLate);
  steps.splice(0, steps.length, ...steps.filter((step) => !isLate(step)), ...late);
}
