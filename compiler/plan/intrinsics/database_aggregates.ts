/**
 * The aggregates that only PostgreSQL computes: those over its own types, and in SQL those whose
 * last digits the interpreter could not reproduce. Where the interpreter groups the rows, it
 * collects each group's values in a list, and PostgreSQL reduces the list.
 */

import { call, cast } from "../../../sql/build.ts";
import type { SqlExpr } from "../../../sql/tree.ts";
import { nonNull } from "../../types/algebra.ts";
import {
  familyOf,
  hasSqlType,
  isNamed,
  itemTypeOf,
  sortsInDatabase,
} from "../../types/database_types.ts";
import { FLOAT, type Type } from "../../types/type.ts";
import type { Complete } from "./aggregates.ts";

export interface DatabaseAggregate {
  /** Without null. */
  readonly result: Type;
  /** The operands have PostgreSQL's own types. `fraction` is that of a percentile. */
  sql(complete: Complete, value: SqlExpr, fraction?: SqlExpr): SqlExpr;
}

/** The types other than text, enums and arrays for which PostgreSQL has `min` and `max`. */
const HAS_EXTREMES = ["money", "inet", "oid", "pg_lsn", "timetz"];

function named(name: string, result: Type): DatabaseAggregate {
  return { result, sql: (complete, value) => complete(call(name, value)) };
}

function percentile(name: string, result: Type): DatabaseAggregate {
  return {
    result,
    sql(complete, value, fraction = value): SqlExpr {
      const orderBy = [{ by: value, descending: false, nullsFirst: false }];
      return { ...complete(call(name, cast(fraction, "float8"))), orderBy, withinGroup: true };
    },
  };
}

/** How PostgreSQL computes the aggregate for an operand of this type, if it alone does. */
export function databaseAggregate(
  name: string,
  operand: Type | undefined,
  sql: boolean,
): DatabaseAggregate | undefined {
  if (operand === undefined || itemTypeOf(operand) === undefined || !hasSqlType(operand)) return;
  const type = nonNull(operand);
  const family = familyOf(type);
  const isNumber = /^(Integer|Decimal|Float)$/.test(type.kind);
  switch (name) {
    case "min":
    case "max": {
      const exists = family === "opaque" ? isNamed(type, ...HAS_EXTREMES) : type.kind !== "Json";
      return exists && sortsInDatabase(type, sql) ? named(name, type) : undefined;
    }
    case "sum":
      return type.kind !== "List" && isNamed(type, "money", "float4")
        ? named(name, type)
        : undefined;
    case "sql.avg":
      return isNumber && family === "real" ? named("avg", FLOAT) : undefined;
    case "json_agg":
      return family === "json" ? named(name, type) : undefined;
    case "var_samp":
    case "var_pop":
    case "stddev_samp":
    case "stddev_pop":
      return sql && isNumber ? named(name, FLOAT) : undefined;
    case "percentile_cont":
      return sql && (isNumber || type.kind === "Duration")
        ? percentile(name, isNumber ? FLOAT : type)
        : undefined;
    case "percentile_disc": {
      const byCodePoint = itemTypeOf(type)?.kind === "String" && family === undefined;
      return type.kind !== "List" && !byCodePoint && family !== "json" &&
          (sql || sortsInDatabase(type, sql))
        ? percentile(name, type)
        : undefined;
    }
  }
}
