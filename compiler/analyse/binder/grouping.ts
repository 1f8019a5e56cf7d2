/** Gathers the aggregates and window functions of a projection into steps. */

import type { Aggregation, SortKey } from "../../../runtime/bundle/steps.ts";
import { present } from "../../../runtime/errors.ts";
import type { FrameBound } from "../../../sql/tree.ts";
import type { Variable } from "../../plan/hir.ts";
import { AGGREGATE_ENTRIES } from "../../plan/intrinsics/aggregates.ts";
import type { CallSyntax, SortItem, Syntax, WindowSyntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { bindOperand } from "./conditions.ts";
import { type AstStep, columnFor, type Environment, fatal, literal, use } from "./environment.ts";
import { bindCondition, bindExpression, VOLATILE } from "./expressions.ts";
import { aggregateNamed } from "./functions.ts";
import { keyOf } from "./names.ts";

export type Call = Syntax & CallSyntax;

/** The outermost calls of some kind in a piece of syntax, apart from those of its subqueries. */
export function callsIn(
  part: unknown,
  wanted: (call: Call) => boolean,
  found: Call[] = [],
): Call[] {
  if (typeof part !== "object" || part === null) return found;
  const syntax = "kind" in part && "span" in part ? part as Syntax : undefined;
  if (syntax?.kind === "subquery" || syntax?.kind === "literal" || syntax?.kind === "name") {
    return found;
  }
  if (syntax?.kind === "property") return callsIn(syntax.of, wanted, found);
  if (syntax?.kind === "operator") return callsIn(syntax.args, wanted, found);
  if (syntax && "item" in syntax) {
    return callsIn([syntax.list, "initial" in syntax && syntax.initial], wanted, found);
  }
  if (syntax?.kind === "call" && wanted(syntax)) found.push(syntax);
  else {for (const inner of part instanceof Map ? part.values() : Object.values(part)) {
      callsIn(inner, wanted, found);
    }}
  return found;
}

export function aggregatesIn(part: unknown): Call[] {
  return callsIn(
    part,
    ({ name, over }) =>
      !over && AGGREGATE_ENTRIES[aggregateNamed(name, false) ?? ""]?.windowOnly !== true &&
      aggregateNamed(name, false) !== undefined,
  );
}

export function sortKeys(
  items: readonly SortItem[],
  column: (value: Syntax) => Variable,
): SortKey<Variable>[] {
  return items.map(({ value, descending, nullsFirst }) => ({
    column: column(value),
    descending,
    nullsFirst,
  }));
}

/** Appends the steps that compute the call's operands. */
export function aggregationOf(
  env: Environment,
  steps: AstStep[],
  call: Call,
): Aggregation<Variable> {
  const name = present(aggregateNamed(call.name, env.binder.sql));
  const [least, most] = present(AGGREGATE_ENTRIES[name]).arity;
  if (
    call.args.length < least || call.args.length > most ||
    (name === "count" && call.args.length === 0) !== (call.star === true)
  ) {
    fatal(
      call.span,
      "arguments",
      `${call.name} does not take these arguments`,
      name === "count"
        ? "Write count(*) or count(value)"
        : `Pass ${least === most ? least : `${least} to ${most}`}`,
    );
  }
  const column = (syntax: Syntax): Variable => {
    const { value, freeVariables } = bindOperand(env, (env) => bindExpression(env, syntax));
    if (freeVariables.has(VOLATILE) && !env.binder.sql) {
      fatal(
        syntax.span,
        "aggregate",
        "An aggregate cannot take a random value",
        "Compute it in a WITH first",
      );
    }
    // A column of its own keeps the place in the source, for messages about its type.
    const bind = { name: "" };
    steps.push({ kind: "map", bind, value });
    return value.kind === "variable" && name === "count" ? value.variable : bind;
  };
  const filter = call.filter && columnFor(steps, bindCondition(env, call.filter));
  const [first] = call.args;
  const isJson = name === "json_agg" && first !== undefined;
  const asJson: Syntax = {
    kind: "call",
    name: `to_${call.name.replace("_agg", "")}`,
    args: call.args,
    span: call.span,
  };
  const args = isJson ? [column(asJson)] : call.args.map(column);
  const distinct = call.distinct ?? false;
  const distinctBy = distinct && isJson ? [column(first)] : undefined;
  // PostgreSQL drops duplicates by sorting, and queries count on the order that this leaves.
  const sorts = distinct && env.binder.sql && !call.orderBy?.length && name !== "collect" &&
    AGGREGATE_ENTRIES[name]?.ordered;
  // A key that repeats the operand of `string_agg` is the text that the operand is converted to.
  const sortColumn = (key: Syntax): Variable =>
    name === "string_agg" && first && keyOf(env, key) === keyOf(env, first)
      ? present(args[0])
      : column(key);
  const orderBy = sorts
    ? (distinctBy ?? args).map((column) => ({ column, descending: false, nullsFirst: false }))
    : sortKeys(call.orderBy ?? [], sortColumn);
  return { bind: { name: call.name }, name, args, distinct, distinctBy, filter, orderBy };
}

/** In openCypher, the sum and the deviation of nothing are zero. */
export function resultOf(env: Environment, { name, span }: Call, column: Variable): Expr {
  const zero = name === "stdev" || name === "stdevp"
    ? 0
    : name === "sum" && !env.binder.sql
    ? 0n
    : undefined;
  if (zero === undefined) return use(column, span);
  return {
    kind: "intrinsic",
    name: "coalesce",
    shown: name,
    args: [use(column, span), literal(zero, span)],
    unifies: true,
    span,
  };
}

function completed(
  window: WindowSyntax,
  named: ReadonlyMap<string, WindowSyntax>,
  depth = 0,
): WindowSyntax {
  if (window.base === undefined) return window;
  const { text, span } = window.base;
  const declared = depth <= named.size ? named.get(text.toLowerCase()) : undefined;
  const base = completed(
    declared ??
      fatal(span, "unknown-window", `Unknown window "${text}"`, "Define it in a WINDOW clause"),
    named,
    depth + 1,
  );
  return {
    ...base,
    orderBy: window.orderBy.length > 0 ? window.orderBy : base.orderBy,
    frame: window.frame ?? base.frame,
  };
}

/** Appends the window's step. `env` is that after any grouping. */
export function windowOf(
  env: Environment,
  steps: AstStep[],
  call: Call,
  named: ReadonlyMap<string, WindowSyntax>,
): Expr {
  const { partitionBy, orderBy, frame } = completed(present(call.over), named);
  const column = (syntax: Syntax): Variable => columnFor(steps, bindExpression(env, syntax));
  const bound = (edge: FrameBound<Syntax>): FrameBound<Variable> => {
    if (!("offset" in edge)) return edge;
    if (frame?.unit === "range" && orderBy.length !== 1) {
      fatal(
        call.span,
        "window",
        "RANGE with an offset needs one sort key",
        "Use ROWS, or sort by one value",
      );
    }
    return { kind: edge.kind, offset: column(edge.offset) };
  };
  const aggregation = aggregationOf(env, steps, call);
  const window = {
    aggregation,
    partitionBy: partitionBy.map(column),
    orderBy: sortKeys(orderBy, column),
    frame: frame && { unit: frame.unit, start: bound(frame.start), end: bound(frame.end) },
  };
  steps.push({ kind: "window", ...window });
  return resultOf(env, call, aggregation.bind);
}
