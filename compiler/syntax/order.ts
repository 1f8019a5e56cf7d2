/** Parses `ORDER BY`, in which the caller may pick a key or a direction: `$key OF (a, b) $way`. */

import { parseExpression, unwrapExpression } from "./expression.ts";
import { syntaxProblem } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import { parseParameter } from "./primary.ts";
import type { Expression, KeyChoice, SortItem } from "./tree/mod.ts";

/** Whether the expression is a parameter, with or without a type. */
function isSelector(p: Parser, expression: Expression): boolean {
  const inner = unwrapExpression(p, expression);
  return (inner.kind === "cast" ? unwrapExpression(p, inner.value) : inner).kind === "parameter";
}

/** Parses one key to pick from. `taken` holds the names of the keys before it. */
function parseOption(p: Parser, taken: Set<string>): KeyChoice["options"][number] {
  const value = parseExpression(p);
  const alias = p.take("AS") ? p.name() : undefined;
  const inner = unwrapExpression(p, value);
  const name = alias?.text ??
    (inner.kind === "property" ? inner.name.text : inner.kind === "name" ? inner.name : undefined);
  if (name === undefined || taken.has(name)) {
    const message = "Each key to pick from needs a name of its own";
    p.report(syntaxProblem(value.span, message, "Add AS name"));
  } else taken.add(name);
  return { value, alias };
}

function parseKey(p: Parser): SortItem["key"] {
  const selector = parseExpression(p);
  if (!p.at("OF") || !isSelector(p, selector)) return selector;
  const keyword = p.spanFrom(p.next());
  const taken = new Set<string>();
  const options = p.between("(", ")", () => p.list(() => parseOption(p, taken)));
  return { kind: "keyChoice", selector, keyword, options, span: p.spanFrom(selector.span) };
}

function parseDirection(p: Parser): SortItem["direction"] {
  if (p.peek().kind === "parameter") return parseParameter(p);
  if (p.takeAny("DESC", "DESCENDING")) return "DESC";
  return p.takeAny("ASC", "ASCENDING") && "ASC";
}

function parseSortItem(p: Parser): SortItem {
  const key = parseKey(p);
  const direction = parseDirection(p);
  const nulls = p.take("NULLS", "FIRST") ? "FIRST" : p.take("NULLS", "LAST") ? "LAST" : undefined;
  return { key, direction, nulls, span: p.spanFrom(key.span) };
}

export function parseOrderBy(p: Parser): SortItem[] {
  return p.take("ORDER", "BY") ? p.list(() => parseSortItem(p)) : [];
}
