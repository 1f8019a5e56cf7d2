/** Turns a symbolic value into one SQL expression: of a native type if it has one, or else `jsonb`. */

import { itemWireOf } from "../../../../runtime/storage/tables/layout.ts";
import { NATIVE_TYPES } from "../../../../runtime/values/sql_type.ts";
import { encodeValue } from "../../../../runtime/values/stored.ts";
import type { Value } from "../../../../runtime/values/value.ts";
import {
  acceptsNull,
  orNull,
  type ValueType,
  withoutNull,
} from "../../../../runtime/values/value_type.ts";
import { encoderFor, sqlTypeOf, type WireType } from "../../../../runtime/values/wire.ts";
import {
  and,
  array,
  binary,
  call,
  cast,
  isNull,
  literal,
  mapArray,
  not,
  notNull,
  NULL,
  or,
  when,
} from "../../../../sql/build.ts";
import { STORED_TAGS } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { MAX_ARGUMENTS } from "../../../plan/intrinsics/polymorphic_functions.ts";
import type { Context } from "../context.ts";
import { containsKind, isRestorable } from "./collapse.ts";
import { factsOf } from "./facts.ts";
import {
  type Built,
  either,
  type Element,
  fieldsOf,
  isBuilt,
  isElement,
  isNullConstant,
  mayBeNull,
  type Outside,
  refuse,
  type Scalar,
  type Sym,
  type TableRow,
  typeOf,
} from "./symbolic.ts";

export const BOOLEAN: ValueType = { kind: "Boolean" };

export function scalar(type: ValueType, wire: WireType, sql: SqlExpr, stored?: SqlExpr): Scalar {
  return { kind: "scalar", type, wire, sql, stored };
}

export function condition(sql: SqlExpr, nullable: boolean, holds?: SqlExpr): Scalar {
  return { kind: "scalar", type: orNull(BOOLEAN, nullable), wire: "boolean", sql, holds };
}

/** SQL's own types lose these values' zones or nanoseconds. */
export function isLossy(wire: WireType): boolean {
  return wire === "timestamptz" || wire === "interval";
}

export function wireOf(type: ValueType): WireType {
  const plain = withoutNull(type);
  if (plain.kind === "Json") return itemWireOf(plain);
  const item = plain.kind === "List" ? NATIVE_TYPES[withoutNull(plain.element).kind] : undefined;
  return item && !isLossy(item) ? `${item}[]` : NATIVE_TYPES[plain.kind] ?? "jsonb";
}

export function literalOf(value: Value, wire: WireType): SqlExpr {
  if (typeof value === "boolean" && wire === "boolean") return literal(value);
  if (typeof value === "bigint" && wire === "int8") {
    return { kind: "cast", operand: literal(value), type: wire, widens: true };
  }
  return cast(literal(encoderFor(wire)(value)), sqlTypeOf(wire));
}

function outsideAs(cx: Context, { term, type, exact }: Outside, wire: WireType): SqlExpr {
  if (!exact && containsKind(type, ["Any", "Struct"])) {
    refuse("a value may hold more than its type says");
  }
  if (!isRestorable(type)) refuse("the members of a union look alike in JSON");
  if (containsKind(type, ["Vertex", "Edge", "Path"])) {
    refuse("vertices and edges stay in the runtime");
  }
  return cx.parameter(term, wire);
}

export function scalarOf(cx: Context, sym: Sym): Scalar {
  if (sym.kind === "scalar") return sym;
  const type = typeOf(sym);
  let wire = wireOf(type);
  if (sym.kind === "constant") {
    return scalar(
      type,
      wire,
      literalOf(sym.value, wire),
      isLossy(wire) ? literalOf(sym.value, "jsonb") : undefined,
    );
  }
  if (sym.kind === "outside") {
    // An array cannot hold arrays of different lengths.
    if (wire.endsWith("[]") && cx.isPerRow(sym.term)) wire = "jsonb";
    return scalar(
      type,
      wire,
      outsideAs(cx, sym, wire),
      isLossy(wire) ? outsideAs(cx, sym, "jsonb") : undefined,
    );
  }
  if (isBuilt(sym, "list") && wire.endsWith("[]")) {
    const itemWire = wireOf(type.kind === "List" ? type.element : type);
    return scalar(type, wire, array(sym.args.map((item) => as(cx, item, itemWire))));
  }
  if (!isRestorable(type)) refuse("the members of a union look alike in JSON");
  return scalar(type, "jsonb", storedOf(cx, sym));
}

/** The value in a wider SQL type. */
export function as(cx: Context, sym: Sym, wire: WireType): SqlExpr {
  if (isNullConstant(sym)) return cast(NULL, sqlTypeOf(wire));
  if (wire === "jsonb") return storedOf(cx, sym);
  const value = scalarOf(cx, sym);
  if (value.wire === wire) return value.sql;
  if (value.wire === "jsonb") refuse("a list is held as JSON");
  // A plain cast would read the session's time zone.
  if (wire === "timestamptz") return call("timezone", literal("UTC"), cast(value.sql, "timestamp"));
  return cast(value.sql, sqlTypeOf(wire));
}

export function jsonObject(fields: Iterable<readonly [string, SqlExpr]>): SqlExpr {
  const args = [...fields].flatMap(([name, value]) => [literal(name), value]);
  const head = call("jsonb_build_object", ...args.slice(0, MAX_ARGUMENTS));
  return args.length <= MAX_ARGUMENTS
    ? head
    : binary(head, "||", jsonObject([...fields].slice(MAX_ARGUMENTS / 2)));
}

function storedScalar({ sql, stored, isSparse, wire, type }: Scalar): SqlExpr {
  if (stored && isSparse) {
    const plain = storedScalar(scalar(type, wire, sql));
    return isLossy(wire) ? call("coalesce", stored, plain) : call("coalesce", plain, stored);
  }
  if (stored !== undefined || wire === "jsonb") return stored ?? sql;
  if (/^(text|int8|boolean|uuid)(\[\])?$/.test(wire)) return call("to_jsonb", sql);
  if (wire.endsWith("[]")) {
    // Each use of this alias is a subquery of its own, so it need not be unique.
    const whole = withoutNull(type);
    const element = orNull(whole.kind === "List" ? whole.element : whole);
    const itemWire = wire.slice(0, -2) as WireType;
    return call(
      "to_jsonb",
      mapArray(sql, "stored_item", (item) => storedScalar(scalar(element, itemWire, item))),
    );
  }
  if (wire === "float8") {
    const text = cast(sql, "text");
    const special: SqlExpr = {
      kind: "any",
      left: text,
      array: array(["NaN", "Infinity", "-Infinity", "-0"].map(literal)),
    };
    return when(
      special,
      jsonObject([["$float", text]]),
      call("to_jsonb", binary(cast(text, "numeric"), "+", cast(literal("0.0"), "numeric"))),
    );
  }
  if (wire === "json") {
    return when(notNull(sql), jsonObject([["$json", cast(sql, "jsonb")], ["$text", sql]]));
  }
  const tag = (wire === "document" ? "$json" : STORED_TAGS[sqlTypeOf(wire)]) ??
    refuse("the list has no JSON form in SQL");
  const content = wire === "bytea" ? call("encode", sql, literal("hex")) : sql;
  return acceptsNull(type)
    ? when(notNull(sql), jsonObject([[tag, content]]))
    : jsonObject([[tag, content]]);
}

export function storedProperties(properties: SqlExpr | TableRow): SqlExpr {
  if (properties.kind !== "row") return properties;
  return jsonObject(
    [...properties.columns].map(([name, value]) => [name, storedScalar(value)] as const),
  );
}

function storedElement(cx: Context, element: Element): SqlExpr {
  const { id, labels, ends: [source = NULL, target = NULL], version } = element;
  const object = jsonObject(Object.entries({
    ...element.kind === "edge"
      ? { $edge: id, type: labels, source, target }
      : { $vertex: id, labels },
    properties: storedProperties(element.properties),
    ...cx.around.versions && version[0] &&
      { version: when(notNull(version[0]), call("jsonb_build_array", ...version)) },
  }));
  return element.nullable ? when(notNull(id), object) : object;
}

function storedBuilt(cx: Context, sym: Built): SqlExpr {
  if (sym.name === "struct") {
    const fields = [...fieldsOf(sym)].map(([name, value]) => [name, storedOf(cx, value)] as const);
    return fields.some(([name]) => name.startsWith("$"))
      ? jsonObject([["$map", jsonObject(fields)]])
      : jsonObject(fields);
  }
  if (sym.args.length > MAX_ARGUMENTS) refuse("the list is too long for SQL");
  const items = sym.args.map((arg) => storedOf(cx, arg));
  if (sym.name === "tag") return items[1] ?? NULL;
  return sym.name === "path"
    ? jsonObject([["$path", call("jsonb_build_array", ...items)]])
    : call("jsonb_build_array", ...items);
}

/** The value in the stored form, as `jsonb`. */
export function storedOf(cx: Context, sym: Sym): SqlExpr {
  switch (sym.kind) {
    case "constant":
      return cast(literal(sym.value === null ? null : encodeValue(sym.value)), "jsonb");
    case "outside":
      return outsideAs(cx, sym, "jsonb");
    case "scalar":
      return storedScalar(sym);
    case "choice":
      return when(sym.test, storedOf(cx, sym.then), storedOf(cx, sym.otherwise));
    case "built":
      return storedBuilt(cx, sym);
    case "vertex":
    case "edge":
      return storedElement(cx, sym);
  }
}

/** One expression that holds all of the value. */
export function losslessOf(cx: Context, sym: Sym): Scalar {
  const value = scalarOf(cx, sym);
  return isLossy(value.wire) && value.stored
    ? scalar(value.type, "jsonb", storedScalar(value))
    : value;
}

export function nullTest(cx: Context, sym: Sym): SqlExpr {
  // A value that can fail is still computed, so that its error is raised.
  if (sym.kind === "scalar" && factsOf(sym.sql).fails) return isNull(sym.sql);
  if (!mayBeNull(sym)) return literal(false);
  if (sym.kind === "constant") return literal(true);
  if (sym.kind === "choice") {
    return when(sym.test, nullTest(cx, sym.then), nullTest(cx, sym.otherwise));
  }
  if (sym.kind === "outside") {
    return cx.parameter({ kind: "intrinsic", name: "isNull", args: [sym.term] }, "boolean");
  }
  return isNull(isElement(sym) ? sym.id : scalarOf(cx, sym).sql);
}

export function booleanOf(cx: Context, sym: Sym): Scalar {
  if (isNullConstant(sym)) return condition(cast(NULL, "boolean"), true, literal(false));
  const value = scalarOf(cx, sym);
  return value.wire === "boolean" ? value : refuse("a condition is typed only at run time");
}

/** True exactly where the condition is; otherwise false or null. */
export function holdsOf({ holds, sql }: Scalar): SqlExpr {
  return holds ?? sql;
}

/** True exactly where the condition is false or null. */
export function failsToHold(test: Scalar): SqlExpr {
  return mayBeNull(test) ? { kind: "is", test: "NOT TRUE", operand: holdsOf(test) } : not(test.sql);
}

/** The SQL type that all of these have, nulls apart. */
export function sharedWire(cx: Context, syms: readonly Sym[]): WireType | undefined {
  const values = syms.filter((sym) => !isNullConstant(sym));
  if (!values.every((sym) => sym.kind === "scalar" || wireOf(typeOf(sym)) !== "jsonb")) {
    return undefined;
  }
  const wires = new Set(values.map((sym) => scalarOf(cx, sym).wire));
  return wires.size === 1 && isRestorable(either(syms.map(typeOf))) ? [...wires][0] : undefined;
}

/** `then` where the test holds, and `otherwise` elsewhere. */
export function choose(cx: Context, test: Scalar, then: Sym, otherwise: Sym): Sym {
  const canFail = (expr: SqlExpr): boolean => factsOf(expr).fails;
  const holds = holdsOf(test);
  if (then === otherwise || holds.kind === "literal") {
    return holds.kind === "literal" && holds.value !== true ? otherwise : then;
  }
  const wire = sharedWire(cx, [then, otherwise]);
  if (wire === undefined) return { kind: "choice", test: holds, then, otherwise };
  const type = either([typeOf(then), typeOf(otherwise)]);
  const [a, b] = [as(cx, then, wire), as(cx, otherwise, wire)];
  if (wire !== "boolean" || canFail(a) || canFail(b)) {
    const lossy = isLossy(wire) &&
      [then, otherwise].some((sym) => sym.kind !== "scalar" || sym.stored);
    const value = scalar(
      type,
      wire,
      when(holds, a, b),
      lossy ? when(holds, storedOf(cx, then), storedOf(cx, otherwise)) : undefined,
    );
    // What must hold first can still go into `WHERE` on its own, for an index to serve.
    return wire === "boolean" && b.kind === "literal" && b.value === false && !canFail(holds)
      ? { ...value, holds: and(holds, value.sql) }
      : value;
  }
  // Chains of `if` fold back into `AND` and `OR`.
  const fold = (test: SqlExpr, opposite: SqlExpr, x: SqlExpr, y: SqlExpr): SqlExpr | undefined => {
    if (y.kind === "literal") return y.value ? or(opposite, x) : and(test, x);
    if (x.kind === "literal") return x.value ? or(test, y) : and(opposite, y);
    return undefined;
  };
  const opposite = failsToHold(test);
  const exact = mayBeNull(test) ? undefined : fold(test.sql, opposite, a, b);
  const loose = fold(
    holds,
    opposite,
    holdsOf(booleanOf(cx, then)),
    holdsOf(booleanOf(cx, otherwise)),
  );
  return { ...scalar(type, wire, exact ?? when(holds, a, b)), holds: loose };
}
