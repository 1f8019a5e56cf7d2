/** `graph.jsonc`, read and checked. */

import type { QualifiedName } from "../../sql/tree.ts";
import type { Type } from "../types/type.ts";

export interface Property {
  /** A scalar, a vector or a list, in a union with null if it is optional. */
  readonly type: Type;
  /** PostgreSQL's name for the type of a column, where that changes how it is read. */
  readonly sqlType?: string | undefined;
}

export interface VertexDeclaration {
  readonly label: string;
  /** Undefined for a label of the store. */
  readonly table: QualifiedName | undefined;
  /** Empty if there is none. */
  readonly key: readonly string[];
  readonly properties: ReadonlyMap<string, Property>;
  readonly indexes: readonly (readonly string[])[];
}

/** The rows of a table as edges: its columns `source` and `target` hold the keys of their ends. */
export interface EdgeTable {
  readonly name: QualifiedName;
  readonly source: readonly string[];
  readonly target: readonly string[];
  /** The properties that `target` holds, where those are not the key. */
  readonly references: readonly string[] | undefined;
}

/** An edge type between one pair of labels; a type may have several. */
export interface EdgeDeclaration {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  /** Undefined for edges of the store, both of whose ends are then in the store too. */
  readonly table: EdgeTable | undefined;
  readonly properties: ReadonlyMap<string, Property>;
}

export interface FunctionDeclaration {
  readonly params: readonly Type[];
  readonly returns: Type;
  /** If it is batched: the most rows that one call takes. */
  readonly batch: number | undefined;
}

export interface Schema {
  /** Whether undeclared labels, edge types and properties are allowed; they live in the store. */
  readonly open: boolean;
  readonly integers: "number" | "bigint" | undefined;
  readonly vertices: ReadonlyMap<string, VertexDeclaration>;
  readonly edges: readonly EdgeDeclaration[];
  readonly functions: ReadonlyMap<string, FunctionDeclaration>;
}

export const NO_SCHEMA: Schema = {
  open: true,
  integers: undefined,
  vertices: new Map(),
  edges: [],
  functions: new Map(),
};
