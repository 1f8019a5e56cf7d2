/**
 * Tests that a result is what its generated type says. The data can contradict the schema: history
 * keeps what older schemas allowed, an older bundle may still write, and a table can change.
 */

import type { StoreSchema } from "../../bundle/schema.ts";
import { edgeShape, misfitIn, vertexShape } from "../../storage/store/declarations.ts";
import { kindOf } from "../../values/operands.ts";
import {
  EdgeValue,
  isList,
  isStruct,
  PathValue,
  Tagged,
  Tuple,
  type Value,
  VertexValue,
} from "../../values/value.ts";
import type { ValueType } from "../../values/value_type.ts";

type Guard = (value: Value) => boolean;

function elementGuard(store: StoreSchema | null): Guard {
  return (value) => {
    if (store === null || !(value instanceof VertexValue || value instanceof EdgeValue)) {
      return value !== null;
    }
    const shape = value instanceof EdgeValue
      ? edgeShape(store, value.type)
      : vertexShape(store, value.labels);
    return value.deleted || misfitIn(shape, value.properties) === undefined;
  };
}

export function typeGuard(type: ValueType, store: StoreSchema | null): Guard {
  const inner = (part: ValueType): Guard => typeGuard(part, store);
  switch (type.kind) {
    case "Union": {
      const members = type.members.map(inner);
      return (value) => members.some((fits) => fits(value));
    }
    case "List": {
      const fits = inner(type.element);
      return (value) => isList(value) && value.every(fits);
    }
    case "Tuple": {
      const items = type.items.map(inner);
      return (value) =>
        !(value instanceof Tuple) || items.every((fits, i) => fits(value.items[i] ?? null));
    }
    case "Struct": {
      const fields = type.fields.map(([name, field]) => [name, inner(field)] as const);
      return (value) =>
        isStruct(value)
          ? fields.every(([name, fits]) => fits(value.get(name) ?? null))
          : value !== null;
    }
    case "Tagged": {
      const fits = inner(type.content);
      return (value) => fits(value instanceof Tagged ? value.content : value);
    }
    case "Vertex":
    case "Edge":
      return elementGuard(store);
    case "Path":
      return (value) => value instanceof PathValue;
    case "Vector":
      return (value) => value instanceof Float32Array && value.length === type.dimensions;
    case "Float":
      return (value) => typeof value === "number" || typeof value === "bigint";
    case "Uuid":
      return (value) => typeof value === "string";
    case "Json":
    case "Map":
    case "Dict":
    case "Any":
    case "Recursive":
    case "Reference":
      return () => true;
    default:
      return (value) => kindOf(value) === type.kind;
  }
}
