/** Unites several ways on from each row, whose values have to take one shape. */

import { isDeepStrictEqual } from "node:util";
import { present } from "../../../../runtime/errors.ts";
import { orNull, withoutNull } from "../../../../runtime/values/value_type.ts";
import { sqlTypeOf, type WireType } from "../../../../runtime/values/wire.ts";
import {
  arrayOfRows,
  call,
  cast,
  column,
  literal,
  notNull,
  NULL,
  select,
  when,
} from "../../../../sql/build.ts";
import type { Query, SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import type { Context } from "../context.ts";
import { isRestorable } from "../expressions/collapse.ts";
import {
  as,
  isLossy,
  scalar,
  scalarOf,
  sharedWire,
  storedOf,
  storedProperties,
} from "../expressions/lower.ts";
import { opened } from "../expressions/raise.ts";
import { propertyOf } from "../expressions/structural.ts";
import {
  either,
  type Element,
  isElement,
  kindOf,
  mapSql,
  refuse,
  type Scalar,
  sqlIn,
  type Sym,
  typeOf,
} from "../expressions/symbolic.ts";
import {
  addJoin,
  type Projection,
  type Relation,
  selectFrom,
  subqueryItem,
  within,
} from "./relation.ts";

/** An element in the form that any other of its kind can take too. */
function generalised(element: Element, idWire: Element["idWire"]): Element {
  const id = (expr: SqlExpr): SqlExpr => idWire === element.idWire ? expr : cast(expr, idWire);
  const version = element.version.length > 0
    ? element.version
    : Array.from({ length: 4 }, () => cast(literal(null), "timestamptz"));
  return {
    ...element,
    id: id(element.id),
    idWire,
    ends: element.ends.map(id),
    version,
    properties: storedProperties(element.properties),
  };
}

/**
 * Gives each element of the store the typed columns that any of them has. One that lacks a column
 * reads it from its JSON, if anything asks for it. A property with two types stays JSON in all.
 */
function shareTypedColumns(cx: Context, elements: readonly Element[]): Element[] {
  const isStored = elements.every(({ idWire }) => idWire === "uuid");
  const all = isStored ? elements.flatMap(({ typed }) => [...typed ?? []]) : [];
  const shared = [...Map.groupBy(all, ([name]) => name)].flatMap(([name, found]) => {
    const columns = found.map(([, value]) => value);
    const model = present(columns.find(({ stored }) => stored) ?? columns[0]);
    const type = withoutNull(model.type);
    const agree = columns.every((each) => isDeepStrictEqual(withoutNull(each.type), type));
    return agree ? [{ name, model }] : [];
  }).sort((a, b) => a.name < b.name ? -1 : 1);
  return elements.map((element) => {
    const typed = shared.map(({ name, model }): [string, Scalar] => {
      const own = scalarOf(cx, propertyOf(element, name, orNull(model.type)));
      const sql = own.wire === model.wire ? own.sql : readTypedList(own.sql, model.wire);
      return [name, { ...model, sql, stored: model.stored && (own.stored ?? cast(NULL, "jsonb")) }];
    });
    return { ...element, typed: new Map(typed) };
  });
}

/** Reads a JSON list as an array. */
function readTypedList(json: SqlExpr, wire: WireType): SqlExpr {
  const items = call("jsonb_array_elements_text", json);
  const texts = arrayOfRows(items, "list_item", column("list_item", "value"));
  return when(notNull(json), cast(texts, sqlTypeOf(wire)));
}

/** Gives the values one shape and one type, so that their SQL can stand in the same columns. */
export function alike(cx: Context, given: readonly Sym[]): Sym[] {
  const elements = given.map((value) =>
    /Vertex|Edge/.test(kindOf(value)) ? opened(cx, value) : value
  ).filter(isElement);
  const [first] = elements;
  if (
    first && elements.length === given.length && elements.every(({ kind }) => kind === first.kind)
  ) {
    const origins = new Set(
      elements.map(({ properties }) => properties.kind === "row" ? properties.origin : undefined),
    );
    const idWire = elements.some(({ idWire }) => idWire === "text") ? "text" : "uuid";
    const known = first.known.filter((label) =>
      elements.every(({ known }) => known.includes(label))
    );
    const nullable = elements.some(({ nullable }) => nullable);
    return shareTypedColumns(cx, elements).map((element) => ({
      ...origins.size === 1 && !origins.has(undefined) ? element : generalised(element, idWire),
      known,
      nullable,
    }));
  }
  const type = either(given.map(typeOf));
  if (!isRestorable(type)) refuse("the members of a union look alike in JSON");
  const wire = sharedWire(cx, given) ?? "jsonb";
  const lossy = isLossy(wire) && given.some((value) => value.kind !== "scalar" || value.stored);
  if (
    given.every((value) =>
      value.kind === "scalar" && value.wire === wire && value.isSparse && value.stored
    )
  ) {
    return given.map((value) => ({ ...scalarOf(cx, value), type }));
  }
  return given.map((value) =>
    scalar(type, wire, as(cx, value, wire), lossy ? storedOf(cx, value) : undefined)
  );
}

export function numberedItems(values: readonly Sym[]): SelectItem[] {
  return values.flatMap(sqlIn).map((value, i) => ({ name: `c${i + 1}`, value }));
}

/** The values as they are read from a source whose items are `numberedItems` of them. */
export function numberedColumns(values: readonly Sym[], alias: string): Sym[] {
  let count = 0;
  return values.map((value) => mapSql(value, () => column(alias, `c${++count}`)));
}

export function transposed<T>(rows: readonly (readonly T[])[], count: number): T[][] {
  return Array.from({ length: count }, (_, i) => rows.map((row) => present(row[i])));
}

/** Keeps the planner from merging a query into the one around it. */
function fence(cx: Context, query: Query, items: readonly SelectItem[]): Query {
  const alias = cx.alias("fenced");
  return select({
    items: items.map(({ name }) => ({ name, value: column(alias, name) })),
    from: [subqueryItem(query, alias, false)],
    offset: literal(0),
  });
}

/**
 * Runs each branch from each row. With `fenced`, the planner must join it after what is there:
 * it estimates views and past versions too badly to find that order itself.
 */
export function branchOut(
  cx: Context,
  relation: Relation,
  branches: readonly ((start: Relation) => Projection)[],
  hint: string,
  fenced = false,
): Projection {
  if (branches.length === 1 && !fenced && hint !== "union") return present(branches[0])(relation);
  const parts = branches.map((branch) => branch(within(relation)));
  const width = present(parts[0]).values.length;
  const shaped = transposed(
    transposed(parts.map(({ values }) => values), width).map((values) => alike(cx, values)),
    parts.length,
  );
  const union = parts
    .map(({ relation: part }, i): Query =>
      selectFrom(part, numberedItems(present(shaped[i])), {
        orderBy: part.order,
        offset: fenced ? literal(0) : undefined,
      })
    )
    .reduce((left, right) => ({ kind: "compound", op: "UNION ALL", left, right }));
  // After it has waited for a lock, PostgreSQL 15 loses rows that are joined to a union of constants.
  const isRechecked = cx.around.written.size > 0 &&
    parts.some((part) => part.relation.from.length === 0);
  const query = isRechecked ? fence(cx, union, numberedItems(present(shaped[0]))) : union;
  const alias = cx.alias(hint);
  const anchored = parts.every(({ relation }) => relation.anchored);
  return {
    relation: { ...addJoin(cx, relation, subqueryItem(query, alias, true)), anchored },
    values: numberedColumns(present(shaped[0]), alias),
  };
}
