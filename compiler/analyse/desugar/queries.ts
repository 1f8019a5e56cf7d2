/** Rewrites queries and SQL's writes as core syntax. */

import { present } from "../../../runtime/errors.ts";
import type { Alias, Name, ProjectionSyntax, Query, Syntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { desugarClause } from "./clauses.ts";
import { type Context, joinSpans, rejectErrorNode } from "./context.ts";
import { desugarExpression, desugarExpressions, desugarOptional } from "./expressions.ts";
import { desugarGrouping, desugarPaging, desugarProjection } from "./projections.ts";
import { desugarTables } from "./tables.ts";

function desugarSelect(cx: Context, node: Tree.QueryOf<"select">): Query {
  const items = desugarProjection(cx, node.projection);
  const from = desugarTables(cx, node.from);
  const where = desugarOptional(cx, node.where);
  const grouping = desugarGrouping(cx, node);
  const projection = { ...items, ...grouping, groupBy: grouping.groupBy ?? [] };
  return { kind: "select", from, where, projection, span: node.span };
}

function desugarHybrid(cx: Context, node: Tree.QueryOf<"hybrid">): Query {
  const items = desugarProjection(cx, node.projection);
  const clauses = node.clauses.map((clause) => desugarClause(cx, clause));
  const projections = [{ ...items, ...desugarGrouping(cx, node) }];
  if (node.returned) projections.push(desugarProjection(cx, node.returned));
  return { kind: "hybrid", clauses, projections, span: node.span };
}

/** A run of unions of one kind becomes one node. The other operators associate to the left. */
function desugarSetOperation(cx: Context, node: Tree.QueryOf<"setOperation">): Query {
  let left = desugarQuery(cx, node.left);
  let parts: Query[] = [];
  for (const { operator: op, all, right } of node.links) {
    if (left.kind !== "combined" || op !== "UNION" || left.op !== op || left.all !== all) {
      parts = [left];
    } else if (left.parts !== parts) parts = [...left.parts];
    parts.push(desugarQuery(cx, right));
    left = { kind: "combined", op, all, parts, span: joinSpans(left, right) };
  }
  return left;
}

/** The paging of a `SELECT` without brackets joins its projection, where it can see the tables. */
function desugarPaged(cx: Context, node: Tree.QueryOf<"paged">): Query {
  const query = desugarQuery(cx, node.query);
  const paging = desugarPaging(cx, node.paging);
  const isBracketed = node.query.kind === "parenthesised";
  if (!isBracketed && query.kind === "select") {
    return { ...query, projection: { ...query.projection, ...paging } };
  }
  if (!isBracketed && query.kind === "hybrid") {
    const last = { ...present(query.projections.at(-1)), ...paging };
    return { ...query, projections: query.projections.with(-1, last) };
  }
  return { kind: "paged", query, paging, span: joinSpans(query, node) };
}

function desugarTargetAlias({ alias }: Tree.Write): Alias | undefined {
  return alias && { name: alias, columns: [] };
}

function desugarReturning(cx: Context, { returning }: Tree.Write): ProjectionSyntax | undefined {
  return returning && { ...desugarProjection(cx, returning), groupBy: [] };
}

/** `(a, b) = (1, 2)` → `a = 1, b = 2`. */
function desugarAssignment(cx: Context, { columns, values }: Tree.Assignment): [Name, Syntax][] {
  return columns.map((column, i) => [column, desugarExpression(cx, present(values[i]))]);
}

function desugarUpdateOrDelete(cx: Context, node: Tree.QueryOf<"update" | "delete">): Query {
  return {
    kind: "change",
    target: { kind: "named", name: node.table, alias: desugarTargetAlias(node) },
    assignments: node.kind === "update"
      ? node.assignments.flatMap((assignment) => desugarAssignment(cx, assignment))
      : undefined,
    from: desugarTables(cx, node.kind === "update" ? node.from : node.using),
    where: desugarOptional(cx, node.where),
    returning: desugarReturning(cx, node),
    span: node.span,
  };
}

export function desugarQuery(cx: Context, node: Tree.Query): Query {
  const { span } = node;
  switch (node.kind) {
    case "error":
      return rejectErrorNode(node);
    case "clauses":
      return {
        kind: "clauses",
        clauses: node.clauses.map((each) => desugarClause(cx, each)),
        span,
      };
    case "select":
      return desugarSelect(cx, node);
    case "hybrid":
      return desugarHybrid(cx, node);
    case "values":
      return { kind: "values", rows: node.rows.map((row) => desugarExpressions(cx, row)), span };
    case "parenthesised":
      return desugarQuery(cx, node.inner);
    case "setOperation":
      return desugarSetOperation(cx, node);
    case "paged":
      return desugarPaged(cx, node);
    case "with": {
      const tables = node.ctes.map(({ name, columns, query }) => ({
        name,
        columns,
        query: desugarQuery(cx, query),
      }));
      const body = desugarQuery(cx, node.body);
      return { kind: "with", recursive: node.recursive, tables, body, span };
    }
    case "insert":
      return {
        kind: "insert",
        label: node.table,
        alias: desugarTargetAlias(node),
        columns: node.columns,
        source: node.source && desugarQuery(cx, node.source),
        returning: desugarReturning(cx, node),
        span,
      };
    case "update":
    case "delete":
      return desugarUpdateOrDelete(cx, node);
  }
}
