/** What a bundle records of `graph.jsonc`: enough to set the store up and to check writes. */

import type { ValueType } from "../values/value_type.ts";

export type Properties = readonly (readonly [name: string, type: ValueType])[];

export interface StoredLabel {
  readonly label: string;
  readonly properties: Properties;
  /** Empty if the label has no key. */
  readonly key: readonly string[];
  readonly indexes: readonly (readonly string[])[];
}

/** One pair of labels that an edge type may join. */
export interface StoredEdgeType {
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
