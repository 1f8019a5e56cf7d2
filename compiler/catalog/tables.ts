/** The declarations that have `"table"`, in the form that both the backend and the runtime go by. */

import type {
  MappedEdgeType,
  MappedEnd,
  MappedLabel,
  TableColumn,
  TableSchema,
} from "../../runtime/bundle/schema.ts";
import { present } from "../../runtime/errors.ts";
import { type Mapping, originOfRows } from "../../runtime/storage/tables/foreign_keys.ts";
import type { QualifiedName } from "../../sql/tree.ts";
import { nullable } from "../types/algebra.ts";
import { describeFully } from "../types/describe.ts";
import type { Type } from "../types/type.ts";
import type { EdgeDeclaration, Property, Schema, VertexDeclaration } from "./schema.ts";

export function columnsOf(properties: ReadonlyMap<string, Property>): TableColumn[] {
  return [...properties].map(([name, { type }]) => ({ name, type: describeFully(type) }));
}

function mappedLabel({ label, table, key, properties }: VertexDeclaration): MappedLabel {
  return { label, table: present(table), key, columns: columnsOf(properties) };
}

function sameNames(a: readonly string[] | undefined, b: readonly string[]): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

export function mappedEdgeType(schema: Schema, edge: EdgeDeclaration): MappedEdgeType {
  const { name: table, source, target, references } = present(edge.table);
  const end = (
    label: string,
    columns: readonly string[],
    referenced: readonly string[] | undefined,
    taken: boolean,
  ): MappedEnd => {
    const vertex = present(schema.vertices.get(label));
    const holdsEdge = !taken && referenced === undefined && sameNames(vertex.table, table) &&
      sameNames(vertex.key, columns);
    return { label, columns, references: referenced ?? vertex.key, holdsEdge };
  };
  const from = end(edge.from, source, undefined, false);
  const position = schema.edges.filter(({ type }) => type === edge.type).indexOf(edge);
  // A row of a table that is also a label has that label's key; any other is known by its ends.
  const owner = [...schema.vertices.values()].find((vertex) =>
    sameNames(vertex.table, table) && vertex.key.length > 0
  );
  return {
    type: edge.type,
    origin: position === 0 ? edge.type : `${edge.type}#${position}`,
    table,
    ends: [from, end(edge.to, target, references, from.holdsEdge)],
    key: owner?.key ?? [...source, ...target],
    columns: columnsOf(edge.properties),
  };
}

const TABLE_SCHEMAS = new WeakMap<Schema, TableSchema>();

export function tableSchemaOf(schema: Schema): TableSchema {
  const tables = TABLE_SCHEMAS.get(schema) ?? {
    vertices: [...schema.vertices.values()].filter(({ table }) => table).map(mappedLabel),
    edges: schema.edges.filter(({ table }) => table).map((edge) => mappedEdgeType(schema, edge)),
  };
  TABLE_SCHEMAS.set(schema, tables);
  return tables;
}

/** Whether anything can be kept in the store. */
export function hasStore({ open, vertices }: Schema): boolean {
  return open || [...vertices.values()].some(({ table }) => table === undefined);
}

export function hasTables({ vertices, edges }: Schema): boolean {
  return [...vertices.values(), ...edges].some(({ table }) => table !== undefined);
}

export function findMapping(schema: Schema, origin: string): Mapping {
  const { vertices, edges } = tableSchemaOf(schema);
  return present([...vertices, ...edges].find((mapped) => originOfRows(mapped) === origin));
}

/** The type of a column that a write names. One that only holds the end of an edge has that key's type. */
export function findColumnType(schema: Schema, mapped: Mapping, name: string): Type {
  if ("owner" in mapped) {
    const declared = "label" in mapped
      ? schema.vertices.get(mapped.label)
      : schema.edges.find(({ type, table }) => type === mapped.type && !table);
    return present(declared?.properties.get(name)).type;
  }
  const isOwn = (table: QualifiedName | undefined): boolean => sameNames(table, mapped.table);
  const declarations = [
    ...schema.vertices.values().filter(({ table }) => isOwn(table)),
    ...schema.edges.filter(({ table }) => isOwn(table?.name)),
  ];
  const isMapped = (declared: VertexDeclaration | EdgeDeclaration): boolean =>
    "label" in mapped ? "label" in declared && declared.label === mapped.label : "type" in declared;
  const property = [...declarations.filter(isMapped), ...declarations]
    .flatMap(({ properties }) => properties.get(name) ?? [])[0];
  if (property) return property.type;
  const end = present(
    tableSchemaOf(schema).edges.filter(({ table }) => isOwn(table)).flatMap(({ ends }) => ends)
      .find(({ columns }) => columns.includes(name)),
  );
  const reference = end.references[end.columns.indexOf(name)] ?? "";
  return nullable(present(schema.vertices.get(end.label)?.properties.get(reference)).type);
}
