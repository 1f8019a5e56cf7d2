/** Rewrites projections: every column gets its name, and every kind of limit becomes a count. */

import type { Item, Paging, ProjectionSyntax, Syntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { desugarWindow } from "./calls.ts";
import { nameSqlColumn } from "./column_names.ts";
import { type Context, literal } from "./context.ts";
import { desugarExpression, desugarExpressions, desugarOptional } from "./expressions.ts";
import { desugarOrderBy } from "./order.ts";

/** Without an alias, a graph query names a column after the text of its expression. */
function desugarItem(cx: Context, item: Tree.Item): Item {
  if (item.kind === "star") return item;
  const value = desugarExpression(cx, item.value);
  if (item.alias) return { kind: "value", value, name: item.alias.text, aliased: true };
  const { start, end } = item.value.span;
  const text = value.kind === "name" ? value.name : cx.source.slice(start, end);
  return { kind: "value", value, name: cx.sql ? nameSqlColumn(value) : text, aliased: false };
}

/** Gives a projection without grouping and paging, which the query around it adds. */
export function desugarProjection(cx: Context, node: Tree.Projection): ProjectionSyntax {
  const distinct = typeof node.distinct === "boolean"
    ? node.distinct
    : desugarExpressions(cx, node.distinct);
  return {
    orderBy: [],
    skip: undefined,
    limit: undefined,
    items: node.items.map((item) => desugarItem(cx, item)),
    distinct,
    groupBy: undefined,
    having: undefined,
    windows: new Map(),
  };
}

/** `GROUP BY (a, b)` → `GROUP BY a, b`. */
export function desugarGrouping(
  cx: Context,
  { groupBy, having, windows }: Tree.Grouping,
): Pick<ProjectionSyntax, "groupBy" | "having" | "windows"> {
  const keys = groupBy && desugarExpressions(cx, groupBy);
  return {
    groupBy: keys?.flatMap((key) => key.kind === "row" ? key.items : key),
    having: desugarOptional(cx, having),
    windows: new Map(
      windows.map(([{ text }, window]) => [text.toLowerCase(), desugarWindow(cx, window)]),
    ),
  };
}

/** `LIMIT ALL` → `LIMIT NULL`, and `FETCH FIRST ROW ONLY` → `LIMIT 1`. */
function desugarLimit(cx: Context, limit: Tree.Limit): Syntax {
  if (limit.kind === "limitAll") return literal(null, limit.span);
  return desugarOptional(cx, limit.count) ?? literal(1n, limit.span);
}

export function desugarPaging(cx: Context, { orderBy, skip, limit }: Tree.Paging): Paging {
  return {
    orderBy: desugarOrderBy(cx, orderBy),
    skip: desugarOptional(cx, skip),
    limit: limit && desugarLimit(cx, limit),
  };
}
