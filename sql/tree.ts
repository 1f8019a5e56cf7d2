/** The SQL tree. Every statement that holds a user's name or value is built from these nodes. */

type ScalarSqlType =
  | "boolean"
  | "int4"
  | "int8"
  | "float8"
  | "numeric"
  | "text"
  | "uuid"
  | "bytea"
  | "jsonb"
  | "date"
  | "time"
  | "timestamp"
  | "timestamptz"
  | "interval"
  | "tid"
  | "oid";

export type SqlType = ScalarSqlType | `${ScalarSqlType}[]`;

/** A table, type or function of the database, optionally with its schema. */
export type QualifiedName = readonly string[];

/** A built-in type, or one of the user's by name. */
export type CastTarget = SqlType | {
  readonly named: QualifiedName;
  readonly array?: boolean;
  /** The numbers in `numeric(10, 2)`. */
  readonly modifiers?: readonly bigint[];
};

export type RowLock = "UPDATE" | "NO KEY UPDATE";

export type Comparison = "=" | "<>" | "<" | "<=" | ">" | ">=";

export type BinaryOperator =
  | Comparison
  | "+"
  | "-"
  | "*"
  | "/"
  | "%"
  | "^"
  | "&"
  | "|"
  | "#"
  | "<<"
  | ">>"
  | "||"
  | "->"
  | "->>"
  | "#>"
  | "#>>"
  | "?"
  | "@>"
  | "<@"
  | "&&"
  | "<=>"
  | "<->"
  | "<#>"
  | "~"
  | "~*"
  | "LIKE"
  | "ILIKE"
  | "IS DISTINCT FROM"
  | "IS NOT DISTINCT FROM";

export interface Ordering {
  readonly by: SqlExpr;
  readonly descending: boolean;
  readonly nullsFirst: boolean;
}

export type FrameBound<Offset> =
  | { readonly kind: "unbounded" | "current" }
  | { readonly kind: "preceding" | "following"; readonly offset: Offset };

/** The rows of its partition that a window function sees. */
export interface Frame<Offset> {
  readonly unit: "rows" | "range" | "groups";
  readonly start: FrameBound<Offset>;
  readonly end: FrameBound<Offset>;
}

export interface Window {
  readonly partitionBy: readonly SqlExpr[];
  readonly orderBy: readonly Ordering[];
  readonly frame?: Frame<SqlExpr> | undefined;
}

export interface Call {
  readonly kind: "call";
  /**
   * A string is written by us and never by a user: lower-case words, joined by at most one dot. A
   * function of the user's goes by its qualified name.
   */
  readonly name: string | QualifiedName;
  readonly args: readonly SqlExpr[] | "*";
  readonly distinct?: boolean;
  readonly orderBy?: readonly Ordering[];
  /** Whether `orderBy` stands in `WITHIN GROUP`, as for a percentile. */
  readonly withinGroup?: boolean;
  readonly filter?: SqlExpr | undefined;
  readonly over?: Window;
}

export interface Branch {
  readonly when: SqlExpr;
  readonly then: SqlExpr;
}

export type SqlExpr =
  | { readonly kind: "column"; readonly table: string | undefined; readonly name: string }
  /** `table.*`, as one value. */
  | { readonly kind: "wholeRow"; readonly table: string }
  /** The printer numbers parameters in order of first use; equal keys share a number. */
  | { readonly kind: "param"; readonly key: string; readonly type: SqlType }
  | { readonly kind: "literal"; readonly value: string | bigint | boolean | null }
  | {
    readonly kind: "binary";
    readonly op: BinaryOperator;
    readonly left: SqlExpr;
    readonly right: SqlExpr;
  }
  | { readonly kind: "logic"; readonly op: "AND" | "OR"; readonly operands: readonly SqlExpr[] }
  | { readonly kind: "unary"; readonly op: "NOT" | "-" | "~"; readonly operand: SqlExpr }
  | {
    readonly kind: "is";
    readonly test: "NULL" | "NOT NULL" | "TRUE" | "NOT TRUE";
    readonly operand: SqlExpr;
  }
  | { readonly kind: "any"; readonly left: SqlExpr; readonly array: SqlExpr }
  | { readonly kind: "in"; readonly left: SqlExpr; readonly query: Query }
  /** One that `widens` keeps equality and order, so a comparison may leave it out. */
  | {
    readonly kind: "cast";
    readonly operand: SqlExpr;
    readonly type: CastTarget;
    readonly widens?: true;
  }
  | {
    readonly kind: "collate";
    readonly operand: SqlExpr;
    readonly collation: "C" | "und-x-icu" | "default" | QualifiedName;
  }
  /**
   * A value of a type that only PostgreSQL has, converted without loss to text, or a `real` to
   * `float8`. Whatever needs the original type takes the operand instead.
   */
  | {
    readonly kind: "output";
    readonly operand: SqlExpr;
    readonly type: QualifiedName;
    readonly array: boolean;
    /** Whether the operand has a collation that the text must not inherit. */
    readonly collated: boolean;
  }
  | {
    readonly kind: "case";
    readonly branches: readonly Branch[];
    readonly otherwise: SqlExpr | undefined;
  }
  | { readonly kind: "array" | "rowValue"; readonly items: readonly SqlExpr[] }
  | { readonly kind: "subscript"; readonly array: SqlExpr; readonly index: SqlExpr }
  | {
    readonly kind: "subquery";
    readonly form: "scalar" | "exists" | "array";
    readonly query: Query;
  }
  /** `DEFAULT`, as the new value of a column. */
  | { readonly kind: "default" }
  /**
   * A value for a column whose real type may differ from `type`, as an enum that is declared a String
   * does. `install` adds a cast if it does.
   */
  | {
    readonly kind: "fit";
    readonly operand: SqlExpr;
    readonly type: FittedType;
    readonly table: QualifiedName;
    readonly column: string;
  }
  /** `install` picks `then` if `table` is a real table, whose rows have addresses, and not a view. */
  | {
    readonly kind: "ifTable";
    readonly table: QualifiedName;
    readonly then: SqlExpr;
    readonly otherwise: SqlExpr;
  }
  | Call;

/** The types as which a column of another type can be declared. */
export type FittedType = "text" | "float8" | "numeric";

export interface SelectItem {
  readonly name: string;
  readonly value: SqlExpr;
  /** Follows from the `GROUP BY` keys, and joins them if the item is kept. */
  readonly dependent?: boolean;
  /** Calls a volatile function, so it is computed even if nothing reads it. */
  readonly volatile?: boolean;
  /** The name of a switch. Each call says whether its form of the statement has the item. */
  readonly optional?: string | undefined;
}

export type RowSource =
  | { readonly kind: "table"; readonly name: QualifiedName }
  | { readonly kind: "query"; readonly query: Query; readonly lateral: boolean }
  /** The rows that the runtime sends as one array for each column, with their positions in `ordinal`. */
  | { readonly kind: "arrays"; readonly arrays: ReadonlyMap<string, SqlExpr> }
  | {
    readonly kind: "function";
    readonly call: Call;
    readonly columns: readonly string[];
    readonly ordinality: boolean;
  };

export interface FromItem {
  readonly join: "inner" | "left" | "full";
  readonly source: RowSource;
  readonly alias: string;
  readonly on?: SqlExpr | undefined;
  /** Matches each row exactly once, so it can go if none of its columns is read. */
  readonly onDemand?: boolean;
  /** Whether a write is going to change the rows of this table that the statement finds. */
  readonly written?: boolean;
  /** A lateral subquery that can take the table's place where a certain index exists. */
  readonly ifIndexed?: Query | undefined;
}

export interface Select {
  readonly kind: "select";
  readonly items: readonly SelectItem[];
  readonly from: readonly FromItem[];
  readonly where: readonly SqlExpr[];
  readonly distinctOn?: readonly SqlExpr[] | undefined;
  /** Present, even if empty, when the select aggregates. */
  readonly groupBy?: readonly SqlExpr[] | undefined;
  readonly orderBy?: readonly Ordering[] | undefined;
  readonly limit?: SqlExpr | undefined;
  readonly offset?: SqlExpr | undefined;
}

/** Both sides name their columns alike. */
export interface Compound {
  readonly kind: "compound";
  readonly op: "UNION ALL" | "UNION";
  /** For `UNION`: the columns from which all others follow, so that those can go if unread. */
  readonly distinctBy?: readonly string[] | undefined;
  readonly left: Query;
  readonly right: Query;
}

/** `WITH RECURSIVE name AS (definition) body`. */
export interface Recursive {
  readonly kind: "recursive";
  readonly name: string;
  readonly definition: Compound;
  readonly body: Select;
}

export type Query = Select | Compound | Recursive;

/**
 * An `INSERT`, `UPDATE` or `DELETE`. The items of `rows` are the new values, named after their
 * columns. In the last two, the sources of `rows` include the table itself, under `alias`.
 */
export interface Write {
  readonly kind: "insert" | "update" | "delete";
  readonly table: QualifiedName;
  readonly alias: string;
  readonly rows: Select;
  /** Without items to update, it does nothing. */
  readonly onConflict?: {
    readonly columns: readonly string[];
    readonly update: readonly SelectItem[];
  } | undefined;
  readonly returning: readonly SelectItem[];
}

export interface Cte {
  readonly name: string;
  readonly statement: Select | Compound | Write;
}

/** `WITH a AS (…), b AS (…) body`. Each CTE is computed once, and reads only those before it. */
export interface With {
  readonly kind: "with";
  readonly ctes: readonly Cte[];
  readonly body: Select;
}

export type SqlStatement = Query | Write | With;
