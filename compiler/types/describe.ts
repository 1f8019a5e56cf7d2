/** Turns the compiler's types into those that a bundle carries. */

import type { ValueType } from "../../runtime/values/value_type.ts";
import { contentOf, membersOf } from "./algebra.ts";
import { showType } from "./show.ts";
import { type EdgeType, isScalar, type ScalarType, type Type, type VertexType } from "./type.ts";

/** A type that grows each time it is unfolded is described only so far. */
const MAX_DEPTH = 24;

/**
 * Describes how a value is held. A database type is left out, as it changes nothing about that;
 * the exception is `json`, whose text is kept.
 */
export function describe(type: Type): ValueType {
  return isScalar(type) ? describeScalar(type, false) : describeType(type, false);
}

/**
 * Describes a value at the border with the application, with the labels of enums and the fields of
 * maps. `element` may say more of a vertex or an edge than that it is one.
 */
export function describeFully(
  type: Type,
  element?: (type: VertexType | EdgeType) => ValueType,
): ValueType {
  return describeType(type, true, element);
}

function describeScalar({ kind, database }: ScalarType, fully: boolean): ValueType {
  return database && (fully || kind === "Json") ? { kind, database } : { kind };
}

function describeType(
  whole: Type,
  fully: boolean,
  element = ({ kind }: VertexType | EdgeType): ValueType => ({ kind }),
): ValueType {
  const open = new Map<string, { referenced: boolean }>();

  function named(name: string, make: () => ValueType): ValueType {
    const known = open.get(name);
    if (known !== undefined) {
      known.referenced = true;
      return { kind: "Reference", name };
    }
    if (open.size > MAX_DEPTH) return { kind: "Any" };
    const state = { referenced: false };
    open.set(name, state);
    const type = make();
    open.delete(name);
    return state.referenced ? { kind: "Recursive", name, type } : type;
  }

  function alternatives(type: Type): ValueType {
    const members = membersOf(type).map(visit);
    const [only] = members;
    return only !== undefined && members.length === 1 ? only : { kind: "Union", members };
  }

  function visit(type: Type): ValueType {
    if (isScalar(type)) return describeScalar(type, fully);
    switch (type.kind) {
      case "Vertex":
      case "Edge":
        return element(type);
      case "Map":
        return fully && type.fields
          ? {
            kind: "Map",
            fields: [...type.fields].map(([name, field]) => [name, visit(field)]),
            required: type.required ?? [],
          }
          : { kind: "Map" };
      case "Path":
        return { kind: type.kind };
      case "Vector":
        return type;
      case "List":
        return { kind: "List", element: visit(type.element) };
      case "Dict":
        return { kind: "Dict", key: visit(type.key), value: visit(type.value) };
      case "Tuple":
        return { kind: "Tuple", items: type.items.map(visit) };
      case "Struct":
        return {
          kind: "Struct",
          fields: [...type.fields].map(([name, field]) => [name, visit(field)]),
        };
      case "Never":
      case "Union":
        return alternatives(type);
      case "Named": {
        const { tag, nominal } = type.definition;
        const name = `${tag}<${type.args.map(showType).join()}>`;
        return named(
          name,
          () =>
            nominal ? { kind: "Tagged", tag, content: visit(contentOf(type)) } : alternatives(type),
        );
      }
      default:
        return { kind: "Any" };
    }
  }
  return visit(whole);
}

/** A column's type as `describe` would give it. */
export function heldAs(type: ValueType): ValueType {
  if (type.kind === "Union") return { ...type, members: type.members.map(heldAs) };
  if (type.kind === "List") return { ...type, element: heldAs(type.element) };
  return type.kind === "String" || type.kind === "Float" ? { kind: type.kind } : type;
}
