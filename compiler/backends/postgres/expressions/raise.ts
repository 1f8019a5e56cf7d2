/** The other way: finds the structure in a value that is one piece, by its type. */

import { NATIVE_TYPES } from "../../../../runtime/values/sql_type.ts";
import { isList, isStruct, type Value } from "../../../../runtime/values/value.ts";
import { acceptsNull, type ValueType, withoutNull } from "../../../../runtime/values/value_type.ts";
import { binary, call, cast, column, isNull, literal, select } from "../../../../sql/build.ts";
import { fromStored } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { hasTables } from "../../../catalog/tables.ts";
import type { OutsideTerm } from "../../terms.ts";
import type { Context } from "../context.ts";
import { formsOf } from "./collapse.ts";
import { nullTest, scalar } from "./lower.ts";
import {
  built,
  constant,
  type Element,
  isElement,
  kindOf,
  mayBeNull,
  type Outside,
  refuse,
  type Scalar,
  structOf,
  type Sym,
} from "./symbolic.ts";

const ANY: ValueType = { kind: "Any" };

export function member(json: SqlExpr, key: string | number): SqlExpr {
  return binary(json, "->", literal(key));
}

export function unquoted(json: SqlExpr): SqlExpr {
  return json.kind === "binary" && json.op === "->"
    ? { ...json, op: "->>" }
    : binary(json, "#>>", literal("{}"));
}

/** A value of this type in the stored form. `json` may be JSON's null. */
export function fromJson(json: SqlExpr, type: ValueType, mayHoldNull = true): Scalar {
  const plain = withoutNull(type);
  const stored = mayHoldNull && formsOf(type).some((form) => form === "Null" || form === "Any")
    ? call("nullif", json, literal("null"))
    : json;
  if (plain.kind === "Json") {
    const document = member(json, "$json");
    if (!plain.database) return scalar(type, "document", document, stored);
    const text = call("coalesce", unquoted(member(json, "$text")), cast(document, "text"));
    return scalar(type, "json", text, stored);
  }
  const native = NATIVE_TYPES[plain.kind];
  return native
    ? scalar(type, native, fromStored(json, unquoted(json), native), stored)
    : scalar(type, "jsonb", stored);
}

export function derived(
  of: Outside,
  type: ValueType,
  name: string,
  ...args: readonly Value[]
): Outside {
  return { ...of, type, term: { kind: "intrinsic", name, args: [of.term, ...args.map(constant)] } };
}

/** `part` gives a field, a position, or with null a newtype's content. */
function openAs(
  type: ValueType,
  part: (key: string | number | null, type: ValueType) => Sym,
): Sym | undefined {
  if (type.kind === "Null" || (type.kind === "Tuple" && type.items.length === 0)) {
    return constant(null);
  }
  if (type.kind === "Tagged") return built("tag", constant(type.tag), part(null, type.content));
  if (type.kind === "Tuple") return built("tuple", ...type.items.map((item, i) => part(i, item)));
  return type.kind === "Struct"
    ? structOf(type.fields.map(([name, field]) => [name, part(name, field)]))
    : undefined;
}

function openUnion(cx: Context, sym: Outside | Scalar, members: readonly ValueType[]): Sym {
  const first = members.find((type) => formsOf(type).join() === "Null") ??
    members.find(({ kind }) => kind === "Tagged");
  const others = members.filter((type) => type !== first);
  if (
    first === undefined ||
    !members.some(({ kind }) => kind === "Tagged" || kind === "Struct" || kind === "Tuple")
  ) return sym;
  let test: SqlExpr;
  if (sym.kind === "scalar") {
    test = formsOf(first).join() === "Null" ? isNull(sym.sql) : refuse("a union is held as JSON");
  } else {test = first.kind === "Tagged"
      ? cx.parameter(derived(sym, ANY, "hasTag", first.tag).term, "boolean")
      : nullTest(cx, sym);}
  const rest: ValueType = others.length === 1 && others[0]
    ? others[0]
    : { kind: "Union", members: others };
  return {
    kind: "choice",
    test,
    then: opened(cx, { ...sym, type: first }),
    otherwise: opened(cx, { ...sym, type: rest }),
  };
}

/** Shows one level of a value's structure, if its type fixes any. */
export function opened(cx: Context, sym: Sym): Sym {
  if (sym.kind === "constant") {
    const { value } = sym;
    if (isList(value)) return built("list", ...value.map(constant));
    return isStruct(value)
      ? structOf([...value].map(([name, field]) => [name, constant(field)]))
      : sym;
  }
  if (sym.kind !== "outside" && (sym.kind !== "scalar" || sym.wire !== "jsonb")) return sym;
  const { type } = sym;
  if (kindOf(sym) === "Vertex" || kindOf(sym) === "Edge") {
    return elementOf(cx, sym, kindOf(sym) === "Edge" ? "edge" : "vertex");
  }
  if (type.kind === "Union") return openUnion(cx, sym, type.members);
  if (sym.kind === "outside") {
    if (type.kind === "Struct" && !sym.exact) {
      refuse("a struct may have more fields than its type says");
    }
    return openAs(
      type,
      (key, part) =>
        key === null
          ? derived(sym, part, "untag")
          : derived(sym, part, "field", typeof key === "number" ? BigInt(key) : key),
    ) ?? sym;
  }
  const object = type.kind === "Struct" && type.fields.some(([name]) => name.startsWith("$"))
    ? member(sym.sql, "$map")
    : sym.sql;
  return openAs(
    type,
    (key, part) => fromJson(key === null ? object : member(object, key), part, key !== null),
  ) ?? sym;
}

const PERIOD_ENDS = ["validFrom", "validTo", "recordedFrom", "recordedTo"] as const;

function outsideElement(cx: Context, sym: Outside, kind: Element["kind"]): Element {
  const checked: OutsideTerm = kindOf(sym) === "Any"
    ? derived(sym, ANY, kind === "edge" ? "asEdge" : "asVertex").term
    : sym.term;
  const part = (name: string): OutsideTerm => ({ kind: "intrinsic", name, args: [checked] });
  const idWire = idWireOf(cx);
  const labels = kind === "edge"
    ? cx.parameter(part("type"), "text")
    : textArray(cx, cx.parameter(part("labels"), "jsonb"));
  return {
    kind,
    nullable: mayBeNull(sym),
    id: cx.parameter(part("id"), idWire),
    idWire,
    labels,
    known: [],
    ends: kind === "edge"
      ? [cx.parameter(part("sourceId"), idWire), cx.parameter(part("targetId"), idWire)]
      : [],
    version: PERIOD_ENDS.map((end) => cx.parameter(part(end), "timestamptz")),
    properties: call(
      "coalesce",
      member(cx.parameter(part("properties"), "jsonb"), "$map"),
      cx.parameter(part("properties"), "jsonb"),
    ),
  };
}

/** The type that can hold the id of any element. */
export function idWireOf(cx: Context): Element["idWire"] {
  return hasTables(cx.around.schema) ? "text" : "uuid";
}

function textArray(cx: Context, json: SqlExpr): SqlExpr {
  const alias = cx.alias("item");
  const source = {
    kind: "function",
    call: call("jsonb_array_elements_text", json),
    columns: ["value"],
    ordinality: false,
  } as const;
  const query = select({
    items: [{ name: "value", value: column(alias, "value") }],
    from: [{ join: "inner", source, alias }],
  });
  return { kind: "subquery", form: "array", query };
}

export function elementOf(cx: Context, sym: Sym, kind: Element["kind"]): Element {
  if (isElement(sym)) return sym;
  if (sym.kind === "outside") return outsideElement(cx, sym, kind);
  if (sym.kind !== "scalar" || kindOf(sym) === "Any") {
    return refuse("a vertex or an edge is known to be one only at run time");
  }
  const idWire = idWireOf(cx);
  const id = (key: string): SqlExpr => cast(unquoted(member(sym.sql, key)), idWire);
  return {
    kind,
    nullable: acceptsNull(sym.type),
    id: id(`$${kind}`),
    idWire,
    labels: kind === "edge"
      ? unquoted(member(sym.sql, "type"))
      : textArray(cx, member(sym.sql, "labels")),
    known: [],
    ends: kind === "edge" ? [id("source"), id("target")] : [],
    version: PERIOD_ENDS.map((_, i) =>
      cast(unquoted(member(member(sym.sql, "version"), i)), "timestamptz")
    ),
    properties: member(sym.sql, "properties"),
  };
}
