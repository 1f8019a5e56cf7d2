/** The types of both languages. */

import type { DatabaseType } from "../../runtime/values/database_type.ts";
import { type Metric, SCALAR_KINDS, type ScalarKind } from "../../runtime/values/value_type.ts";

/** A parameter of a generic function or type. Compared by identity. */
export interface TypeParameter {
  readonly name: string;
  readonly bound: Type | undefined;
}

/** A `type` or `newtype`. Compared by identity. */
export interface TypeDefinition {
  readonly name: string;
  /** Unique in a program: a library item's full path, or `Name#n`. Values of a newtype carry it. */
  readonly tag: string;
  readonly nominal: boolean;
  readonly parameters: readonly TypeParameter[];
  /** Filled in once the definition, which may mention itself, has been read. */
  body: Type;
}

/** Left for inference to fill. Compared by identity. */
export interface Hole {
  readonly kind: "Hole";
}

export interface NamedType {
  readonly kind: "Named";
  readonly definition: TypeDefinition;
  readonly args: readonly Type[];
}

export interface FunctionType {
  readonly kind: "Function";
  readonly generics: readonly TypeParameter[];
  readonly params: readonly Type[];
  readonly result: Type;
}

export interface VertexType {
  readonly kind: "Vertex";
  /** The vertex has every label of at least one of these sets. `[[]]` says nothing. */
  readonly choices: readonly (readonly string[])[];
}

export interface EdgeType {
  readonly kind: "Edge";
  /** The edge has one of these types; undefined says nothing. */
  readonly types: readonly string[] | undefined;
}

export interface ScalarType {
  readonly kind: ScalarKind;
  /** What the value is in PostgreSQL, where that decides how it compares and what it can do. */
  readonly database?: DatabaseType;
}

/** A map that may have any keys. The values under keys that `fields` lacks are dynamic. */
export interface MapType {
  readonly kind: "Map";
  readonly fields?: ReadonlyMap<string, Type>;
  /** The fields that the generated TypeScript type asks a caller for. */
  readonly required?: readonly string[];
}

export type Type =
  | ScalarType
  /** J-Expr's top type, with which nothing can be done. */
  | { readonly kind: "Unknown" }
  | { readonly kind: "Never" }
  /** Checked at run time: it fits everywhere, and may be null. */
  | { readonly kind: "Dynamic" }
  | MapType
  | { readonly kind: "Vector"; readonly dimensions: number; readonly metric?: Metric }
  /** A `matrix` is SQL's array of arrays, which PostgreSQL takes for one array of several dimensions. */
  | { readonly kind: "List"; readonly element: Type; readonly matrix?: true }
  | { readonly kind: "Dict"; readonly key: Type; readonly value: Type }
  | { readonly kind: "Tuple"; readonly items: readonly Type[] }
  /** A value may have further fields, unless the type is `exact`. */
  | {
    readonly kind: "Struct";
    readonly fields: ReadonlyMap<string, Type>;
    readonly exact?: boolean;
  }
  | { readonly kind: "Union"; readonly members: readonly Type[] }
  | { readonly kind: "Intersection"; readonly members: readonly Type[] }
  | { readonly kind: "Parameter"; readonly parameter: TypeParameter }
  /** A chain of graph operations, not yet run. */
  | { readonly kind: "Graph"; readonly element: Type }
  | { readonly kind: "Path" }
  | VertexType
  | EdgeType
  | FunctionType
  | NamedType
  | Hole;

export const NULL: Type = { kind: "Null" };
export const BOOLEAN: Type = { kind: "Boolean" };
export const INTEGER: Type = { kind: "Integer" };
export const FLOAT: Type = { kind: "Float" };
export const DECIMAL: Type = { kind: "Decimal" };
export const STRING: Type = { kind: "String" };
export const UUID: Type = { kind: "Uuid" };
export const BYTES: Type = { kind: "Bytes" };
export const JSON_TYPE: Type = { kind: "Json" };
export const DATE: Type = { kind: "Date" };
export const LOCAL_TIME: Type = { kind: "LocalTime" };
export const TIME: Type = { kind: "Time" };
export const LOCAL_DATE_TIME: Type = { kind: "LocalDateTime" };
export const DATE_TIME: Type = { kind: "DateTime" };
export const DURATION: Type = { kind: "Duration" };
export const UNKNOWN: Type = { kind: "Unknown" };
export const NEVER: Type = { kind: "Never" };
export const DYNAMIC: Type = { kind: "Dynamic" };
export const MAP: Type = { kind: "Map" };
export const PATH: Type = { kind: "Path" };
export const ANY_LIST: Type = listOf(DYNAMIC);
export const ANY_VERTEX: VertexType = { kind: "Vertex", choices: [[]] };
export const ANY_EDGE: EdgeType = { kind: "Edge", types: undefined };
/** J-Expr's `Number`. */
export const NUMBER: Type = { kind: "Union", members: [INTEGER, FLOAT] };

export function listOf(element: Type): Type {
  return { kind: "List", element };
}

export function structOf(fields: Iterable<readonly [string, Type]>): Type {
  return { kind: "Struct", fields: new Map(fields) };
}

export function named(definition: TypeDefinition, ...args: readonly Type[]): NamedType {
  return { kind: "Named", definition, args };
}

export function hole(): Hole {
  return { kind: "Hole" };
}

const SCALARS: ReadonlySet<string> = new Set(SCALAR_KINDS);

export function isScalar(type: Type): type is ScalarType {
  return SCALARS.has(type.kind);
}

export function signature(params: readonly Type[], result: Type): FunctionType {
  return { kind: "Function", generics: [], params, result };
}
