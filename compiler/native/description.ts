/** What the compiler asks a database about a statement, and what it learns. Both are plain JSON. */

import { canonical, digest } from "../../runtime/bundle/integrity.ts";
import type { StoreSchema } from "../../runtime/bundle/schema.ts";
import type { NativeQuery } from "../../runtime/bundle/native.ts";
import type { ValueType } from "../../runtime/values/value_type.ts";
import type { Problem, Span } from "../diagnostics/diagnostic.ts";
import type { Edit } from "./edited_text.ts";

/** A column of the statement that a `GRAPH_TABLE` reads, and the type that it is read as. */
export interface OuterColumn extends Span {
  readonly type: ValueType;
}

export interface Question {
  /** PostgreSQL's own SQL, with numbered parameters. All offsets and spans refer to it. */
  readonly sql: string;
  /** The numbers of the parameters that may be null, however the statement uses them. */
  readonly nullable: readonly number[];
  /** The offsets of the `t.*` that stand for `sqlc.embed(t)`. */
  readonly embedsAt: readonly number[];
  /** The offsets of the `NULL`s that stand for columns of a `GRAPH_TABLE` that are never null. */
  readonly nonNullAt: readonly number[];
  readonly outerColumns: readonly OuterColumn[];
}

export interface DescribedParameter {
  /** It is absent if the statement only tests the parameter for null. */
  readonly type?: ValueType | undefined;
  readonly isOptional: boolean;
}

export interface DescribedColumn {
  /** With nullability. An embedded table is a Struct. */
  readonly type: ValueType;
  /** The same, with the shapes of the JSON in it, if any are known. */
  readonly shape?: ValueType | undefined;
  /** The position in `embedsAt` of the table that it embeds. */
  readonly embed?: number | undefined;
  readonly notNull: NativeQuery["notNull"];
  readonly inJson: NativeQuery["inJson"];
}

export interface Description extends Pick<NativeQuery, "signature" | "isCommand" | "written"> {
  readonly parameters: readonly DescribedParameter[];
  readonly columns: readonly DescribedColumn[];
  /** Whether it writes, locks rows or calls a volatile function. */
  readonly hasEffects: boolean;
  /** The column lists that take the place of each `*`, and the casts that null tests need. */
  readonly edits: readonly Edit[];
  readonly warnings: readonly Problem[];
}

/** A description, or why the statement has none. */
export type Answer = Description | { readonly problem: Problem };

/** Answers by the key of their question. */
export type Answers = ReadonlyMap<string, Answer>;

export function keyOf(question: Question, store: StoreSchema | undefined): string {
  return digest(canonical({ ...question, store })).slice(0, 24);
}
