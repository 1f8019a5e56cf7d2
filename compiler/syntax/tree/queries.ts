/** The nodes of statements: graph clauses, SQL's queries and writes, and their tables. */

import type { Span } from "../../diagnostics/diagnostic.ts";
import type { Call, Expression, SortItem, Window } from "./expressions.ts";
import type { ErrorNode, Labels, Name, Node } from "./leaves.ts";
import type { Pattern, PreferenceChain } from "./patterns.ts";

export type Item =
  & Node
  & (
    | { readonly kind: "star"; readonly table: Name | undefined }
    | { readonly kind: "value"; readonly value: Expression; readonly alias: Name | undefined }
  );

/** The list after `SELECT`, `RETURN`, `WITH` or `RETURNING`. */
export interface Projection extends Node {
  /** True for `DISTINCT`, or the expressions of `DISTINCT ON`. */
  readonly distinct: boolean | readonly Expression[];
  readonly items: readonly Item[];
}

export type Limit =
  & Node
  & (
    | { readonly kind: "limit"; readonly count: Expression }
    | { readonly kind: "limitAll" }
    /** `FETCH FIRST 3 ROWS ONLY`, in which the count may be left out. */
    | { readonly kind: "fetch"; readonly count: Expression | undefined }
  );

/** The clauses that order and cut rows. */
export interface Paging {
  readonly orderBy: readonly SortItem[];
  readonly skip: Expression | undefined;
  readonly limit: Limit | undefined;
}

/** `GROUP BY`, `HAVING` and `WINDOW`. */
export interface Grouping {
  readonly groupBy: readonly Expression[] | undefined;
  readonly having: Expression | undefined;
  readonly windows: readonly (readonly [Name, Window])[];
}

/** An item of `SET` or `REMOVE`. */
export type Change =
  & Node
  & { readonly target: Expression }
  & (
    /** `SET n.x = 1`, whose target is `n.x`. */
    | { readonly kind: "setProperty"; readonly value: Expression }
    /** `REMOVE n.x`, whose target is `n.x`. */
    | { readonly kind: "removeProperty" }
    /** `SET n = map` or `SET n += map`. */
    | { readonly kind: "setProperties"; readonly operator: "=" | "+="; readonly value: Expression }
    | { readonly kind: "setLabels" | "removeLabels"; readonly labels: Labels }
  );

/** `ON CREATE SET …` or `ON MATCH SET …`. */
export interface MergeAction extends Node {
  readonly on: "CREATE" | "MATCH";
  readonly changes: readonly Change[];
}

/** A clause without its place in the text. */
export type ClauseBody =
  | {
    readonly kind: "match";
    readonly optional: boolean;
    readonly patterns: readonly Pattern[];
    readonly where: Expression | undefined;
  }
  | {
    readonly kind: "resolve";
    readonly optional: boolean;
    readonly pattern: Pattern;
    readonly where: Expression | undefined;
    readonly prefer: readonly PreferenceChain[];
    readonly shadowBy: readonly Expression[];
  }
  | { readonly kind: "unwind"; readonly list: Expression; readonly name: Name }
  | {
    readonly kind: "with" | "return";
    readonly projection: Projection;
    readonly paging: Paging;
    readonly where: Expression | undefined;
  }
  | { readonly kind: "create"; readonly patterns: readonly Pattern[] }
  | { readonly kind: "merge"; readonly pattern: Pattern; readonly actions: readonly MergeAction[] }
  | { readonly kind: "set" | "remove"; readonly changes: readonly Change[] }
  | { readonly kind: "delete"; readonly targets: readonly Expression[]; readonly detach: boolean };

export type Clause = ClauseBody & Node & {
  /** The token at which a message about the whole clause points. */
  readonly anchor: Span;
};

/** `t`, or `t (a, b)`. */
export interface Alias extends Node {
  readonly name: Name;
  readonly columns: readonly Name[];
}

export type Table =
  & Node
  & (
    | { readonly kind: "named"; readonly name: Name; readonly alias: Alias | undefined }
    | {
      readonly kind: "derived";
      readonly lateral: boolean;
      readonly query: Query;
      readonly alias: Alias | undefined;
    }
    | { readonly kind: "function"; readonly call: Call; readonly alias: Alias | undefined }
    | { readonly kind: "parenthesised"; readonly inner: Table }
    | {
      readonly kind: "join";
      readonly natural: boolean;
      readonly type: "INNER" | "CROSS" | "LEFT" | "RIGHT" | "FULL" | undefined;
      readonly left: Table;
      readonly right: Table;
      readonly using: readonly Name[];
      readonly on: Expression | undefined;
    }
  );

/** A common table expression: `name (columns) AS [NOT] MATERIALIZED (query)`. */
export interface Cte extends Alias {
  readonly materialized: boolean | undefined;
  readonly query: Query;
}

/** One operator of a chain such as `a UNION b EXCEPT c`, with the query on its right. */
export interface SetOperationLink {
  readonly operator: "UNION" | "INTERSECT" | "EXCEPT";
  readonly all: boolean;
  readonly right: Query;
}

/** `a = 1` or `(a, b) = (1, 2)`, in an `UPDATE`. */
export interface Assignment extends Node {
  readonly columns: readonly Name[];
  readonly values: readonly Expression[];
}

/** What `INSERT`, `UPDATE` and `DELETE` share. */
export interface Write {
  readonly table: Name;
  readonly alias: Name | undefined;
  readonly returning: Projection | undefined;
}

export type Query =
  | ErrorNode
  | Node
    & (
      | { readonly kind: "clauses"; readonly clauses: readonly (Clause | ErrorNode)[] }
      | Grouping & {
        readonly kind: "select";
        readonly projection: Projection;
        /** The tables between the commas. */
        readonly from: readonly Table[];
        readonly where: Expression | undefined;
      }
      /** `SELECT … MATCH …`, with perhaps a `RETURN` that takes the columns of the `SELECT`. */
      | Grouping & {
        readonly kind: "hybrid";
        readonly projection: Projection;
        readonly clauses: readonly Clause[];
        readonly returned: Projection | undefined;
      }
      | { readonly kind: "values"; readonly rows: readonly (readonly Expression[])[] }
      | { readonly kind: "parenthesised"; readonly inner: Query }
      | {
        readonly kind: "setOperation";
        readonly left: Query;
        readonly links: readonly SetOperationLink[];
      }
      | { readonly kind: "paged"; readonly query: Query; readonly paging: Paging }
      | {
        readonly kind: "with";
        readonly recursive: boolean;
        readonly ctes: readonly Cte[];
        readonly body: Query;
      }
      | Write & {
        readonly kind: "insert";
        readonly columns: readonly Name[];
        /** Undefined for `DEFAULT VALUES`. */
        readonly source: Query | undefined;
      }
      | Write & {
        readonly kind: "update";
        readonly assignments: readonly Assignment[];
        readonly from: readonly Table[];
        readonly where: Expression | undefined;
      }
      | Write & {
        readonly kind: "delete";
        readonly using: readonly Table[];
        readonly where: Expression | undefined;
      }
    );

/** The query nodes of the given kinds. */
export type QueryOf<Kind extends Query["kind"]> = Query & { readonly kind: Kind };

export interface TimeClause extends Node {
  readonly kind: "AT TIME" | "TIMELINE" | "HISTORY" | "AS KNOWN AT" | "VALID FROM";
  readonly operands: readonly Expression[];
}

export interface Statement {
  /** The text into which the spans point. */
  readonly source: string;
  readonly dialect: "graph" | "sql";
  readonly query: Query;
  /** Each governs the whole statement, wherever it stands. */
  readonly time: readonly TimeClause[];
  readonly writes: boolean;
  /** The stretches of text that the parser passed over after syntax errors. */
  readonly skipped: readonly ErrorNode[];
  /** Whether a syntax error was reported. Such a statement cannot be desugared. */
  readonly hasErrors: boolean;
}
