/** The tree at which every front end ends. Names are resolved; types are as written. */

import type { Pipeline } from "../plan/nodes.ts";
import type { Value } from "../../runtime/values/value.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import type { Variable } from "../plan/hir.ts";
import type { NamedType, Type, TypeDefinition, TypeParameter } from "../types/type.ts";
import type { LibraryFunction } from "./jexpr/library/function.ts";

export type Expr =
  & { readonly span: Span }
  & (
    | { readonly kind: "literal"; readonly value: Value }
    | { readonly kind: "variable"; readonly variable: Variable }
    | {
      readonly kind: "input";
      readonly name: string;
      readonly type: Type;
      readonly fallback?: Expr | undefined;
    }
    /** When the call began. */
    | { readonly kind: "now" }
    | {
      readonly kind: "let";
      readonly variable: Variable;
      readonly value: Expr;
      readonly body: Expr;
    }
    | { readonly kind: "if"; readonly test: Expr; readonly then: Expr; readonly otherwise: Expr }
    | {
      readonly kind: "case";
      readonly branches: readonly (readonly [test: Expr, value: Expr])[];
      readonly otherwise: Expr;
    }
    /** In J-Expr, static widening. In text, what a place expects: a literal or a parameter is read as that. */
    | {
      readonly kind: "ascribe";
      readonly value: Expr;
      readonly type: Type;
      /** In text: the value takes this wider type. */
      readonly widens?: true;
    }
    | {
      readonly kind: "function";
      readonly generics: readonly TypeParameter[];
      readonly params: readonly { readonly variable: Variable; readonly type: Type }[];
      readonly result: Type;
      readonly body: Expr;
    }
    /** A mention of a generic function with its type arguments written out. */
    | { readonly kind: "instantiate"; readonly generic: Expr; readonly args: readonly Type[] }
    | { readonly kind: "library"; readonly item: LibraryFunction }
    /** The function that makes a value of a newtype. */
    | { readonly kind: "constructor"; readonly definition: TypeDefinition }
    | { readonly kind: "call"; readonly callee: Expr; readonly args: readonly Expr[] }
    /** A struct's field, a tuple's position, or a property. */
    | { readonly kind: "field"; readonly of: Expr; readonly name: string | number }
    | { readonly kind: "index"; readonly of: Expr; readonly index: Expr }
    /** With `unifies`, the items take one type, as in SQL's `ARRAY[…]`. */
    | {
      readonly kind: "list" | "tuple";
      readonly items: readonly Expr[];
      readonly unifies?: boolean;
    }
    | { readonly kind: "struct"; readonly fields: readonly (readonly [string, Expr])[] }
    | { readonly kind: "dict"; readonly entries: readonly (readonly [Expr, Expr])[] }
    /** A function of the intrinsics table, which holds its overloads. `shown` is as it was written. */
    | {
      readonly kind: "intrinsic";
      readonly name: string;
      readonly shown: string;
      /** Whether numbers among its operands are first widened to one type, as in SQL. */
      readonly unifies?: boolean;
      readonly args: readonly Expr[];
    }
    /** A function of the application or of the database, which `graph.jsonc` declares. */
    | { readonly kind: "host"; readonly name: string; readonly args: readonly Expr[] }
    | {
      readonly kind: "database";
      readonly name: string;
      readonly args: readonly Expr[];
      /** The call of a built-in function of the same name, which stands unless an overload fits exactly. */
      readonly builtIn?: Expr | undefined;
    }
    /** `modifiers` are the numbers in `numeric(10, 2)`. */
    | {
      readonly kind: "cast";
      readonly value: Expr;
      readonly type: Type;
      readonly modifiers: readonly bigint[];
    }
    /** Compares two row values, field by field. `name` is that of the intrinsic for one pair. */
    | {
      readonly kind: "rowComparison";
      readonly name: string;
      readonly shown: string;
      readonly pairs: readonly (readonly [Expr, Expr])[];
    }
    /** A row of a table as JSON. */
    | { readonly kind: "rowToJson"; readonly fields: readonly (readonly [string, Expr])[] }
    /** A value that SQL assigns to a property of a label, converted for it. */
    | {
      readonly kind: "assigned";
      readonly label: string;
      readonly name: string;
      readonly value: Expr;
    }
    | {
      readonly kind: "fold";
      readonly list: Expr;
      readonly initial: Expr;
      readonly total: Variable;
      readonly item: Variable;
      readonly body: Expr;
    }
    | { readonly kind: "pipeline"; readonly pipeline: Pipeline<Variable, Expr> }
    /** Stands in for what was already reported. */
    | { readonly kind: "error" }
  );

/** The few habits in which the languages differ and that the tree does not spell out. */
export type Dialect = "jexpr" | "graph" | "sql";

export interface Program {
  readonly dialect: Dialect;
  readonly body: Expr;
  /** The names of a text query's columns. Its body then gives a list of rows. */
  readonly columns?: readonly string[];
  /** The only strings that some of its parameters take. */
  readonly choices?: ReadonlyMap<string, readonly string[]>;
  /** The generic types that it mentions, whose arguments must be within their bounds. */
  readonly mentions?: readonly { readonly type: NamedType; readonly span: Span }[];
}
