/** Checks the expressions that read a part of a value: `n.name`, `day.year` and `list[0]`. */

import { present } from "../../../runtime/errors.ts";
import { TEMPORAL_FIELDS } from "../../../runtime/values/temporal/fields.ts";
import { propertyNames, propertyType } from "../../catalog/catalog.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { type Hir, intrinsic, literal } from "../../plan/hir.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  unionOf,
} from "../../types/algebra.ts";
import { DYNAMIC, INTEGER, NULL, STRING, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import * as problems from "../problems.ts";

type Of<Kind> = Expr & { readonly kind: Kind };

function findFieldType(
  checker: TextChecker,
  owner: Type,
  name: string,
  span: Span,
): Type | undefined {
  const members = membersOf(nonNull(owner));
  const fieldsOf = (kind: Type["kind"]): readonly string[] =>
    TEMPORAL_FIELDS[kind as keyof typeof TEMPORAL_FIELDS] ?? [];
  const types = members.flatMap((member): Type | [] => {
    if (member.kind === "Vertex" || member.kind === "Edge") {
      const undeclared = member.kind === "Vertex" &&
        member.choices.flat().some((label) => !checker.schema.vertices.has(label));
      return propertyType(checker.schema, member, name) ?? (undeclared ? DYNAMIC : []);
    }
    if (member.kind === "Struct") return member.fields.get(name) ?? NULL;
    if (member.kind === "Map" && member.fields?.has(name)) {
      return nullable(present(member.fields.get(name)), !member.required?.includes(name));
    }
    if (isOpen(member) || member.kind === "Map" || member.kind === "Json") return DYNAMIC;
    return fieldsOf(member.kind).includes(name)
      ? name === "timezone" || name === "offset" ? STRING : INTEGER
      : [];
  });
  if (types.length > 0 || members.length === 0) {
    return nullable(unionOf(types), isNullable(owner));
  }
  const known = members.flatMap((member) =>
    member.kind === "Vertex" || member.kind === "Edge"
      ? propertyNames(checker.schema, member)
      : fieldsOf(member.kind)
  );
  checker.report(problems.unknownField(span, nonNull(owner), name, known));
  return undefined;
}

/** Gives undefined if it reported a mistake. */
export function checkField(checker: TextChecker, expr: Of<"field">): Hir | undefined {
  const of = checker.check(expr.of);
  const name = String(expr.name);
  const type = findFieldType(checker, of.type, name, expr.span);
  if (type === undefined) return undefined;
  const field = intrinsic("field", type, of, literal(name));
  // Even a field whose use says nothing about its type is one that the caller passes.
  checker.usagesOf(field);
  return checker.fromDatabase(field);
}

export function checkIndex(checker: TextChecker, expr: Of<"index">): Hir {
  const [of, index] = [checker.check(expr.of), checker.check(expr.index)];
  const members = membersOf(nonNull(of.type));
  if (members.length > 0 && members.every(({ kind }) => kind === "List")) {
    return intrinsic(
      "index",
      nullable(elementOf(of.type)),
      of,
      checker.expect(index, INTEGER, expr.index.span),
    );
  }
  const keyed = members.length === 0 ||
    members.some((member) =>
      isOpen(member) || ["List", "Struct", "Map", "Json", "Vertex", "Edge"].includes(member.kind)
    );
  return keyed
    ? intrinsic("index", DYNAMIC, of, index)
    : checker.report(problems.notIndexable(expr.span, of.type));
}
