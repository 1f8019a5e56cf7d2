/**
 * `EXISTS` for an edge between two vertices of the store. PostgreSQL cannot make a join of a fenced
 * subquery, and would list the first vertex's edges again for every row. Here they are listed once.
 */

import { column, isTrue, literal, select } from "../../../sql/build.ts";
import { aliasesReadBy } from "../../../sql/prune.ts";
import type { FromItem, Query, Select, SqlExpr } from "../../../sql/tree.ts";
import type { Context } from "./context.ts";
import { factsOf } from "./expressions/facts.ts";
import { type Relation, subqueryItem } from "./relations/relation.ts";

/** The position of the last item that the query reads; -1 if it reads none. */
function lastRead(from: readonly FromItem[], query: Query): number {
  const read = aliasesReadBy(query);
  return from.findLastIndex(({ alias }) => read.has(alias));
}

/** Takes the test apart as "the outer value is among these values", if the rest is known earlier. */
function asMembership(
  from: readonly FromItem[],
  query: Select,
): { outer: SqlExpr; values: Select; after: number } | undefined {
  const positionOf = (side: SqlExpr): number =>
    side.kind === "column" ? from.findIndex(({ alias }) => alias === side.table) : -1;
  for (const test of query.where) {
    if (test.kind !== "binary" || test.op !== "=") continue;
    const [inner, outer] = positionOf(test.left) > positionOf(test.right)
      ? [test.right, test.left]
      : [test.left, test.right];
    if (inner.kind !== "column") continue;
    const values = {
      ...query,
      items: [{ name: "value", value: inner }],
      where: query.where.filter((other) => other !== test),
    };
    const after = lastRead(from, values);
    if (after >= 0 && after < positionOf(outer)) return { outer, values, after };
  }
}

/** Only a single hop is sure to cost no more in full than when it stops at a match. */
function isFencedHop({ from: [first, ...rest], groupBy, limit, offset }: Select): boolean {
  const isFence = (query: Query): boolean =>
    query.kind === "compound"
      ? isFence(query.left)
      : query.kind === "select" && query.offset !== undefined && query.limit === undefined;
  return first?.source.kind === "query" && isFence(first.source.query) &&
    rest.every(({ onDemand }) => onDemand) && !groupBy && !limit && !offset;
}

export function hoistEdgeTests(
  cx: Context,
  relation: Relation,
  given: SqlExpr,
): [Relation, SqlExpr] {
  let { from } = relation;
  function rewrite(test: SqlExpr): SqlExpr {
    if (test.kind === "logic") return { ...test, operands: test.operands.map(rewrite) };
    if (test.kind === "unary") return { ...test, operand: rewrite(test.operand) };
    if (test.kind !== "subquery" || test.form !== "exists" || test.query.kind !== "select") {
      return test;
    }
    const found = isFencedHop(test.query) ? asMembership(from, test.query) : undefined;
    if (found === undefined) return test;
    const alias = cx.alias("linked");
    const value: SqlExpr = { kind: "subquery", form: "array", query: found.values };
    const list = select({ items: [{ name: "ids", value }], offset: literal(0) });
    from = from.toSpliced(found.after + 1, 0, subqueryItem(list, alias, true));
    return isTrue({ kind: "any", left: found.outer, array: column(alias, "ids") });
  }
  const movable = relation.anchored && !factsOf(given).fails &&
    from.every(({ join }) => join !== "full");
  const test = movable ? rewrite(given) : given;
  return [{ ...relation, from }, test];
}
