/**
 * Converts between the two forms that a value has inside a statement. Symbolic values hold the form
 * in which the runtime would take it: an enum as text, a list of times as `jsonb`. An operation
 * that only PostgreSQL has needs PostgreSQL's own type instead. Both conversions lose nothing, and
 * cancel out, so that a comparison is made on the bare column and can use its index.
 */

import { itemWireOf, readColumn } from "../../../../runtime/storage/tables/layout.ts";
import { orNull } from "../../../../runtime/values/value_type.ts";
import { sqlTypeOf } from "../../../../runtime/values/wire.ts";
import {
  array,
  arrayOfRows,
  call,
  cast,
  column,
  literal,
  notNull,
  when,
} from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { nonNull } from "../../../types/algebra.ts";
import { familyOf, isNamed, itemTypeOf } from "../../../types/database_types.ts";
import { describe, describeFully } from "../../../types/describe.ts";
import { STRING, type Type } from "../../../types/type.ts";
import type { Context } from "../context.ts";
import { as, scalar, scalarOf } from "./lower.ts";
import { fromJson, opened } from "./raise.ts";
import { isBuilt, isNullConstant, kindOf, type Scalar, type Sym } from "./symbolic.ts";

/** Gives an expression, or the array that it is, the database type that `type` has, if any. */
export function toDatabaseType(sql: SqlExpr, type: Type): SqlExpr {
  const database = itemTypeOf(type)?.database;
  if (database === undefined) return sql;
  const { name, collation } = database;
  const array = nonNull(type).kind === "List";
  if (sql.kind === "output" && sql.type.join() === name.join() && sql.collated === !!collation) {
    return sql.operand;
  }
  let operand = sql;
  if (familyOf(type) === "real") {
    // Only the text of a Float says which `real` it came from.
    operand = cast(cast(sql, "text"), { named: name, array });
  } else if (!isNamed(type, "text", "varchar")) {
    const literal = sql.kind === "cast" && sql.operand.kind === "literal" ? sql.operand : sql;
    operand = cast(literal, { named: name, array });
  }
  return collation ? { kind: "collate", operand, collation } : operand;
}

/** Makes an array of a list that is held as `jsonb`. */
function arrayFromJson(cx: Context, json: SqlExpr, element: Type): SqlExpr {
  const alias = cx.alias("item");
  const item = fromJson(column(alias, "value"), orNull(describe(element)));
  const items = arrayOfRows(call("jsonb_array_elements", json), alias, item.sql);
  return when(notNull(json), items);
}

/** The value in PostgreSQL's own type for `type`, which must have one. */
export function toDatabaseValue(cx: Context, sym: Sym, type: Type): SqlExpr {
  const whole = nonNull(type);
  if (whole.kind === "Vector") return as(cx, sym, "jsonb");
  const item = itemTypeOf(type) ?? STRING;
  const itemWire = itemWireOf(describe(item));
  const wire = whole.kind === "List" ? `${itemWire}[]` as const : itemWire;
  if (kindOf(sym) === "Null" || isNullConstant(sym)) {
    return toDatabaseType(cast(literal(null), sqlTypeOf(wire)), type);
  }
  if (whole.kind !== "List") return toDatabaseType(as(cx, sym, wire), type);
  const pieces = sym.kind === "constant" ? opened(cx, sym) : sym;
  if (isBuilt(pieces, "list")) {
    return pieces.args.length > 0
      ? array(pieces.args.map((arg) => toDatabaseValue(cx, arg, item)))
      : toDatabaseType(cast(literal("{}"), sqlTypeOf(wire)), type);
  }
  const list = scalarOf(cx, sym);
  const held = list.wire === "jsonb" ? arrayFromJson(cx, list.sql, item) : list.sql;
  return toDatabaseType(list.wire === wire ? held : cast(held, sqlTypeOf(wire)), type);
}

/** The symbolic value for an expression that has PostgreSQL's own type for `type`. */
export function fromDatabaseValue(sql: SqlExpr, type: Type): Scalar {
  if (nonNull(type).kind === "Boolean") return scalar(describe(type), "boolean", sql);
  const read = readColumn(sql, { type: describeFully(type) });
  return scalar(describe(type), read.wire, read.sql);
}
