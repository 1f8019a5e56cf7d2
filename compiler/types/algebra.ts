/** Unions, nullability, and the unfolding of named types. */

import {
  DYNAMIC,
  isScalar,
  type NamedType,
  NEVER,
  NULL,
  type Type,
  type TypeDefinition,
  type TypeParameter,
} from "./type.ts";

export function mapType(type: Type, change: (part: Type) => Type): Type {
  switch (type.kind) {
    case "List":
    case "Graph":
      return { ...type, element: change(type.element) };
    case "Dict":
      return { ...type, key: change(type.key), value: change(type.value) };
    case "Tuple":
      return { ...type, items: type.items.map(change) };
    case "Struct":
      return {
        ...type,
        fields: new Map([...type.fields].map(([name, field]) => [name, change(field)])),
      };
    case "Union":
    case "Intersection":
      return { ...type, members: type.members.map(change) };
    case "Function":
      return { ...type, params: type.params.map(change), result: change(type.result) };
    case "Named":
      return { ...type, args: type.args.map(change) };
    default:
      return type;
  }
}

export function partsOf(type: Type): Type[] {
  const parts: Type[] = [];
  mapType(type, (part) => (parts.push(part), part));
  return parts;
}

export function substitute(
  type: Type,
  parameters: readonly TypeParameter[],
  args: readonly Type[],
): Type {
  if (parameters.length === 0) return type;
  if (type.kind === "Parameter") return args[parameters.indexOf(type.parameter)] ?? type;
  return mapType(type, (part) => substitute(part, parameters, args));
}

export function contentOf({ definition, args }: NamedType): Type {
  return substitute(definition.body, definition.parameters, args);
}

export function isAlias(type: Type): type is NamedType & { readonly alias?: true } {
  return type.kind === "Named" && !type.definition.nominal;
}

function isPlainMember({ kind }: Type): boolean {
  return kind !== "Union" && kind !== "Never" && kind !== "Named";
}

/** The alternatives of a type, with aliases unfolded. `Never` has none. */
export function membersOf(type: Type, unfolding: readonly TypeDefinition[] = []): readonly Type[] {
  if (type.kind === "Union" && type.members.every(isPlainMember)) return type.members;
  if (type.kind === "Union") return type.members.flatMap((member) => membersOf(member, unfolding));
  if (type.kind === "Never") return [];
  if (!isAlias(type)) return [type];
  const again =
    unfolding.filter((definition) => definition === type.definition).length > type.args.length * 8;
  return again ? [] : membersOf(contentOf(type), [...unfolding, type.definition]);
}

export function sameType(a: Type, b: Type): boolean {
  if (a === b) return true;
  if (a.kind !== b.kind || a.kind === "Hole") return false;
  if (isScalar(a)) {
    return isScalar(b) &&
      (a.database === b.database || JSON.stringify(a.database) === JSON.stringify(b.database));
  }
  if (a.kind === "Map" && b.kind === "Map") return a.fields === b.fields;
  if (a.kind === "Parameter") return b.kind === "Parameter" && a.parameter === b.parameter;
  if (a.kind === "Named" && b.kind === "Named" && a.definition !== b.definition) return false;
  if (a.kind === "Vertex" || a.kind === "Edge" || a.kind === "Vector") {
    return JSON.stringify(a) === JSON.stringify(b);
  }
  if (a.kind === "Struct" && b.kind === "Struct") {
    return a.fields.size === b.fields.size && [...a.fields].every(([name, field]) => {
      const other = b.fields.get(name);
      return other !== undefined && sameType(field, other);
    });
  }
  const [left, right] = [partsOf(a), partsOf(b)];
  return left.length === right.length && left.every((part, i) => sameType(part, right[i] ?? NEVER));
}

/** One type for both, where a union of the two would say no more that is of use. */
function merged(a: Type, b: Type): Type | undefined {
  if (sameType(a, b)) return a;
  if (a.kind === b.kind && (isScalar(a) || a.kind === "Map")) return { kind: a.kind };
  if (a.kind === "List" && b.kind === "List") {
    return { kind: "List", element: union(a.element, b.element) };
  }
  if (a.kind === "Vertex" && b.kind === "Vertex") {
    return { kind: "Vertex", choices: [...a.choices, ...b.choices] };
  }
  if (a.kind === "Edge" && b.kind === "Edge") {
    return { kind: "Edge", types: a.types && b.types && [...new Set([...a.types, ...b.types])] };
  }
  return undefined;
}

export function union(...types: readonly Type[]): Type {
  return unionOf(types);
}

export function unionOf(types: readonly Type[]): Type {
  if (types.length === 1 && types[0] && types[0].kind !== "Union") return types[0];
  const members: Type[] = [];
  const add = (type: Type): void => {
    if (type.kind === "Union") return type.members.forEach(add);
    if (type.kind === "Never") return;
    for (const [i, member] of members.entries()) {
      const both = merged(member, type);
      if (both !== undefined) return void (members[i] = both);
    }
    members.push(type);
  };
  types.forEach(add);
  const top = members.find(({ kind }) => kind === "Dynamic" || kind === "Unknown");
  return top ?? (members.length > 1 ? { kind: "Union", members } : members[0] ?? NEVER);
}

export function isOpen(type: Type): boolean {
  return type.kind === "Dynamic" || type.kind === "Unknown" || type.kind === "Parameter";
}

export function isNullable(type: Type): boolean {
  return membersOf(type).some((member) => member.kind === "Null" || isOpen(member));
}

export function nullable(type: Type, really = true): Type {
  if (!really || type.kind === "Null") return type;
  return isScalar(type) ? { kind: "Union", members: [type, NULL] } : union(type, NULL);
}

export function nonNull(type: Type): Type {
  if (type.kind !== "Union" && type.kind !== "Null" && !isAlias(type)) return type;
  return unionOf(membersOf(type).filter(({ kind }) => kind !== "Null"));
}

/** The type of what unwinding a value of this type gives. */
export function elementOf(type: Type): Type {
  return unionOf(
    membersOf(nonNull(type)).map((member) =>
      member.kind === "List" ? member.element : isOpen(member) ? DYNAMIC : member
    ),
  );
}
