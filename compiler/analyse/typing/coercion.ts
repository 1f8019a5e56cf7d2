/** The conversions that a text query need not spell out. */

import { present, QueryError } from "../../../runtime/errors.ts";
import { implementationOf } from "../../../runtime/interpreter/intrinsics/mod.ts";
import { NATIVE_TYPES } from "../../../runtime/values/sql_type.ts";
import { parseArray } from "../../../runtime/values/wire.ts";
import { call, cast, mapArray, NULL } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import type { Report, Span } from "../../diagnostics/diagnostic.ts";
import { didYouMean } from "../../diagnostics/suggest.ts";
import { databaseCall, type Hir, intrinsic, literal } from "../../plan/hir.ts";
import { inUtc } from "../../plan/intrinsics/numbers.ts";
import { parseInstant, printInUtc } from "../../plan/intrinsics/utc.ts";
import { isNullable, nonNull, nullable, sameType, unionOf } from "../../types/algebra.ts";
import { familyOf, hasSqlType, isNamed, itemTypeOf, scalarIn } from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import {
  ANY_LIST,
  isScalar,
  listOf,
  type ScalarType,
  STRING,
  type Type,
} from "../../types/type.ts";

export const NUMBERS: readonly string[] = ["Integer", "Decimal", "Float"];
export const MOMENTS: readonly string[] = ["Date", "LocalDateTime", "DateTime"];
/** The types that have no literal of their own, so a string stands for one. */
export const SPELLED: readonly string[] = [...MOMENTS, "LocalTime", "Time", "Duration", "Uuid"];

/** Whether it is a string literal that has not been given a type, which its context may then do. */
export function isText(value: Hir): value is Hir & { kind: "literal"; value: string } {
  return value.kind === "literal" && typeof value.value === "string" && !value.typed;
}

/** Whether a string literal can stand for a value of this type. */
export function readsText(type: Type, sql: boolean): boolean {
  const { kind } = nonNull(type);
  return SPELLED.includes(kind) || (kind === "String" && familyOf(type) !== undefined) ||
    (sql && (NUMBERS.includes(kind) || ["Boolean", "Json", "Bytes", "List"].includes(kind)));
}

/** The same value under another type that is held in the same way, as an enum and its text are. */
export function retyped(value: Hir, to: Type): Hir {
  const type = nullable(nonNull(to), isNullable(value.type));
  return value.kind === "literal" ? { ...value, type, typed: true } : { ...value, type };
}

/** The casts that PostgreSQL lacks, or would make in the session's time zone, by the two kinds. */
const ITEM_CASTS: Readonly<Record<string, (item: SqlExpr) => SqlExpr>> = {
  "String DateTime": parseInstant,
  "Date DateTime": (date) => inUtc(cast(date, "timestamp")),
  "LocalDateTime DateTime": inUtc,
  "DateTime Date": inUtc,
  "DateTime LocalDateTime": inUtc,
  "DateTime LocalTime": inUtc,
  "Integer Boolean": (number) => cast(call("sign", cast(number, "numeric")), "int4"),
  "Boolean Integer": (truth) => cast(truth, "int4"),
};

/** PostgreSQL's own cast. `modifiers` are the numbers in `char(3)` or `timestamp(0)`. */
export function castInDatabase(value: Hir, to: Type, modifiers: readonly bigint[] = []): Hir {
  const target = nonNull(to);
  const item = present(itemTypeOf(target));
  const isList = target.kind === "List";
  const builtIn = item.kind === "Json"
    ? "jsonb"
    : item.kind === "Boolean"
    ? "bool"
    : NATIVE_TYPES[item.kind];
  const name = item.database?.name ?? [builtIn ?? "text"];
  const fromText = nonNull(value.type).kind === "String";
  return databaseCall({
    name: `::${showType(target)}`,
    result: nullable(target, isNullable(value.type) || itemTypeOf(value.type)?.kind === "Json"),
    fails: item.kind !== "String" || familyOf(target) === "enum" || familyOf(target) === "opaque",
    sql([operand = NULL], alias): SqlExpr {
      const type = { named: name, array: isList, modifiers };
      if (item.kind === "String") return cast(printInUtc(operand, value.type, alias), type);
      const convert = ITEM_CASTS[`${itemTypeOf(value.type)?.kind} ${item.kind}`];
      if (convert === undefined || !isList) return cast(convert?.(operand) ?? operand, type);
      return cast(
        mapArray(fromText ? cast(operand, "text[]") : operand, alias("item"), convert),
        type,
      );
    },
  }, value);
}

function checkLabel(label: string, to: ScalarType, span: Span, report: Report): void {
  const labels = to.database?.labels;
  if (labels === undefined || labels.includes(label)) return;
  report({
    code: "check/literal",
    span,
    message: `${JSON.stringify(label)} is not a label of the enum ${showType(to)}`,
    help: didYouMean(label, labels, `Its labels are ${labels.join(", ")}`),
  });
}

function cannotConvert(value: Hir, to: Type, span: Span, report: Report): Hir {
  const message = `Cannot convert ${showType(nonNull(value.type))} to ${showType(nonNull(to))}`;
  report({
    code: "check/type-mismatch",
    span,
    message,
    help: "Cast it to text first, or use a .sql file",
  });
  return literal(null);
}

/** Converts a scalar where one of the two types is PostgreSQL's own. */
function convertDatabaseValue(value: Hir, to: ScalarType, span: Span, report: Report): Hir {
  const from = scalarIn(value.type);
  const [source, target] = [familyOf(value.type), familyOf(to)];
  const via = (type: Type): Hir =>
    converted(converted(value, type, span, report), to, span, report);
  if (from === undefined) return via({ kind: to.kind });
  if (isText(value) && to.kind !== "String") {
    // The interpreter's reading of it shows a mistake at compile time.
    const read = converted(value, { kind: to.kind }, span, report);
    return read.type.kind === "Null" ? read : castInDatabase(value, to);
  }
  if (value.kind === "literal" && typeof value.value === "string" && target === "enum") {
    checkLabel(value.value, to, span, report);
    return retyped(value, to);
  }
  if (from.kind === "String" && to.kind === "String") {
    const losesPadding = isNamed(from, "bpchar") && !isNamed(to, "bpchar");
    if (source === "opaque" && target === "opaque") return via(STRING);
    const isSameText = !losesPadding && source !== "opaque" && target !== "opaque" &&
      target !== "enum";
    return isSameText
      ? retyped(value, to)
      : source === "enum"
      ? via(STRING)
      : castInDatabase(value, to);
  }
  if (source === "opaque" || target === "opaque") {
    const exists = isNamed(from, "money")
      ? to.kind === "Decimal"
      : isNamed(to, "money") && /^(Integer|Decimal)$/.test(from.kind);
    return exists ? castInDatabase(value, to) : cannotConvert(value, to, span, report);
  }
  if (to.kind === "String") {
    return source && target !== "enum" ? castInDatabase(value, to) : via(STRING);
  }
  if (from.kind === "String") return source ? via(STRING) : castInDatabase(value, to);
  const alike = from.kind === to.kind || (NUMBERS.includes(from.kind) && NUMBERS.includes(to.kind));
  return alike ? castInDatabase(value, to) : via({ kind: source ? from.kind : to.kind });
}

/** The items of text such as `{a, "b c"}`, which is how SQL spells an array. */
function spelledItems(text: string): Hir[] | undefined {
  const isFlat =
    /^\s*\{(\s*("([^"\\]|\\.)*"|[^{}",\\\s]([^{}",\\]*[^{}",\\\s])?)\s*(,(?!\s*\})|(?=\})))*\s*\}\s*$/s;
  if (!isFlat.test(text)) return undefined;
  const nulls = text.trim().replace(
    /"(?:[^"\\]|\\.)*"|(?<=[{,]\s*)null(?=\s*[,}])/gis,
    (item) => item.startsWith('"') ? item : "NULL",
  );
  return parseArray(nulls).map((item) => literal(item));
}

export function spellsList(value: Hir): boolean {
  return isText(value) && spelledItems(value.value) !== undefined;
}

function convertList(value: Hir, to: Type & { kind: "List" }, span: Span, report: Report): Hir {
  const element = nonNull(to.element);
  let list = value;
  if (isText(value)) {
    const items = spelledItems(value.value);
    if (items === undefined) {
      const message = `${JSON.stringify(value.value)} is not an array of one dimension`;
      report({
        code: "check/literal",
        span,
        message,
        help: "Write it as '{a, b}' or ARRAY['a', 'b']",
      });
      return literal(null);
    }
    list = intrinsic("list", ANY_LIST, ...items);
  }
  if (!isScalar(element)) return isText(value) ? convertedItems(list, (item) => item) : list;
  if (list.kind === "intrinsic" && list.name === "list") {
    const items = convertedItems(list, (item) => converted(item, element, span, report));
    return { ...items, type: listOf(nullable(element, hasNullItem(items))) };
  }
  const from = itemTypeOf(list.type);
  const target = listOf(nullable(element, nonNull(list.type).kind !== "List" || hasNullItem(list)));
  if (from === undefined || !hasSqlType(list.type) || !hasSqlType(to)) return list;
  if (nonNull(list.type).kind === "List") {
    // One item stands for all, and tells whether there is a conversion and what it takes.
    const sample: Hir = { kind: "variable", variable: { name: "" }, type: from };
    const result = converted(sample, element, span, report);
    if (result.kind === "variable") return retyped(list, target);
    if (result.kind === "literal") return result;
    if (!hasCast(from.kind, element.kind)) return cannotConvert(list, to, span, report);
  } else if (from.kind !== "String") return cannotConvert(list, to, span, report);
  return castInDatabase(list, target);
}

/** Whether PostgreSQL casts between two kinds. */
function hasCast(from: string, to: string): boolean {
  return from === to || from === "String" || to === "String" || `${from} ${to}` in ITEM_CASTS ||
    [NUMBERS, MOMENTS].some((kinds) => kinds.includes(from) && kinds.includes(to));
}

function hasNullItem({ type }: Hir): boolean {
  const list = nonNull(type);
  return list.kind === "List" && isNullable(list.element);
}

/** Converts a value to a scalar or list type. A literal is converted at once, so that a bad one is a compile error. */
export function converted(value: Hir, to: Type, span: Span, report: Report): Hir {
  const target = nonNull(to);
  if (value.type.kind === "Null") return value;
  if (value.kind === "literal" && value.value === null) return retyped(value, target);
  if (target.kind === "List") return convertList(value, target, span, report);
  if (sameType(nonNull(value.type), target)) return value;
  if (isScalar(target) && (target.database || scalarIn(value.type)?.database)) {
    return convertDatabaseValue(value, target, span, report);
  }
  const { kind } = target;
  if (value.kind !== "literal") {
    const mayGiveNull = isNullable(value.type) ||
      (nonNull(value.type).kind === "Json" && kind !== "String");
    return intrinsic(`cast.${kind}`, nullable(target, mayGiveNull), value);
  }
  try {
    // A UUID is a string at run time.
    return retyped(literal(implementationOf(`cast.${kind}`)(value.value)), target);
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

/** Converts the items of a list that is written out. */
export function convertedItems(list: Hir, convert: (item: Hir) => Hir): Hir {
  if (list.kind !== "intrinsic" || list.name !== "list") return list;
  const args = list.args.map(convert);
  return { ...list, args, type: listOf(unionOf(args.map(({ type }) => type))) };
}
