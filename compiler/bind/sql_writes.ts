/** `INSERT`, `UPDATE` and `DELETE`. */

import { present } from "../../runtime/errors.ts";
import type { Expr } from "../ast.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import type { ProjectionSyntax, Query, TableSyntax } from "../parse/syntax.ts";
import {
  apply,
  type AstStep,
  type Column,
  compute,
  type Environment,
  fatal,
  type Output,
  use,
  valueOf,
} from "./environment.ts";
import { bindExpression } from "./expressions.ts";
import { bindRows, inScopeOf, labelTable } from "./from.ts";
import { checkedLabel } from "./names.ts";
import { project } from "./projection.ts";
import { bindQuery } from "./query.ts";
import { flushBeforeReading, portionOf } from "./writes.ts";

function returned(
  env: Environment,
  steps: AstStep[],
  returning: ProjectionSyntax | undefined,
  star: readonly Column[],
  span: Span,
): readonly Column[] {
  if (returning) flushBeforeReading(env, steps);
  return returning ? project(env, steps, returning, span, star).columns : [];
}

export function bindInsert(
  env: Environment,
  { label, alias, columns, source, returning, span }: Query & { kind: "insert" },
): Output {
  const bind = { name: (alias?.name ?? label).text };
  const table = labelTable(env, checkedLabel(env.binder, label), bind);
  const rows = bindQuery(env, source);
  const names = columns.length > 0
    ? columns.map(({ text }) => text)
    : table.columns.slice(0, rows.columns.length).map(({ name }) => name);
  if (names.length !== rows.columns.length || new Set(names).size < names.length) {
    fatal(
      source.span,
      "column-count",
      `${rows.columns.length} values are given for ${new Set(names).size} properties`,
      "List each property once, after the label",
    );
  }
  const fields = names.map((
    name,
    i,
  ): [string, Expr] => [name, valueOf(present(rows.columns[i]), columns[i]?.span ?? span)]);
  const steps: AstStep[] = [...rows.steps, {
    kind: "createVertex",
    bind,
    labels: [label.text],
    properties: { kind: "struct", fields, span },
    portion: portionOf(env),
  }];
  const after = inScopeOf(env, { tables: [[alias?.name ?? label, table]], columns: table.columns });
  return { steps, columns: returned(after, steps, returning, table.columns, span) };
}

export function bindChange(
  outer: Environment,
  { target, assignments, from: others, where, returning, span }: Query & { kind: "change" },
): Output {
  const tables: TableSyntax = others
    ? { kind: "join", keep: "matches", left: target, right: others, on: undefined, using: [] }
    : target;
  const { env, steps, from } = bindRows(outer, tables, where, span);
  const table = present(from.tables[0])[1];
  const row = table.row ??
    fatal(target.name.span, "read-only", "Only a label can be written to", "Name a label");
  // A row that joins with several others changes once.
  if (others) {
    steps.push({
      kind: "distinct",
      keys: [row, compute(steps, apply("validFrom", span, use(row, span)))],
    });
  }
  const portion = portionOf(env);
  if (assignments === undefined) {
    const columns = returned(env, steps, returning, table.columns, span);
    return {
      steps: [...steps, { kind: "delete", targets: [row], detach: false, portion }],
      columns,
    };
  }
  // Every value is computed from the rows as they were, before any changes.
  const fields = assignments.map((
    [name, value],
  ): [string, Expr] => [name.text, use(compute(steps, bindExpression(env, value)), name.span)]);
  steps.push({
    kind: "update",
    changes: [{
      kind: "properties",
      target: use(row, span),
      value: { kind: "struct", fields, span },
      replace: false,
    }],
    portion,
  });
  return { steps, columns: returned(env, steps, returning, table.columns, span) };
}
