/** Gives the operands of a comparison one type, and checks comparisons of row values. */

import { present } from "../../../runtime/errors.ts";
import { bare, binary, byCodePoint } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { databaseCall, type Hir, intrinsic, literal, share } from "../../plan/hir.ts";
import { SQL_COMPARISONS } from "../../plan/intrinsics/database_comparisons.ts";
import { INTRINSICS } from "../../plan/intrinsics/table.ts";
import {
  elementOf,
  isNullable,
  isOpen,
  membersOf,
  nonNull,
  nullable,
  sameType,
  unionOf,
} from "../../types/algebra.ts";
import {
  familyOf,
  groupsInDatabase,
  hasSqlType,
  itemTypeOf,
  scalarIn,
} from "../../types/database_types.ts";
import { showType } from "../../types/show.ts";
import { ANY_LIST, BOOLEAN, listOf, STRING, type Type } from "../../types/type.ts";
import type { Expr } from "../ast.ts";
import { misuse, type Named } from "./calls.ts";
import type { TextChecker } from "./checker.ts";
import { converted, isText, readsText } from "./coercion.ts";
import { commonType, comparisonType } from "./common_types.ts";
import { alignAtRunTime } from "./run_time_types.ts";

/** A graph query's value that may be a String, as one of PostgreSQL's kinds of text; null if it is none. */
function narrowToText(value: Hir, other: Type, orders: boolean): Hir {
  const isOwnText = familyOf(other) !== undefined && (orders || familyOf(other) !== "text");
  if (!isOpen(value.type) || !isOwnText || nonNull(other).kind !== "String") return value;
  return intrinsic("equalOfKind", nullable(STRING), value, literal("String"));
}

/**
 * Converts two values to the type in which they are compared. A string literal is read as what it
 * meets, and in SQL dates also meet timestamps. `name` is the comparison's.
 */
export function compared(
  checker: TextChecker,
  left: Hir,
  right: Hir,
  span: Span,
  name = "eq",
): [Hir, Hir] {
  checker.meet(left, right, name === "same");
  checker.meet(right, left, name === "same");
  const orders = /^[lg][te]$/.test(name);
  const aligned = alignAtRunTime(checker, [left, right], orders);
  if (aligned) return aligned;
  const [a, b] = [narrowToText(left, right.type, orders), narrowToText(right, left.type, orders)];
  // Text is put in an enum's order. To be equal to a label, it need not be one.
  const label = [a, b].find(({ type }) => orders && familyOf(type) === "enum" && scalarIn(type));
  const areTexts = [a, b].every(({ type }) => nonNull(type).kind === "String");
  const type = label && areTexts
    ? nonNull(label.type)
    : comparisonType(a, b, checker.sql) ?? checker.literalType([a, b]);
  if (type === undefined) return [a, b];
  // Numbers compare exactly as they are.
  const convertsAll = readsText(type, false) || type.kind === "List" ||
    [a, b].some(({ type }) => familyOf(type));
  const convert = (value: Hir): Hir =>
    isText(value) || convertsAll ? converted(value, type, span, checker.report) : value;
  return [convert(a), convert(b)];
}

/** Kinds that can be compared with each other share a name here. */
function comparableKind(type: Type): string | undefined {
  const family = familyOf(type);
  if (family === "opaque") return showType(present(itemTypeOf(type))) + nonNull(type).kind;
  const kinds = new Set(
    membersOf(nonNull(type)).map(({ kind }) =>
      kind.replace(/Integer|Decimal/, "Float").replace("Uuid", "String")
    ),
  );
  return kinds.size === 1 && !isOpen(type) ? [...kinds][0] : undefined;
}

/** Reports operands that PostgreSQL has no comparison for. */
export function checkComparable(checker: TextChecker, call: Named, operands: readonly Hir[]): void {
  const kinds = new Set(operands.flatMap(({ type }) => comparableKind(type) ?? []));
  const isOpaque = operands.some(({ type }) => familyOf(type) === "opaque");
  if (kinds.size > 1 && (checker.sql || isOpaque)) {
    checker.report(misuse(call, operands, "Cast one side, so that both have one type"));
  } else if (isOpaque && operands.some(({ type }) => itemTypeOf(type)?.database?.incomparable)) {
    checker.report(
      misuse(
        call,
        operands,
        "PostgreSQL cannot sort this type. Cast it to text, or use a .sql file",
      ),
    );
  }
}

function compare(checker: TextChecker, call: Named, name: string, left: Hir, right: Hir): Hir {
  const pair = compared(checker, left, right, call.span, name);
  checkComparable(checker, call, pair);
  return applyStructural(name, pair);
}

function applyStructural(name: string, args: readonly Hir[]): Hir {
  const entry = present(INTRINSICS[name]);
  return intrinsic(
    name,
    ("type" in entry ? entry.type(...args) : undefined) ?? nullable(BOOLEAN),
    ...args,
  );
}

/** `item IN list`. */
export function checkMembership(checker: TextChecker, call: Named, item: Hir, given: Hir): Hir {
  const { sql, report } = checker;
  const { span } = call;
  checker.inferParameterType(given, listOf(nonNull(item.type)), isOpen(item.type));
  checker.inferParameterType(item, elementOf(given.type));
  const list = sql && isText(given) ? converted(given, ANY_LIST, span, report) : given;
  if (list.kind !== "intrinsic" || list.name !== "list") {
    const sample: Hir = { kind: "variable", variable: { name: "" }, type: elementOf(list.type) };
    const isList = nonNull(list.type).kind === "List";
    if (sql && itemTypeOf(item.type) && nonNull(item.type).kind === "List") {
      // Among arrays, SQL takes two null items to be equal.
      return groupsInDatabase(item.type, sql)
        ? report(misuse(call, [item, list], "Compare the arrays in a join or in EXISTS"))
        : intrinsic("inArrays", nullable(BOOLEAN), item, list);
    }
    if (!isList || !scalarIn(sample.type) || !(sql || familyOf(item.type) || familyOf(list.type))) {
      return applyStructural("in", [item, list]);
    }
    const [own, other] = compared(checker, item, sample, span);
    checkComparable(checker, call, [own, other]);
    const isSame = sameType(other.type, sample.type) || isOpen(other.type);
    return applyStructural("in", [
      own,
      isSame ? list : converted(list, listOf(other.type), span, report),
    ]);
  }
  // PostgreSQL gives a list of several constants one type with the item, and compares others one by one.
  const together = list.args.length > 1 &&
    list.args.every((each) => each.kind === "literal" || each.kind === "input");
  const type = sql && together && familyOf(item.type) === "real"
    ? commonType([item, ...list.args], sql)
    : undefined;
  const items = list.args.map((each) => type ? converted(each, type, span, report) : each);
  const pairs = items.map((each) => compared(checker, item, each, span));
  for (const pair of pairs) checkComparable(checker, call, pair);
  const own = pairs.find(([, { type }]) => type.kind !== "Null")?.[0] ?? item;
  const isUniform = pairs.every(([each, other]) =>
    other.type.kind === "Null" ||
    (sameType(each.type, own.type) && (each === item || !isOpen(each.type)) &&
      nonNull(each.type).kind !== "List")
  );
  if (isUniform || !sql && !familyOf(item.type)) {
    const others = pairs.map(([, other]) => other);
    return applyStructural("in", [
      isUniform ? own : item,
      intrinsic("list", listOf(unionOf(others.map(({ type }) => type))), ...others),
    ]);
  }
  const anyEqual = (value: Hir): Hir =>
    items.map((each) => compare(checker, call, "eq", value, each)).reduce((a, b) =>
      applyStructural("or", [a, b])
    );
  return item.kind === "literal" ? anyEqual(item) : share(item, anyEqual);
}

/**
 * Compares two row values, as in `(at, id) < ($at, $id)`. The first pair of fields that differ
 * decides an order. PostgreSQL does that itself where it can, since an index then serves it.
 */
export function checkRowComparison(
  checker: TextChecker,
  expr: Expr & { kind: "rowComparison" },
): Hir {
  const { name, span } = expr;
  const pairs = expr.pairs.map(([left, right]) => {
    const pair = compared(checker, checker.check(left), checker.check(right), span, name);
    checkComparable(checker, expr, pair);
    return pair;
  });
  if (name === "eq" || name === "ne" || name === "same") {
    return pairs.map((pair) => applyStructural(name, pair)).reduce((a, b) =>
      applyStructural(name === "ne" ? "or" : "and", [a, b])
    );
  }
  const operands = pairs.flat();
  const type = nullable(BOOLEAN, operands.some(({ type }) => isNullable(type)));
  if (
    operands.every(({ type }) =>
      itemTypeOf(type) && hasSqlType(type) && familyOf(type) !== "json"
    ) && pairs.every(([a, b]) =>
      (nonNull(a.type).kind === "Uuid") === (nonNull(b.type).kind === "Uuid")
    )
  ) {
    const field = (operand: SqlExpr, { type }: Hir): SqlExpr =>
      itemTypeOf(type)?.kind === "String" && !familyOf(type) ? byCodePoint(operand) : bare(operand);
    const row = (sql: readonly SqlExpr[], side: number): SqlExpr => ({
      kind: "rowValue",
      items: sql.flatMap((operand, i) =>
        i % 2 === side ? field(operand, present(operands[i])) : []
      ),
    });
    const operator = present(SQL_COMPARISONS[name]);
    return databaseCall({
      name: `row ${name}`,
      result: type,
      fails: false,
      sql: (sql) => binary(row(sql, 0), operator, row(sql, 1)),
    }, ...operands);
  }
  const decide = ([pair, ...rest]: readonly [Hir, Hir][]): Hir => {
    const [left, right] = present(pair);
    if (rest.length === 0) return applyStructural(name, [left, right]);
    return share(left, (a) =>
      share(right, (b) => {
        const tie = applyStructural("and", [applyStructural("eq", [a, b]), decide(rest)]);
        return applyStructural("or", [applyStructural(name.replace("e", "t"), [a, b]), tie]);
      }));
  };
  return decide(pairs);
}
