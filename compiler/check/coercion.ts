/** The conversions that a text query need not spell out. */

import { QueryError } from "../../runtime/errors.ts";
import { implementationOf } from "../../runtime/intrinsics/mod.ts";
import type { Problem, Span } from "../diagnostics/diagnostic.ts";
import { type Hir, intrinsic, literal } from "../hir/hir.ts";
import { distance } from "../intrinsics/table.ts";
import { isNullable, isOpen, membersOf, nonNull, nullable, unionOf } from "../types/algebra.ts";
import { isScalar, listOf, type Type } from "../types/type.ts";

const NUMBERS: readonly string[] = ["Integer", "Decimal", "Float"];
const MOMENTS: readonly string[] = ["Date", "LocalDateTime", "DateTime"];
/** The types that have no literal of their own, so a string stands for one. */
const SPELLED: readonly string[] = [...MOMENTS, "LocalTime", "Time", "Duration", "Uuid"];

export function isText(value: Hir): value is Hir & { kind: "literal"; value: string } {
  return value.kind === "literal" && typeof value.value === "string";
}

export function readsText(type: Type, sql: boolean): boolean {
  const { kind } = nonNull(type);
  return SPELLED.includes(kind) ||
    (sql && (NUMBERS.includes(kind) || kind === "Boolean" || kind === "Json"));
}

/** A literal is converted at once, so that a bad one is a compile error. */
export function converted(
  value: Hir,
  to: Type,
  span: Span,
  report: (problem: Problem) => void,
): Hir {
  const { kind } = nonNull(to);
  if (nonNull(value.type).kind === kind || value.type.kind === "Null") return value;
  if (value.kind !== "literal") {
    return intrinsic(`cast.${kind}`, nullable(nonNull(to), isNullable(value.type)), value);
  }
  try {
    const constant = literal(implementationOf(`cast.${kind}`)(value.value));
    // A UUID is a string at run time.
    return { ...constant, type: nonNull(to) };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    report({
      code: "check/literal",
      span,
      message: error.message,
      help: MOMENTS.includes(kind)
        ? "Write it as 2025-01-31 or 2025-01-31T12:00:00Z"
        : `Write a valid ${kind}`,
    });
    return literal(null);
  }
}

/** The one type to which SQL converts values that meet, if they differ and it has any. */
export function commonType(values: readonly Hir[], sql: boolean): Type | undefined {
  const kinds = new Set(
    values.filter((value) => !isText(value)).flatMap(({ type }) =>
      membersOf(nonNull(type)).map(({ kind }) => kind)
    ),
  );
  const family = [NUMBERS, MOMENTS].find((family) =>
    [...kinds].every((kind) => family.includes(kind))
  );
  const kind = kinds.size === 1
    ? [...kinds][0]
    : sql
    ? family?.findLast((kind) => kinds.has(kind as Type["kind"]))
    : undefined;
  const type = kind === undefined ? undefined : { kind } as Type;
  return type && isScalar(type) && (!values.some(isText) || readsText(type, sql))
    ? type
    : undefined;
}

/** Converts the items of a list that is written out. */
export function convertedItems(list: Hir, convert: (item: Hir) => Hir): Hir {
  if (list.kind !== "intrinsic" || list.name !== "list") return list;
  const args = list.args.map(convert);
  return { ...list, args, type: listOf(unionOf(args.map(({ type }) => type))) };
}

/** Whether any value of the first type could be one of the second. */
export function mayFit(found: Type, expected: Type): boolean {
  const members = membersOf(nonNull(found));
  return members.length === 0 ||
    members.some((member) =>
      isOpen(member) || membersOf(expected).some((wanted) => {
        if (member.kind === "List" && wanted.kind === "List") {
          return mayFit(member.element, wanted.element);
        }
        return distance(member, wanted) !== undefined;
      })
    );
}

/** Whether the store could convert a value of the first type for a property of the second. */
export function mayStore(found: Type, declared: Type): boolean {
  const wanted = nonNull(declared);
  return wanted.kind === "Json" || mayFit(found, wanted) ||
    membersOf(nonNull(found)).some((member) => {
      if (member.kind === "List") {
        return wanted.kind === "Vector" ||
          (wanted.kind === "List" && mayStore(member.element, wanted.element));
      }
      if (member.kind === "String") {
        return SPELLED.includes(wanted.kind) || wanted.kind === "Decimal";
      }
      return [NUMBERS, MOMENTS].some((family) =>
        family.includes(member.kind) && family.includes(wanted.kind)
      );
    });
}
