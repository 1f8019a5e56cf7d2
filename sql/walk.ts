/** The one walk over the SQL tree. */

import type { Ordering, Query, Select, SqlExpr } from "./tree.ts";

export interface Visit {
  expr(expr: SqlExpr): SqlExpr;
  query(query: Query): Query;
}

function orderings(list: readonly Ordering[], { expr }: Visit): Ordering[] {
  return list.map((ordering) => ({ ...ordering, by: expr(ordering.by) }));
}

/** Rebuilds an expression from what `visit` gives for its direct parts. */
export function mapExpr(node: SqlExpr, visit: Visit): SqlExpr {
  if (
    node.kind === "column" || node.kind === "wholeRow" || node.kind === "param" ||
    node.kind === "literal" || node.kind === "default"
  ) return node;
  const { expr, query } = visit;
  const list = (items: readonly SqlExpr[]): SqlExpr[] => items.map((item) => expr(item));
  switch (node.kind) {
    case "binary":
      return { kind: node.kind, op: node.op, left: expr(node.left), right: expr(node.right) };
    case "logic":
      return { ...node, operands: list(node.operands) };
    case "unary":
    case "is":
    case "cast":
    case "collate":
    case "output":
    case "fit":
      return { ...node, operand: expr(node.operand) };
    case "ifTable":
      return { ...node, then: expr(node.then), otherwise: expr(node.otherwise) };
    case "any":
      return { ...node, left: expr(node.left), array: expr(node.array) };
    case "in":
      return { ...node, left: expr(node.left), query: query(node.query) };
    case "case": {
      const branches = node.branches.map(({ when, then }) => ({
        when: expr(when),
        then: expr(then),
      }));
      return { ...node, branches, otherwise: node.otherwise && expr(node.otherwise) };
    }
    case "array":
    case "rowValue":
      return { ...node, items: list(node.items) };
    case "subscript":
      return { ...node, array: expr(node.array), index: expr(node.index) };
    case "subquery":
      return { ...node, query: query(node.query) };
    case "call": {
      const { args, orderBy, filter, over } = node;
      return {
        ...node,
        args: args === "*" ? args : list(args),
        filter: filter && expr(filter),
        ...orderBy && { orderBy: orderings(orderBy, visit) },
        ...over &&
          {
            over: {
              ...over,
              partitionBy: list(over.partitionBy),
              orderBy: orderings(over.orderBy, visit),
            },
          },
      };
    }
  }
}

/** Rebuilds all of a select but its `FROM`. */
export function mapClauses(select: Select, visit: Visit): Select {
  const { expr } = visit;
  return {
    ...select,
    items: select.items.map((item) => ({ ...item, value: expr(item.value) })),
    where: select.where.map((condition) => expr(condition)),
    distinctOn: select.distinctOn?.map((key) => expr(key)),
    groupBy: select.groupBy?.map((key) => expr(key)),
    orderBy: select.orderBy && orderings(select.orderBy, visit),
    limit: select.limit && expr(select.limit),
    offset: select.offset && expr(select.offset),
  };
}

/** Shows `visit` the direct parts of a query: its expressions, and the queries that it is made of. */
export function visitParts(query: Query, visit: Visit): void {
  if (query.kind === "compound") [query.left, query.right].forEach(visit.query);
  else if (query.kind === "recursive") [query.definition, query.body].forEach(visit.query);
  else {
    mapClauses(query, visit);
    for (const { source } of query.from) if (source.kind === "query") visit.query(source.query);
  }
}
