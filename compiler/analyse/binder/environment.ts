/** What binding knows at one place in a statement, and the rows that it is building there. */

import type { Aggregation, Tail } from "../../../runtime/bundle/steps.ts";
import type { Value } from "../../../runtime/values/value.ts";
import type { Schema } from "../../catalog/schema.ts";
import { Fatal, type Report, type Span } from "../../diagnostics/diagnostic.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Step, Time } from "../../plan/nodes.ts";
import type { CallSyntax, ProjectionSyntax, Syntax } from "../core_syntax.ts";
import type { Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { Scope } from "../scopes/scope_graph.ts";

export type AstStep = Step<Variable, Expr>;

/** What a name in an expression stands for: a variable, or with `property` a column of a label. */
export interface Binding {
  readonly variable: Variable;
  readonly property?: string | undefined;
  /** Set where a pattern bound it. */
  readonly element?: "vertex" | "edge" | undefined;
  /** For a column of `USING`: the two that it joins, whose common type it has. */
  readonly joins?: readonly Binding[] | undefined;
  /** For a path: the column that holds its length. */
  readonly length?: Variable | undefined;
}

export interface Column extends Binding {
  readonly name: string;
}

export interface Table {
  readonly columns: readonly Column[];
  /** For a label: the vertex, whose other properties are columns too if it is `open`. */
  readonly row?: Variable;
  readonly open?: boolean;
  /** Whether the label stands for one of the user's own tables. */
  readonly isMapped?: boolean;
  /** For a subquery: a column that is null only where an outer join has found no row of it. */
  readonly marker?: Variable | undefined;
  readonly key?: readonly string[] | undefined;
}

/** Steps that give rows, and the columns of those. */
export interface Output {
  readonly steps: readonly AstStep[];
  readonly columns: readonly Column[];
}

export interface Names {
  value: Binding;
  /** By alias, in lower case. */
  table: Table;
  /** Under the empty name: the rows that may have any property. */
  open: Variable;
  /** Common tables, in lower case. Each mention binds one anew. */
  common: () => Output;
}

/** The part of decision time in which all the versions of a row hold. */
export interface Period {
  readonly from: Variable;
  readonly to: Variable;
}

/** What all parts of one statement share. */
export interface Binder {
  readonly schema: Schema;
  readonly sql: boolean;
  readonly report: Report;
  readonly time: Time<Variable>;
  /** The first time clause, if there is any. */
  readonly timeClause: Span | undefined;
  /** Set if a read can see several versions of one element. */
  readonly period: Period | undefined;
  /** Names a value that depends on no row. */
  define(name: string, value: Expr): Variable;
  /** Counts work, since common tables can multiply it. */
  spend(span: Span): void;
}

export interface Environment {
  readonly binder: Binder;
  readonly scope: Scope<Names>;
  readonly period: Period | undefined;
  /** The `WITH` before a dated write, which groups the rows of each instant separately. */
  readonly groupsByInstant?: ProjectionSyntax | undefined;
  /** Each is told of the variables that an expression mentions. */
  readonly listeners: readonly Set<Variable>[];
  /** Columns that grouping or `DISTINCT` has taken away. */
  readonly hidden: ReadonlySet<Variable>;
  /** Expressions that a projection has already computed, by `keyOf`. */
  readonly computed: ReadonlyMap<string, Variable>;
  readonly aggregate: ((call: Syntax & CallSyntax) => Expr) | undefined;
  readonly window: ((call: Syntax & CallSyntax) => Expr) | undefined;
}

export function fatal(span: Span, code: string, message: string, help: string): never {
  throw new Fatal({ code: `resolve/${code}`, span, message, help });
}

export function literal(value: Value, span: Span): Expr {
  return { kind: "literal", value, span };
}

export function use(variable: Variable, span: Span): Expr {
  return { kind: "variable", variable, span };
}

export function apply(name: string, span: Span, ...args: Expr[]): Expr {
  return implied(name, name, span, ...args);
}

/** An intrinsic that the query did not name; `shown` says what it stands for, in messages. */
export function implied(name: string, shown: string, span: Span, ...args: Expr[]): Expr {
  return { kind: "intrinsic", name, shown, args, span };
}

export function expecting(type: Type, value: Expr): Expr {
  return { kind: "ascribe", value, type, span: value.span };
}

export function allOf(tests: readonly Expr[], span: Span): Expr {
  return tests.length === 0
    ? literal(true, span)
    : tests.reduce((a, b) => apply("and", span, a, b));
}

export function valueOf({ variable, property, joins }: Binding, span: Span): Expr {
  if (joins) {
    const sides = joins.map((side) => valueOf(side, span));
    return apply("typedLike", span, valueOf({ variable, property }, span), ...sides);
  }
  return property === undefined
    ? use(variable, span)
    : { kind: "field", of: use(variable, span), name: property, span };
}

export function run(steps: readonly AstStep[], tail: Tail<Variable>, span: Span): Expr {
  return { kind: "pipeline", pipeline: { steps, tail }, span };
}

/** Appends a step that computes the value, and gives its column. */
export function compute(steps: AstStep[], value: Expr, name = ""): Variable {
  const bind = { name };
  steps.push({ kind: "map", bind, value });
  return bind;
}

export function columnFor(steps: AstStep[], value: Expr, name = ""): Variable {
  return value.kind === "variable" ? value.variable : compute(steps, value, name);
}

/** Counts the rows in which `filter` holds, or all of them. */
export function countOf(filter: Variable | undefined): Aggregation<Variable> {
  return { bind: { name: "count" }, name: "count", args: [], distinct: false, filter, orderBy: [] };
}

export function counting(
  steps: AstStep[],
  ...filters: readonly (Variable | undefined)[]
): Variable[] {
  const aggregations = filters.map(countOf);
  steps.push({ kind: "aggregate", keys: [], aggregations });
  return aggregations.map(({ bind }) => bind);
}

/** Keeps the rows whose period overlaps each of these, and gives the period that is left. */
export function narrow(
  steps: AstStep[],
  period: Period,
  starts: readonly Expr[],
  ends: readonly Expr[],
  span: Span,
): Period {
  const from = compute(steps, apply("greatest", span, use(period.from, span), ...starts), "from");
  const to = compute(steps, apply("least", span, use(period.to, span), ...ends), "to");
  steps.push({
    kind: "filter",
    test: apply(
      "or",
      span,
      apply("isNull", span, use(to, span)),
      apply("lt", span, use(from, span), use(to, span)),
    ),
  });
  return { from, to };
}

export function narrowTo(
  steps: AstStep[],
  period: Period | undefined,
  elements: readonly Variable[],
  span: Span,
): Period | undefined {
  if (period === undefined || elements.length === 0) return period;
  const ends = (name: string): Expr[] =>
    elements.map((element) => apply(name, span, use(element, span)));
  return narrow(steps, period, ends("validFrom"), ends("validTo"), span);
}
