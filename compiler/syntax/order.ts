/** `ORDER BY`. A key or a direction that the caller picks becomes one key for each choice. */

import { literal, operator, parseExpression } from "./expression.ts";
import { syntaxError } from "./lexer.ts";
import type { Parser } from "./parser.ts";
import type { SortItem, Syntax } from "./syntax.ts";

/** Something that applies if all of `tests` hold. */
interface Alternative<T> {
  readonly value: T;
  readonly tests: readonly Syntax[];
}

function picked<T>(
  p: Parser,
  parameter: Syntax & { kind: "parameter" },
  options: ReadonlyMap<string, T>,
): Alternative<T>[] {
  const { name, span } = parameter;
  p.choices.set(name, [...new Set([...p.choices.get(name) ?? [], ...options.keys()])]);
  return [...options].map(([option, value]) => ({
    value,
    tests: [operator("eq", "OF", span, parameter, literal(option, span))],
  }));
}

function keys(p: Parser): Alternative<Syntax>[] {
  const first = parseExpression(p);
  if (first.kind !== "parameter" || !p.take("OF")) return [{ value: first, tests: [] }];
  const options = new Map<string, Syntax>();
  p.between("(", ")", () =>
    p.list(() => {
      const value = parseExpression(p);
      const name = p.take("AS")
        ? p.name().text
        : value.kind === "property"
        ? value.name.text
        : value.kind === "name"
        ? value.name
        : undefined;
      if (name === undefined || options.has(name)) {
        syntaxError(value.span, "Each key to pick from needs a name of its own", "Add AS name");
      }
      options.set(name, value);
    }));
  return picked(p, first, options);
}

function directions(p: Parser): Alternative<boolean>[] {
  if (p.peek().kind !== "parameter") {
    return [{
      value: p.takeAny("DESC", "DESCENDING", "ASC", "ASCENDING")?.startsWith("DESC") ?? false,
      tests: [],
    }];
  }
  const token = p.next();
  return picked(
    p,
    { kind: "parameter", name: token.text, span: p.spanFrom(token) },
    new Map([["asc", false], ["desc", true]]),
  );
}

export function parseOrderBy(p: Parser): SortItem[] {
  if (!p.take("ORDER", "BY")) return [];
  return p.list(() => {
    const [possible, ways] = [keys(p), directions(p)];
    const nullsFirst = p.take("NULLS", "FIRST") || (p.take("NULLS", "LAST") ? false : undefined);
    return possible.flatMap((key) =>
      ways.map(({ value: descending, tests }): SortItem => {
        const { span } = key.value;
        const [first, second] = [...key.tests, ...tests];
        const test = first && second ? operator("and", "AND", span, first, second) : first;
        const value: Syntax = test
          ? { kind: "case", branches: [[test, key.value]], otherwise: literal(null, span), span }
          : key.value;
        return { value, descending, nullsFirst: nullsFirst ?? descending };
      })
    );
  }).flat();
}
