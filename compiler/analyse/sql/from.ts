/** SQL's `FROM` and `WHERE`. Labels are its tables. */

import { present } from "../../../runtime/errors.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import { columnsBoundBy } from "../../plan/walk.ts";
import type { Alias, Name, Syntax, TableSyntax } from "../core_syntax.ts";
import { refuseFeature } from "../../syntax/unsupported.ts";
import { ANY_LIST } from "../../types/type.ts";
import { buildEquality, type Condition, conditionsOf, filtersFor } from "../binder/conditions.ts";
import { bindFunctionRows, databaseFunctionNamed } from "../binder/database_functions.ts";
import {
  allOf,
  apply,
  type AstStep,
  type Column,
  compute,
  type Environment,
  expecting,
  fatal,
  implied,
  literal,
  type Names,
  narrowTo,
  type Output,
  type Table,
  use,
  valueOf,
} from "../binder/environment.ts";
import { bindExpression } from "../binder/expressions.ts";
import { checkedLabel } from "../binder/names.ts";
import { bindQuery } from "../binder/query.ts";
import { toOperand } from "../graph/pattern_graph.ts";
import { Scope } from "../scopes/scope_graph.ts";

/** Rows to join to those before them. */
interface Part {
  readonly keep: "matches" | "left" | "right" | "both";
  readonly steps: readonly AstStep[];
  readonly lateral: boolean;
  readonly on: readonly Condition[];
  /** Steps that follow the join. */
  readonly after: readonly AstStep[];
}

export interface From {
  readonly parts: readonly Part[];
  readonly tables: readonly (readonly [alias: Name, table: Table])[];
  /** What an unqualified name or `*` can mean. */
  readonly columns: readonly Column[];
}

export function renamed(columns: readonly Column[], alias: Alias | undefined): readonly Column[] {
  const extra = alias?.columns[columns.length];
  if (extra) {
    fatal(
      extra.span,
      "column-count",
      `There are only ${columns.length} columns to name`,
      "Remove the names beyond them",
    );
  }
  return columns.map((column, i) => ({ ...column, name: alias?.columns[i]?.text ?? column.name }));
}

export function labelTable(env: Environment, label: string, row: Variable): Table {
  const { vertices, open } = env.binder.schema;
  const declared = vertices.get(label);
  const columns = [...declared?.properties.keys() ?? []].map((name) => ({
    name,
    variable: row,
    property: name,
  }));
  // An unknown label has been reported, and its columns should not be as well.
  return {
    columns,
    row,
    open: declared?.table === undefined && (open || declared === undefined),
    key: declared?.key,
    isMapped: declared?.table !== undefined,
  };
}

export function inScopeOf(
  env: Environment,
  { tables, columns }: Pick<From, "tables" | "columns">,
): Environment {
  const scope = new Scope<Names>(env.scope);
  for (const [{ text, span }, table] of tables) {
    if (scope.own("table", text.toLowerCase())) {
      fatal(span, "duplicate-table", `Two tables are called "${text}"`, "Give one an alias");
    }
    scope.declare("table", text.toLowerCase(), table);
    if (table.open && table.row) scope.declare("open", "", table.row);
  }
  for (const column of columns) scope.declare("value", column.name, column);
  return { ...env, scope };
}

function single(
  name: Name | undefined,
  table: Table,
  steps: readonly AstStep[],
  lateral = false,
): From {
  return {
    parts: [{ keep: "matches", steps, lateral, on: [], after: [] }],
    tables: name ? [[name, table]] : [],
    columns: table.columns,
  };
}

function derived(
  name: Name | undefined,
  alias: Alias | undefined,
  output: Output,
  lateral: boolean,
  span: Span,
): From {
  const steps = [...output.steps];
  const own = new Set(columnsBoundBy(steps));
  // An outer join can pad only the columns that its side binds.
  const columns = output.columns.map((column) =>
    own.has(column.variable) || steps.length === 0
      ? column
      : { name: column.name, variable: compute(steps, valueOf(column, span)) }
  );
  const marker = steps.length > 0 ? compute(steps, literal(true, span)) : undefined;
  return single(alias?.name ?? name, { columns: renamed(columns, alias), marker }, steps, lateral);
}

function tableFunction(
  env: Environment,
  { call, alias }: TableSyntax & { kind: "function" },
): From {
  const { name, args, span } = call;
  const declared = databaseFunctionNamed(env.binder.schema, call);
  if (declared !== undefined) {
    const own = { text: name.replace(/.*\./, ""), span };
    return derived(
      own,
      alias,
      bindFunctionRows(env, declared, call, (alias?.name ?? own).text),
      true,
      span,
    );
  }
  const values = args.map((arg) => bindExpression(env, arg));
  const list = name === "generate_series"
    ? implied("series", name, span, ...values)
    : name === "unnest" && values.length === 1
    ? values[0]
    : undefined;
  if (list === undefined) {
    if (name === "unnest") refuseFeature(span, "unnest of several arrays");
    return fatal(
      span,
      "unknown-function",
      `${name} gives no rows`,
      "Use unnest, generate_series or a function that `skerry introspect` has declared; any other belongs in a .sql file",
    );
  }
  const bind = { name: alias?.name.text ?? name };
  const steps: AstStep[] = [{ kind: "unwind", bind, list: expecting(ANY_LIST, list) }];
  return derived(
    { text: name, span },
    alias,
    { steps, columns: [{ name: bind.name, variable: bind }] },
    true,
    span,
  );
}

function columnNamed({ columns, tables }: From, { text, span }: Name): Column {
  const row = tables.find(([, { open }]) => open)?.[1].row;
  return columns.find(({ name }) => name === text) ??
    (row && { name: text, variable: row, property: text }) ??
    fatal(
      span,
      "unknown-column",
      `"${text}" is not a column on both sides`,
      "Join with ON instead",
    );
}

function join(env: Environment, syntax: TableSyntax & { kind: "join" }, span: Span): From {
  const { keep } = syntax;
  const left = bindFrom(env, syntax.left, env, span);
  const freeVariables = new Set<Variable>();
  const beside = { ...inScopeOf(env, left), listeners: [...env.listeners, freeVariables] };
  const right = bindFrom(env, syntax.right, beside, span);
  const using = syntax.using === "natural"
    ? left.columns.filter(({ name }) => right.columns.some((other) => other.name === name)).map((
      { name },
    ) => ({ text: name, span }))
    : syntax.using;
  const pairs = using.map((name) => [columnNamed(left, name), columnNamed(right, name)] as const);
  const after: AstStep[] = [];
  const shared = pairs.map(([a, b]): Column =>
    keep === "both"
      ? {
        name: a.name,
        variable: compute(after, {
          kind: "intrinsic",
          name: "coalesce",
          shown: "USING",
          args: [valueOf(a, span), valueOf(b, span)],
          unifies: true,
          span,
        }),
      }
      : { ...keep === "right" ? b : a, joins: [a, b] }
  );
  const others = [...left.columns, ...right.columns].filter((column) =>
    !pairs.flat().includes(column)
  );
  const both = { tables: [...left.tables, ...right.tables], columns: [...shared, ...others] };
  const operand = (column: Column): Condition => toOperand(valueOf(column, span), column.variable);
  const on = [
    ...pairs.map(([a, b]) => buildEquality(operand(a), operand(b), span)),
    ...conditionsOf(inScopeOf(env, both), syntax.on),
  ];
  if (env.period) on.push(...overlaps(left, right, span));
  const keepsRight = keep === "right" || keep === "both";
  const leftColumns = left.parts.flatMap(({ steps, after }) =>
    columnsBoundBy([...steps, ...after])
  );
  if (keepsRight && leftColumns.some((column) => freeVariables.has(column))) {
    fatal(span, "lateral", "A right or full join cannot be lateral", "Use a left join");
  }
  const lateral = !keepsRight && right.parts.some(({ lateral }) => lateral);
  const steps = right.parts.length === 1
    ? present(right.parts[0]).steps
    : joinParts(right.parts, span);
  return { ...both, parts: [...left.parts, { keep, steps, lateral, on, after }] };
}

/** Only the vertices of the store have periods. */
function listStoredRows({ tables }: From): Variable[] {
  return tables.flatMap(([, { row, isMapped }]) => row && !isMapped ? row : []);
}

/** Where a read sees several versions, those that are joined must overlap each other. */
function overlaps(left: From, right: From, span: Span): Condition[] {
  const before = (a: Variable, b: Variable): ReturnType<typeof apply> =>
    apply(
      "not",
      span,
      apply(
        "isTrue",
        span,
        apply(
          "ge",
          span,
          apply("validFrom", span, use(a, span)),
          apply("validTo", span, use(b, span)),
        ),
      ),
    );
  return listStoredRows(left).flatMap((a) =>
    listStoredRows(right).map((b) => toOperand(allOf([before(a, b), before(b, a)], span), a, b))
  );
}

/** `beside` also sees the tables to the left, for what is lateral. */
function bindFrom(
  env: Environment,
  syntax: TableSyntax,
  beside: Environment,
  span: Span,
): From {
  switch (syntax.kind) {
    case "join":
      return join(env, syntax, span);
    case "function":
      return tableFunction(beside, syntax);
    case "derived":
      return derived(
        undefined,
        syntax.alias,
        bindQuery(syntax.lateral ? beside : env, syntax.query),
        syntax.lateral,
        syntax.query.span,
      );
    case "named": {
      const { name, alias } = syntax;
      const common = env.scope.resolve("common", name.text.toLowerCase());
      if (common) return derived(name, alias, common(), false, name.span);
      const [label, bind] = [checkedLabel(env.binder, name), { name: (alias?.name ?? name).text }];
      const table = labelTable(env, label, bind);
      return single(alias?.name ?? name, { ...table, columns: renamed(table.columns, alias) }, [{
        kind: "scan",
        bind,
        choices: [[label]],
        time: env.binder.time,
      }]);
    }
  }
}

/** Joins the parts from left to right. */
function joinParts(parts: readonly Part[], span: Span): AstStep[] {
  return parts.flatMap(({ keep, steps, lateral, on, after }, i): AstStep[] => {
    if (i === 0) return [...steps, ...after];
    const test = allOf(on.map(({ value }) => value), span);
    const join: AstStep = lateral
      ? { kind: "apply", optional: keep === "left", steps: [...steps, ...filtersFor(on)] }
      : { kind: "join", keep, steps, on: test, keys: [] };
    return [join, ...after];
  });
}

export interface Rows {
  readonly env: Environment;
  readonly steps: AstStep[];
  readonly from: From;
}

export function bindRows(
  outer: Environment,
  tables: TableSyntax | undefined,
  where: Syntax | undefined,
  span: Span,
): Rows {
  const from = tables
    ? bindFrom(outer, tables, outer, span)
    : { parts: [], tables: [], columns: [] };
  const env = inScopeOf(outer, from);
  const steps = [...joinParts(from.parts, span), ...filtersFor(conditionsOf(env, where))];
  const period = narrowTo(steps, env.period, listStoredRows(from), span);
  return { env: { ...env, period }, steps, from };
}
