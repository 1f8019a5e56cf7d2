/** The intrinsics that take values of any shape: logic, comparison, collections and elements. */

import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  union,
  unionOf,
} from "../../types/algebra.ts";
import {
  ANY_EDGE,
  ANY_VERTEX,
  BOOLEAN,
  DATE_TIME,
  DYNAMIC,
  FLOAT,
  INTEGER,
  isScalar,
  listOf,
  MAP,
  NULL,
  PATH,
  STRING,
  type Type,
} from "../../types/type.ts";
import type { Entries, Operand, Structural } from "./overload.ts";

type Kinds = readonly Type["kind"][] | "any";

const LIST: Kinds = ["List"];
const ELEMENT: Kinds = ["Vertex", "Edge"];
const KEYED: Kinds = ["Struct", "Map", "Vertex", "Edge", "Json"];

function admits(kinds: Kinds, { type }: Operand, quantifier: "some" | "every"): boolean {
  const members = membersOf(nonNull(type));
  if (kinds === "any" || members.length === 0) return true;
  return members[quantifier]((member) =>
    isOpen(member) ? quantifier === "some" : kinds.includes(member.kind)
  );
}

/** `params` says which kinds each operand may have; with `variadic`, the last may repeat or be left out. */
function rule(
  params: readonly Kinds[],
  result: (...types: Type[]) => Type,
  variadic = false,
): Structural {
  const all = (operands: readonly Operand[], quantifier: "some" | "every"): boolean =>
    operands.every((operand, i) =>
      admits(params[i] ?? params.at(-1) ?? "any", operand, quantifier)
    );
  return {
    arity: variadic ? [params.length - 1, Infinity] : [params.length, params.length],
    type: (...operands) =>
      all(operands, "some") ? result(...operands.map(({ type }) => type)) : undefined,
    fails: (...operands) => !all(operands, "every"),
  };
}

/** Null in, null out. */
function strict(
  params: readonly Kinds[],
  result: Type | ((...types: Type[]) => Type),
  variadic = false,
): Structural {
  return rule(
    params,
    (...types) =>
      nullable(typeof result === "function" ? result(...types) : result, types.some(isNullable)),
    variadic,
  );
}

function only(type: Type, kinds: Kinds): Type {
  return unionOf(membersOf(type).filter((member) => isOpen(member) || kinds.includes(member.kind)));
}

const itemOf = (list: Type): Type => elementOf(only(list, LIST));
const isPlain = (type: Type): boolean => isScalar(type) && type.kind !== "Null";
const family = ({ kind }: Type): string =>
  kind === "Integer" || kind === "Decimal" ? "Float" : kind === "Uuid" ? "String" : kind;

const EQUALITY = rule(
  ["any", "any"],
  (...types) =>
    nullable(
      BOOLEAN,
      !types.every((type) =>
        membersOf(type).every((member) => isPlain(member) || ELEMENT.includes(member.kind))
      ),
    ),
);

/** Values of different families give null. */
const INEQUALITY = rule(["any", "any"], (...types) => {
  const members = types.flatMap((type) => membersOf(type));
  return nullable(BOOLEAN, !members.every(isPlain) || new Set(members.map(family)).size > 1);
});

/** Null only if every operand is. */
const FIRST_OF = rule(
  ["any", "any"],
  (...types) => nullable(unionOf(types.map(nonNull)), types.every(isNullable)),
  true,
);

const CONNECTIVE = strict([["Boolean"], ["Boolean"]], BOOLEAN);
const ITEM = strict([LIST], (list) => nullable(itemOf(list)));

/** Queries cannot name these, and the front ends that make them know their types. */
const BUILDER = rule(["any"], () => DYNAMIC, true);

export const STRUCTURAL: Entries = {
  and: CONNECTIVE,
  or: CONNECTIVE,
  xor: CONNECTIVE,
  not: strict([["Boolean"]], BOOLEAN),
  isTrue: rule([["Boolean"]], () => BOOLEAN),
  isNull: rule(["any"], () => BOOLEAN),
  eq: EQUALITY,
  ne: EQUALITY,
  same: rule(["any", "any"], () => BOOLEAN),
  lt: INEQUALITY,
  le: INEQUALITY,
  gt: INEQUALITY,
  ge: INEQUALITY,
  in: strict(
    ["any", LIST],
    (item, list) => EQUALITY.type({ type: item }, { type: itemOf(list) }) ?? BOOLEAN,
  ),
  inArrays: rule([LIST, LIST], () => nullable(BOOLEAN)),
  disjoint: rule([LIST, LIST], () => BOOLEAN),
  coalesce: FIRST_OF,
  greatest: FIRST_OF,
  least: FIRST_OF,
  nullif: rule(["any", "any"], (value) => union(value, NULL)),
  require: { ...rule([["Boolean"], "any", "any"], (_, value) => value), fails: () => true },
  requireValue: { ...rule(["any", "any"], nonNull), fails: (value) => isNullable(value.type) },

  equalOfKind: BUILDER,

  list: BUILDER,
  tuple: BUILDER,
  struct: BUILDER,
  dict: BUILDER,
  tag: BUILDER,
  untag: BUILDER,
  hasTag: BUILDER,
  pick: BUILDER,
  hasKey: BUILDER,
  hasOnlyKeys: BUILDER,
  assign: { ...BUILDER, fails: () => true },
  dig: BUILDER,
  field: { ...BUILDER, fails: (of) => membersOf(of.type).some(({ kind }) => kind === "Dynamic") },
  index: {
    ...BUILDER,
    fails: (of, key) =>
      !(admits(LIST, of, "every") && admits(["Integer"], key, "every")) &&
      !admits(["Dict", "Named"], of, "every"),
  },
  size: strict([["List", "String"]], INTEGER),
  isEmpty: strict([["List", "String", "Struct", "Map"]], BOOLEAN),
  head: ITEM,
  last: ITEM,
  element: strict([LIST, ["Integer"]], (list) => nullable(itemOf(list))),
  tail: strict([LIST], (list) => listOf(itemOf(list))),
  reverse: strict([["List", "String"]], (value) => only(value, ["List", "String"])),
  slice: strict([LIST, ["Integer"], ["Integer"]], (list) => listOf(itemOf(list))),
  concat: strict([LIST], (...lists) => listOf(unionOf(lists.map(itemOf))), true),
  keys: strict([KEYED], listOf(STRING)),
  properties: strict([KEYED], (of) => nonNull(of).kind === "Struct" ? nonNull(of) : MAP),
  merge: strict([KEYED, KEYED], MAP),

  id: strict([ELEMENT], STRING),
  labels: strict([["Vertex"]], listOf(STRING)),
  type: strict([["Edge"]], STRING),
  hasLabel: strict([ELEMENT, "any"], BOOLEAN),
  sourceId: strict([["Edge"]], STRING),
  targetId: strict([["Edge"]], STRING),
  validFrom: strict([ELEMENT], DATE_TIME),
  validTo: strict([ELEMENT], nullable(DATE_TIME)),
  recordedFrom: strict([ELEMENT], DATE_TIME),
  recordedTo: strict([ELEMENT], nullable(DATE_TIME)),
  asVertex: strict([["Vertex"]], (value) => isOpen(value) ? ANY_VERTEX : only(value, ["Vertex"])),
  asEdge: strict([["Edge"]], (value) => isOpen(value) ? ANY_EDGE : only(value, ["Edge"])),
  path: rule(
    [LIST, LIST],
    (...lists) =>
      nullable(PATH, lists.some((list) => isNullable(list) || isNullable(itemOf(list)))),
  ),
  nodes: strict([["Path"]], listOf(ANY_VERTEX)),
  relationships: strict([["Path"]], listOf(ANY_EDGE)),
  length: strict([["Path", "List", "String"]], INTEGER),
  storeIds: BUILDER,
  vector: { ...BUILDER, fails: () => true },
  distance: {
    ...rule(["any", "any"], () => FLOAT),
    fails: (a, b) => !admits(["Vector"], a, "every") || !admits(["Vector"], b, "every"),
  },
};
