import type { Printed } from "../../sql/print.ts";
import { comment } from "../../sql/quote.ts";
import { type Choices, render, type Template } from "../../sql/template.ts";
import type { SqlType } from "../../sql/tree.ts";
import { digest } from "./integrity.ts";

export interface Statement {
  /** Made from a hash of the text and the parameter types. If empty, it is not kept prepared. */
  readonly name: string;
  readonly text: string;
  /** Present if it has other forms, among which the runtime picks. */
  readonly template?: Template | undefined;
  readonly types: readonly SqlType[];
  /** The position of the parameter that limits a search, if it has one. */
  readonly budget?: number | undefined;
}

/** Names a statement by its content, and opens it with a comment for `pg_stat_statements`. */
export function namedStatement(query: string, sql: string, types: readonly SqlType[]): Statement {
  const hash = digest(JSON.stringify([query, sql, types])).slice(0, 16);
  return { name: `skerry_${hash}`, text: `${comment(`${query} ${hash}`)}\n${sql}`, types };
}

/** The same, for a statement that may have several forms. Its text has all the optional parts. */
export function namedTemplate(
  query: string,
  { text, template, params }: Printed,
): Statement {
  const types = params.map(({ type }) => type);
  const statement = namedStatement(query, text, types);
  if (template === undefined) return statement;
  return { ...statement, template: [statement.text.slice(0, -text.length), ...template] };
}

/** Gives one form of a statement, under a name of its own. */
export function pickForm(statement: Statement, choices: Choices): Statement {
  const text = statement.template ? render(statement.template, choices) : statement.text;
  if (text === statement.text) return statement;
  return { ...statement, name: `${statement.name}_${digest(text).slice(0, 8)}`, text };
}

export function preparation({ name, text, types }: Statement): string {
  return `PREPARE ${name}${types.length > 0 ? `(${types.join(", ")})` : ""} AS\n${text}`;
}
