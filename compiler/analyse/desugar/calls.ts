/**
 * Rewrites calls so that every argument is given by position, and completes window frames.
 *
 *     position(a IN b)                                   →   position(b, a)
 *     trim(LEADING 'x' FROM s)                           →   ltrim(s, 'x')
 *     percentile_cont(0.5) WITHIN GROUP (ORDER BY x)     →   percentile_cont(x, 0.5)
 */

import type { Frame, FrameBound } from "../../../sql/tree.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { INTERVAL_PARTS } from "../../syntax/call.ts";
import type { CallSyntax, Syntax, WindowSyntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { type Context, literal } from "./context.ts";
import { desugarExpression, desugarExpressions, desugarOptional } from "./expressions.ts";
import { desugarOrderBy } from "./order.ts";

const TRIM_FUNCTIONS = { LEADING: "ltrim", TRAILING: "rtrim", BOTH: "btrim" } as const;
const FRAME_UNITS = { ROWS: "rows", RANGE: "range", GROUPS: "groups" } as const;

function desugarFrameBound(cx: Context, bound: Tree.FrameBound): FrameBound<Syntax> {
  if (!("offset" in bound)) return { kind: bound.kind };
  return { kind: bound.kind, offset: desugarExpression(cx, bound.offset) };
}

function desugarFrame(cx: Context, { unit, start, end }: Tree.Frame): Frame<Syntax> {
  return {
    unit: FRAME_UNITS[unit],
    start: desugarFrameBound(cx, start),
    end: end ? desugarFrameBound(cx, end) : { kind: "current" },
  };
}

export function desugarWindow(cx: Context, window: Tree.Window): WindowSyntax {
  return {
    base: window.base,
    partitionBy: desugarExpressions(cx, window.partitionBy),
    orderBy: desugarOrderBy(cx, window.orderBy),
    frame: window.frame && desugarFrame(cx, window.frame),
  };
}

/** A part of `make_interval` that is not given is zero. */
function desugarIntervalParts(
  cx: Context,
  parts: readonly Tree.IntervalArgument[],
  span: Span,
): Syntax[] {
  const args = INTERVAL_PARTS.map(() => literal(0n, span));
  let position = 0;
  for (const { name, value } of parts) {
    if (name) position = INTERVAL_PARTS.indexOf(name.text.toUpperCase());
    args[position++] = desugarExpression(cx, value);
  }
  return args;
}

function desugarArguments(
  cx: Context,
  name: string,
  { arguments: written, span }: Tree.Call,
): Omit<CallSyntax, "kind"> {
  switch (written.kind) {
    case "none":
      return { name, args: [] };
    case "star":
      return { name, args: [], star: true };
    case "values": {
      const { from, length, distinct } = written;
      const args = desugarExpressions(cx, written.values);
      if (from || length) args.push(desugarOptional(cx, from) ?? literal(1n, span));
      if (length) args.push(desugarExpression(cx, length));
      return { name, args, distinct, orderBy: desugarOrderBy(cx, written.orderBy) };
    }
    case "extract": {
      const { unit, from } = written;
      return { name, args: [literal(unit.text, unit.span), desugarExpression(cx, from)] };
    }
    case "interval":
      return { name, args: desugarIntervalParts(cx, written.parts, span) };
    case "position":
      return { name, args: desugarExpressions(cx, [written.part, written.text]).reverse() };
    case "trim": {
      const values = desugarExpressions(cx, written.values);
      const from = desugarOptional(cx, written.from);
      return {
        name: TRIM_FUNCTIONS[written.side ?? "BOTH"],
        args: from ? [from, ...values] : values,
      };
    }
  }
}

export function desugarCall(cx: Context, node: Tree.Call): Syntax & CallSyntax {
  const spelled = node.name.map(({ text }) => text).join(".");
  const call = desugarArguments(cx, spelled.toLowerCase(), node);
  const sorted = desugarOptional(cx, node.withinGroup);
  return {
    kind: "call",
    spelled,
    ...call,
    args: sorted ? [sorted, ...call.args] : call.args,
    filter: desugarOptional(cx, node.filter),
    over: node.over && desugarWindow(cx, node.over),
    span: node.span,
  };
}
