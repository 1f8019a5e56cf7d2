/**
 * The core syntax: the few forms that the binder takes, before any name is resolved.
 * `desugar/` makes them from the parser's tree, which is in `syntax/tree/`.
 */

import type { Value } from "../../runtime/values/value.ts";
import type { Frame } from "../../sql/tree.ts";
import type { Span } from "../diagnostics/diagnostic.ts";
import type { Direction } from "../catalog/schema.ts";
import type { Type } from "../types/type.ts";
import type { Labels, Move, Name, Quantifier } from "../syntax/tree/mod.ts";

export type { Labels, Name, Quantifier };

export interface SortItem {
  readonly value: Syntax;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export interface WindowSyntax {
  /** A named window that this one extends. */
  readonly base: Name | undefined;
  readonly partitionBy: readonly Syntax[];
  readonly orderBy: readonly SortItem[];
  readonly frame: Frame<Syntax> | undefined;
}

export interface CallSyntax {
  readonly kind: "call";
  /** In lower case, with any dots. */
  readonly name: string;
  readonly args: readonly Syntax[];
  readonly spelled?: string;
  readonly star?: boolean;
  readonly distinct?: boolean;
  readonly orderBy?: readonly SortItem[];
  readonly filter?: Syntax | undefined;
  readonly over?: WindowSyntax | undefined;
}

export interface WrittenType {
  /** A type that is neither Skerry's nor well known is a database type that has only its name. */
  readonly type: Type;
  /** The numbers in `numeric(10, 2)` or `varchar(20)`. */
  readonly modifiers: readonly bigint[];
  /** PostgreSQL's name for it, after which a column without an alias is named. */
  readonly name: string;
}

export type Syntax =
  & { readonly span: Span }
  & (
    | { readonly kind: "literal"; readonly value: Value }
    | { readonly kind: "parameter"; readonly name: string; readonly stated?: WrittenType }
    | { readonly kind: "name"; readonly name: string }
    | { readonly kind: "property"; readonly of: Syntax; readonly name: Name }
    | { readonly kind: "index"; readonly of: Syntax; readonly index: Syntax }
    /** With `unifies` it is SQL's `ARRAY[…]`, whose items take one type. */
    | { readonly kind: "list"; readonly items: readonly Syntax[]; readonly unifies?: boolean }
    /** A row value, such as `(at, id)`. */
    | { readonly kind: "row"; readonly items: readonly Syntax[] }
    /** `DEFAULT`, in the place of a value that is inserted or assigned. */
    | { readonly kind: "default" }
    /** Names an operand that is written once and compared several times, so that it is computed once. */
    | { readonly kind: "let"; readonly name: string; readonly value: Syntax; readonly body: Syntax }
    | { readonly kind: "map"; readonly entries: readonly (readonly [Name, Syntax])[] }
    /** `name` is that of an intrinsic; `shown` is for messages. */
    | {
      readonly kind: "operator";
      readonly name: string;
      readonly shown: string;
      readonly args: readonly Syntax[];
    }
    | CallSyntax
    | {
      readonly kind: "case";
      readonly branches: readonly (readonly [test: Syntax, value: Syntax])[];
      readonly otherwise: Syntax;
    }
    | { readonly kind: "cast"; readonly value: Syntax; readonly to: WrittenType }
    | { readonly kind: "labelTest"; readonly of: Syntax; readonly labels: Labels }
    | {
      readonly kind: "comprehension";
      readonly item: Name;
      readonly list: Syntax;
      readonly where: Syntax | undefined;
      readonly value: Syntax | undefined;
    }
    | {
      readonly kind: "quantified";
      readonly quantifier: Quantifier;
      readonly item: Name;
      readonly list: Syntax;
      readonly where: Syntax;
      /** For SQL's `x > ALL (…)`: the left operand, from which an array that is spelled as text takes its type. */
      readonly comparedWith?: Syntax;
    }
    | {
      readonly kind: "reduce";
      readonly total: Name;
      readonly initial: Syntax;
      readonly item: Name;
      readonly list: Syntax;
      readonly value: Syntax;
    }
    /** A pattern as a condition, or with `value` as a list. */
    | {
      readonly kind: "pattern";
      readonly pattern: Pattern;
      readonly where?: Syntax | undefined;
      readonly value?: Syntax;
    }
    | {
      readonly kind: "subquery";
      readonly form: "exists" | "count" | "list" | "value";
      readonly query: Query;
    }
  );

export interface ElementPattern {
  readonly span: Span;
  readonly name: Name | undefined;
  /** For an edge: its types, each an alternative of one. */
  readonly labels: Labels;
  readonly properties: Syntax | undefined;
  readonly where: Syntax | undefined;
}

/** A regular expression over edge types. */
export type PathSyntax =
  | { readonly kind: "type"; readonly name: Name }
  | { readonly kind: "inverse"; readonly of: PathSyntax }
  | { readonly kind: "sequence" | "choice"; readonly parts: readonly PathSyntax[] }
  | {
    readonly kind: "repeat";
    readonly of: PathSyntax;
    readonly min: number;
    readonly max: number | undefined;
  };

export type MoveSyntax = Move;

export type Preference = readonly [better: MoveSyntax, worse: MoveSyntax];

export interface EdgePattern extends ElementPattern {
  readonly regular?: PathSyntax;
  readonly direction: Direction;
  readonly repeat: { readonly min: number; readonly max: number | undefined } | undefined;
}

/** Edge `i` joins nodes `i` and `i + 1`. */
export interface Pattern {
  readonly name: Name | undefined;
  readonly nodes: readonly ElementPattern[];
  readonly edges: readonly EdgePattern[];
  /** If set, it has one edge, which repeats. */
  readonly shortest?: "one" | "all";
}

export type Item =
  | { readonly kind: "star"; readonly table: Name | undefined; readonly span: Span }
  | {
    readonly kind: "value";
    readonly value: Syntax;
    readonly name: string;
    readonly aliased: boolean;
  };

/** The clauses that order and cut rows. */
export interface Paging {
  readonly orderBy: readonly SortItem[];
  readonly skip: Syntax | undefined;
  readonly limit: Syntax | undefined;
}

export interface ProjectionSyntax extends Paging {
  readonly items: readonly Item[];
  /** True for all items, or the expressions of `DISTINCT ON`. */
  readonly distinct: boolean | readonly Syntax[];
  /** Undefined where the items that do not aggregate are the keys. */
  readonly groupBy: readonly Syntax[] | undefined;
  readonly having: Syntax | undefined;
  readonly windows: ReadonlyMap<string, WindowSyntax>;
}

export type ChangeSyntax =
  | {
    readonly kind: "properties";
    readonly target: Syntax;
    readonly value: Syntax;
    readonly replace: boolean;
  }
  | {
    readonly kind: "labels";
    readonly target: Syntax;
    readonly labels: readonly Name[];
    readonly remove: boolean;
  };

export type Clause =
  & { readonly span: Span }
  & (
    | {
      readonly kind: "match";
      readonly optional: boolean;
      readonly patterns: readonly Pattern[];
      readonly where: Syntax | undefined;
    }
    | {
      readonly kind: "resolve";
      readonly optional: boolean;
      readonly pattern: Pattern;
      readonly where: Syntax | undefined;
      readonly prefer: readonly Preference[];
      readonly shadowBy: readonly Syntax[];
    }
    | { readonly kind: "unwind"; readonly list: Syntax; readonly name: Name }
    | {
      readonly kind: "with" | "return";
      readonly projection: ProjectionSyntax;
      readonly where: Syntax | undefined;
    }
    | { readonly kind: "create"; readonly patterns: readonly Pattern[] }
    | {
      readonly kind: "merge";
      readonly pattern: Pattern;
      readonly onCreate: readonly ChangeSyntax[];
      readonly onMatch: readonly ChangeSyntax[];
    }
    | { readonly kind: "set"; readonly changes: readonly ChangeSyntax[] }
    | { readonly kind: "delete"; readonly targets: readonly Syntax[]; readonly detach: boolean }
  );

export interface Alias {
  readonly name: Name;
  readonly columns: readonly Name[];
}

export type TableSyntax =
  | { readonly kind: "named"; readonly name: Name; readonly alias: Alias | undefined }
  | {
    readonly kind: "derived";
    readonly query: Query;
    readonly lateral: boolean;
    readonly alias: Alias | undefined;
  }
  | {
    readonly kind: "function";
    readonly call: Syntax & CallSyntax;
    readonly alias: Alias | undefined;
  }
  | {
    readonly kind: "join";
    readonly keep: "matches" | "left" | "right" | "both";
    readonly left: TableSyntax;
    readonly right: TableSyntax;
    readonly on: Syntax | undefined;
    readonly using: readonly Name[] | "natural";
  };

export interface CommonTable extends Alias {
  readonly query: Query;
}

export type Query =
  & { readonly span: Span }
  & (
    | { readonly kind: "clauses"; readonly clauses: readonly Clause[] }
    | {
      readonly kind: "select";
      readonly from: TableSyntax | undefined;
      readonly where: Syntax | undefined;
      readonly projection: ProjectionSyntax;
    }
    /** Each projection takes the columns of the one before. */
    | {
      readonly kind: "hybrid";
      readonly clauses: readonly Clause[];
      readonly projections: readonly ProjectionSyntax[];
    }
    | { readonly kind: "values"; readonly rows: readonly (readonly Syntax[])[] }
    | {
      readonly kind: "combined";
      readonly op: "UNION" | "INTERSECT" | "EXCEPT";
      readonly all: boolean;
      readonly parts: readonly Query[];
    }
    | { readonly kind: "paged"; readonly query: Query; readonly paging: Paging }
    | {
      readonly kind: "with";
      readonly recursive: boolean;
      readonly tables: readonly CommonTable[];
      readonly body: Query;
    }
    | {
      readonly kind: "insert";
      readonly label: Name;
      readonly alias: Alias | undefined;
      readonly columns: readonly Name[];
      /** Undefined for `DEFAULT VALUES`. */
      readonly source: Query | undefined;
      readonly returning: ProjectionSyntax | undefined;
    }
    /** An `UPDATE`, or without `assignments` a `DELETE`. */
    | {
      readonly kind: "change";
      readonly target: TableSyntax & { readonly kind: "named" };
      readonly assignments: readonly (readonly [Name, Syntax])[] | undefined;
      readonly from: TableSyntax | undefined;
      readonly where: Syntax | undefined;
      readonly returning: ProjectionSyntax | undefined;
    }
  );

export interface TimeClause {
  readonly kind: "AT TIME" | "TIMELINE" | "HISTORY" | "AS KNOWN AT" | "VALID FROM";
  readonly operands: readonly Syntax[];
  readonly span: Span;
}

export interface Statement {
  readonly dialect: "graph" | "sql";
  readonly query: Query;
  /** Wherever they stood: each governs the whole statement. */
  readonly time: readonly TimeClause[];
  /** The only strings that some of its parameters take. */
  readonly choices: ReadonlyMap<string, readonly string[]>;
  readonly writes: boolean;
}
