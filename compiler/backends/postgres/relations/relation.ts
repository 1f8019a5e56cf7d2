/** A `SELECT` under construction. It is never changed in place, so an attempt can be dropped. */

import { present } from "../../../../runtime/errors.ts";
import { orNull } from "../../../../runtime/values/value_type.ts";
import {
  and,
  bare,
  cast,
  column,
  conjunctsOf,
  notNull,
  select,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import { aliasesReadBy } from "../../../../sql/prune.ts";
import type {
  FromItem,
  Ordering,
  Query,
  Select,
  SelectItem,
  SqlExpr,
} from "../../../../sql/tree.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { TopRows } from "../../../plan/nodes.ts";
import type { Context } from "../context.ts";
import { factsOf, fallible } from "../expressions/facts.ts";
import type { LookUp } from "../expressions/fold.ts";
import { scalarOf } from "../expressions/lower.ts";
import {
  constant,
  isElement,
  isNullConstant,
  kindOf,
  mapSql,
  type Sym,
} from "../expressions/symbolic.ts";

export interface Relation {
  readonly from: readonly FromItem[];
  readonly where: readonly SqlExpr[];
  readonly columns: ReadonlyMap<ValueId, Sym>;
  /** The order that the rows must have. */
  readonly order: readonly Ordering[];
  /** Whether it has few rows, because it grew from a lookup. */
  readonly anchored: boolean;
  readonly outer: LookUp;
  /** The table to whose matches the next limit can also apply, and the index that this takes. */
  readonly limitable?: { readonly alias: string; readonly topRows: TopRows } | undefined;
}

/** Rows, with some values computed from them. */
export interface Projection {
  readonly relation: Relation;
  readonly values: readonly Sym[];
}

/** One row without columns. */
export function unit(outer: LookUp, anchored = true): Relation {
  return { from: [], where: [], columns: new Map(), order: [], anchored, outer };
}

export function lookUpIn({ columns, outer }: Relation): LookUp {
  return (value) => columns.get(value) ?? outer(value);
}

/** The start of a subquery that runs for each row. */
export function within(relation: Relation): Relation {
  return unit(lookUpIn(relation), relation.anchored);
}

export function withColumns(
  relation: Relation,
  binds: readonly ValueId[],
  values: readonly Sym[],
): Relation {
  const columns = new Map(relation.columns);
  binds.forEach((bind, i) => columns.set(bind, present(values[i])));
  return { ...relation, columns };
}

export function addJoin(
  cx: Context,
  relation: Relation,
  item: FromItem,
  ...where: readonly SqlExpr[]
): Relation {
  const needsLeft = relation.from.length === 0 &&
    (item.on !== undefined || item.join !== "inner" || item.onDemand);
  const from = needsLeft ? [subqueryItem(select({}), cx.alias("unit"), false)] : relation.from;
  return {
    ...relation,
    from: [...from, item],
    where: [...relation.where, ...where.flatMap(conjunctsOf)],
  };
}

export function subqueryItem(query: Query, alias: string, lateral: boolean): FromItem {
  return { join: "inner", source: { kind: "query", query, lateral }, alias };
}

function sidesOfEquality(test: SqlExpr): readonly SqlExpr[] {
  return test.kind === "any"
    ? [test.left, test.array]
    : test.kind === "binary" && test.op === "="
    ? [test.left, test.right]
    : [];
}

export function isJoinEquality(test: SqlExpr): boolean {
  return sidesOfEquality(test).filter((side) => factsOf(side).readsRows).length === 2;
}

/** PostgreSQL tests conditions in any order, so one that can fail is put behind those before it. */
export function addFilter(relation: Relation, holds: SqlExpr): Relation {
  const where = [...relation.where];
  for (const test of conjunctsOf(holds)) {
    const guarded = factsOf(test).fails && !isJoinEquality(test);
    where.push(
      guarded
        ? when(
          and(
            ...where.filter((earlier) => earlier.kind !== "case"),
            ...where.filter(({ kind }) => kind === "case").slice(-1),
          ),
          test,
        )
        : test,
    );
  }
  return { ...relation, where };
}

/** The items of a subquery, gathered as the query around it asks for them. */
export class Exports {
  readonly items: SelectItem[] = [];
  readonly #columns = new Map<SqlExpr, SqlExpr>();

  constructor(readonly alias: string, readonly prefix = "c") {}

  add(value: SqlExpr, dependent = false): SqlExpr {
    if (value.kind === "cast" && value.widens) {
      return { ...value, operand: this.add(bare(value), dependent) };
    }
    // The column keeps its database type, unless it is about to be grouped by as text.
    if (value.kind === "output" && !dependent) {
      return { ...value, operand: this.add(value.operand) };
    }
    if (value.kind === "collate" && value.collation === "C") {
      return { ...value, operand: this.add(value.operand) };
    }
    return this.addWhole(value, dependent);
  }

  /** Unlike `add`, it leaves no cast or collation to the query around. */
  addWhole(value: SqlExpr, dependent = false): SqlExpr {
    const known = this.#columns.get(value);
    if (known) return known;
    const name = `${this.prefix}${this.items.length + 1}`;
    this.items.push({ name, value, dependent, volatile: factsOf(value).volatile.length > 0 });
    const exported = factsOf(value).fails
      ? fallible(column(this.alias, name))
      : column(this.alias, name);
    this.#columns.set(value, exported);
    return exported;
  }

  sym(value: Sym): Sym {
    return mapSql(value, (expr) => this.add(expr));
  }

  columns({ columns }: Relation): Map<ValueId, Sym> {
    return new Map([...columns].map(([id, value]) => [id, this.sym(value)]));
  }

  /** A `sorted` subquery exports its sort keys whole, so that PostgreSQL need not sort its rows again. */
  order({ order }: Relation, sorted = false): Ordering[] {
    return order.map(({ by, ...rest }) => ({
      ...rest,
      by: sorted ? this.addWhole(by) : this.add(by),
    }));
  }
}

export function selectFrom(
  { from, where }: Relation,
  items: readonly SelectItem[],
  clauses: Partial<Select> = {},
): Select {
  return select({ from, where, items, ...clauses });
}

/** Makes the rows a subquery, with further clauses, and goes on outside it. */
export function wrapInSubquery(
  cx: Context,
  relation: Relation,
  values: readonly Sym[] = [],
  clauses: Partial<Select> = {},
): Projection {
  const exports = new Exports(cx.alias("s"));
  const outside = {
    ...relation,
    where: [],
    columns: exports.columns(relation),
    order: exports.order(relation, clauses.orderBy === relation.order),
  };
  const exported = values.map((value) => exports.sym(value));
  const from = [subqueryItem(selectFrom(relation, exports.items, clauses), exports.alias, false)];
  return { relation: { ...outside, from }, values: exported };
}

/** The same, with a column that is null only where an outer join has padded the row. */
export function markedSubquery(
  cx: Context,
  relation: Relation,
  lateral: boolean,
): { item: FromItem; inner: Relation; padded: Map<ValueId, Sym> } {
  const exports = new Exports(cx.alias("s"));
  const inner = { ...relation, columns: exports.columns(relation), order: exports.order(relation) };
  const matched = notNull(exports.add(cast(TRUE, "boolean")));
  const pad = (value: Sym): Sym => {
    if (value.kind === "scalar") return { ...value, type: orNull(value.type) };
    if (isElement(value)) return { ...value, nullable: true };
    if (
      value.kind === "constant" && kindOf(value) !== "List" && kindOf(value) !== "Struct" &&
      !isNullConstant(value)
    ) {
      return pad(exports.sym(scalarOf(cx, value)));
    }
    return { kind: "choice", test: matched, then: value, otherwise: constant(null) };
  };
  const padded = new Map([...inner.columns].map(([id, value]) => [id, pad(value)]));
  return {
    item: subqueryItem(selectFrom(relation, exports.items), exports.alias, lateral),
    inner,
    padded,
  };
}

/** Gives the table that a rule has marked a second form, which reads only its first matches. */
export function limitEachLookup(cx: Context, relation: Relation, count: SqlExpr): Relation {
  const { from, where, order, limitable } = relation;
  const position = from.findIndex(({ alias }) => alias === limitable?.alias);
  const item = from[position];
  if (!limitable || !item || cx.topRows) return relation;
  const { alias } = item;
  const later = new Set(from.slice(position + 1).map((each) => each.alias));
  const tests = where.map((test) => ({ test, read: aliasesReadBy(select({ where: [test] })) }));
  if (tests.some(({ read }) => !read.isDisjointFrom(later))) return relation;
  const names = cx.tableColumns.filter((each) => each.alias === alias).map(({ use }) => use.name);
  const ifIndexed = select({
    items: [...new Set(names)].map((name) => ({ name, value: column(alias, name) })),
    from: [item],
    where: tests.filter(({ read }) => read.has(alias)).map(({ test }) => test),
    orderBy: order,
    limit: count,
  });
  cx.topRows = limitable.topRows;
  return { ...relation, from: from.with(position, { ...item, ifIndexed }) };
}
