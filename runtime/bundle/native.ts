/** What a bundle says of a native query, which is a statement of a `.sql` file. docs/bundle.md explains it. */

import type { QualifiedName } from "../../sql/tree.ts";
import type { ValueType } from "../values/value_type.ts";

/** What a call gives: all rows, the first row or null, nothing, or the number of rows changed. */
export type ResultKind = "many" | "one" | "exec" | "execrows";

/** A `NOT NULL` constraint. The table is named as the statement, or a view that it reads, names it. */
export interface NotNullColumn {
  readonly table: QualifiedName;
  readonly column: string;
}

/** A column whose value goes into JSON, where Describe does not show its name or its type. */
export interface JsonColumn extends NotNullColumn {
  readonly type: ValueType;
}

/** The types that PostgreSQL gave a statement. They are never nullable, since Describe does not say. */
export interface Signature {
  readonly parameters: readonly ValueType[];
  readonly columns: readonly { readonly name: string; readonly type: ValueType }[];
}

/**
 * A native query has no functions, and one PostgreSQL island. In the terms of that island's
 * parameters, a register is the position of one of the query's parameters.
 */
export interface NativeQuery {
  readonly kind: ResultKind;
  /** Whether it is a utility command, such as `TRUNCATE` or `CALL`, which `PREPARE` does not take. */
  readonly isCommand: boolean;
  /** The parameters of a `GRAPH_TABLE` follow those that this lists. */
  readonly signature: Signature;
  /** The positions of the query's columns that gather several of the statement's into an object. */
  readonly embedded: readonly number[];
  /** The constraints without which a result column could be null although its type says otherwise. */
  readonly notNull: readonly NotNullColumn[];
  /** The columns that the shapes of its JSON results are made of. */
  readonly inJson: readonly JsonColumn[];
  /** The tables that it writes. */
  readonly written: readonly QualifiedName[];
}
