/** The steps that look at many rows at once: grouping, windows, and `DISTINCT`. */

import type { Aggregation, SortKey } from "../../../../runtime/bundle/steps.ts";
import { present } from "../../../../runtime/errors.ts";
import { NATIVE_TYPES } from "../../../../runtime/values/sql_type.ts";
import { orNull, withoutNull } from "../../../../runtime/values/value_type.ts";
import type { WireType } from "../../../../runtime/values/wire.ts";
import {
  and,
  binary,
  call,
  cast,
  isLiteral,
  literal,
  not,
  subscript,
  TRUE,
} from "../../../../sql/build.ts";
import type { Call, FrameBound, Ordering, SqlExpr, Window } from "../../../../sql/tree.ts";
import type { MirStep, ValueId } from "../../../mir/mir.ts";
import { AGGREGATE_ENTRIES } from "../../../plan/intrinsics/aggregates.ts";
import { databaseAggregate } from "../../../plan/intrinsics/database_aggregates.ts";
import { groupsInDatabase, sortsInDatabase } from "../../../types/database_types.ts";
import { describe } from "../../../types/describe.ts";
import type { Context } from "../context.ts";
import { identityOf, narrowed, sortKeysOf } from "../expressions/compare.ts";
import { fromDatabaseValue, toDatabaseValue } from "../expressions/database_values.ts";
import { factsOf } from "../expressions/facts.ts";
import type { LookUp } from "../expressions/fold.ts";
import { plainType } from "../expressions/intrinsics.ts";
import {
  as,
  booleanOf,
  choose,
  condition,
  holdsOf,
  isLossy,
  losslessOf,
  nullTest,
  scalar,
  scalarOf,
  sharedWire,
  storedOf,
  wireOf,
} from "../expressions/lower.ts";
import {
  isElement,
  kindOf,
  mapSql,
  mayBeNull,
  quoted,
  refuse,
  type Scalar,
  type Sym,
  typeOf,
} from "../expressions/symbolic.ts";
import {
  Exports,
  lookUpIn,
  type Relation,
  selectFrom,
  subqueryItem,
  withColumns,
  wrapInSubquery,
} from "./relation.ts";

type Of<Kind> = MirStep & { readonly kind: Kind };

/** A value that is now an Integer and now a Float, as `coalesce(price, 0)` is, sorts by its size. */
function asOneNumber(cx: Context, value: Sym): Sym {
  const type = withoutNull(typeOf(value));
  const mixed = (value.kind === "scalar" || value.kind === "choice") && type.kind === "Union" &&
    type.members.every(({ kind }) => /^(Integer|Float|Decimal)$/.test(kind));
  return mixed ? narrowed(storedOf(cx, value), "numeric") : value;
}

export function orderings(
  cx: Context,
  keys: readonly SortKey<ValueId>[],
  lookUp: LookUp,
): Ordering[] {
  return keys.flatMap(({ column, descending, nullsFirst }) => {
    const value = lookUp(column);
    const type = cx.around.values.typeOf(column);
    const isFixed = value.kind === "constant" || value.kind === "outside";
    const keys = !isFixed && sortsInDatabase(type, cx.around.sql)
      ? [toDatabaseValue(cx, value, type)]
      : sortKeysOf(asOneNumber(cx, value));
    return keys.map((by) => ({
      by,
      descending,
      nullsFirst: mayBeNull(value) ? nullsFirst : descending,
    }));
  });
}

function isGroupedInDatabase({ around }: Context, column: ValueId, value: Sym): boolean {
  return value.kind !== "constant" && value.kind !== "outside" &&
    groupsInDatabase(around.values.typeOf(column), around.sql);
}

/** Expressions that are equal for exactly the rows that have equal values in these columns. */
function groupingKeys(cx: Context, columns: readonly ValueId[], lookUp: LookUp): SqlExpr[] {
  return columns.flatMap((column) =>
    isGroupedInDatabase(cx, column, lookUp(column))
      ? [toDatabaseValue(cx, lookUp(column), cx.around.values.typeOf(column))]
      : identityOf(cx, lookUp(column))
  );
}

const ascending = (by: SqlExpr): Ordering => ({ by, descending: false, nullsFirst: false });
const rowNumber = (over: Window): SqlExpr => ({ ...call("row_number"), over });
const integer = (sql: SqlExpr): Scalar => scalar({ kind: "Integer" }, "int8", sql);

/** How the items of a list are gathered: in an array if they have a native type, or else as JSON. */
export function listItem(cx: Context, value: Sym): Scalar {
  const item = losslessOf(cx, value);
  // The id of a stored element is a String that SQL holds as a uuid.
  return (item.wire === NATIVE_TYPES[kindOf(value)] || item.wire === "uuid") && !isLossy(item.wire)
    ? item
    : scalar(item.type, "jsonb", storedOf(cx, item));
}

/** Gives the SQL type of a list of what `listItem` gave. */
export function wireOfList({ wire, type }: Scalar): WireType {
  return wire === "jsonb"
    ? wire
    : wire === "uuid"
    ? "uuid[]"
    : wireOf({ kind: "List", element: type });
}

/** The operands of an aggregate as SQL: the rows that count, and then its arguments. */
function operandsOf(
  cx: Context,
  { name, args, filter, distinct, distinctBy = args }: Aggregation<ValueId>,
  lookUp: LookUp,
  keys: readonly SqlExpr[] | undefined,
  order: readonly Ordering[],
): Sym[] {
  const values = args.map(lookUp);
  const [first] = values;
  let counts = filter === undefined ? TRUE : holdsOf(booleanOf(cx, lookUp(filter)));
  if (first && (name === "count" || name === "collect")) {
    counts = and(counts, not(nullTest(cx, first)));
  }
  const identity = distinct ? groupingKeys(cx, distinctBy, lookUp) : [];
  if (name === "count" && identity.length === 1) {
    return [condition(counts, true), scalar({ kind: "Any" }, "jsonb", present(identity[0]))];
  }
  if (distinct) {
    const partitionBy = [
      ...keys ?? refuse("SQL has no DISTINCT in a window"),
      ...identity,
      ...isLiteral(counts, true) ? [] : [counts],
    ];
    counts = and(counts, binary(rowNumber({ partitionBy, orderBy: order }), "=", literal(1)));
  }
  const lists = name === "collect" || name === "array_agg";
  return [
    condition(counts, true),
    ...name === "count"
      ? []
      : values.map((value) => lists ? listItem(cx, value) : scalarOf(cx, value)),
  ];
}

function aggregateOf(
  cx: Context,
  aggregation: Aggregation<ValueId>,
  operands: readonly Sym[],
  orderBy: readonly Ordering[],
  over?: Window,
): Sym {
  const { name, bind } = aggregation;
  const entry = present(AGGREGATE_ENTRIES[name]);
  const [counts, ...args] = operands.map((operand) => scalarOf(cx, operand));
  const filter = counts && !isLiteral(counts.sql, true) ? counts.sql : undefined;
  const complete = (call: Call): Call => ({
    ...call,
    filter,
    ...over ? { over } : entry.ordered && { orderBy },
  });
  const [first] = args;
  if (name === "count") {
    return integer(
      complete({
        kind: "call",
        name,
        args: first ? [first.sql] : "*",
        distinct: first !== undefined,
      }),
    );
  }
  if (first && (name === "collect" || name === "array_agg")) {
    const json = first.wire === "jsonb";
    const list = complete(call(json ? "jsonb_agg" : "array_agg", first.sql));
    const type = {
      kind: "List",
      element: name === "collect" ? withoutNull(first.type) : first.type,
    } as const;
    const wire = wireOfList(first);
    if (name !== "collect") return scalar(orNull(type), wire, list);
    const sorted = !over && /^(int8|uuid)$/.test(first.wire)
      ? { ...list, orderBy: [ascending(first.sql)] }
      : undefined;
    return { ...scalar(type, wire, call("coalesce", list, literal(json ? "[]" : "{}"))), sorted };
  }
  const { values, sql: inSql } = cx.around;
  const operandTypes = aggregation.args.map((arg) => values.typeOf(arg));
  const native = databaseAggregate(name, operandTypes[0], inSql);
  if (native && first) {
    const [, fraction] = args;
    if (fraction && (over || factsOf(fraction.sql).readsRows)) {
      refuse("a percentile differs from row to row");
    }
    const value = toDatabaseValue(cx, first, present(operandTypes[0]));
    return fromDatabaseValue(native.sql(complete, value, fraction?.sql), values.typeOf(bind));
  }
  const types = args.map(({ type }) => plainType(type));
  const result = entry.type(...types);
  if (args.some(({ wire }) => wire === "jsonb") || result === undefined) {
    return refuse(`an operand of ${quoted(name)} is typed only at run time`);
  }
  const type = orNull(
    describe(result),
    mayBeNull(scalar(describe(cx.around.values.typeOf(bind)), "jsonb", TRUE)),
  );
  const [, , fallback] = args;
  if (first && fallback && sharedWire(cx, [first, fallback]) === undefined) {
    refuse("values of different types are mixed");
  }
  const apply = (kind: ReturnType<typeof plainType>["kind"], ...exprs: SqlExpr[]): SqlExpr =>
    entry.sql?.(kind, complete, ...exprs) ?? refuse(`${quoted(name)} has no exact form in SQL`);
  const exprs = args.map((arg) => as(cx, arg, wireOf(arg.type)));
  const sql = apply(types[0]?.kind ?? "Null", ...exprs);
  if (
    first?.stored === undefined || first.wire !== "timestamptz" ||
    kindOf(first) !== withoutNull(type).kind
  ) return scalar(type, wireOf(type), sql);
  // The time that was picked keeps its zone.
  if (entry.windowOnly) {
    return scalar(
      type,
      first.wire,
      sql,
      apply("Json", ...args.map((arg, i) => i === 1 ? arg.sql : storedOf(cx, arg))),
    );
  }
  if (over) refuse("a window over times would lose their zones");
  const sorted: Call = {
    ...complete(call("array_agg", first.stored)),
    orderBy: [{ by: first.sql, descending: name === "max", nullsFirst: false }],
  };
  return {
    ...scalar(type, first.wire, sql, subscript(sorted, literal(1))),
    isSparse: first.isSparse,
  };
}

/** A group shows the first of the values that it treats as one. */
function groupKey(cx: Context, key: Sym, exports: Exports): Sym {
  if (key.kind === "built") {
    return {
      ...key,
      args: key.args.map((arg) => groupKey(cx, arg, exports)),
    };
  }
  if (isElement(key)) return mapSql(key, (expr) => exports.add(expr, true));
  if (key.kind === "choice") {
    return {
      ...key,
      then: groupKey(cx, key.then, exports),
      otherwise: groupKey(cx, key.otherwise, exports),
    };
  }
  if (key.kind !== "scalar") return key;
  if (key.sql.kind === "output") {
    return { ...key, sql: exports.add(key.sql, true), stored: undefined };
  }
  const zoned = key.wire === "timestamptz" && key.stored
    ? cast(call("min", cast(key.stored, "text")), "jsonb")
    : undefined;
  return exports.sym({ ...key, stored: zoned, sorted: undefined });
}

/**
 * The ways to look up an aggregate's operand. One whose type depends on a parameter alone, as that
 * of `n.size * $factor` does, is aggregated in both of its types, and `test` picks the result.
 */
function armsOf(
  { args: [first] }: Aggregation<ValueId>,
  lookUp: LookUp,
): { test?: SqlExpr; arms: LookUp[] } {
  const value = first === undefined ? undefined : lookUp(first);
  if (value?.kind !== "choice" || factsOf(value.test).readsRows) return { arms: [lookUp] };
  const arm = (picked: Sym): LookUp => (column) => column === first ? picked : lookUp(column);
  return { test: value.test, arms: [arm(value.then), arm(value.otherwise)] };
}

export function aggregate(cx: Context, rows: Relation, step: Of<"aggregate">): Relation {
  const before = lookUpIn(rows);
  const { values: types } = cx.around;
  const keysBefore = groupingKeys(cx, step.keys, before);
  const splits = step.aggregations.map((aggregation) => armsOf(aggregation, before));
  const operands = step.aggregations.map((aggregation, i) =>
    present(splits[i]).arms.map((arm) =>
      operandsOf(cx, aggregation, arm, keysBefore, [
        ...orderings(cx, aggregation.orderBy, before),
        ...rows.order,
      ])
    )
  );
  const inOrder = rows.order.length > 0 && step.keys.length > 0
    ? [integer(rowNumber({ partitionBy: [], orderBy: rows.order }))]
    : [];
  // In a subquery of their own, the operands cannot be taken for those of an outer query's aggregate.
  const fractions = step.aggregations.flatMap(({ name }, i) =>
    name.startsWith("percentile") ? present(operands[i]).map((own) => own[2]) : []
  );
  const exported = operands.flat(2).filter((operand) =>
    !fractions.includes(operand) && (operand.kind !== "scalar" || !isLiteral(operand.sql, true))
  );
  // A key that PostgreSQL compares leaves that subquery in its database type.
  const native = step.keys.filter((key) => isGroupedInDatabase(cx, key, before(key)));
  const keysInside = step.keys.map((key) =>
    native.includes(key)
      ? fromDatabaseValue(toDatabaseValue(cx, before(key), types.typeOf(key)), types.typeOf(key))
      : before(key)
  );
  const { relation, values } = wrapInSubquery(cx, withColumns(rows, step.keys, keysInside), [
    ...exported,
    ...inOrder,
  ]);
  const lookUp = lookUpIn(relation);
  const exports = new Exports(cx.alias("g"));
  const results = step.aggregations.map((aggregation, i): Sym => {
    const orderBy = [...orderings(cx, aggregation.orderBy, lookUp), ...relation.order];
    const [then, otherwise] = present(operands[i]).map((own) => {
      const outside = own.map((operand) => values[exported.indexOf(operand)] ?? operand);
      return exports.sym(aggregateOf(cx, aggregation, outside, orderBy));
    });
    const { test } = present(splits[i]);
    return test && then && otherwise
      ? choose(cx, condition(test, false), then, otherwise)
      : present(then);
  });
  const keys = step.keys.map((key) =>
    native.includes(key) ? exports.sym(lookUp(key)) : groupKey(cx, lookUp(key), exports)
  );
  const order = inOrder.map(() =>
    ascending(exports.add(call("min", scalarOf(cx, present(values.at(-1))).sql)))
  );
  const identity = groupingKeys(cx, step.keys, lookUp);
  // With keys, even constant ones, no rows make no group. Without, one aggregate must stay.
  const groupBy = step.keys.length > 0 && identity.length === 0 ? [literal(1)] : identity;
  const from = [
    subqueryItem(selectFrom(relation, exports.items, { groupBy }), exports.alias, false),
  ];
  const grouped = {
    ...relation,
    from,
    where: [],
    order,
    columns: new Map(),
    anchored: rows.anchored || step.keys.length === 0,
  };
  return withColumns(grouped, [...step.keys, ...step.aggregations.map(({ bind }) => bind)], [
    ...keys,
    ...results,
  ]);
}

export function window(cx: Context, rows: Relation, step: Of<"window">): Relation {
  const lookUp = lookUpIn(rows);
  const bound = (edge: FrameBound<ValueId>): FrameBound<SqlExpr> => {
    if (!("offset" in edge)) return edge;
    const offset = lookUp(edge.offset);
    return offset.kind === "constant"
      ? { kind: edge.kind, offset: scalarOf(cx, offset).sql }
      : refuse("the offset of a frame is computed");
  };
  const over: Window = {
    partitionBy: groupingKeys(cx, step.partitionBy, lookUp),
    orderBy: orderings(cx, step.orderBy, lookUp),
    frame: step.frame &&
      { unit: step.frame.unit, start: bound(step.frame.start), end: bound(step.frame.end) },
  };
  if (step.aggregation.distinct || over.orderBy.length < step.orderBy.length) {
    refuse("SQL has no such window");
  }
  const value = aggregateOf(
    cx,
    step.aggregation,
    operandsOf(cx, step.aggregation, lookUp, undefined, []),
    [],
    over,
  );
  return wrapInSubquery(cx, withColumns(rows, [step.aggregation.bind], [value])).relation;
}

export function distinct(cx: Context, rows: Relation, step: Of<"distinct">): Relation {
  const keys = groupingKeys(cx, step.keys, lookUpIn(rows));
  if (keys.length === 0) {
    return wrapInSubquery(cx, rows, [], { orderBy: rows.order, limit: literal(1) }).relation;
  }
  // `DISTINCT ON` must be matched by `ORDER BY`, which is sure only of plain columns.
  const { relation, values } = wrapInSubquery(cx, rows, keys.map(integer));
  const distinctOn = values.map((value) => scalarOf(cx, value).sql);
  const orderBy = relation.order.length > 0
    ? [...distinctOn.map(ascending), ...relation.order]
    : undefined;
  return wrapInSubquery(cx, relation, [], { distinctOn, orderBy }).relation;
}
