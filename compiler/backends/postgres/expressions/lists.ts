/** The SQL forms of the intrinsics that take lists apart and join them. */

import { NATIVE_TYPES } from "../../../../runtime/values/sql_type.ts";
import { orNull, type ValueType, withoutNull } from "../../../../runtime/values/value_type.ts";
import { binary, call, cast, literal, or, subscript, when } from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { equality } from "./compare.ts";
import { as, choose, condition, scalar, scalarOf, storedOf } from "./lower.ts";
import { fromJson, member, opened } from "./raise.ts";
import type { Form } from "./structural.ts";
import {
  built,
  constant,
  either,
  isBuilt,
  kindOf,
  mayBeNull,
  refuse,
  type Scalar,
  type Sym,
  typeOf,
} from "./symbolic.ts";

function listOf(cx: Context, sym: Sym): { list: Scalar; element: ValueType } {
  const list = scalarOf(cx, sym);
  const type = withoutNull(list.type);
  return type.kind === "List"
    ? { list, element: type.element }
    : refuse("a list is typed only at run time");
}

export function sizeOf(cx: Context, sym: Sym): Sym {
  if (isBuilt(sym, "list")) return constant(BigInt(sym.args.length));
  const value = kindOf(sym) === "String"
    ? scalar(typeOf(sym), "text", as(cx, sym, "text"))
    : listOf(cx, sym).list;
  const name = value.wire === "text"
    ? "length"
    : value.wire === "jsonb"
    ? "jsonb_array_length"
    : "cardinality";
  return scalar(
    orNull({ kind: "Integer" }, mayBeNull(sym)),
    "int8",
    cast(call(name, value.sql), "int8"),
  );
}

/** Far enough to be beyond any list, and near enough for an `int4`. */
const FAR = 2 ** 30;

/** Up to this length, `CASE` picks an item of a written-out list without building the list. */
const FEW = 4;

function positionOf(sym: Sym): number {
  return sym.kind === "constant" && typeof sym.value === "bigint"
    ? Math.max(-FAR, Math.min(Number(sym.value), FAR))
    : refuse("a position in a list is computed");
}

function slice(cx: Context, _: ValueType, sym: Sym, from: Sym, to: Sym): Sym {
  const [start, end] = [positionOf(from), positionOf(to)];
  if (isBuilt(sym, "list")) return built("list", ...sym.args.slice(start, end));
  const bound = (at: number, back: number): string =>
    at < 0 ? `last - ${back - at - 1}` : String(at - back);
  const path = literal(`$[${bound(start, 0)} to ${bound(end, 1)}]`);
  return scalar(
    listOf(cx, sym).list.type,
    "jsonb",
    call("jsonb_path_query_array", storedOf(cx, sym), path),
  );
}

/** The item at a position from 0, or from the end if negative. */
function itemAt(cx: Context, sym: Sym, at: number): Sym {
  if (isBuilt(sym, "list")) return sym.args.at(at) ?? constant(null);
  const { list, element } = listOf(cx, sym);
  if (list.wire === "jsonb") return fromJson(member(list.sql, at), orNull(element));
  const index = at >= 0
    ? literal(at + 1)
    : binary(call("cardinality", list.sql), "+", literal(at + 1));
  return scalar(
    orNull(element),
    NATIVE_TYPES[withoutNull(element).kind] ?? "document",
    subscript(list.sql, index),
  );
}

/** The item at a position from 0, or from the end if negative, which may differ from row to row. */
function indexed(cx: Context, _: ValueType, sym: Sym, position: Sym): Sym {
  if (position.kind === "constant" || kindOf(position) !== "Integer") {
    return itemAt(cx, sym, positionOf(position));
  }
  const given = as(cx, position, "int8");
  if (isBuilt(sym, "list") && sym.args.length <= FEW) {
    const isAt = (at: number): SqlExpr => binary(given, "=", literal(at));
    return sym.args.reduceRight(
      (rest: Sym, item, i) =>
        choose(
          cx,
          condition(or(isAt(i), isAt(i - sym.args.length)), mayBeNull(position)),
          item,
          rest,
        ),
      constant(null),
    );
  }
  const { list, element } = listOf(cx, sym);
  const at = cast(call("least", call("greatest", given, literal(-FAR)), literal(FAR)), "int4");
  if (list.wire === "jsonb") return fromJson(binary(list.sql, "->", at), orNull(element));
  const start = when(binary(at, "<", literal(0)), call("cardinality", list.sql), literal(0));
  return scalar(
    orNull(element),
    NATIVE_TYPES[withoutNull(element).kind] ?? "document",
    subscript(list.sql, binary(binary(start, "+", at), "+", literal(1))),
  );
}

/** The item at a position from 1. */
function subscripted(cx: Context, result: ValueType, sym: Sym, position: Sym): Sym {
  if (position.kind === "constant") {
    return itemAt(cx, sym, positionOf(position) > 0 ? positionOf(position) - 1 : FAR);
  }
  const { list, element } = listOf(cx, sym);
  const wire = NATIVE_TYPES[withoutNull(element).kind];
  if (list.wire !== `${wire}[]` || wire === undefined || kindOf(position) !== "Integer") {
    refuse("a position in a list is computed");
  }
  const index = call("least", call("greatest", as(cx, position, "int8"), literal(0)), literal(FAR));
  return scalar(result, wire, subscript(list.sql, index));
}

function concatenation(cx: Context, _: ValueType, ...lists: Sym[]): Sym {
  const pieces = lists.map((list) => opened(cx, list));
  if (pieces.every((list) => isBuilt(list, "list"))) {
    return built(
      "list",
      ...pieces.flatMap(({ args }) => args),
    );
  }
  const type = orNull({
    kind: "List",
    element: either(lists.map((list) => listOf(cx, list).element)),
  }, lists.some(mayBeNull));
  return scalar(
    type,
    "jsonb",
    lists.map((list) => storedOf(cx, list)).reduce((a, b) => binary(a, "||", b)),
  );
}

export const LIST_FORMS: Readonly<Record<string, Form>> = {
  size: (cx, _, value) => sizeOf(cx, value),
  isEmpty: (cx, _, value) => equality(cx, sizeOf(cx, value), constant(0n), "unknown"),
  head: (cx, _, list) => itemAt(cx, list, 0),
  last: (cx, _, list) => itemAt(cx, list, -1),
  concat: concatenation,
  tail(cx, _, sym): Sym {
    if (isBuilt(sym, "list")) return built("list", ...sym.args.slice(1));
    const { type } = listOf(cx, sym).list;
    return scalar(type, "jsonb", binary(storedOf(cx, sym), "-", literal(0)));
  },
  index: indexed,
  element: subscripted,
  slice,
};
