/**
 * The comparisons that only PostgreSQL can make: those of its own types, of text under a
 * collation, and in SQL those of arrays, intervals and `jsonb`, for which openCypher has other rules.
 * Both front ends write them as the usual intrinsics, and they are picked out here by their types.
 *
 *     lt(priority, "medium")   →   priority < 'medium'::priority
 */

import { array, binary, call, NULL } from "../../../sql/build.ts";
import type { BinaryOperator, SqlExpr } from "../../../sql/tree.ts";
import { elementOf, nonNull } from "../../types/algebra.ts";
import {
  familyOf,
  groupsInDatabase,
  hasSqlType,
  itemTypeOf,
  sortsInDatabase,
} from "../../types/database_types.ts";
import { INTEGER, listOf, type Type } from "../../types/type.ts";
import { databaseCall, type Hir, literal } from "../hir.ts";

export const SQL_COMPARISONS: Readonly<Record<string, BinaryOperator>> = {
  eq: "=",
  ne: "<>",
  lt: "<",
  le: "<=",
  gt: ">",
  ge: ">=",
  same: "IS NOT DISTINCT FROM",
};

const EQUALITIES = ["eq", "ne", "same", "nullif", "in"];

function needsDatabase(name: string, type: Type, sql: boolean): boolean {
  if (!hasSqlType(type)) return false;
  if (sql && nonNull(type).kind === "List") return itemTypeOf(type) !== undefined;
  if (familyOf(type) === "real") return sql;
  // The interpreter could test two labels for equality, but an index holds the enum.
  if (EQUALITIES.includes(name)) return familyOf(type) === "enum" || groupsInDatabase(type, sql);
  return sortsInDatabase(type, sql);
}

/** Whether a value of this type is held as one of the other is, or is null. */
function isHeldAlike(type: Type, other: Type): boolean {
  const own = nonNull(type);
  const wanted = nonNull(other);
  if (own.kind === "List" && wanted.kind === "List") {
    return isHeldAlike(own.element, wanted.element);
  }
  return own.kind === "Never" || own.kind === wanted.kind;
}

/** The call as an operation of the database, if it is such a comparison. */
export function compareInDatabase(
  { name, args, type: result }: Hir & { kind: "intrinsic" },
  sql: boolean,
): Hir | undefined {
  const operator = SQL_COMPARISONS[name];
  if (operator === undefined && !["in", "nullif", "greatest", "least"].includes(name)) return;
  const types = args.map(({ type }, i) => name === "in" && i === 1 ? elementOf(type) : type);
  const type = types.find((type) => needsDatabase(name, type, sql));
  if (type === undefined || !types.every((other) => isHeldAlike(other, type))) return;
  if (name === "in" && nonNull(type).kind === "List") return;
  const params = args.map((_, i) => name === "in" && i === 1 ? listOf(type) : type);
  return databaseCall({
    name,
    params,
    result,
    fails: false,
    sql(operands): SqlExpr {
      const [left = NULL, right = NULL] = operands;
      if (name === "in") return { kind: "any", left, array: right };
      return operator ? binary(left, operator, right) : call(name, ...operands);
    },
  }, ...args);
}

/**
 * A value that is the same for operands that are equal, by which the interpreter can pair the rows
 * of a join before it asks PostgreSQL which pairs really match.
 */
export function hashKeyOf(value: Hir, sql: boolean): Hir {
  if (!groupsInDatabase(value.type, sql)) return value;
  if (familyOf(value.type) !== "textual" || nonNull(value.type).kind === "List") {
    return literal(null);
  }
  return databaseCall({
    name: "hash",
    result: INTEGER,
    fails: false,
    sql: (operands) => call("hash_array", array(operands)),
  }, value);
}
