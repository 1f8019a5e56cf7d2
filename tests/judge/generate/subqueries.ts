/** Generates subqueries that give one value. */

import { type Expression, sql, withType } from "../tree.ts";
import { generateAggregate } from "./aggregates.ts";
import { type Context, enterSubquery, type Scope } from "./context.ts";
import { generateExpression, generateTotalOrder } from "./expressions.ts";
import { generateFrom, generateWhere } from "./from.ts";
import { generateLeaf } from "./leaves.ts";

export function generateScalarSubquery(
  cx: Context,
  outer: Scope,
  type: string,
  depth: number,
): Expression {
  const { node: from, scope } = generateFrom(cx, enterSubquery(outer), depth);
  const generateValue = () => generateExpression(cx, scope, type, depth);
  const query = cx.random.choose(
    [5, () => {
      const value = generateAggregate(cx, scope, type, depth);
      return value && sql`SELECT ${value} FROM ${from}${generateWhere(cx, scope, depth)}`;
    }],
    [4, () => {
      const order = generateTotalOrder(cx, scope, 0);
      const where = generateWhere(cx, scope, depth);
      return order && sql`SELECT ${generateValue()} FROM ${from}${where} ORDER BY ${order} LIMIT 1`;
    }],
    [3, () => {
      const [key, ...rest] = scope.key ?? [];
      if (key?.name !== "id" || rest.length > 0) return undefined;
      const wanted = generateLeaf(cx, { ...outer, columns: scope.outer }, "int4");
      return sql`SELECT ${generateValue()} FROM ${from} WHERE ${key} = ${wanted}`;
    }],
    [1, () => sql`SELECT ${generateExpression(cx, enterSubquery(outer), type, depth)}`],
  );
  return withType(type, sql`(${query})`, { label: "subquery" });
}

export function generateArraySubquery(
  cx: Context,
  outer: Scope,
  type: string,
  depth: number,
): Expression | undefined {
  const { node: from, scope } = generateFrom(cx, enterSubquery(outer), depth);
  const order = generateTotalOrder(cx, scope, 0);
  if (order === undefined) return undefined;
  const value = generateExpression(cx, scope, type.slice(1), depth);
  const where = generateWhere(cx, scope, depth);
  const node = sql`ARRAY(SELECT ${value} FROM ${from}${where} ORDER BY ${order})`;
  return withType(type, node, { label: "ARRAY subquery" });
}
