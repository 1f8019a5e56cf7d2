/** The nodes of expressions, with the sort keys and windows that calls hold. */

import type { Value } from "../../../runtime/values/value.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import type { ErrorNode, Labels, Name, Node, TypeNode } from "./leaves.ts";
import type { Pattern } from "./patterns.ts";
import type { Query } from "./queries.ts";

export type ComparisonOperator = "=" | "<>" | "!=" | "<" | "<=" | ">" | ">=";

export type BinaryOperator =
  | ("OR" | "XOR" | "AND")
  | ("+" | "-" | "*" | "/" | "%" | "^" | "&" | "|" | "#")
  | ("||" | "->" | "->>" | "@>" | "<@" | "&&")
  | ("=~" | "~" | "~*" | "!~" | "!~*")
  | ("CONTAINS" | "STARTS WITH" | "ENDS WITH" | "AT TIME ZONE");

export type Quantifier = "all" | "any" | "none" | "single";

export interface Parameter extends Node {
  readonly kind: "parameter";
  readonly name: string;
}

/** The brackets after `IN`, `ANY` or `ALL`: `(1, 2)` or `(SELECT …)`. */
export type Candidates =
  & Node
  & (
    | { readonly kind: "valueList"; readonly items: readonly Expression[] }
    | { readonly kind: "queryList"; readonly query: Query }
  );

/** The `ANY (…)` in `x = ANY (…)`. `SOME` is a synonym of `ANY`. */
export interface QuantifiedOperand extends Node {
  readonly kind: "quantifiedOperand";
  readonly quantifier: "any" | "all";
  readonly candidates: Candidates;
}

/** One operator of a chain such as `a < b <= c`, with the operand on its right. */
export interface ComparisonLink {
  readonly operator: ComparisonOperator;
  /** Only the last link of a chain can be quantified. */
  readonly right: Expression | QuantifiedOperand;
}

/** An entry of `n {.*, .name, age: 3, city}`, in that order. */
export type MapProjectionEntry =
  & Node
  & (
    | { readonly kind: "allProperties" }
    | { readonly kind: "ownProperty"; readonly name: Name }
    | { readonly kind: "entry"; readonly name: Name; readonly value: Expression }
    | { readonly kind: "variable"; readonly name: Name }
  );

export interface CaseBranch extends Node {
  readonly when: Expression;
  readonly then: Expression;
}

/** The `x IN list` that opens a comprehension, a quantifier or a `reduce`. */
export interface Iteration {
  readonly item: Name;
  readonly list: Expression;
}

export type Expression =
  | ErrorNode
  | Parameter
  | Call
  | Node
    & (
      /** A minus before an Integer is part of the literal. */
      | { readonly kind: "literal"; readonly value: Value }
      /** `DATE '2020-01-01'`, or `INTERVAL '3' DAY`. */
      | {
        readonly kind: "typedLiteral";
        readonly type: TypeNode;
        readonly text: string;
        readonly unit: string | undefined;
      }
      | { readonly kind: "name"; readonly name: string }
      /** `CURRENT_DATE` and its kin, which take no brackets. */
      | { readonly kind: "clock"; readonly name: string }
      /** `DEFAULT`, in the place of a value that is inserted or assigned. */
      | { readonly kind: "default" }
      | { readonly kind: "parenthesised"; readonly inner: Expression }
      /** `(a, b)`, or `ROW(a, b)`. */
      | { readonly kind: "row"; readonly items: readonly Expression[] }
      | { readonly kind: "list"; readonly items: readonly Expression[] }
      /** `ARRAY[…]`. */
      | { readonly kind: "array"; readonly brackets: Expression }
      | { readonly kind: "map"; readonly entries: readonly (readonly [Name, Expression])[] }
      | {
        readonly kind: "mapProjection";
        readonly of: Expression;
        readonly entries: readonly MapProjectionEntry[];
      }
      | { readonly kind: "property"; readonly of: Expression; readonly name: Name }
      | { readonly kind: "index"; readonly of: Expression; readonly index: Expression }
      | {
        readonly kind: "slice";
        readonly of: Expression;
        readonly from: Expression | undefined;
        readonly to: Expression | undefined;
      }
      | {
        readonly kind: "cast";
        readonly spelling: "::" | "CAST";
        readonly value: Expression;
        readonly type: TypeNode;
      }
      | { readonly kind: "labelTest"; readonly of: Expression; readonly labels: Labels }
      | {
        readonly kind: "unary";
        readonly operator: "NOT" | "+" | "-";
        readonly operand: Expression;
      }
      | {
        readonly kind: "binary";
        readonly operator: BinaryOperator;
        readonly left: Expression;
        readonly right: Expression;
      }
      | {
        readonly kind: "comparison";
        readonly left: Expression;
        readonly links: readonly ComparisonLink[];
      }
      /** `ISNULL` and `NOTNULL` are synonyms of `IS NULL` and `IS NOT NULL`. */
      | {
        readonly kind: "is";
        readonly negated: boolean;
        readonly value: Expression;
        readonly test: "NULL" | "UNKNOWN" | "TRUE" | "FALSE";
      }
      | {
        readonly kind: "isDistinct";
        readonly negated: boolean;
        readonly value: Expression;
        readonly from: Expression;
      }
      | {
        readonly kind: "in";
        readonly negated: boolean;
        readonly value: Expression;
        readonly candidates: Candidates | Expression;
      }
      | {
        readonly kind: "between";
        readonly negated: boolean;
        readonly value: Expression;
        readonly low: Expression;
        readonly high: Expression;
      }
      | {
        readonly kind: "like";
        readonly operator: "LIKE" | "ILIKE";
        readonly negated: boolean;
        readonly value: Expression;
        readonly pattern: Expression | QuantifiedOperand;
        readonly escape: Expression | undefined;
      }
      /** `CASE WHEN a = 1 THEN …`. */
      | {
        readonly kind: "searchedCase";
        readonly branches: readonly CaseBranch[];
        readonly otherwise: Expression | undefined;
      }
      /** `CASE a WHEN 1 THEN …`. */
      | {
        readonly kind: "simpleCase";
        readonly subject: Expression;
        readonly branches: readonly CaseBranch[];
        readonly otherwise: Expression | undefined;
      }
      | Iteration & {
        readonly kind: "comprehension";
        readonly where: Expression | undefined;
        readonly value: Expression | undefined;
      }
      /** `all(x IN list WHERE …)`. */
      | Iteration & {
        readonly kind: "quantified";
        readonly quantifier: Quantifier;
        readonly where: Expression;
      }
      | Iteration & {
        readonly kind: "reduce";
        readonly total: Name;
        readonly initial: Expression;
        readonly value: Expression;
      }
      | { readonly kind: "pattern"; readonly pattern: Pattern }
      | {
        readonly kind: "patternComprehension";
        readonly pattern: Pattern;
        readonly where: Expression | undefined;
        readonly value: Expression;
      }
      /** Without a keyword it is a scalar subquery, `(SELECT …)`. */
      | {
        readonly kind: "subquery";
        readonly keyword: "EXISTS" | "COUNT" | "COLLECT" | "ARRAY" | undefined;
        readonly query: Query;
      }
    );

/** The expression nodes of the given kinds. */
export type ExpressionOf<Kind extends Expression["kind"]> = Expression & { readonly kind: Kind };

/** An argument of `make_interval`: `3`, or `days => 3`. */
export interface IntervalArgument {
  readonly name: Name | undefined;
  readonly value: Expression;
}

/** What stands between the brackets of a call. */
export type Arguments =
  | { readonly kind: "none" | "star" }
  | {
    readonly kind: "values";
    readonly distinct: boolean;
    readonly values: readonly Expression[];
    /** The `FROM` and the `FOR` of `substring(s FROM 2 FOR 3)`. */
    readonly from: Expression | undefined;
    readonly length: Expression | undefined;
    readonly orderBy: readonly SortItem[];
  }
  /** `extract(year FROM at)`. */
  | { readonly kind: "extract"; readonly unit: Name; readonly from: Expression }
  | { readonly kind: "interval"; readonly parts: readonly IntervalArgument[] }
  /** `position(part IN text)`. */
  | { readonly kind: "position"; readonly part: Expression; readonly text: Expression }
  /** `trim(LEADING 'x' FROM s)`. */
  | {
    readonly kind: "trim";
    readonly side: "LEADING" | "TRAILING" | "BOTH" | undefined;
    readonly values: readonly Expression[];
    readonly from: Expression | undefined;
  };

export interface Call extends Node {
  readonly kind: "call";
  /** The parts between the dots. */
  readonly name: readonly Name[];
  readonly arguments: Arguments;
  /** The key in `WITHIN GROUP (ORDER BY key)`. */
  readonly withinGroup: Expression | undefined;
  readonly filter: Expression | undefined;
  readonly over: Window | undefined;
}

/** `$key OF (p.name, p.born AS age)`: sort keys, of which the caller picks one by its name. */
export interface KeyChoice extends Node {
  readonly kind: "keyChoice";
  /** A parameter, perhaps with its type. */
  readonly selector: Expression;
  /** The word `OF`. */
  readonly keyword: Span;
  readonly options: readonly { readonly value: Expression; readonly alias: Name | undefined }[];
}

export interface SortItem extends Node {
  readonly key: Expression | KeyChoice;
  /** With a parameter, the caller picks the direction. */
  readonly direction: "ASC" | "DESC" | Parameter | undefined;
  readonly nulls: "FIRST" | "LAST" | undefined;
}

export type FrameBound =
  & Node
  & (
    | { readonly kind: "unbounded" | "current" }
    | { readonly kind: "preceding" | "following"; readonly offset: Expression }
  );

export interface Frame extends Node {
  readonly unit: "ROWS" | "RANGE" | "GROUPS";
  readonly start: FrameBound;
  /** Undefined without `BETWEEN`. */
  readonly end: FrameBound | undefined;
}

export interface Window extends Node {
  /** A named window that this one is, or extends. */
  readonly base: Name | undefined;
  readonly partitionBy: readonly Expression[];
  readonly orderBy: readonly SortItem[];
  readonly frame: Frame | undefined;
}
