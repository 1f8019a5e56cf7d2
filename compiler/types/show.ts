import { familyOf } from "./database_types.ts";
import { isScalar, type Type } from "./type.ts";

/** A type as messages and printers show it. */
export function showType(type: Type): string {
  const list = (types: readonly Type[]): string => types.map(showType).join(", ");
  switch (type.kind) {
    case "Hole":
      return "_";
    case "Vector":
      return `Vector<${type.dimensions}>`;
    case "List":
    case "Graph":
      return `${type.kind}<${showType(type.element)}>`;
    case "Dict":
      return `Dict<${list([type.key, type.value])}>`;
    case "Tuple":
      return `(${list(type.items)}${type.items.length === 1 ? "," : ""})`;
    case "Struct":
      return `(${
        [...type.fields].map(([name, field]) => `${name}: ${showType(field)}`).join(", ") || ":"
      })`;
    case "Union":
      return type.members.map(showType).join(" | ").replace("Integer | Float", "Number");
    case "Intersection":
      return type.members.map(showType).join(" & ");
    case "Parameter":
      return type.parameter.name;
    case "Function":
      return `(${list(type.params)}) -> ${showType(type.result)}`;
    case "Named":
      return type.definition.name + (type.args.length > 0 ? `<${list(type.args)}>` : "");
    case "Vertex":
      return type.choices.some(({ length }) => length === 0)
        ? "Vertex"
        : `Vertex<${type.choices.map((labels) => labels.join(":")).join(" | ")}>`;
    case "Edge":
      return type.types ? `Edge<${type.types.join(" | ")}>` : "Edge";
    default:
      return isScalar(type) && type.database && familyOf(type) !== "text"
        ? type.database.name.join(".")
        : type.kind;
  }
}
