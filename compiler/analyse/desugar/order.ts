/**
 * Rewrites a sort key or a direction that the caller picks as one key for each choice.
 *
 *     $key OF (a, b)   →   CASE WHEN $key = 'a' THEN a END, CASE WHEN $key = 'b' THEN b END
 *
 * The keys that were not picked are null in every row, so they leave the order alone.
 */

import { present } from "../../../runtime/errors.ts";
import { Fatal } from "../../diagnostics/diagnostic.ts";
import { syntaxProblem } from "../../syntax/lexer.ts";
import type { SortItem, Syntax } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import { type Context, literal, operator } from "./context.ts";
import { desugarExpression } from "./expressions.ts";

/** A key or a direction, with the condition under which it applies. */
interface Alternative<T> {
  readonly value: T;
  readonly condition?: Syntax;
}

const IS_DESCENDING = new Map([["asc", false], ["desc", true]]);

/** Gives one alternative for each option, and records that the parameter takes their names. */
function listAlternatives<T>(
  cx: Context,
  parameter: Syntax & { kind: "parameter" },
  options: ReadonlyMap<string, T>,
): Alternative<T>[] {
  const { name, span } = parameter;
  cx.choices.set(name, [...new Set([...cx.choices.get(name) ?? [], ...options.keys()])]);
  return [...options].map(([option, value]) => ({
    value,
    condition: operator("eq", "OF", span, parameter, literal(option, span)),
  }));
}

function findOptionName(value: Syntax): string | undefined {
  return value.kind === "property"
    ? value.name.text
    : value.kind === "name"
    ? value.name
    : undefined;
}

function listKeys(cx: Context, key: Tree.SortItem["key"]): Alternative<Syntax>[] {
  if (key.kind !== "keyChoice") return [{ value: desugarExpression(cx, key) }];
  const selector = desugarExpression(cx, key.selector);
  if (selector.kind !== "parameter") {
    const message = "A parameter of this type cannot pick a key";
    throw new Fatal(syntaxProblem(key.keyword, message, "Remove the type"));
  }
  const options = key.options.map((option): [string, Syntax] => {
    const value = desugarExpression(cx, option.value);
    return [present(option.alias?.text ?? findOptionName(value)), value];
  });
  return listAlternatives(cx, selector, new Map(options));
}

function desugarSortItem(cx: Context, { key, direction, nulls }: Tree.SortItem): SortItem[] {
  const keys = listKeys(cx, key);
  const directions: Alternative<boolean>[] = typeof direction === "object"
    ? listAlternatives(cx, direction, IS_DESCENDING)
    : [{ value: direction === "DESC" }];
  return keys.flatMap(({ value, condition: ofKey }) =>
    directions.map(({ value: descending, condition: ofDirection }): SortItem => {
      const { span } = value;
      const condition = ofKey && ofDirection
        ? operator("and", "AND", span, ofKey, ofDirection)
        : ofKey ?? ofDirection;
      return {
        value: condition
          ? { kind: "case", branches: [[condition, value]], otherwise: literal(null, span), span }
          : value,
        descending,
        nullsFirst: nulls ? nulls === "FIRST" : descending,
      };
    })
  );
}

export function desugarOrderBy(cx: Context, items: readonly Tree.SortItem[]): SortItem[] {
  return items.flatMap((item) => desugarSortItem(cx, item));
}
