/** A generated statement: SQL text in a tree, with the facts that generating and shrinking need. */

import type { Table } from "./fixture.ts";

export type Part = string | Node;

/**
 * How a right answer may vary. With `spelling`, PostgreSQL is free to pick any of several equal
 * values, such as 1.0 or 1.00. With `digits`, a float may differ in its last digits.
 */
export type Leeway = "spelling" | "digits";

export interface Node {
  readonly parts: readonly Part[];
  /** The PostgreSQL type of an expression. Other nodes have none. */
  readonly type?: string;
  /** A literal or parameter that takes its type from its context. `type` is the type that it gets. */
  readonly untyped?: boolean;
  /** A parameter, with its value as text. */
  readonly parameter?: { readonly value: string | null };
  /** The name of a column. */
  readonly name?: string;
  /** For a column, a `FROM` item that supplies its values outside this statement too. */
  readonly source?: Source | undefined;
  /** The function, operator or construct, by which failures are grouped. */
  readonly label?: string;
  /** Needs brackets when it is the operand of another operator. */
  readonly operator?: boolean;
  /** A call or cast, which may raise an error. */
  readonly fallible?: boolean;
  /** An operand that `CASE` or `coalesce` evaluates only for some rows. */
  readonly conditional?: boolean;
  /** The value that an `INSERT` or `UPDATE` stores in a column. */
  readonly assigned?: boolean;
  readonly leeway?: Leeway | undefined;
  /** For a column, whether equal values may be spelled differently. */
  readonly manySpellings?: boolean;
  /** A column with the case-insensitive collation. */
  readonly caseless?: boolean;
  /** Only PostgreSQL gets this text, which expresses a difference that the manual lists. */
  readonly referenceOnly?: boolean;
  /** The shrinker may leave it out. */
  readonly optional?: boolean;
  /** Stands between the parts of a list. */
  readonly separator?: string;
  /** A `HAVING`, `LIMIT`, `OFFSET` or `FETCH` clause, or a `WHERE` that correlates a subquery. */
  readonly dropsRows?: boolean;
  /** An `ORDER BY` that decides the place of every row. */
  readonly totalOrder?: boolean;
  /** The result columns of a query or of `RETURNING`. */
  readonly outputs?: readonly Output[];
  /** The table that a write changes. */
  readonly target?: Table;
}

export interface Expression extends Node {
  readonly type: string;
}

export interface Output {
  readonly name: string;
  readonly value: Expression;
}

export interface Source {
  /** A source can refer only to those with a lower number. */
  readonly number: number;
  readonly item: Node;
}

/** Builds a node from a template. An undefined part is left out. */
export function sql(texts: TemplateStringsArray, ...parts: (Part | undefined)[]): Node {
  const all = texts.flatMap((text, i) => [text, parts[i] ?? ""]);
  return { parts: all.filter((part) => part !== "") };
}

export function joinParts(parts: readonly Part[], separator = ", "): Node {
  return { parts, separator };
}

export function markOptional(node: Node): Node {
  return { parts: [node], optional: true };
}

export function withType(type: string, node: Node, facts: Partial<Node> = {}): Expression {
  return { ...node, ...facts, type };
}

export function getChildren(node: Node): Node[] {
  return node.parts.filter((part) => typeof part !== "string");
}

/** Lists a node and everything below it, parents first. */
export function listNodes(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const part of node.parts) if (typeof part !== "string") listNodes(part, found);
  return found;
}

export function isCaseless(value: Expression): boolean {
  return /^_?(text|varchar|bpchar|citext)$/.test(value.type) &&
    listNodes(value).some((node) => node.caseless);
}

/** Whether two values of the expression can be equal and yet be told apart, as 1.0 and 1.00 can. */
export function hasManySpellings(value: Expression): boolean {
  if (value.manySpellings !== undefined) return value.manySpellings;
  if (/^_?(numeric|float[48]|interval|jsonb|citext|bpchar)$/.test(value.type)) return true;
  return /^_?(text|varchar)$/.test(value.type) &&
    listNodes(value).some((node) => node.caseless || /citext|bpchar/.test(node.type ?? ""));
}

/** Whether sorting or grouping by the expression has one right outcome. */
export function isSortable(value: Expression): boolean {
  return value.type !== "json" && value.leeway !== "digits";
}
