/** What a bundle records of `graph.jsonc`: enough to set the store up and to check writes. */

import type { QualifiedName } from "../../sql/tree.ts";
import type { ValueType } from "../values/value_type.ts";

export type Properties = readonly (readonly [name: string, type: ValueType])[];

/** What a label or an edge type, and its properties, were called in an earlier schema. */
export interface Renames {
  readonly renamedFrom?: string | undefined;
  readonly renamedProperties?: readonly (readonly [former: string, current: string])[] | undefined;
}

export interface StoredLabel extends Renames {
  readonly label: string;
  readonly properties: Properties;
  /** Empty if the label has no key. */
  readonly key: readonly string[];
  readonly indexes: readonly (readonly string[])[];
}

/** One pair of labels that an edge type may join. */
export interface StoredEdgeType extends Renames {
  readonly type: string;
  readonly from: string;
  readonly to: string;
  readonly properties: Properties;
}

/** The declarations that concern the store; those with `"table"` are not among them. */
export interface StoreSchema {
  /** Whether undeclared labels, edge types and properties may be stored. */
  readonly open: boolean;
  readonly vertices: readonly StoredLabel[];
  readonly edges: readonly StoredEdgeType[];
}

/** A column of one of the user's tables, and the type that it is read as. */
export interface TableColumn {
  readonly name: string;
  readonly type: ValueType;
  /** Only in formats 1 and 2, where `type` has no database type: `float4`, `bpchar` or `inet`. */
  readonly sqlType?: string | undefined;
}

export interface MappedLabel {
  readonly label: string;
  readonly table: QualifiedName;
  readonly key: readonly string[];
  readonly columns: readonly TableColumn[];
}

export interface MappedEnd {
  readonly label: string;
  /** The columns of the edge's table, and the properties of the vertex that they hold. */
  readonly columns: readonly string[];
  readonly references: readonly string[];
  /** Whether the edge's row is this vertex's own, as with a foreign key. */
  readonly holdsEdge: boolean;
}

export interface MappedEdgeType {
  readonly type: string;
  /** What the ids of these edges start with. */
  readonly origin: string;
  readonly table: QualifiedName;
  readonly ends: readonly [source: MappedEnd, target: MappedEnd];
  /** The columns that tell its rows apart. */
  readonly key: readonly string[];
  readonly columns: readonly TableColumn[];
}

/** The declarations that have `"table"`. */
export interface TableSchema {
  readonly vertices: readonly MappedLabel[];
  readonly edges: readonly MappedEdgeType[];
}

/** A column that a statement reads, which `install` checks. */
export interface ColumnUse extends TableColumn {
  readonly table: QualifiedName;
}
