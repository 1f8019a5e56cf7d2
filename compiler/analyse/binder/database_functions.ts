/** Binds calls of the database's own functions, which `graph.jsonc` declares. */

import { present } from "../../../runtime/errors.ts";
import { columnNamesOf, givesRows } from "../../catalog/catalog.ts";
import type { DatabaseFunction, Schema } from "../../catalog/schema.ts";
import { isVolatile } from "../../plan/intrinsics/table.ts";
import { withOrigin } from "../../plan/origins.ts";
import type { CallSyntax, Syntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import {
  allOf,
  apply,
  type AstStep,
  compute,
  type Environment,
  type Output,
  run,
  use,
} from "./environment.ts";
import { bindExpression, VOLATILE, wrong } from "./expressions.ts";
import { intrinsicNamed } from "./functions.ts";
import { mention } from "./names.ts";

type Call = Syntax & CallSyntax;

/** The name under which the called function is declared, if it is. `schema.name` works too. */
export function databaseFunctionNamed(
  { databaseFunctions }: Schema,
  { name, spelled }: CallSyntax,
): string | undefined {
  if (spelled !== undefined && databaseFunctions.has(spelled)) return spelled;
  return databaseFunctions.entries().find(([key, [first]]) =>
    key.toLowerCase() === name || first?.name.join(".").toLowerCase() === name
  )?.[0];
}

function overloadsFor(
  { binder }: Environment,
  name: string,
  { args }: Call,
): readonly DatabaseFunction[] {
  const all = present(binder.schema.databaseFunctions.get(name));
  const fitting = all.filter(({ params, defaults }) =>
    args.length <= params.length && args.length >= params.length - defaults
  );
  return fitting.length > 0 ? fitting : all;
}

/** The rows that the function gives. A single column is named `alias`. */
export function bindFunctionRows(
  env: Environment,
  name: string,
  call: Call,
  alias: string,
): Output {
  const overloads = overloadsFor(env, name, call);
  if (overloads.some(({ volatile }) => volatile)) mention(env, VOLATILE);
  const steps: AstStep[] = [];
  const args = call.args.map((arg) => compute(steps, bindExpression(env, arg)));
  const names = overloads[0] && columnNamesOf(overloads[0]);
  const columns = (names ?? [alias]).map((name) => ({ name, variable: { name } }));
  const binds = columns.map(({ variable }) => variable);
  steps.push(
    withOrigin({
      kind: "call",
      function: [name],
      args,
      casts: [],
      columns: names,
      binds,
      volatile: false,
    }, call.span),
  );
  return { steps, columns };
}

/** As a value, a row with named columns is a map, and in a graph query a set is a list. */
export function bindDatabaseCall(env: Environment, name: string, call: Call): Expr {
  const { span } = call;
  const overloads = overloadsFor(env, name, call);
  if (overloads.some(({ volatile }) => volatile)) mention(env, VOLATILE);
  const [first] = overloads;
  if (first === undefined || !overloads.every(givesRows)) {
    return { kind: "database", name, args: call.args.map((arg) => bindExpression(env, arg)), span };
  }
  if (first.set && env.binder.sql) {
    return wrong(
      env,
      span,
      "set-function",
      `${name} gives rows, and is not a value`,
      `Write FROM ${name}(…)`,
    );
  }
  const { steps: rows, columns } = bindFunctionRows(env, name, call, name);
  const steps = [...rows];
  const fields = columns.map(({ name, variable }) => [name, use(variable, span)] as const);
  // A function that gives null for its one row stands in `FROM` as a row of nulls.
  if (!first.set) {
    const isEmpty = allOf(fields.map(([, value]) => apply("isNull", span, value)), span);
    steps.push({ kind: "filter", test: apply("not", span, isEmpty) });
  }
  const column = columnNamesOf(first)
    ? compute(steps, { kind: "struct", fields, span })
    : present(columns[0]).variable;
  return run(steps, { kind: first.set ? "collect" : "first", column }, span);
}

/** Whether the call may give another answer each time. */
export function isVolatileCall(
  { binder: { schema, sql } }: Environment,
  call: CallSyntax,
): boolean {
  const declared = databaseFunctionNamed(schema, call);
  return declared === undefined
    ? isVolatile(intrinsicNamed(call.name, sql) ?? "")
    : present(schema.databaseFunctions.get(declared)).some(({ volatile }) => volatile);
}
