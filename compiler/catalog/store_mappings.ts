/** Describes the current tables of the store as mapped tables, so that one rule compiles the writes to both. */

import type { MappedEdgeType, MappedEnd, MappedLabel } from "../../runtime/bundle/schema.ts";
import { currentTableOf, type Owner } from "../../runtime/storage/store/layout/tables.ts";
import { type Mapping, originOfRows } from "../../runtime/storage/tables/foreign_keys.ts";
import type { Schema } from "./schema.ts";
import { columnsOf } from "./tables.ts";

/** Its columns go by the names of their properties, and an edge's ends are no columns. */
export type StoredMapping = Mapping & { readonly owner: Owner };

export function isStored(mapped: Mapping): mapped is StoredMapping {
  return "owner" in mapped;
}

const MAPPINGS = new WeakMap<Schema, StoredMapping[]>();

export function listStoredMappings(schema: Schema): StoredMapping[] {
  const end = (label: string): MappedEnd => ({
    label,
    columns: [],
    references: [],
    holdsEdge: false,
  });
  const mappings = MAPPINGS.get(schema) ?? [
    ...schema.vertices.values().filter(({ table }) => !table).map(({ label, key, properties }) => {
      const owner = { kind: "vertex", name: label } as const;
      const columns = columnsOf(properties);
      return { label, table: currentTableOf(owner), key, columns, owner } satisfies
        & MappedLabel
        & StoredMapping;
    }),
    ...schema.edges.filter(({ table }) => !table).map(({ type, from, to, properties }) => {
      const owner = { kind: "edge", name: type } as const;
      return {
        type,
        origin: `(${from})-[${type}]->(${to})`,
        table: currentTableOf(owner),
        ends: [end(from), end(to)],
        key: [],
        columns: columnsOf(properties),
        owner,
      } satisfies MappedEdgeType & StoredMapping;
    }),
  ];
  MAPPINGS.set(schema, mappings);
  return mappings;
}

export function findStoredMapping(schema: Schema, origin: string): StoredMapping | undefined {
  return listStoredMappings(schema).find((mapped) => originOfRows(mapped) === origin);
}
