/** `INSERT`, `UPDATE` and `DELETE`. */

import { present } from "../../../runtime/errors.ts";
import { COLUMN_DEFAULT } from "../../../runtime/storage/tables/layout.ts";
import { isTable } from "../../catalog/catalog.ts";
import type { Query, Syntax, TableSyntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import {
  apply,
  type AstStep,
  compute,
  type Environment,
  fatal,
  literal,
  type Output,
  type Table,
  use,
  valueOf,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { checkedLabel } from "../binder/names.ts";
import { project } from "../binder/projection.ts";
import { bindQuery } from "../binder/query.ts";
import { flushBeforeReading, portionOf } from "../graph/writes.ts";
import { bindRows, labelTable } from "./from.ts";
import { bindWriteAndReturning, findSubqueries, listStarColumns, type Write } from "./returning.ts";

/** The names of the properties that so many values are given for. */
function insertedNames(
  { columns, span }: Query & { kind: "insert" },
  table: Table,
  count: number,
): string[] {
  const names = columns.length > 0
    ? columns.map(({ text }) => text)
    : table.columns.slice(0, count).map(({ name }) => name);
  if (names.length === count && new Set(names).size === count) return names;
  const message = `${count} values are given for ${new Set(names).size} properties`;
  return fatal(span, "column-count", message, "List each property once, after the label");
}

/** The steps that give the rows to insert, the map of properties in each, and the keys that all maps have. */
function bindInsertedRows(
  env: Environment,
  query: Query & { kind: "insert" },
  table: Table,
): [AstStep[], Expr, string[]] {
  const { label, columns, source, span } = query;
  if (source === undefined) return [[], { kind: "struct", fields: [], span }, []];
  if (source.kind !== "values") {
    const rows = bindQuery(env, source);
    const fields = insertedNames(query, table, rows.columns.length).map((name, i) =>
      [name, valueOf(present(rows.columns[i]), columns[i]?.span ?? span)] as const
    );
    return [[...rows.steps], { kind: "struct", fields, span }, fields.map(([name]) => name)];
  }
  // Each value is converted for its column by itself, and a DEFAULT leaves the column out.
  const names = insertedNames(query, table, source.rows[0]?.length ?? 0);
  const items = source.rows.map((row): Expr => {
    if (row.length !== names.length) {
      fatal(
        source.span,
        "column-count",
        "Each row must have the same number of values",
        "Write DEFAULT for those that are left out",
      );
    }
    const fields = row.flatMap((value, i) => {
      const name = present(names[i]);
      return value.kind === "default"
        ? []
        : [[name, assigned(env, label.text, name, value)] as const];
    });
    return { kind: "struct", fields, span };
  });
  const given = names.filter((_, i) => source.rows.every((row) => row[i]?.kind !== "default"));
  // A subquery in RETURNING would compute the values of a single row a second time.
  const [only, other] = items;
  if (only && !other && findSubqueries(query.returning).length === 0) return [[], only, given];
  const bind = { name: "row" };
  return [[{ kind: "unwind", bind, list: { kind: "list", items, span } }], use(bind, span), given];
}

function assigned(env: Environment, label: string, name: string, value: Syntax): Expr {
  return { kind: "assigned", label, name, value: bindExpression(env, value), span: value.span };
}

export function bindInsert(env: Environment, query: Query & { kind: "insert" }): Output {
  const { label, alias, returning, span } = query;
  const bind = { name: (alias?.name ?? label).text };
  const table = labelTable(env, checkedLabel(env.binder, label), bind);
  const [steps, properties, given] = bindInsertedRows(env, query, table);
  const write: Write = {
    label: label.text,
    from: { tables: [[alias?.name ?? label, table]], columns: table.columns },
    step: { kind: "createVertex", bind, labels: [label.text], properties, portion: portionOf(env) },
    values: new Map(given.map((name) => [name, { kind: "field", of: properties, name, span }])),
  };
  return { steps, columns: bindWriteAndReturning(env, steps, write, returning, span) };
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
  const portion = portionOf(env);
  // A row that joins with several others changes once at each instant.
  if (others) {
    const isStored = !env.binder.schema.vertices.get(target.name.text)?.table;
    if (isStored) steps.push({ kind: "alignPeriods", keys: [row], portion });
    steps.push({ kind: "distinct", keys: isStored ? [row, portion.from] : [row] });
  }
  if (assignments === undefined) {
    const columns = returning
      ? project(env, steps, returning, span, listStarColumns(from)).columns
      : [];
    steps.push({ kind: "delete", targets: [row], detach: false, portion });
    if (returning) flushBeforeReading(env, steps, true);
    return { steps, columns };
  }
  // Every value is computed from the rows as they were, before any changes.
  const label = target.name.text;
  const fields = assignments.map(([{ text, span }, value]): [string, Expr] => {
    if (value.kind !== "default") {
      return [text, use(compute(steps, assigned(env, label, text, value)), span)];
    }
    // The store has no defaults.
    const nothing = literal(null, span);
    return [
      text,
      isTable(env.binder.schema, label)
        ? apply("tag", span, literal(COLUMN_DEFAULT, span), nothing)
        : nothing,
    ];
  });
  const value: Expr = { kind: "struct", fields, span };
  const write: Write = {
    label,
    from,
    step: {
      kind: "update",
      changes: [{ kind: "properties", target: use(row, span), value, replace: false }],
      portion,
    },
    values: new Map(
      fields.map(([name, value]) => [name, value.kind === "variable" ? value : undefined]),
    ),
  };
  return {
    steps,
    columns: bindWriteAndReturning({ ...outer, period: env.period }, steps, write, returning, span),
  };
}
