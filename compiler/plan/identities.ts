/** Finds the cheapest value by which two vertices, or two edges, can be told apart. */

import { isNullable, nonNull, nullable } from "../types/algebra.ts";
import { STRING, type Type } from "../types/type.ts";
import type { PlanContext } from "./context.ts";
import { findMappedLabel } from "./elements.ts";
import { type Hir, intrinsic, literal } from "./hir.ts";

/** Two elements are the same if their identities are equal. That of null is null. */
export interface Identity {
  readonly type: Type;
  readonly read: (element: Hir) => Hir;
}

/** Whether values of this type are equal only if they are the same, which 1.0 and 1.00 are not. */
export function isExact(type: Type): boolean {
  return type.kind === "Integer" || type.kind === "Uuid" ||
    (type.kind === "String" && !type.database);
}

function findKeyIdentity(cx: PlanContext, types: readonly Type[]): Identity | undefined {
  const [label, other] = new Set(types.map((type) => findMappedLabel(cx.schema, type)));
  if (!label || !types.every((type) => findMappedLabel(cx.schema, type)) || other) return undefined;
  const [key = "", second] = label.key;
  const type = label.properties.get(key)?.type;
  if (second || !type || !isExact(type)) return undefined;
  return {
    type,
    read: (element) =>
      intrinsic("field", nullable(type, isNullable(element.type)), element, literal(key)),
  };
}

/**
 * Gives the identity that serves elements of all these types: the key of their table, which has an
 * index, or else `id(x)`. Gives undefined unless they are all vertices, or all edges.
 */
export function findIdentity(cx: PlanContext, types: readonly Type[]): Identity | undefined {
  const areAll = (kind: Type["kind"]): boolean =>
    types.every((type) => nonNull(type).kind === kind);
  if (!areAll("Vertex") && !areAll("Edge")) return undefined;
  return findKeyIdentity(cx, types) ?? {
    type: STRING,
    read: (element) => intrinsic("id", nullable(STRING, isNullable(element.type)), element),
  };
}
