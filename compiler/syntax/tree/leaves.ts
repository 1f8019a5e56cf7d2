/** The nodes that hold no expression: names, labels, types and errors. */

import type { Span } from "../../diagnostics/diagnostic.ts";

export interface Node {
  readonly span: Span;
}

/** Text that the parser could not read. The span is empty where something was left out. */
export interface ErrorNode extends Node {
  readonly kind: "error";
}

export interface Name extends Node {
  /** Without its quotes. */
  readonly text: string;
  /** Set where a name was expected and none was written, as in `p.`. The text is then empty. */
  readonly missing?: true;
}

/** Alternatives, each a set of labels: `:A:B|C` is `[[A, B], [C]]`. */
export type Labels = readonly (readonly Name[])[];

/** A scalar type, such as `String`, `varchar(20)` or `shop.mood`. */
export interface NamedType extends Node {
  readonly kind: "named";
  readonly name: Name;
  /** The parts after the first, in a name with dots. */
  readonly rest: readonly Name[];
  readonly quoted: boolean;
  readonly suffix: "PRECISION" | "VARYING" | undefined;
  /** The numbers in `numeric(10, 2)`. */
  readonly modifiers: readonly bigint[];
  /** The word before `TIME ZONE`. */
  readonly zone: "WITH" | "WITHOUT" | undefined;
}

export type TypeNode =
  | NamedType
  | Node
    & (
      /** `List<T>`, `T[]` and `T?`. */
      | { readonly kind: "list" | "array" | "nullable"; readonly of: TypeNode }
      | { readonly kind: "vector"; readonly dimensions: number }
      /** `{title: String}`, or without fields `Map`. */
      | {
        readonly kind: "map";
        readonly fields: readonly (readonly [Name, TypeNode])[] | undefined;
      }
      | { readonly kind: "any" }
    );
