/**
 * Rewrites the clauses of a graph query. Every change to properties becomes a change by a map.
 *
 *     SET n.x = 1   →   SET n += {x: 1}
 *     REMOVE n.x    →   SET n += {x: null}
 */

import type { ChangeSyntax, Clause, Syntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { type Context, joinSpans, literal, rejectErrorNode } from "./context.ts";
import { desugarExpression, desugarExpressions, desugarOptional } from "./expressions.ts";
import { desugarPattern, desugarPreferences } from "./patterns.ts";
import { desugarPaging, desugarProjection } from "./projections.ts";

function desugarChange(cx: Context, change: Tree.Change): ChangeSyntax {
  const target = desugarExpression(cx, change.target);
  switch (change.kind) {
    case "setLabels":
    case "removeLabels": {
      const remove = change.kind === "removeLabels";
      return { kind: "labels", target, labels: change.labels.flat(), remove };
    }
    case "setProperties": {
      const value = desugarExpression(cx, change.value);
      return { kind: "properties", target, value, replace: change.operator === "=" };
    }
    case "setProperty":
    case "removeProperty": {
      if (target.kind !== "property") return rejectErrorNode({ kind: "error", span: target.span });
      const value = change.kind === "setProperty"
        ? desugarExpression(cx, change.value)
        : literal(null, target.span);
      const span = joinSpans(target, change);
      const map: Syntax = { kind: "map", entries: [[target.name, value]], span };
      return { kind: "properties", target: target.of, value: map, replace: false };
    }
  }
}

export function desugarClause(cx: Context, clause: Tree.Clause | Tree.ErrorNode): Clause {
  if (clause.kind === "error") return rejectErrorNode(clause);
  const span = clause.anchor;
  switch (clause.kind) {
    case "match": {
      const patterns = clause.patterns.map((pattern) => desugarPattern(cx, pattern));
      const where = desugarOptional(cx, clause.where);
      return { kind: "match", optional: clause.optional, patterns, where, span };
    }
    case "resolve":
      return {
        kind: "resolve",
        optional: clause.optional,
        pattern: desugarPattern(cx, clause.pattern),
        where: desugarOptional(cx, clause.where),
        prefer: desugarPreferences(clause.prefer),
        shadowBy: desugarExpressions(cx, clause.shadowBy),
        span,
      };
    case "unwind":
      return { kind: "unwind", list: desugarExpression(cx, clause.list), name: clause.name, span };
    case "with":
    case "return":
      return {
        kind: clause.kind,
        projection: {
          ...desugarProjection(cx, clause.projection),
          ...desugarPaging(cx, clause.paging),
        },
        where: desugarOptional(cx, clause.where),
        span,
      };
    case "create": {
      const patterns = clause.patterns.map((pattern) => desugarPattern(cx, pattern));
      return { kind: "create", patterns, span };
    }
    case "merge": {
      const pattern = desugarPattern(cx, clause.pattern);
      const onCreate: ChangeSyntax[] = [];
      const onMatch: ChangeSyntax[] = [];
      for (const { on, changes } of clause.actions) {
        const list = on === "CREATE" ? onCreate : onMatch;
        for (const change of changes) list.push(desugarChange(cx, change));
      }
      return { kind: "merge", pattern, onCreate, onMatch, span };
    }
    case "set":
    case "remove":
      return { kind: "set", changes: clause.changes.map((each) => desugarChange(cx, each)), span };
    case "delete": {
      const targets = desugarExpressions(cx, clause.targets);
      return { kind: "delete", targets, detach: clause.detach, span };
    }
  }
}
