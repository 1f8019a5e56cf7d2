/** Binds SQL's row values: comparisons such as `(at, id) < ($at, $id)`, and a table's row as JSON. */

import { present } from "../../../runtime/errors.ts";
import type { Query, Syntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { apply, type Environment, literal, run, use, valueOf } from "../binder/environment.ts";
import { bindExpression, wrong } from "../binder/expressions.ts";
import { bindReference, mention } from "../binder/names.ts";
import { bindQuery } from "../binder/query.ts";

type Row = Syntax & { readonly kind: "row" };
type Operator = Syntax & { readonly kind: "operator" };

const COMPARISONS = ["eq", "ne", "same", "lt", "le", "gt", "ge"];

function compareFields(
  env: Environment,
  syntax: Operator,
  name: string,
  left: readonly Expr[],
  right: readonly Expr[],
): Expr {
  const { shown, span } = syntax;
  if (left.length !== right.length) {
    const message = `A row of ${left.length} values is compared with one of ${right.length}`;
    return wrong(env, span, "column-count", message, "Give both the same number");
  }
  return {
    kind: "rowComparison",
    name,
    shown,
    pairs: left.map((field, i) => [field, present(right[i])]),
    span,
  };
}

/** True if some row of the subquery is equal, and otherwise null if some row might be. */
function isInSubquery(env: Environment, syntax: Operator, row: Row, query: Query): Expr {
  const { span } = syntax;
  const anyRow = (test: (equal: Expr) => Expr): Expr => {
    const { steps, columns } = bindQuery(
      { ...env, aggregate: undefined, window: undefined },
      query,
    );
    const fields = row.items.map((item) => bindExpression(env, item));
    const equal = compareFields(
      env,
      syntax,
      "eq",
      fields,
      columns.map((column) => valueOf(column, span)),
    );
    return run([...steps, { kind: "filter", test: test(equal) }], { kind: "exists" }, span);
  };
  const unknown = anyRow((equal) => apply("isNull", span, equal));
  const otherwise: Expr = {
    kind: "if",
    test: unknown,
    then: literal(null, span),
    otherwise: literal(false, span),
    span,
  };
  return { kind: "if", test: anyRow((equal) => equal), then: literal(true, span), otherwise, span };
}

/** Binds an operator whose operands are row values; undefined for any other. */
export function bindRowOperator(env: Environment, syntax: Operator): Expr | undefined {
  const { name, args: [left, right], span } = syntax;
  if (left?.kind !== "row" || right === undefined) return undefined;
  const fieldsOf = ({ items }: Row): Expr[] => items.map((item) => bindExpression(env, item));
  if (COMPARISONS.includes(name) && right.kind === "row") {
    return compareFields(env, syntax, name, fieldsOf(left), fieldsOf(right));
  }
  if (name !== "in") return undefined;
  if (right.kind === "subquery") return isInSubquery(env, syntax, left, right.query);
  if (right.kind !== "list" || !right.items.every((item) => item.kind === "row")) return undefined;
  return right.items.map((row) => compareFields(env, syntax, "eq", fieldsOf(left), fieldsOf(row)))
    .reduce((a, b) => apply("or", span, a, b), literal(false, span));
}

/** Binds an operand that is about to become JSON. The alias of a table stands for its row. */
export function bindJsonOperand(env: Environment, syntax: Syntax): Expr {
  const { span } = syntax;
  if (syntax.kind === "row") {
    return {
      kind: "rowToJson",
      fields: syntax.items.map((item, i) => [`f${i + 1}`, bindExpression(env, item)]),
      span,
    };
  }
  const isAlias = syntax.kind === "name" && env.scope.resolve("value", syntax.name) === undefined;
  const table = isAlias ? env.scope.resolve("table", syntax.name.toLowerCase()) : undefined;
  if (table === undefined || table.open) return bindExpression(env, syntax);
  const fields = table.columns.map((column) =>
    [column.name, bindReference(env, syntax, [column])] as const
  );
  const row: Expr = { kind: "rowToJson", fields, span };
  const marker = table.row ?? table.marker;
  if (marker === undefined || env.hidden.has(marker)) return row;
  mention(env, marker);
  return {
    kind: "if",
    test: apply("isNull", span, use(marker, span)),
    then: literal(null, span),
    otherwise: row,
    span,
  };
}
