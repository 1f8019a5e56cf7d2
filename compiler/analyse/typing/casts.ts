/** Checks the conversions that SQL spells out with a cast, and those that it makes for an assignment. */

import { Json } from "../../../runtime/values/value.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { type Hir, intrinsic, literal } from "../../plan/hir.ts";
import { isOpen, nonNull, nullable, sameType } from "../../types/algebra.ts";
import {
  builtInType,
  familyOf,
  hasSqlType,
  isMatrix,
  isNamed,
  itemTypeOf,
  withoutDatabaseType,
} from "../../types/database_types.ts";
import { isScalar, listOf, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import type { TextChecker } from "./checker.ts";
import {
  castInDatabase,
  converted,
  isText,
  MOMENTS,
  NUMBERS,
  readsText,
  retyped,
} from "./coercion.ts";
import { withCollationOf } from "./common_types.ts";
import { checkOverloaded } from "./overloads.ts";
import * as problems from "../problems.ts";

/** Applies the numbers of `numeric(5, 1)`, `varchar(3)`, `char(3)` or `timestamp(0)`. */
function applyModifiers(value: Hir, type: Type, modifiers: readonly bigint[]): Hir {
  const [size] = modifiers;
  if (size === undefined || itemTypeOf(value.type) === undefined || !hasSqlType(value.type)) {
    return value;
  }
  if (type.kind === "String" && (familyOf(type) ?? "text") === "text") {
    return intrinsic("sql.left", value.type, value, literal(size));
  }
  const isText = type.kind === "List" && (familyOf(type) ?? "text") === "text" &&
    itemTypeOf(type)?.kind === "String";
  const target = isText ? listOf(builtInType("varchar")) : nonNull(value.type);
  return retyped(castInDatabase(value, target, modifiers), value.type);
}

/** Whether the interpreter's conversion could differ from PostgreSQL's, or could not be part of a statement. */
function castsInDatabase(value: Hir, to: Type): boolean {
  const from = nonNull(value.type);
  if (!hasSqlType(from) || !hasSqlType(to) || from.kind === to.kind || to.kind === "List") {
    return false;
  }
  if (/^(LocalTime Duration|Duration LocalTime)$/.test(`${from.kind} ${to.kind}`)) return true;
  if (value.kind === "literal" && from.kind !== "Json") return false;
  if (from.kind === "String") return familyOf(from) !== "opaque" && familyOf(from) !== "enum";
  if (to.kind === "String") {
    return familyOf(to) !== "opaque" && !/^(Integer|Decimal|Boolean|Uuid)$/.test(from.kind);
  }
  if (from.kind === "Json") {
    return !familyOf(from) && !familyOf(to) && (NUMBERS.includes(to.kind) || to.kind === "Boolean");
  }
  return false;
}

function convertExplicitly(checker: TextChecker, value: Hir, to: Type, span: Span): Hir {
  if (value.type.kind === "Null") return retyped(value, to);
  if (checker.sql && castsInDatabase(value, to)) {
    // PostgreSQL 15 refuses to cast JSON's null, which later versions take for SQL's.
    const isDocument = nonNull(value.type).kind === "Json" && to.kind !== "String";
    const operand = isDocument
      ? intrinsic("nullif", nullable(value.type), value, literal(new Json(null)))
      : value;
    return castInDatabase(operand, to);
  }
  const isPlain = isScalar(to) && !to.database && !familyOf(value.type) && value.kind !== "literal";
  if (isPlain) {
    return checkOverloaded(checker, {
      name: `cast.${to.kind}`,
      shown: `a cast to ${to.kind}`,
      span,
    }, [value]);
  }
  if (isScalar(to) || (to.kind === "List" && (isText(value) || hasSqlType(value.type)))) {
    const result = converted(value, to, span, checker.report);
    return isText(result) ? retyped(result, to) : result;
  }
  return checker.expect(value, to, span);
}

/** PostgreSQL casts each item of `ARRAY[…]::type[]` directly, and not by way of their common type. */
function castItems({ sql }: TextChecker, cast: Expr & { kind: "cast" }): Expr {
  const { value } = cast;
  const type = nonNull(cast.type);
  if (!sql || value.kind !== "list" || type.kind !== "List") return value;
  if (value.items.some(({ kind }) => kind === "list")) return value;
  const items = value.items.map((item): Expr => ({ ...cast, type: type.element, value: item }));
  return { ...value, items };
}

export function checkCast(checker: TextChecker, expr: Expr & { kind: "cast" }): Hir {
  const given = checker.check(castItems(checker, expr));
  if (isMatrix(given.type)) return checker.report(problems.matrixOperand(expr.span));
  let to = nonNull(expr.type);
  if (!checker.sql && /^(real|json)$/.test(familyOf(to) ?? "")) to = withoutDatabaseType(to);
  if (to.kind === "String" && (familyOf(to) ?? "text") === "text") {
    const text = checker.schema.collated && to.database ? to : checker.textFrom([given]);
    to = withCollationOf(text, [given.type]);
  } else if (to.kind === "String" && familyOf(to) === "textual") {
    to = withCollationOf(to, [given.type]);
  }
  const value = checker.normalised(convertExplicitly(checker, given, to, expr.span));
  return applyModifiers(value, to, expr.modifiers);
}

/** Converts a value for a column or a property of this type, as SQL's assignment does. */
export function convertForAssignment(
  checker: TextChecker,
  value: Hir,
  declared: Type,
  span: Span,
): Hir {
  const [from, to] = [nonNull(value.type), nonNull(declared)];
  const convert = (type: Type): Hir => converted(value, type, span, checker.report);
  if (isOpen(to) || isOpen(from)) return value;
  const isList = value.kind === "intrinsic" && value.name === "list";
  if (familyOf(to) === "enum" && (isText(value) || isList)) return convert(to);
  if (!checker.sql) return value;
  // The statement that stores it has PostgreSQL read the text.
  if (isText(value) && to.kind === "String") return value;
  if (isText(value) || isList) {
    return readsText(to, true) && (!isList || to.kind === "List") ? convert(to) : value;
  }
  if (to.kind === "Json" && from.kind === "String") {
    const help = "Cast text that holds JSON with ::jsonb, or make a JSON string with to_jsonb";
    return checker.report(problems.mismatch(span, value.type, to, help));
  }
  const [item, wanted] = [itemTypeOf(from), itemTypeOf(to)];
  if (!item || !wanted || (from.kind === "List") !== (to.kind === "List")) return value;
  if (item.kind === "String" && wanted.kind === "String") {
    return isNamed(item, "bpchar") || (familyOf(item) === "opaque" && !sameType(item, wanted))
      ? convert(withoutDatabaseType(to))
      : value;
  }
  if (wanted.kind === "String" && familyOf(to) !== "opaque" && familyOf(to) !== "enum") {
    return convertExplicitly(checker, value, to, span);
  }
  const isMoney = isNamed(item, "money") || isNamed(wanted, "money");
  const related = [NUMBERS, MOMENTS, ["Json"]].some((kinds) =>
    kinds.includes(item.kind) && kinds.includes(wanted.kind)
  );
  const isClock = wanted.kind === "LocalTime" && /DateTime/.test(item.kind);
  return related || isMoney || isClock ? convert(to) : value;
}
