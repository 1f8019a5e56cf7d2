/**
 * What the generators of graph queries share. Each makes a piece of a graph query together with its
 * twin, which is plain SQL that must give the same answer. In the twin, a vertex or an edge is known
 * by the `ctid` of its row, so only PostgreSQL ever compares keys.
 */

import type { Dice } from "../support/random.ts";
import type { ColumnType, Link, Table } from "./graph_tables.ts";

export interface Context {
  readonly dice: Dice;
  /** Gives the edge type under which the schema declares a link. */
  findEdgeType(link: Link): string;
  /** Gives a name that the query has not used yet. */
  createName(prefix: string): string;
}

export interface Twins {
  readonly graph: string;
  readonly sql: string;
}

export interface Value extends Twins {
  readonly type: ColumnType;
}

/** The name is that of a variable in the graph query, and of a table alias in the twin. */
export interface Vertex {
  readonly name: string;
  readonly table: Table;
}

export interface Edge {
  readonly name: string;
  readonly link: Link;
  readonly isVariableLength: boolean;
}

/** The variables that an expression can use. */
export interface Scope {
  readonly vertices: readonly Vertex[];
  readonly values: readonly Value[];
}

/** The clauses of a graph query so far, and the `FROM` and `WHERE` that give the same rows. */
export interface Rows extends Scope {
  readonly edges: readonly Edge[];
  readonly graph: string;
  readonly from: string;
  readonly where: string;
}

/** Builds an expression whose syntax is the same in both languages. */
export function combine(print: (...operands: string[]) => string, ...operands: Twins[]): Twins {
  return {
    graph: print(...operands.map(({ graph }) => graph)),
    sql: print(...operands.map(({ sql }) => sql)),
  };
}

/** Lists the properties that make up a vertex's key, such as `n1.org_id` and `n1.id`. */
export function listKeyProperties({ name, table }: Vertex): string[] {
  return Object.keys(table.key).map((column) => `${name}.${column}`);
}
