/** What the schema implies for a vertex or an edge of some type. */

import type { HostFunction } from "../../runtime/bundle/format.ts";
import type { Properties as StoredProperties, StoreSchema } from "../../runtime/bundle/schema.ts";
import { present } from "../../runtime/errors.ts";
import type { Owner } from "../../runtime/storage/store/layout/tables.ts";
import type { Problem, Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import type {
  DatabaseFunction,
  Direction,
  EdgeDeclaration,
  LabelChoices,
  Property,
  Schema,
} from "./schema.ts";
import { unionOf } from "../types/algebra.ts";
import { describe } from "../types/describe.ts";
import { DYNAMIC, type EdgeType, NULL, type Type, type VertexType } from "../types/type.ts";

type Properties = ReadonlyMap<string, Property>;

export function edgesOfTypes(
  schema: Schema,
  types: readonly string[] | undefined,
): EdgeDeclaration[] {
  return schema.edges.filter(({ type }) => types === undefined || types.includes(type));
}

/** Whether an edge of one of these types can be one that the schema does not declare. */
export function allowsUndeclared(schema: Schema, types: readonly string[] | undefined): boolean {
  return schema.open &&
    (types === undefined || types.some((type) => edgesOfTypes(schema, [type]).length === 0));
}

/** The declared properties of each thing that the element may be. */
export function alternativesOf(schema: Schema, type: VertexType | EdgeType): Properties[] {
  if (type.kind === "Edge") {
    const declared = edgesOfTypes(schema, type.types).map(({ properties }) => properties);
    return allowsUndeclared(schema, type.types) ? [...declared, new Map()] : declared;
  }
  return type.choices.flatMap((labels): Properties[] => {
    if (labels.length === 0 && !schema.open) {
      return [...schema.vertices.values()].map(({ properties }) => properties);
    }
    if (labels.length === 1) return [schema.vertices.get(labels[0] ?? "")?.properties ?? new Map()];
    return [new Map(labels.flatMap((label) => [...schema.vertices.get(label)?.properties ?? []]))];
  });
}

/** Undefined if the element cannot have the property. */
export function propertyType(
  schema: Schema,
  owner: VertexType | EdgeType,
  name: string,
): Type | undefined {
  const types = alternativesOf(schema, owner).map((properties) => properties.get(name)?.type);
  if (!schema.open && types.length > 0 && types.every((type) => type === undefined)) {
    return undefined;
  }
  return unionOf(types.map((type) => type ?? (schema.open ? DYNAMIC : NULL)));
}

export function propertyNames(schema: Schema, owner: VertexType | EdgeType): string[] {
  return [
    ...new Set(alternativesOf(schema, owner).flatMap((properties) => [...properties.keys()])),
  ];
}

export function isTable(schema: Schema, label: string): boolean {
  return schema.vertices.get(label)?.table !== undefined;
}

/** A vertex of the store may have further labels; a row of a table has only its own. */
export function mayHaveLabel(schema: Schema, choices: LabelChoices, label: string): boolean {
  return choices.some((labels) =>
    labels.length === 0 || labels.includes(label) ||
    ![label, ...labels].some((name) => isTable(schema, name))
  );
}

/** What is known of the vertex at the far end of an edge of one of these types. */
export function farEnd(
  schema: Schema,
  from: LabelChoices,
  types: readonly string[] | undefined,
  direction: Direction,
): LabelChoices {
  if (allowsUndeclared(schema, types)) return [[]];
  const labels = edgesOfTypes(schema, types).flatMap((edge) => [
    ...direction !== "in" && mayHaveLabel(schema, from, edge.from) ? [edge.to] : [],
    ...direction !== "out" && mayHaveLabel(schema, from, edge.to) ? [edge.from] : [],
  ]);
  return labels.length === 0 ? [[]] : [...new Set(labels)].map((label) => [label]);
}

export function unknownName(
  schema: Schema,
  what: "label" | "edge type",
  name: string,
  span: Span,
): Problem | undefined {
  const known = what === "label"
    ? [...schema.vertices.keys()]
    : schema.edges.map(({ type }) => type);
  if (schema.open || known.includes(name)) return undefined;
  const help = didYouMean(name, known, 'Declare it in graph.jsonc, or set "open": true there');
  return {
    code: `resolve/unknown-${what.replace(" ", "-")}`,
    span,
    message: `Unknown ${what} "${name}"`,
    help,
  };
}

function described(properties: Properties): StoredProperties {
  return [...properties].map(([name, { type }]) => [name, describe(type)]);
}

/** Gives the properties of a label or an edge type, if it has tables of its own in the store. */
export function listStoredProperties(
  schema: Schema,
  { kind, name }: Owner,
): StoredProperties | undefined {
  const declared = kind === "vertex"
    ? schema.vertices.get(name)
    : schema.edges.find(({ type, table }) => type === name && !table);
  return declared && !declared.table ? described(declared.properties) : undefined;
}

export function storeSchemaOf(schema: Schema): StoreSchema {
  return {
    open: schema.open,
    vertices: [...schema.vertices.values()].filter(({ table }) => table === undefined)
      .map(({ label, properties, key, indexes, renames }) => ({
        ...renames,
        label,
        properties: described(properties),
        key,
        indexes,
      })),
    edges: schema.edges.filter(({ table }) => table === undefined)
      .map(({ type, from, to, properties, renames }) => ({
        ...renames,
        type,
        from,
        to,
        properties: described(properties),
      })),
  };
}

export function hostFunctionOf({ functions }: Schema, name: string): HostFunction {
  const { params, returns, batch } = present(functions.get(name));
  return { params: params.map((type) => describe(type)), returns: describe(returns), batch };
}

/** Whether a function of the database stands for a table: it has named columns, or gives a set. */
export function givesRows({ set, returns }: DatabaseFunction): boolean {
  return set || !("kind" in returns);
}

/** The names of a function's columns, unless it gives single values. */
export function columnNamesOf({ returns }: DatabaseFunction): string[] | undefined {
  return "kind" in returns ? undefined : [...returns.keys()];
}
