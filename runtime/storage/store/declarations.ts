/** Holds what is written to the store to what `graph.jsonc` declares. */

import type { Properties, StoredEdgeType, StoredLabel, StoreSchema } from "../../bundle/schema.ts";
import { fail } from "../../errors.ts";
import { conform } from "../../values/conform.ts";
import { kindOf } from "../../values/operands.ts";
import {
  Element,
  isList,
  isStruct,
  PathValue,
  type Struct,
  type Value,
} from "../../values/value.ts";
import {
  acceptsNull,
  showValueType,
  type ValueType,
  withoutNull,
} from "../../values/value_type.ts";

/** What governs the properties of one vertex or edge. */
export interface Shape {
  /** Its labels or its type, for messages. */
  readonly owner: string;
  readonly declared: Properties;
  readonly open: boolean;
}

export function declaredLabels(schema: StoreSchema, labels: readonly string[]): StoredLabel[] {
  return schema.vertices.filter(({ label }) => labels.includes(label));
}

export function vertexShape(schema: StoreSchema, labels: readonly string[]): Shape {
  const declared = declaredLabels(schema, labels).flatMap(({ properties }) => properties);
  return { owner: labels.join(":") || "A vertex without labels", declared, open: schema.open };
}

export function edgeShape(schema: StoreSchema, type: string): Shape {
  const declared = schema.edges.find((edge) => edge.type === type)?.properties ?? [];
  return { owner: type, declared, open: schema.open };
}

export function checkEnds(
  schema: StoreSchema,
  type: string,
  from: readonly string[],
  to: readonly string[],
): void {
  const pairs = schema.edges.filter((edge) => edge.type === type);
  if (
    pairs.length === 0 || pairs.some((pair) => from.includes(pair.from) && to.includes(pair.to))
  ) return;
  const allowed = pairs.map((pair) => `from ${pair.from} to ${pair.to}`).join(" or ");
  fail(
    "write/schema",
    `${type} leads ${allowed}, not from (:${from.join(":")}) to (:${to.join(":")})`,
  );
}

/** The declared edge types that a vertex with these labels cannot be this end of. */
export function barredTypes(
  schema: StoreSchema,
  labels: readonly string[],
  end: keyof StoredEdgeType & ("from" | "to"),
): string[] {
  const allowed = schema.edges.filter((edge) => labels.includes(edge[end])).map(({ type }) => type);
  return schema.edges.map(({ type }) => type).filter((type) => !allowed.includes(type));
}

/** As in openCypher, a list may not hold maps. */
function isStorable(value: Value, inList: boolean): boolean {
  if (isList(value)) return value.every((item) => isStorable(item, true));
  if (isStruct(value)) return !inList && value.values().every((item) => isStorable(item, false));
  return !(value instanceof Element || value instanceof PathValue);
}

/** Converts each property to its declared type, and drops nulls. */
export function typedProperties({ owner, declared, open }: Shape, properties: Struct): Struct {
  const typed = new Map<string, Value>();
  for (const [name, value] of properties) {
    if (value === null) continue;
    const type = declared.find(([known]) => known === name)?.[1];
    if (type === undefined && !open) {
      fail("write/schema", `${owner} has no property "${name}". Declare it in graph.jsonc`);
    }
    if (type === undefined && !isStorable(value, false)) {
      fail(
        "value/type",
        `Property "${name}" cannot hold a vertex, an edge, a path or a list of maps. For the last, declare it as Json`,
      );
    }
    const converted = type === undefined ? value : conform(value, withoutNull(type)) ??
      fail(
        "write/schema",
        `${owner}.${name} must be of type ${showValueType(withoutNull(type))}; this ${
          kindOf(value)
        } does not fit`,
      );
    typed.set(name, converted);
  }
  return typed;
}

export function checkRequired({ owner, declared }: Shape, properties: Struct): void {
  for (const [name, type] of declared) {
    if (properties.has(name) || acceptsNull(type)) continue;
    fail(
      "write/schema",
      `${owner}.${name} is required. Give it a value, or declare it as "${showValueType(type)}?"`,
    );
  }
}

/** Whether the value is stored as one of this type, and not merely convertible to it. */
function isOfType(value: Value, declared: ValueType): boolean {
  if (value === null) return acceptsNull(declared);
  const type = withoutNull(declared);
  if (type.kind === "List") {
    return isList(value) && value.every((item) => isOfType(item, type.element));
  }
  if (type.kind === "Vector") {
    return value instanceof Float32Array && value.length === type.dimensions;
  }
  return type.kind === "Uuid" ? conform(value, type) === value : kindOf(value) === type.kind;
}

/** Says how stored properties contradict their declaration, if they do. */
export function misfitIn({ declared }: Shape, properties: Struct): string | undefined {
  for (const [name, type] of declared) {
    const value = properties.get(name) ?? null;
    if (isOfType(value, type)) continue;
    return value === null
      ? `lacks the required property "${name}"`
      : `has ${/^[AEIO]/.test(kindOf(value)) ? "an" : "a"} ${
        kindOf(value)
      } in "${name}", which is declared ${showValueType(withoutNull(type))}`;
  }
}
