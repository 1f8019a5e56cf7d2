/** Checks the properties that a write gives a vertex or an edge against what the schema declares. */

import type { Change } from "../../../runtime/bundle/steps.ts";
import { present } from "../../../runtime/errors.ts";
import { propertyNames, propertyType } from "../../catalog/catalog.ts";
import type { Hir } from "../../plan/hir.ts";
import { isNullable, isOpen, nonNull, nullable, union } from "../../types/algebra.ts";
import {
  ANY_EDGE,
  ANY_VERTEX,
  type EdgeType,
  MAP,
  type Type,
  type VertexType,
} from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { convertForAssignment } from "./casts.ts";
import { structOfValues, type TextChecker } from "./checker.ts";
import { mayFit, mayStore } from "./common_types.ts";
import { vertexOf } from "./paths.ts";

import * as problems from "../problems.ts";

export const ELEMENT = union(ANY_VERTEX, ANY_EDGE);

function declaredElement({ schema }: TextChecker, owner: Type): VertexType | EdgeType | undefined {
  const element = nonNull(owner);
  if (element.kind === "Edge") return element;
  return element.kind === "Vertex" &&
      element.choices.flat().every((label) => schema.vertices.has(label))
    ? element
    : undefined;
}

/** A map of any of the owner's properties, which is what a parameter must be that is stored whole. */
function patchType({ schema }: TextChecker, owner: VertexType | EdgeType | undefined): Type {
  if (owner === undefined || schema.open) return MAP;
  const fields = propertyNames(schema, owner).map((name) =>
    [name, present(propertyType(schema, owner, name))] as const
  );
  return { kind: "Map", fields: new Map(fields) };
}

/** Checks a map of properties. */
export function checkProperties(checker: TextChecker, owner: Type, map: Expr): Hir {
  if (map.kind === "struct") {
    return structOfValues(
      map.fields.map(([name, value]) => [name, checkProperty(checker, owner, name, value)]),
    );
  }
  const value = checker.check(map);
  checker.inferParameterType(value, patchType(checker, declaredElement(checker, owner)));
  return mayFit(value.type, union(MAP, ELEMENT))
    ? value
    : checker.report(problems.mismatch(map.span, value.type, MAP));
}

export function checkProperty(
  checker: TextChecker,
  ownerType: Type,
  name: string,
  expr: Expr,
): Hir {
  const owner = declaredElement(checker, ownerType);
  if (owner === undefined) return checker.check(expr);
  const declared = propertyType(checker.schema, owner, name);
  if (declared === undefined) {
    return checker.report(
      problems.unknownField(expr.span, owner, name, propertyNames(checker.schema, owner)),
    );
  }
  const checked = checker.check(expr);
  if (checked.kind === "intrinsic" && checked.name === "tag") return checked;
  const given = checker.sql && checked.kind === "variable"
    ? checker.sourceOf(checked.variable)
    : checked;
  checker.inferParameterType(given, declared, isNullable(declared));
  if (!isNullable(declared)) checker.require(given);
  const value = convertForAssignment(checker, given, declared, expr.span);
  if (isOpen(declared) || mayStore(value.type, declared)) return value;
  return checker.report(
    problems.mismatch(expr.span, value.type, declared, `"${name}" is declared so in graph.jsonc`),
  );
}

export function checkChange(checker: TextChecker, change: Change<Expr>): Change<Hir> {
  const wanted = change.kind === "labels" ? ANY_VERTEX : ELEMENT;
  const target = checker.expect(checker.check(change.target), wanted, change.target.span);
  if (change.kind === "properties") {
    return { ...change, target, value: checkProperties(checker, target.type, change.value) };
  }
  const type = nonNull(target.type);
  if (target.kind === "variable" && type.kind === "Vertex") {
    const relabelled = vertexOf(
      type.choices.map((labels) => [...new Set([...labels, ...change.add])]),
    );
    checker.current.set(target.variable, nullable(relabelled, isNullable(target.type)));
  }
  return { ...change, target };
}
