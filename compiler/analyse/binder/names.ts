/** Resolves the names in expressions, and checks labels against the schema. */

import { identityOf } from "../../../runtime/values/compare.ts";
import { kindOf } from "../../../runtime/values/operands.ts";
import { edgesOfTypes, isTable, unknownName } from "../../catalog/catalog.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import type { Variable } from "../../plan/hir.ts";
import type { LabelChoices } from "../../catalog/schema.ts";
import type { Labels, Name, Syntax } from "../core_syntax.ts";
import type { Expr } from "../ast.ts";
import { isVolatileCall } from "./database_functions.ts";
import { type Binder, type Binding, type Environment, valueOf } from "./environment.ts";

function sameLetters(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** What a name in a pattern already stands for: a variable, or the row of a table in SQL. */
export function patternVariable({ scope }: Environment, name: string): Binding | undefined {
  const declared = scope.resolve("value", name);
  if (declared) return declared;
  const row = scope.resolve("table", name.toLowerCase())?.row;
  return row && { variable: row };
}

/** Several meanings make a name ambiguous. In SQL, only labels and properties mind letter case. */
function meaningsOf({ scope, binder }: Environment, name: string): readonly Binding[] {
  const declared = scope.resolveAll("value", name);
  if (declared.length > 0 || !binder.sql) return declared;
  const row = scope.resolve("table", name.toLowerCase())?.row;
  if (row !== undefined) return [{ variable: row, element: "vertex" }];
  const aliases = scope.visible("value").filter((other) =>
    other.meaning.property === undefined && sameLetters(other.name, name)
  );
  return aliases.length > 0
    ? aliases.map(({ meaning }) => meaning)
    : scope.resolveAll("open", "").map((variable) => ({ variable, property: name }));
}

/** What a name, or a name with its table, stands for; undefined for any other expression. */
export function referenceOf(env: Environment, syntax: Syntax): readonly Binding[] | undefined {
  if (syntax.kind === "name") return meaningsOf(env, syntax.name);
  if (syntax.kind !== "property" || syntax.of.kind !== "name" || !env.binder.sql) return undefined;
  const table = env.scope.resolve("table", syntax.of.name.toLowerCase());
  const name = syntax.name.text;
  const exact = table?.columns.filter((column) => column.name === name);
  if (exact?.length) return exact;
  if (table?.row !== undefined) return [{ variable: table.row, property: name }];
  return table?.columns.filter((column) =>
    column.property === undefined && sameLetters(column.name, name)
  );
}

export function mention(env: Environment, variable: Variable): void {
  for (const listener of env.listeners) listener.add(variable);
}

function mentionMeaning(env: Environment, { variable, joins = [] }: Binding): void {
  mention(env, variable);
  for (const side of joins) mentionMeaning(env, side);
}

export function bindReference(
  env: Environment,
  syntax: Syntax,
  meanings: readonly Binding[],
): Expr {
  const { span } = syntax;
  const { scope, binder } = env;
  const name = syntax.kind === "property"
    ? syntax.name.text
    : syntax.kind === "name"
    ? syntax.name
    : "";
  const wrong = (code: string, message: string, help: string): Expr => {
    binder.report({ code: `resolve/${code}`, span, message, help });
    return { kind: "error", span };
  };
  const [meaning, rival] = meanings;
  if (meaning === undefined) {
    const table = syntax.kind === "property" && syntax.of.kind === "name"
      ? scope.resolve("table", syntax.of.name.toLowerCase())
      : undefined;
    const known = table?.columns.map(({ name }) => name) ??
      [...scope.visibleNames("value"), ...scope.visibleNames("table")];
    const what = scope.visibleNames("table").length > 0 ? "column" : "variable";
    const fallback = table?.columns.length === 1
      ? `Its one column is "${
        known[0]
      }". If that holds a map, name the column, as in rows(r), and write r.${name}`
      : binder.sql
      ? "Name it in FROM or MATCH; text goes in 'single quotes'"
      : "Bind it in a pattern, and pass it on in each WITH";
    return wrong(`unknown-${what}`, `Unknown ${what} "${name}"`, didYouMean(name, known, fallback));
  }
  if (rival !== undefined) {
    return wrong(
      "ambiguous-column",
      `"${name}" could be a column of several tables`,
      "Put the table's alias before it",
    );
  }
  if (env.hidden.has(meaning.variable)) {
    return wrong(
      "ungrouped",
      `"${name}" has no single value after grouping or DISTINCT`,
      "Make it a key of the group, or use it inside an aggregate",
    );
  }
  mentionMeaning(env, meaning);
  const value = valueOf(meaning, span);
  return syntax.kind === "property" ? { ...value, span: syntax.name.span } : value;
}

const numbers = new WeakMap<Variable, number>();
let count = 0;

export function meaningKey({ variable, property }: Binding): string {
  if (!numbers.has(variable)) numbers.set(variable, count++);
  return `#${numbers.get(variable)}${property === undefined ? "" : `.${property}`}`;
}

/**
 * Text that is equal for two expressions that mean the same here. Two volatile calls are different,
 * except that SQL takes `GROUP BY random()` to mean the column that is written the same.
 */
export function keyOf(env: Environment, whole: Syntax, matchesVolatile = env.binder.sql): string {
  const key = (part: unknown): string => {
    if (typeof part === "bigint") return String(part);
    if (typeof part !== "object" || part === null) return JSON.stringify(part ?? false);
    if (Array.isArray(part)) return `[${part.map(key)}]`;
    if ("kind" in part && "span" in part) {
      const syntax = part as Syntax;
      if (syntax.kind === "literal") return kindOf(syntax.value) + identityOf(syntax.value);
      const [meaning] = referenceOf(env, syntax) ?? [];
      if (meaning !== undefined) return meaningKey(meaning);
      if (syntax.kind === "property") return `${key(syntax.of)}.${syntax.name.text}`;
      if (syntax.kind === "operator") return syntax.name + key(syntax.args);
      if (syntax.kind === "call" && !matchesVolatile && isVolatileCall(env, syntax)) {
        return `${syntax.name}@${syntax.span.start}`;
      }
      if (syntax.kind === "call" && !syntax.over && !syntax.filter && !syntax.orderBy?.length) {
        return `${syntax.name}(${syntax.distinct ? "distinct" : ""}${key(syntax.args)})`;
      }
    }
    return `{${
      Object.entries(part).flatMap(([name, value]) =>
        name === "span" || name === "shown" || name === "spelled" ? [] : key(value)
      )
    }}`;
  };
  return key(whole);
}

function checkHistory(binder: Binder, name: Name, isMapped: boolean): void {
  if (!isMapped || binder.timeClause === undefined) return;
  const help = "Remove the time clause, or keep the data in the store";
  binder.report({
    code: "check/no-history",
    span: name.span,
    message: `${name.text} is one of your own tables, and has no history`,
    help,
  });
}

export function checkedLabel(binder: Binder, name: Name): string {
  const problem = unknownName(binder.schema, "label", name.text, name.span);
  if (problem) binder.report(problem);
  checkHistory(binder, name, isTable(binder.schema, name.text));
  return name.text;
}

export function checkedType(binder: Binder, name: Name): string {
  const problem = unknownName(binder.schema, "edge type", name.text, name.span);
  if (problem) binder.report(problem);
  checkHistory(binder, name, edgesOfTypes(binder.schema, [name.text]).some(({ table }) => table));
  return name.text;
}

export function choicesOf(binder: Binder, labels: Labels): LabelChoices {
  return labels.length === 0
    ? [[]]
    : labels.map((set) => set.map((name) => checkedLabel(binder, name)));
}

export function reportRedeclared(binder: Binder, name: string, span: Span): void {
  binder.report({
    code: "resolve/already-bound",
    span,
    message: `"${name}" is already bound`,
    help: "Use another name, or mention it with nothing added",
  });
}
