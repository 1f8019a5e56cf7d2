/** Types as a bundle carries them: what is needed to read and write values at its borders. */

import type { DatabaseType } from "./database_type.ts";

export const SCALAR_KINDS = [
  "Null",
  "Boolean",
  "Integer",
  "Float",
  "Decimal",
  "String",
  "Uuid",
  "Bytes",
  "Json",
  "Date",
  "LocalTime",
  "Time",
  "LocalDateTime",
  "DateTime",
  "Duration",
] as const;

export type ScalarKind = typeof SCALAR_KINDS[number];

export const METRICS = ["cosine", "euclidean", "inner_product"] as const;
export type Metric = typeof METRICS[number];

export type ValueType =
  | { readonly kind: ScalarKind; readonly database?: DatabaseType }
  /** `Any` is known only at run time. */
  | { readonly kind: "Any" | "Vertex" | "Edge" | "Path" }
  /** A map may have any keys. Those among `fields` have these types, and a missing one is null. */
  | {
    readonly kind: "Map";
    readonly fields?: readonly (readonly [string, ValueType])[];
    /** The fields that the generated TypeScript type asks a caller for. */
    readonly required?: readonly string[];
  }
  /** With 0 dimensions it has any number, as a pgvector parameter of a `.sql` statement does. */
  | { readonly kind: "Vector"; readonly dimensions: number; readonly metric?: Metric }
  | { readonly kind: "List"; readonly element: ValueType }
  | { readonly kind: "Tuple"; readonly items: readonly ValueType[] }
  | {
    readonly kind: "Struct";
    readonly fields: readonly (readonly [string, ValueType])[];
    /** Set for a composite of PostgreSQL, which takes no object with other keys. */
    readonly isClosed?: true;
  }
  | { readonly kind: "Dict"; readonly key: ValueType; readonly value: ValueType }
  | { readonly kind: "Tagged"; readonly tag: string; readonly content: ValueType }
  | { readonly kind: "Union"; readonly members: readonly ValueType[] }
  /** Gives `type` a name by which a `Reference` inside it can mean the whole. */
  | { readonly kind: "Recursive"; readonly name: string; readonly type: ValueType }
  | { readonly kind: "Reference"; readonly name: string };

export function acceptsNull(type: ValueType): boolean {
  return type.kind === "Null" || type.kind === "Any" ||
    (type.kind === "Union" && type.members.some(acceptsNull));
}

/** `T?` for `T`, if `nullable` is true. */
export function orNull(type: ValueType, nullable = true): ValueType {
  if (!nullable || acceptsNull(type)) return type;
  return {
    kind: "Union",
    members: [...type.kind === "Union" ? type.members : [type], { kind: "Null" }],
  };
}

/** `T` for `T?`; any other type as it is. */
export function withoutNull(type: ValueType): ValueType {
  if (type.kind !== "Union") return type;
  const members = type.members.filter(({ kind }) => kind !== "Null");
  return members.length === 1 && members[0] !== undefined ? members[0] : { kind: "Union", members };
}

export function showValueType(type: ValueType): string {
  switch (type.kind) {
    case "Vector":
      return type.dimensions === 0 ? "Vector" : `Vector<${type.dimensions}>`;
    case "List":
      return `List<${showValueType(type.element)}>`;
    case "Tuple":
      return `(${type.items.map(showValueType).join(", ")})`;
    case "Struct":
      return `(${
        type.fields.map(([name, field]) => `${name}: ${showValueType(field)}`).join(", ")
      })`;
    case "Map":
      return type.fields
        ? `{${type.fields.map(([name, field]) => `${name}: ${showValueType(field)}`).join(", ")}}`
        : "Map";
    case "String":
      return type.database?.labels?.map((label) => JSON.stringify(label)).join(" | ") ?? "String";
    case "Dict":
      return `Dict<${showValueType(type.key)}, ${showValueType(type.value)}>`;
    case "Tagged":
      return type.tag.replace(/^.*::|#\d+$/g, "");
    case "Union":
      return type.members.map(showValueType).join(" | ");
    case "Recursive":
      return showValueType(type.type);
    case "Reference":
      return type.name.replace(/<.*/, "").replace(/^.*::|#\d+$/g, "");
    default:
      return type.kind;
  }
}
