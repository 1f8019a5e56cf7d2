/**
 * The nodes that write to the user's tables, or to those of the store, in terms of rows and columns. A rule makes them from the
 * clauses that write vertices and edges, and the backend makes them parts of one statement.
 *
 * `mapping` names the label or the edge type whose rows are written.
 */

import type { Branch, LogicalStep, Step } from "./nodes.ts";
import type { Rewrite } from "./walk.ts";

export interface Assignment<E> {
  readonly column: string;
  /** Undefined stands for `DEFAULT`. */
  readonly value: E | undefined;
  /** If given, the column is assigned only if this holds. It must not depend on data. */
  readonly condition?: E | undefined;
}

export interface Insert<C, E> {
  readonly kind: "insertRow";
  readonly mapping: string;
  readonly assignments: readonly Assignment<E>[];
  /** For an edge, its source and target. */
  readonly ends: readonly C[];
  readonly bind: C;
}

/** The assignments read `target` as it is when it has been locked. `bind` is the row afterwards. */
export interface Update<C, E> {
  readonly kind: "updateRow";
  readonly mapping: string;
  readonly target: C;
  readonly assignments: readonly Assignment<E>[];
  /** The foreign keys that are given a new edge, and so must not hold one yet. */
  readonly vacant: readonly { readonly type: string; readonly columns: readonly string[] }[];
  readonly bind: C;
}

export interface Delete<C> {
  readonly kind: "deleteRow";
  readonly mapping: string;
  readonly target: C;
  /** Whether the references to the row are removed too. */
  readonly detach: boolean;
}

/** An upsert: updates the row that has the values of `match`, or else inserts one. */
export interface Merge<C, E> {
  readonly kind: "mergeRow";
  readonly mapping: string;
  readonly match: readonly Assignment<E>[];
  /** Those of the matched columns that a unique index must cover. */
  readonly unique: readonly string[];
  /** All the columns of a new row. */
  readonly onCreate: readonly Assignment<E>[];
  /** The row that is found, as `onMatch` reads it. */
  readonly target: C;
  readonly onMatch: readonly Assignment<E>[];
  readonly ends: readonly C[];
  readonly bind: C;
}

/** What the statement takes for granted about its input rows. The runtime checks it before sending. */
export interface Assume<E> {
  readonly kind: "assume";
  readonly holds: readonly E[];
  /** No two input rows agree on all of these. */
  readonly distinct: readonly E[];
}

/**
 * Makes a write to the store give up, unless the versions in every row hold from now on for ever.
 * `from` and `to` are the ends of the period in which they all hold.
 */
export interface RequirePresent<C> {
  readonly kind: "requirePresent";
  readonly from: C;
  readonly to: C;
}

/** A semi-join with the statement's input rows: keeps a row if `own` equals `given` for any of them. */
export interface AmongInputs<E> {
  readonly kind: "amongInputs";
  readonly own: E;
  readonly given: E;
}

/** Two ways to make all the changes of a query, which bind `binds` alike. */
export interface OneStatement<C, E> {
  readonly kind: "oneStatement";
  /** The reads and the nodes above. It is used if the backend and the tables allow. */
  readonly direct: Branch<C, E>;
  /** The clauses as they were, for the runtime to apply in memory. */
  readonly otherwise: Branch<C, E>;
  readonly binds: readonly C[];
  /** Whether each input row is known to lead to at most one row. */
  readonly isSingleRow: boolean;
  /** Whether anything reads the rows that it gives. */
  readonly givesRows: boolean;
}

export type RowWrite<C, E> = Insert<C, E> | Update<C, E> | Delete<C> | Merge<C, E>;

export type TableWrite<C, E> =
  | RowWrite<C, E>
  | Assume<E>
  | RequirePresent<C>
  | AmongInputs<E>
  | OneStatement<C, E>;

export function isRowWrite<C, E>(step: Step<C, E>): step is RowWrite<C, E> {
  return ["insertRow", "updateRow", "deleteRow", "mergeRow"].includes(step.kind);
}

export function isTableWrite<C, E>(step: Step<C, E>): step is TableWrite<C, E> {
  return ["assume", "requirePresent", "amongInputs", "oneStatement"].includes(step.kind) ||
    isRowWrite(step);
}

export function mapTableWrite<C, E, D, G>(
  node: TableWrite<C, E>,
  { use, bind, body, steps }: Rewrite<C, E, D, G, LogicalStep<D, G>>,
): TableWrite<D, G> {
  const uses = (columns: readonly C[]): D[] => columns.map((column) => use(column));
  const bodies = (all: readonly E[]): G[] => all.map((each) => body(each));
  const assign = (assignments: readonly Assignment<E>[]): Assignment<G>[] =>
    assignments.map(({ column, value, condition }) => ({
      column,
      value: value && body(value),
      condition: condition && body(condition),
    }));
  const branch = (of: Branch<C, E>): Branch<D, G> => ({
    steps: steps(of.steps),
    columns: uses(of.columns),
  });
  switch (node.kind) {
    case "insertRow":
      return {
        ...node,
        assignments: assign(node.assignments),
        ends: uses(node.ends),
        bind: bind(node.bind),
      };
    case "updateRow":
      return {
        ...node,
        target: use(node.target),
        assignments: assign(node.assignments),
        bind: bind(node.bind),
      };
    case "deleteRow":
      return { ...node, target: use(node.target) };
    case "mergeRow":
      return {
        ...node,
        match: assign(node.match),
        onCreate: assign(node.onCreate),
        target: bind(node.target),
        onMatch: assign(node.onMatch),
        ends: uses(node.ends),
        bind: bind(node.bind),
      };
    case "requirePresent":
      return { ...node, from: use(node.from), to: use(node.to) };
    case "amongInputs":
      return { ...node, own: body(node.own), given: body(node.given) };
    case "assume":
      return { ...node, holds: bodies(node.holds), distinct: bodies(node.distinct) };
    case "oneStatement":
      return {
        ...node,
        direct: branch(node.direct),
        otherwise: branch(node.otherwise),
        binds: node.binds.map((column) => bind(column)),
      };
  }
}
