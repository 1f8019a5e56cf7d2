/**
 * Binds the `RETURNING` clause of a SQL write. Only the written row shows the change. Other tables
 * in `FROM`, and subqueries, see the data as it was before the statement:
 *
 *     UPDATE Task t SET cost = 0 RETURNING t.cost, (SELECT sum(cost) FROM Task)      0, the old sum
 *
 * What they read is therefore computed before the write.
 */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { ProjectionSyntax, Syntax, TableSyntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { bindOperand } from "../binder/conditions.ts";
import {
  type AstStep,
  type Column,
  compute,
  type Environment,
  fatal,
  type Table,
  valueOf,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { keyOf } from "../binder/names.ts";
import { project } from "../binder/projection.ts";
import { flushBeforeReading } from "../graph/writes.ts";
import { type From, inScopeOf } from "./from.ts";

type Tables = Pick<From, "tables" | "columns">;

export interface Write {
  readonly label: string;
  /** The tables in scope. The written one comes first. */
  readonly from: Tables;
  /** The step that writes. */
  readonly step: AstStep;
  /** The values that it gives to the columns that it names. Undefined stands for a default. */
  readonly values: ReadonlyMap<string, Expr | undefined>;
}

/** Whether a piece of syntax has the label in a `FROM` clause, or has any graph pattern. */
function mayRead(part: unknown, label: string): boolean {
  if (typeof part !== "object" || part === null) return false;
  const table = part as TableSyntax;
  if ("nodes" in part || (table.kind === "named" && table.name.text === label)) return true;
  return Object.values(part).some((inner) => mayRead(inner, label));
}

export function findSubqueries(part: unknown): Syntax[] {
  if (typeof part !== "object" || part === null) return [];
  const syntax = part as Syntax;
  return syntax.kind === "subquery" ? [syntax] : Object.values(part).flatMap(findSubqueries);
}

/** Puts other columns in the place of those of some tables. */
function replaceColumns(from: Tables, replace: (table: Table, column: Column) => Column): Tables {
  const replaced = new Map<Column, Column>();
  const tables = from.tables.map(([name, table]) => {
    for (const column of table.columns) replaced.set(column, replace(table, column));
    const columns = table.columns.map((column) => present(replaced.get(column)));
    return [name, { ...table, columns }] as const;
  });
  return { tables, columns: from.columns.map((column) => replaced.get(column) ?? column) };
}

/** Computes the subqueries that read the written label, and gives their columns by `keyOf`. */
function computeSubqueries(
  outer: Environment,
  steps: AstStep[],
  { label, from, step, values }: Write,
  returning: ProjectionSyntax,
): Map<string, Variable> {
  const subqueries = findSubqueries(returning).filter((subquery) => mayRead(subquery, label));
  if (subqueries.length === 0) return new Map();
  const [, target] = present(from.tables[0]);
  // Only the database knows a default, and a new row does not exist yet.
  const unknown = { name: "default" };
  const early = replaceColumns(from, (table, column) => {
    if (table !== target || !values.has(column.name)) return column;
    const value = values.get(column.name);
    return { name: column.name, variable: value ? compute(steps, value) : unknown };
  });
  return new Map(subqueries.map((subquery) => {
    const { value, freeVariables } = bindOperand(
      inScopeOf(outer, early),
      (env) => bindExpression(env, subquery),
    );
    if (
      freeVariables.has(unknown) || (step.kind === "createVertex" && freeVariables.has(step.bind))
    ) {
      fatal(
        subquery.span,
        "returning",
        `A subquery on ${label} in RETURNING cannot use a column that takes its default`,
        "Read it with a second query, in the same transaction",
      );
    }
    return [keyOf(inScopeOf(outer, from), subquery), compute(steps, value)];
  }));
}

/** Appends the write and its `RETURNING`, and gives the columns of the result. */
export function bindWriteAndReturning(
  outer: Environment,
  steps: AstStep[],
  write: Write,
  returning: ProjectionSyntax | undefined,
  span: Span,
): readonly Column[] {
  if (returning === undefined) {
    steps.push(write.step);
    return [];
  }
  const [, target] = present(write.from.tables[0]);
  const from = replaceColumns(
    write.from,
    (table, column) =>
      table === target || column.property === undefined
        ? column
        : { name: column.name, variable: compute(steps, valueOf(column, span)) },
  );
  const computed = computeSubqueries(outer, steps, { ...write, from }, returning);
  steps.push(write.step);
  const env = { ...inScopeOf(outer, from), computed };
  flushBeforeReading(env, steps, true);
  return project(env, steps, returning, span, listStarColumns(from)).columns;
}

/** `RETURNING *` gives the columns of all tables. If two share a name, it gives the written table's. */
export function listStarColumns({ tables, columns }: Tables): readonly Column[] {
  const areDistinct = new Set(columns.map(({ name }) => name)).size === columns.length;
  return areDistinct ? columns : present(tables[0])[1].columns;
}
