/**
 * What is lost when a value becomes `jsonb`: a tuple looks like a list, a dict like a map, and a
 * newtype like its content. The static type restores them, unless a union leaves it in doubt.
 */

import type { ValueType } from "../../../../runtime/values/value_type.ts";

export function containsKind(type: ValueType, kinds: readonly ValueType["kind"][]): boolean {
  return kinds.includes(type.kind) || partsOf(type).some((part) => containsKind(part, kinds));
}

function partsOf(type: ValueType): readonly ValueType[] {
  switch (type.kind) {
    case "List":
      return [type.element];
    case "Tuple":
      return type.items;
    case "Struct":
      return type.fields.map(([, field]) => field);
    case "Dict":
      return [type.key, type.value];
    case "Tagged":
      return [type.content];
    case "Union":
      return type.members;
    case "Recursive":
      return [type.type];
    default:
      return [];
  }
}

export function collapses(type: ValueType): boolean {
  return containsKind(type, ["Tagged", "Tuple", "Dict"]);
}

const FORMS: Partial<Record<ValueType["kind"], readonly string[]>> = {
  Tuple: ["List"],
  Struct: ["Map"],
  Dict: ["Map", "List"],
  Uuid: ["String"],
  Integer: ["Float"],
};

/** What values of the type can look like as `jsonb`. */
export function formsOf(type: ValueType): readonly string[] {
  if (type.kind === "Tuple" && type.items.length === 0) return ["Null"];
  if (type.kind === "Tagged" || type.kind === "Union") {
    return [...new Set(partsOf(type).flatMap(formsOf))];
  }
  return FORMS[type.kind] ?? [type.kind];
}

export function isRestorable(type: ValueType): boolean {
  if (type.kind === "Reference") return false;
  if (type.kind === "Union" && collapses(type)) {
    const forms = type.members.flatMap(formsOf);
    if (forms.includes("Any") || new Set(forms).size < forms.length) return false;
  }
  return partsOf(type).every(isRestorable);
}

/** Whether two values of the type are the same exactly if their `jsonb`s are equal. */
export function comparesAsJson(type: ValueType): boolean {
  const exact = ["Boolean", "Integer", "String", "List", "Tuple", "Struct", "Tagged"];
  return exact.includes(type.kind) && partsOf(type).every(comparesAsJson);
}
