/** The SQL forms of the structural intrinsics, on symbolic values. */

import { isDeepStrictEqual } from "node:util";
import { orNull, type ValueType, withoutNull } from "../../../../runtime/values/value_type.ts";
import {
  and,
  binary,
  byCodePoint,
  call,
  cast,
  isTrue,
  literal,
  not,
  notNull,
  NULL,
  or,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import { hasLabels, INFINITY, storedProperty } from "../../../../sql/store/layout.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { equality, equalityOrPart, inequality, membership, sortKeysOf } from "./compare.ts";
import { LIST_FORMS, sizeOf } from "./lists.ts";
import {
  as,
  booleanOf,
  choose,
  condition,
  holdsOf,
  nullTest,
  scalar,
  scalarOf,
  sharedWire,
  storedOf,
  storedProperties,
} from "./lower.ts";
import { fromJson, member, opened } from "./raise.ts";
import {
  type Built,
  built,
  constant,
  either,
  type Element,
  fieldsOf,
  isBuilt,
  isElement,
  isNullConstant,
  kindOf,
  mayBeNull,
  refuse,
  type Scalar,
  type Sym,
  textOf,
  typeOf,
} from "./symbolic.ts";
import { distance } from "./vectors.ts";

/** `result` is the type that the checker gave the call. */
export type Form = (cx: Context, result: ValueType, ...args: Sym[]) => Sym;

const INTEGER: ValueType = { kind: "Integer" };
const STRING: ValueType = { kind: "String" };

export function propertyOf(element: Element, name: string, declared: ValueType): Sym {
  const { properties } = element;
  const type = orNull(declared, element.nullable);
  if (properties.kind === "row") {
    const value = properties.columns.get(name);
    return value ? { ...value, type: orNull(value.type, element.nullable) } : constant(null);
  }
  const typed = element.typed?.get(name);
  if (typed && isDeepStrictEqual(withoutNull(typed.type), withoutNull(type))) {
    return { ...typed, type };
  }
  // The store's own rows hold no JSON null; rows that were built in SQL may.
  return fromJson(storedProperty(properties, name), type, element.idWire === "text");
}

/** A form for an operand whose structure must show. It is applied to each side of a choice. */
function onStructure(form: Form): Form {
  const apply: Form = (cx, result, given, ...rest) => {
    const of = opened(cx, given);
    if (of.kind !== "choice") return form(cx, result, of, ...rest);
    return choose(
      cx,
      condition(of.test, true),
      apply(cx, result, of.then, ...rest),
      apply(cx, result, of.otherwise, ...rest),
    );
  };
  return apply;
}

function onElement(form: (element: Element, cx: Context, ...rest: Sym[]) => Sym): Form {
  return onStructure((cx, _, of, ...rest) =>
    isNullConstant(of)
      ? of
      : isElement(of)
      ? form(of, cx, ...rest)
      : refuse("an element is typed only at run time")
  );
}

/** What the clock showed in a DateTime's own zone. */
export function wallClockOf({ wire, sql, stored }: Scalar): SqlExpr | undefined {
  if (wire !== "timestamptz") return undefined;
  const inZone = (zone: SqlExpr): SqlExpr => call("timezone", zone, sql);
  if (stored === undefined) return inZone(literal("UTC"));
  // PostgreSQL reads an offset as a zone with its sign reversed, but as an interval rightly.
  const zone = binary(stored, "->>", literal("$zone"));
  return when(
    binary(zone, "~", literal("^[+-]")),
    inZone(cast(zone, "interval")),
    inZone(call("coalesce", zone, literal("UTC"))),
  );
}

function dateField(of: Scalar, name: string): Sym {
  const unit = {
    year: "year",
    quarter: "quarter",
    month: "month",
    week: "week",
    weekYear: "isoyear",
    day: "day",
    ordinalDay: "doy",
    dayOfWeek: "isodow",
    hour: "hour",
    minute: "minute",
  }[name];
  if (typeof unit !== "string") refuse(`SQL has no field "${name}"`);
  const local = wallClockOf(of) ?? of.sql;
  return scalar(
    orNull(INTEGER, mayBeNull(of)),
    "int8",
    cast(call("pg_catalog.extract", literal(unit), local), "int8"),
  );
}

const field: Form = onStructure((cx, result, of, name) => {
  if (isNullConstant(of)) return of;
  if (isElement(of)) return propertyOf(of, textOf(name), result);
  if (isBuilt(of, "tag")) return field(cx, result, of.args[1] ?? of, name);
  if (isBuilt(of, "struct")) return fieldsOf(of).get(textOf(name)) ?? constant(null);
  if (isBuilt(of, "tuple")) return of.args[Number(textOf(name))] ?? constant(null);
  if (of.kind === "scalar" && /^(date|time|timestamp|timestamptz)$/.test(of.wire)) {
    return dateField(of, textOf(name));
  }
  return refuse("a field is read from a value that is typed only at run time");
});

function connective(join: typeof and): Form {
  return (cx, _, ...args) => {
    const tests = args.map((arg) => booleanOf(cx, arg));
    return condition(
      join(...tests.map(({ sql }) => sql)),
      tests.some(mayBeNull),
      join(...tests.map(holdsOf)),
    );
  };
}

function negation(test: Scalar): Scalar {
  return condition(test.opposite ?? not(test.sql), mayBeNull(test));
}

function extreme(name: string): Form {
  return (cx, _, ...given) => {
    const args = given.filter((arg) => !isNullConstant(arg));
    const wire = sharedWire(cx, args) ?? refuse("values of different types are ordered");
    const values = args.map((arg) => scalarOf(cx, arg));
    values.forEach(sortKeysOf);
    const picked = call(name, ...values.map(({ sql }) => wire === "text" ? byCodePoint(sql) : sql));
    const type = orNull(withoutNull(either(args.map(typeOf))), args.every(mayBeNull));
    // The stored form of whichever was picked keeps its zone.
    const zoned = wire === "timestamptz" && values.some(({ stored }) => stored);
    const stored = zoned
      ? values.reduceRight(
        (rest: SqlExpr, value) => when(binary(value.sql, "=", picked), storedOf(cx, value), rest),
        NULL,
      )
      : undefined;
    return scalar(
      type,
      wire,
      wire === "text" ? { kind: "collate", operand: picked, collation: "default" } : picked,
      stored,
    );
  };
}

const coalesce: Form = (cx, result, first, ...rest) => {
  if (first === undefined || rest.length === 0 || !mayBeNull(first)) return first ?? constant(null);
  const other = coalesce(cx, result, ...rest);
  if (isNullConstant(first)) return other;
  const wire = sharedWire(cx, [first, other]);
  const type = either([withoutNull(typeOf(first)), typeOf(other)]);
  const picked = choose(
    cx,
    condition(nullTest(cx, first), false),
    other,
    first.kind === "scalar" ? { ...first, type: withoutNull(first.type) } : first,
  );
  return wire && picked.kind === "scalar"
    ? scalar(type, wire, call("coalesce", as(cx, first, wire), as(cx, other, wire)), picked.stored)
    : picked;
};

function periodEnd(position: number): Form {
  return onElement(({ version, nullable, idWire }) => {
    const end = version[position];
    if (end === undefined) return constant(null);
    const open = position % 2 === 1;
    return scalar(
      orNull({ kind: "DateTime" }, nullable || open || idWire === "text"),
      "timestamptz",
      open ? call("nullif", end, INFINITY) : end,
    );
  });
}

function idAt(pick: (element: Element) => SqlExpr | undefined): Form {
  return onElement((element) =>
    scalar(orNull(STRING, element.nullable), element.idWire, pick(element) ?? NULL)
  );
}

function pathPart(position: number): Form {
  return onStructure((_cx, result, of) => {
    if (of.kind === "scalar" && kindOf(of) === "Path") {
      return fromJson(member(member(of.sql, "$path"), position), result);
    }
    return isBuilt(of, "path")
      ? of.args[position] ?? of
      : isNullConstant(of)
      ? of
      : refuse("a path is held by the runtime");
  });
}

export function hasLabel(element: Element, label: string): Scalar {
  const sure = element.known.includes(label)
    ? true
    : element.properties.kind === "row"
    ? false
    : undefined;
  if (sure !== undefined) {
    return condition(
      element.nullable ? when(notNull(element.id), literal(sure)) : literal(sure),
      element.nullable,
    );
  }
  return condition(
    element.kind === "edge"
      ? binary(element.labels, "=", literal(label))
      : hasLabels(element.labels, [label]),
    element.nullable,
  );
}

const builder = (name: Built["name"]): Form => (_cx, _, ...args) => built(name, ...args);

export const STRUCTURAL_FORMS: Readonly<Record<string, Form>> = {
  and: connective(and),
  or: connective(or),
  xor: (cx, _, a, b) =>
    condition(
      binary(booleanOf(cx, a).sql, "<>", booleanOf(cx, b).sql),
      mayBeNull(a) || mayBeNull(b),
    ),
  not: (cx, _, test) => negation(booleanOf(cx, test)),
  isTrue: (cx, _, test) =>
    condition(isTrue(holdsOf(booleanOf(cx, test))), false, holdsOf(booleanOf(cx, test))),
  isNull: (cx, _, value) => condition(nullTest(cx, value), false),
  eq: (cx, _, a, b) => equalityOrPart(cx, a, b, "unknown"),
  ne: (cx, _, a, b) => negation(equality(cx, a, b, "unknown")),
  same: (cx, _, a, b) => equalityOrPart(cx, a, b, "equal"),
  lt: (cx, _, a, b) => inequality(cx, a, "<", b),
  le: (cx, _, a, b) => inequality(cx, a, "<=", b),
  gt: (cx, _, a, b) => inequality(cx, a, ">", b),
  ge: (cx, _, a, b) => inequality(cx, a, ">=", b),
  in: (cx, _, item, list) => membership(cx, item, list),
  disjoint: (cx, _, a, b) =>
    condition(not(binary(as(cx, a, "text[]"), "&&", as(cx, b, "text[]"))), false),
  coalesce,
  greatest: extreme("greatest"),
  least: extreme("least"),
  nullif: (cx, _, a, b) => choose(cx, equality(cx, a, b, "unknown"), constant(null), a),

  list: builder("list"),
  tuple: (_cx, _, ...items) => items.length === 0 ? constant(null) : built("tuple", ...items),
  struct: builder("struct"),
  tag: builder("tag"),
  untag: onStructure((_cx, _, of) =>
    isBuilt(of, "tag") ? of.args[1] ?? of : refuse("a newtype is held by the runtime")
  ),
  hasTag: onStructure((_cx, _, of, tag) =>
    isBuilt(of, "tag")
      ? constant(textOf(of.args[0]) === textOf(tag))
      : refuse("a newtype is held by the runtime")
  ),
  field,
  dig(cx, _, of, path): Sym {
    const steps = opened(cx, path);
    const keys = isBuilt(steps, "list")
      ? steps.args.map((step) => step.kind === "constant" ? step.value : null)
      : [null];
    // The first step leaves the properties themselves; later ones may meet tagged values.
    const [key] = keys;
    if (
      keys.length !== 1 || typeof key !== "string" || key.startsWith("$") || of.kind !== "scalar"
    ) refuse("the path is computed, or nested");
    return fromJson(member(of.sql, key), { kind: "Any" });
  },
  ...LIST_FORMS,
  distance,
  reverse: (cx, result, text) =>
    kindOf(text) === "String"
      ? scalar(result, "text", call("reverse", as(cx, text, "text")))
      : refuse("SQL cannot reverse a list"),
  properties: onElement(({ properties, nullable }) => {
    if (properties.kind === "row") refuse("a row's null columns are left out by the runtime");
    return scalar(
      orNull({ kind: "Map" }, nullable),
      "jsonb",
      when(
        nullable ? notNull(properties) : TRUE,
        call("jsonb_build_object", literal("$map"), storedProperties(properties)),
      ),
    );
  }),

  id: idAt(({ id }) => id),
  sourceId: idAt(({ ends }) => ends[0]),
  targetId: idAt(({ ends }) => ends[1]),
  labels: onElement(({ labels, nullable }) =>
    scalar(orNull({ kind: "List", element: STRING }, nullable), "text[]", labels)
  ),
  type: onElement(({ labels, nullable }) => scalar(orNull(STRING, nullable), "text", labels)),
  hasLabel: onElement((element, _cx, label) => hasLabel(element, textOf(label))),
  validFrom: periodEnd(0),
  validTo: periodEnd(1),
  recordedFrom: periodEnd(2),
  recordedTo: periodEnd(3),
  asVertex: onElement((element) => element),
  asEdge: onElement((element) => element),
  path(_cx, result, ...lists): Sym {
    const whole = result.kind === "Path" ||
      lists.every((list) => list.kind === "built" && !list.args.some(mayBeNull));
    return whole ? built("path", ...lists) : refuse("a path may have a null in it");
  },
  nodes: pathPart(0),
  relationships: pathPart(1),
  length: onStructure((cx, _, of) => {
    if (kindOf(of) !== "Path") return isNullConstant(of) ? of : sizeOf(cx, of);
    return sizeOf(
      cx,
      pathPart(1)(cx, orNull({ kind: "List", element: { kind: "Edge" } }, mayBeNull(of)), of),
    );
  }),
};
