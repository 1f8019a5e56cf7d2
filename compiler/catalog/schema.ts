/** `graph.jsonc`, read and checked. */

import type { Renames } from "../../runtime/bundle/schema.ts";
import type { CastTarget, QualifiedName } from "../../sql/tree.ts";
import type { ScalarType, Type } from "../types/type.ts";

export interface Property {
  /** A scalar, a vector or a list, in a union with null if it is optional. */
  readonly type: Type;
}

export interface VertexDeclaration {
  readonly label: string;
  /** Undefined for a label of the store. */
  readonly table: QualifiedName | undefined;
  /** Empty if there is none. */
  readonly key: readonly string[];
  readonly properties: ReadonlyMap<string, Property>;
  readonly indexes: readonly (readonly string[])[];
  readonly renames: Renames;
}

/** The rows of a table as edges: its columns `source` and `target` hold the keys of their ends. */
export interface EdgeTable {
  readonly name: QualifiedName;
  readonly source: readonly string[];
  readonly target: readonly string[];
  /** The properties that `target` holds, where those are not the key. */
  readonly references: readonly string[] | undefined;
  /** Whether a row that the edge refers to is sure to exist, and to be visible to the caller. */
  readonly enforced: boolean;
}

/** An edge type between one pair of labels; a type may have several. */
export interface EdgeDeclaration {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  /** Undefined for edges of the store, both of whose ends are then in the store too. */
  readonly table: EdgeTable | undefined;
  readonly properties: ReadonlyMap<string, Property>;
  readonly renames: Renames;
}

export interface FunctionDeclaration {
  readonly params: readonly Type[];
  readonly returns: Type;
  /** If it is batched: the most rows that one call takes. */
  readonly batch: number | undefined;
}

/** One overload of a function of the database. */
export interface DatabaseFunction {
  readonly name: QualifiedName;
  readonly params: readonly SqlParameter[];
  /** How many of the last parameters may be left out. */
  readonly defaults: number;
  /** The type of its one result, or its named columns. */
  readonly returns: Type | ReadonlyMap<string, Type>;
  /** Whether it gives any number of rows. */
  readonly set: boolean;
  readonly volatile: boolean;
}

/** A parameter of a PostgreSQL function. `cast` tells `int4` from `int8`, which are both Integer. */
export interface SqlParameter {
  readonly type: Type;
  readonly cast: CastTarget | undefined;
}

export interface Schema {
  /** Whether undeclared labels, edge types and properties are allowed; they live in the store. */
  readonly open: boolean;
  readonly integers: "number" | "bigint" | undefined;
  readonly times?: "temporal" | "date" | "string" | undefined;
  readonly vertices: ReadonlyMap<string, VertexDeclaration>;
  readonly edges: readonly EdgeDeclaration[];
  readonly functions: ReadonlyMap<string, FunctionDeclaration>;
  /** Whether the text of tables sorts by its collation, and not by code point. */
  readonly collated: boolean;
  /** The PostgreSQL types that the file names, by their names without a schema. */
  readonly types: ReadonlyMap<string, ScalarType>;
  /** By the names that queries call them by. */
  readonly databaseFunctions: ReadonlyMap<string, readonly DatabaseFunction[]>;
  /** The path patterns of the migrations or the dump that define the database, if it names any. */
  readonly ddl: readonly string[] | undefined;
}

export const NO_SCHEMA: Schema = {
  open: true,
  integers: undefined,
  vertices: new Map(),
  edges: [],
  functions: new Map(),
  collated: false,
  types: new Map(),
  databaseFunctions: new Map(),
  ddl: undefined,
};

/** A vertex fits if it has every label of at least one of these sets. */
export type LabelChoices = readonly (readonly string[])[];

export type Direction = "out" | "in" | "both";
