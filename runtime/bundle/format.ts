/** The bundle, as `bundle.json` holds it. docs/bundle.md explains it. */

import type { QualifiedName, RowLock } from "../../sql/tree.ts";
import type { IntegerMode, TimeMode } from "../values/host.ts";
import type { ValueType } from "../values/value_type.ts";
import type { ParameterWire, WireType } from "../values/wire.ts";
import type { Body, Code } from "./mir.ts";
import type { NativeQuery } from "./native.ts";
import type { ColumnUse, StoreSchema, TableSchema } from "./schema.ts";
import type { Statement } from "./statement.ts";
import type { Step } from "./steps.ts";
import type { DirectWrite, RowStatements } from "./writes.ts";

/** Each format only adds to the one before, so the runtime reads them all. */
export const FORMAT_VERSION = 3;

/** A place in a function's frame. A row is a copy of that frame. */
export type Register = number;

/** A constant, in the stored form. */
export type Constant = string;

/** Computes a statement's parameter from a row, or a value from a statement's columns. */
export type Term =
  | { readonly kind: "register"; readonly register: Register }
  | { readonly kind: "const"; readonly value: Constant }
  /** How many steps a search may take. */
  | { readonly kind: "budget" }
  /** When the call began. */
  | { readonly kind: "now" }
  | { readonly kind: "intrinsic"; readonly name: string; readonly args: readonly Term[] }
  | { readonly kind: "if"; readonly args: readonly [test: Term, then: Term, otherwise: Term] }
  | {
    readonly kind: "column";
    readonly position: number;
    readonly wire: WireType | "properties";
    /** The type by which to restore what `jsonb` collapsed. */
    readonly collapsed?: ValueType | undefined;
  }
  /** `args` are id, properties, then labels, or type, source and target. A null id gives null. */
  | {
    readonly kind: "vertex" | "edge";
    readonly args: readonly Term[];
    /** The columns that hold the ends of its periods. */
    readonly version?: readonly number[] | undefined;
  };

export interface StatementParameter {
  readonly value: Term;
  readonly wire: ParameterWire;
  /** Sent as an array with an item for each input row, and not as one value for all. */
  readonly perRow: boolean;
  /** A Boolean that picks between parts of the statement. */
  readonly chooses?: boolean | undefined;
}

interface IslandLinks {
  /** The paths of values that it takes from other islands, such as `person.name`. */
  readonly requires: readonly string[];
  /** The paths that it gives to others. */
  readonly provides: readonly string[];
  /** The islands that provide what it requires, by position. */
  readonly after: readonly number[];
}

export interface PostgresIsland extends IslandLinks {
  readonly backend: "postgres";
  readonly statement: Statement;
  /** Gives the same rows sooner, where the table has an index that starts with these columns. */
  readonly ifIndexed?: {
    readonly table: QualifiedName;
    readonly columns: readonly string[];
    readonly statement: Statement;
  } | undefined;
  /** Also locks the rows that the query is going to change, where all these tables allow that. */
  readonly ifLockable?: {
    readonly tables: readonly QualifiedName[];
    readonly lock: RowLock;
    readonly statement: Statement;
  } | undefined;
  /**
   * Set if input rows are not independent of each other. With `"ranked"` the statement compares
   * them, and must get all at once. With `"volatile"`, equal rows cannot share a result.
   */
  readonly inputs?: "ranked" | "volatile" | undefined;
  readonly parameters: readonly StatementParameter[];
  /** The columns of the user's tables that it reads. */
  readonly columns: readonly ColumnUse[];
  /** If any parameter is per row: the column that says which input row a result belongs to. */
  readonly ordinal: number | undefined;
  /** A vector index without which it is not run. */
  readonly needs?: string | undefined;
  /** The points in transaction time that it reads at. */
  readonly known?: readonly Term[] | undefined;
  /** Present if the statement writes. */
  readonly write?: DirectWrite<Term, PlanStep> | undefined;
  readonly outputs: readonly { readonly register: Register; readonly value: Term }[];
}

export interface InterpreterIsland extends IslandLinks {
  readonly backend: "interpreter";
  /** Why PostgreSQL does not run it. */
  readonly reason: string;
  readonly steps: readonly PlanStep[];
}

/** A nearest-neighbour search. Both lists of steps give the same rows, as far as the index is right. */
export interface EmbeddingIsland extends IslandLinks {
  readonly backend: "embedding";
  /** What `indexed` needs of the database, if that may lack it. */
  readonly index: string | undefined;
  /** Where `indexed` reads how many vertices to take from the index. */
  readonly candidates: Register;
  readonly skip: Register | undefined;
  readonly limit: Register;
  readonly indexed: readonly PlanStep[];
  readonly exact: readonly PlanStep[];
}

export type Island = PostgresIsland | InterpreterIsland | EmbeddingIsland;

export type BackendStep =
  | { readonly kind: "island"; readonly island: number }
  /** The rest of a filter that PostgreSQL began. `continuation` holds its continuation row. */
  | {
    readonly kind: "resume";
    readonly continuation: Register;
    readonly locals: readonly { readonly register: Register; readonly type: ValueType }[];
    readonly test: PlanBody;
  };

export type PlanBody = Body<Register, Constant, BackendStep>;
export type PlanStep = Step<Register, PlanBody, BackendStep>;

export interface PlanCode extends Code<Register, Constant, BackendStep> {
  readonly registers: number;
}

export interface Parameter {
  readonly name: string;
  readonly type: ValueType;
  readonly optional: boolean;
  /** The only strings that it takes, if there are such. */
  readonly choices?: readonly string[] | undefined;
}

/** A function that the application supplies. */
export interface HostFunction {
  readonly params: readonly ValueType[];
  readonly returns: ValueType;
  /** If it is batched: the most rows that one call takes. */
  readonly batch: number | undefined;
}

export interface Query {
  readonly parameters: readonly Parameter[];
  /** A text query's columns; null for a query that gives one value. */
  readonly columns: readonly string[] | null;
  /** The type of the value, or a Tuple of the columns' types. */
  readonly result: ValueType;
  /** What a call needs around it: nothing, one snapshot for several statements, or a write. */
  readonly access: "single" | "snapshot" | "write" | "merge";
  /** For a query that writes. Formats 1 and 2 have neither. */
  readonly usesStore?: boolean | undefined;
  readonly rowStatements?: readonly RowStatements[] | undefined;
  /** Present for a statement of a `.sql` file. */
  readonly native?: NativeQuery | undefined;
  /** The first is the query itself. */
  readonly functions: readonly PlanCode[];
  readonly islands: readonly Island[];
}

export interface BundleContent {
  readonly format: number;
  readonly integers: IntegerMode;
  /** Left out for the default, `"temporal"`. */
  readonly times?: TimeMode | undefined;
  /** Null if no query uses the store. */
  readonly store: StoreSchema | null;
  /** Null if no query writes. */
  readonly tables: TableSchema | null;
  /** Those that its queries call. */
  readonly functions?: Readonly<Record<string, HostFunction>> | undefined;
  readonly queries: Readonly<Record<string, Query>>;
}

export interface BundleData extends BundleContent {
  /** SHA-256 of the rest. */
  readonly hash: string;
}
