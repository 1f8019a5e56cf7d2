/** Equality and order in SQL, where they are exactly the interpreter's. */

import { implementationOf } from "../../../../runtime/interpreter/intrinsics/mod.ts";
import { isNumeric } from "../../../../runtime/values/compare.ts";
import { asFloat } from "../../../../runtime/values/operands.ts";
import { NATIVE_TYPES } from "../../../../runtime/values/sql_type.ts";
import { orNull, type ScalarKind, withoutNull } from "../../../../runtime/values/value_type.ts";
import type { WireType } from "../../../../runtime/values/wire.ts";
import {
  and,
  array,
  bare,
  binary,
  byCodePoint,
  call,
  cast,
  FALSE,
  isLiteral,
  isTrue,
  literal,
  not,
  NULL,
  or,
  subscript,
  when,
} from "../../../../sql/build.ts";
import { fromStored } from "../../../../sql/store/layout.ts";
import type { Comparison, SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { comparesAsJson } from "./collapse.ts";
import { factsOf } from "./facts.ts";
import {
  as,
  booleanOf,
  choose,
  condition,
  holdsOf,
  nullTest,
  scalar,
  scalarOf,
  storedOf,
} from "./lower.ts";
import { derived, member, opened, unquoted } from "./raise.ts";
import {
  type Built,
  constant,
  type Element,
  fieldsOf,
  isBuilt,
  isElement,
  isNullConstant,
  isNumberOfEitherKind,
  kindOf,
  mayBeNull,
  Refusal,
  refuse,
  type Scalar,
  type Sym,
  textOf,
  typeOf,
} from "./symbolic.ts";

const NUMBERS: readonly WireType[] = ["int8", "numeric", "float8"];
const UNKNOWN = condition(cast(NULL, "boolean"), true, FALSE);

const isDynamic = (sym: Sym): boolean => kindOf(sym) === "Any";
const jsonType = (json: SqlExpr, type: string): SqlExpr =>
  binary(call("jsonb_typeof", json), "=", literal(type));

/** A dynamic value as one of this SQL type, or null if it is of another family. */
export function narrowed(json: SqlExpr, wire: WireType): Scalar {
  const typed = (kind: ScalarKind, sql: SqlExpr): Scalar => scalar(orNull({ kind }), wire, sql);
  if (wire === "text") return typed("String", when(jsonType(json, "string"), unquoted(json)));
  if (wire === "boolean") {
    return typed("Boolean", when(jsonType(json, "boolean"), cast(json, wire)));
  }
  if (wire === "date") return typed("Date", fromStored(json, json, wire));
  if (!NUMBERS.includes(wire)) refuse("a property is typed only at run time");
  const tagged = call(
    "coalesce",
    unquoted(member(json, "$decimal")),
    unquoted(member(json, "$float")),
  );
  const number = cast(
    when(jsonType(json, "number"), unquoted(json), tagged),
    wire === "float8" ? wire : "numeric",
  );
  return scalar(orNull({ kind: "Float" }), wire === "float8" ? wire : "numeric", number);
}

function isModestNumber(sym: Sym): boolean {
  return sym.kind === "constant" && isNumeric(sym.value) && Math.abs(asFloat(sym.value)) < 2 ** 53;
}

/** PostgreSQL would round the Integer to a Float; where that makes a tie, whole numbers decide. */
function integerAgainstFloat(whole: SqlExpr, op: Comparison, float: SqlExpr): SqlExpr {
  const limit = cast(literal("9223372036854775808"), "numeric");
  const exact = when(binary(float, ">=", limit), limit, cast(float, "int8"));
  return when(binary(whole, "=", float), binary(whole, op, exact), binary(whole, op, float));
}

const MIRRORED = { "=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<=" } as const;

/** Compares two values of native types; undefined if they are of different families. */
function compareNative(cx: Context, a: Sym, op: Comparison, b: Sym): Scalar | undefined {
  const [left, right] = [scalarOf(cx, a), scalarOf(cx, b)];
  const wires = [left.wire, right.wire];
  const nullable = mayBeNull(a) || mayBeNull(b);
  if (
    wires.some((wire) =>
      wire === "jsonb" || wire === "json" || wire === "interval" || wire.endsWith("[]") ||
      (wire === "document" && op !== "=")
    )
  ) {
    refuse(`SQL compares ${kindOf(a)} and ${kindOf(b)} in another way`);
  }
  let [x, y] = [bare(left.sql), bare(right.sql)];
  if (!wires.every((wire) => NUMBERS.includes(wire))) {
    if (left.wire !== right.wire) {
      if (!wires.every((wire) => wire === "text" || wire === "uuid")) return undefined;
      [x, y] = [cast(x, "text"), cast(y, "text")];
    }
    return condition(
      op !== "=" && wires.includes("text")
        ? binary(byCodePoint(x), op, byCodePoint(y))
        : binary(x, op, y),
      nullable,
    );
  }
  let sql = binary(x, op, y);
  if (
    wires.includes("int8") && wires.includes("float8") && !isModestNumber(a) && !isModestNumber(b)
  ) {
    sql = left.wire === "int8"
      ? integerAgainstFloat(x, op, y)
      : integerAgainstFloat(y, MIRRORED[op], x);
  }
  // In PostgreSQL, NaN equals itself and exceeds every number.
  const mayBeNaN = (sym: Sym): boolean => kindOf(sym) === "Float" && !isModestNumber(sym);
  const [greater, greaterSql, lesser] = op.startsWith("<") ? [b, y, a] : [a, x, b];
  if (!mayBeNaN(greater) || (op === "=" && !mayBeNaN(lesser))) return condition(sql, nullable);
  const ordinary = binary(greaterSql, "<>", literal("NaN"));
  return condition(and(sql, or(ordinary, nullTest(cx, lesser))), nullable, and(sql, ordinary));
}

export function inequality(cx: Context, a: Sym, op: Comparison, b: Sym): Sym {
  if (isNullConstant(a) || isNullConstant(b)) return constant(null);
  if (b.kind === "scalar" && isDynamic(b) && !isDynamic(a)) {
    return inequality(cx, b, MIRRORED[op], a);
  }
  const left = a.kind === "scalar" && isDynamic(a) ? narrowed(a.sql, scalarOf(cx, b).wire) : a;
  return compareNative(cx, left, op, b) ?? constant(null);
}

export type Nulls = "unknown" | "equal";

/** Completes a test that is true exactly if neither operand is null and they are equal. */
function withNulls(cx: Context, holds: SqlExpr, a: Sym, b: Sym, nulls: Nulls): Scalar {
  const [first, second] = [nullTest(cx, a), nullTest(cx, b)];
  if (nulls === "unknown") {
    return condition(
      when(or(first, second), cast(NULL, "boolean"), isTrue(holds)),
      mayBeNull(a) || mayBeNull(b),
      holds,
    );
  }
  return condition(or(isTrue(holds), and(first, second)), false, or(holds, and(first, second)));
}

function sameElement(a: Element, b: Element): SqlExpr {
  const [x, y] = [a.properties, b.properties];
  if (a.kind !== b.kind || (x.kind === "row" && y.kind === "row" && x.origin !== y.origin)) {
    return FALSE;
  }
  if (x.kind === "row" && y.kind === "row" && x.key.length > 0) {
    return and(...x.key.map((part, i) => {
      const other = y.key[i] ?? NULL;
      return part.kind === "output" && other.kind === "output"
        ? binary(part.operand, "=", other.operand)
        : binary(bare(part), "=", bare(other));
    }));
  }
  return a.idWire === b.idWire
    ? binary(a.id, "=", b.id)
    : binary(cast(a.id, "text"), "=", cast(b.id, "text"));
}

function equalParts(cx: Context, a: Built, b: Built, nulls: Nulls): Scalar {
  if (a.name === "path") refuse("paths are compared in the runtime");
  const differ = a.name !== b.name || a.args.length !== b.args.length ||
    (a.name === "tag" && textOf(a.args[0]) !== textOf(b.args[0]));
  if (differ) return condition(FALSE, false);
  const others = a.name === "struct" ? fieldsOf(b) : undefined;
  const pairs = others
    ? [...fieldsOf(a)].map(([name, field]) => [field, others.get(name)])
    : a.args.map((arg, i) => [arg, b.args[i]]).slice(a.name === "tag" ? 1 : 0);
  const parts = pairs.map(([x, y]) => x && y ? equality(cx, x, y, nulls) : condition(FALSE, false));
  return condition(
    and(...parts.map(({ sql }) => sql)),
    parts.some(mayBeNull),
    and(...parts.map(holdsOf)),
  );
}

/** A caller's value, converted by the runtime to the column's type, so that an index can serve. */
function convertedFor(column: Sym, given: Sym): Sym | undefined {
  if (column.kind !== "scalar" || (given.kind !== "outside" && given.kind !== "constant")) {
    return undefined;
  }
  const kind = (column.wire === "uuid" ? "Uuid" : kindOf(column)) as ScalarKind;
  const differs = isDynamic(given) ||
    (given.kind === "outside" && isNumberOfEitherKind(given.type)) ||
    (kind === "Uuid" && kindOf(given) === "String");
  if (!differs || NATIVE_TYPES[kind] === undefined) return undefined;
  if (given.kind === "outside") return derived(given, orNull({ kind }), "equalOfKind", kind);
  const value = implementationOf("equalOfKind")(given.value, kind);
  return scalar(
    orNull({ kind }),
    "uuid",
    cast(literal(value === null ? null : String(value)), "uuid"),
  );
}

function equalScalars(cx: Context, a: Sym, b: Sym, nulls: Nulls): Scalar {
  const complete = (test: Scalar | undefined): Scalar =>
    withNulls(cx, test ? holdsOf(test) : FALSE, a, b, nulls);
  for (const [own, other] of [[a, b], [b, a]] as const) {
    const converted = convertedFor(own, other);
    if (converted) return complete(compareNative(cx, own, "=", converted));
    if (own.kind === "scalar" && isDynamic(own) && !isDynamic(other)) {
      return complete(compareNative(cx, narrowed(own.sql, scalarOf(cx, other).wire), "=", other));
    }
  }
  const test = compareNative(cx, a, "=", b);
  return test && (nulls === "unknown" || !mayBeNull(test)) ? test : complete(test);
}

export function equality(cx: Context, left: Sym, right: Sym, nulls: Nulls): Scalar {
  if (isNullConstant(left) || isNullConstant(right)) {
    return nulls === "unknown"
      ? UNKNOWN
      : condition(nullTest(cx, isNullConstant(left) ? right : left), false);
  }
  const [leftType, rightType] = [withoutNull(typeOf(left)), withoutNull(typeOf(right))];
  if (
    leftType.kind === "List" && JSON.stringify(leftType) === JSON.stringify(rightType) &&
    comparesAsJson(leftType)
  ) {
    const holds = binary(storedOf(cx, left), "=", storedOf(cx, right));
    return mayBeNull(left) || mayBeNull(right)
      ? withNulls(cx, holds, left, right, nulls)
      : condition(holds, false);
  }
  const [a, b] = [opened(cx, left), opened(cx, right)];
  const split = a.kind === "choice" ? a : b.kind === "choice" ? b : undefined;
  if (split) {
    const arm = (value: Sym): Scalar => equality(cx, value, split === a ? b : a, nulls);
    return booleanOf(
      cx,
      choose(cx, condition(split.test, true), arm(split.then), arm(split.otherwise)),
    );
  }
  if (isNullConstant(a) || isNullConstant(b)) return equality(cx, a, b, nulls);
  if (a.kind === "built" && b.kind === "built") return equalParts(cx, a, b, nulls);
  if (isElement(a) && isElement(b)) {
    const holds = sameElement(a, b);
    return a.nullable || b.nullable ? withNulls(cx, holds, a, b, nulls) : condition(holds, false);
  }
  if (a.kind !== "built" && b.kind !== "built" && !isElement(a) && !isElement(b)) {
    return equalScalars(cx, a, b, nulls);
  }
  // A structure never equals a value of a native type.
  return [a, b].some((sym) => NATIVE_TYPES[kindOf(sym)])
    ? withNulls(cx, FALSE, a, b, nulls)
    : refuse("structured values are compared");
}

/**
 * Equality as a statement of its own. Two dynamic values compare exactly as `jsonb` unless one is
 * nested or tagged, so the refusal carries the answer for all other rows.
 */
export function equalityOrPart(cx: Context, a: Sym, b: Sym, nulls: Nulls): Scalar {
  if (![a, b].every((sym) => isDynamic(sym) && sym.kind !== "choice")) {
    return equality(cx, a, b, nulls);
  }
  const [x, y] = [storedOf(cx, a), storedOf(cx, b)];
  const nested = (json: SqlExpr): SqlExpr =>
    isTrue({
      kind: "any",
      left: call("jsonb_typeof", json),
      array: array([literal("object"), literal("array")]),
    });
  const value = withNulls(cx, binary(x, "=", y), a, b, nulls);
  throw new Refusal("values that are typed at run time are compared", {
    when: not(or(nested(x), nested(y))),
    value,
  });
}

/** No index serves `NOT item IN list`, and `<> ALL` would compare each row with the whole list. */
function isAbsent(item: SqlExpr, sorted: SqlExpr): SqlExpr {
  const nearest = subscript(sorted, call("width_bucket", item, sorted));
  return { kind: "is", test: "NOT TRUE", operand: binary(nearest, "=", item) };
}

/** `item IN list`. */
export function membership(cx: Context, item: Sym, list: Sym): Sym {
  if (isNullConstant(list)) return constant(null);
  const type = typeOf(list);
  const element = type.kind === "List"
    ? type.element
    : type.kind === "Union"
    ? type.members.flatMap((each) => each.kind === "List" ? each.element : [])[0]
    : undefined;
  const elementWire = element && NATIVE_TYPES[kindOf(scalar(element, "jsonb", NULL))];
  const wire = NATIVE_TYPES[kindOf(item)];
  const searchable = wire !== undefined && wire === elementWire && wire !== "interval" &&
    wire !== "float8";
  if (searchable && list.kind !== "built") {
    const value = scalarOf(cx, item);
    const whole = list.kind === "outside" && !cx.isPerRow(list.term);
    const nullable = mayBeNull(item) || mayBeNull(list) || element?.kind === "Union";
    if (value.wire === "uuid" && wire === "text" && whole) {
      const ids = cx.parameter(derived(list, type, "storeIds").term, "uuid[]");
      return condition(
        { kind: "any", left: as(cx, item, wire), array: cx.parameter(list.term, "text[]") },
        nullable,
        { kind: "any", left: value.sql, array: ids },
      );
    }
    const held = whole ? undefined : scalarOf(cx, list).wire;
    // The ids of stored elements are compared as uuids, if both sides have them so.
    const shared = value.wire === "uuid" && held === "uuid[]" ? "uuid" : wire;
    const items = whole
      ? cx.parameter(list.term, `${wire}[]`)
      : held === `${shared}[]` || held === "uuid[]"
      ? as(cx, list, `${shared}[]`)
      : undefined;
    const left = bare(as(cx, item, shared));
    if (items?.kind === "subquery" && items.form === "array") {
      return condition({ kind: "in", left, query: items.query }, nullable);
    }
    if (items) {
      const sorted = list.kind === "scalar" && held === `${shared}[]` && !nullable
        ? list.sorted
        : undefined;
      const found = condition({ kind: "any", left, array: items }, nullable);
      return { ...found, opposite: sorted && isAbsent(as(cx, item, shared), sorted) };
    }
  }
  const pieces = opened(cx, list);
  if (!isBuilt(pieces, "list")) {
    if (
      !searchable || !["text", "int8", "boolean", "uuid"].includes(wire) || mayBeNull(item) ||
      element?.kind === "Union"
    ) refuse("the list's items are typed only at run time");
    return condition(binary(storedOf(cx, list), "@>", storedOf(cx, item)), mayBeNull(list));
  }
  const tests = pieces.args.map((each) => equality(cx, item, each, "unknown"));
  return condition(
    or(...tests.map(({ sql }) => sql)),
    tests.some(mayBeNull),
    or(...tests.map(holdsOf)),
  );
}

/** Expressions that are equal for exactly the values that grouping treats as one. */
export function identityOf(cx: Context, sym: Sym): SqlExpr[] {
  switch (sym.kind) {
    case "constant":
    case "outside":
      return [];
    case "vertex":
    case "edge":
      return sym.properties.kind === "row" && sym.properties.key.length > 0
        ? sym.properties.key.map(bare)
        : [sym.id];
    case "built":
      return sym.args.flatMap((arg) => identityOf(cx, arg));
    case "choice":
      return factsOf(sym.test).readsRows
        ? refuse("a value of several types is grouped")
        : [...identityOf(cx, sym.then), ...identityOf(cx, sym.otherwise)];
    case "scalar":
      return /^(interval|json$|json\[)/.test(sym.wire) ||
          (sym.wire === "jsonb" && !comparesAsJson(sym.type))
        ? refuse(`SQL groups ${kindOf(sym)} in another way`)
        : [bare(sym.sql)];
  }
}

/** Expressions that sort as the value does. */
export function sortKeysOf(sym: Sym): SqlExpr[] {
  if (sym.kind === "constant" || sym.kind === "outside") return [];
  if (isBuilt(sym, "tag") && sym.args[1] && !mayBeNull(sym.args[1])) {
    return sortKeysOf(sym.args[1]);
  }
  if (isBuilt(sym, "tuple") && !sym.args.some(mayBeNull)) {
    return sym.args.flatMap(sortKeysOf);
  }
  if (isElement(sym) && sym.idWire === "uuid") return [sym.id];
  // All rows take the same arm, so the keys of the other are null throughout.
  if (sym.kind === "choice" && !factsOf(sym.test).readsRows) {
    return [
      ...sortKeysOf(sym.then).map((key) => when(sym.test, key)),
      ...sortKeysOf(sym.otherwise).map((key) => when(sym.test, NULL, key)),
    ];
  }
  if (sym.kind !== "scalar" || /json|document/.test(sym.wire)) {
    return refuse(`SQL sorts ${kindOf(sym)} in another way`);
  }
  return [sym.wire.startsWith("text") ? byCodePoint(sym.sql) : bareKey(sym.sql)];
}

/** A key that the caller can switch off must still be the indexed column once it is on. */
function bareKey(key: SqlExpr): SqlExpr {
  if (key.kind !== "case") return bare(key);
  const otherwise = key.otherwise?.kind === "cast" && isLiteral(key.otherwise.operand, null)
    ? undefined
    : key.otherwise;
  const branches = key.branches.map((branch) => ({ ...branch, then: bare(branch.then) }));
  return { ...key, branches, otherwise: otherwise && bare(otherwise) };
}
