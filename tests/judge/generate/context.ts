/** What the generator carries through one case, and what an expression can refer to. */

import type { Catalog, Signature } from "../catalog.ts";
import type { Random } from "../random.ts";
import type { Expression, Node, Output } from "../tree.ts";

export interface Context {
  readonly random: Random;
  readonly catalog: Catalog;
  /** Every signature of the catalog. */
  readonly signatures: readonly Signature[];
  /** Gives a number that is new in this statement, for an alias. */
  takeNumber(): number;
}

export interface Query extends Node {
  readonly outputs: readonly Output[];
  /** The names of outputs that together identify a row, if any do. */
  readonly key?: readonly string[] | undefined;
}

export interface Cte {
  readonly name: string;
  readonly query: Query;
  /** The same query in a form that needs no `WITH` clause around it. */
  readonly standalone: Node;
}

export interface Scope {
  /** The columns of this query level or, after `GROUP BY`, the grouping expressions. */
  readonly columns: readonly Expression[];
  /** The columns of enclosing queries. */
  readonly outer: readonly Expression[];
  readonly ctes: readonly Cte[];
  /** Expressions that together identify a row. Sorting by them makes an order total. */
  readonly key?: readonly Expression[] | undefined;
  /** Where aggregates are allowed, the scope of their arguments. */
  readonly ungrouped?: Scope | undefined;
  /** Where window functions are allowed, the definitions for the query's `WINDOW` clause. */
  readonly windows?: Node[] | undefined;
}

export const EMPTY_SCOPE: Scope = { columns: [], outer: [], ctes: [] };

/** Whether an expression is a column with its table's alias, which no subquery can hide. */
function isQualifiedColumn({ name, parts }: Expression): boolean {
  return name !== undefined && parts[0] !== name;
}

/** Gives the scope in which a subquery starts. */
export function enterSubquery({ columns, outer, ctes }: Scope): Scope {
  return { columns: [], outer: [...outer, ...columns.filter(isQualifiedColumn)], ctes };
}
