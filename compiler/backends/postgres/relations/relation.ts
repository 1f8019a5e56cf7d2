/** A `SELECT` under construction. It is never changed in place, so an attempt can be dropped. */

import { present } from "../../../../runtime/errors.ts";
import {
  and,
  bare,
  cast,
  column,
  conjunctsOf,
  isLiteral,
  notNull,
  select,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import type {
  FromItem,
  Ordering,
  Query,
  Select,
  SelectItem,
  SqlExpr,
} from "../../../../sql/tree.ts";
import { mapExpr } from "../../../../sql/walk.ts";
import type { ValueId } from "../../../mir/mir.ts";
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
  orNull,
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
  let { anchored } = relation;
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
    anchored ||= !guarded &&
      sidesOfEquality(test).some((side) =>
        !factsOf(side).readsRows && !isLiteral(side, true) && !isLiteral(side, false)
      );
  }
  return { ...relation, where, anchored };
}

function isPropertyRead(value: SqlExpr): boolean {
  if (value.kind === "cast") return !factsOf(value).fails && isPropertyRead(value.operand);
  return value.kind === "binary" && (value.op === "->" || value.op === "->>") &&
    value.left.kind === "column" && value.right.kind === "literal";
}

/** The items of a subquery, gathered as the query around it asks for them. */
export class Exports {
  readonly items: SelectItem[] = [];
  readonly #columns = new Map<SqlExpr, SqlExpr>();

  /** With `late`, properties are taken from their JSON outside, where a limit has left fewer rows. */
  constructor(readonly alias: string, readonly late = false) {}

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
    if (this.late && isPropertyRead(value)) {
      return mapExpr(value, {
        expr: (part) => part.kind === "literal" ? part : this.add(part),
        query: (query) => query,
      });
    }
    const known = this.#columns.get(value);
    if (known) return known;
    const name = `c${this.items.length + 1}`;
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

  order({ order }: Relation): Ordering[] {
    return order.map((ordering) => ({ ...ordering, by: this.add(ordering.by) }));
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
  const exports = new Exports(
    cx.alias("s"),
    clauses.limit !== undefined && relation.order.length > 0,
  );
  const outside = {
    ...relation,
    where: [],
    columns: exports.columns(relation),
    order: exports.order(relation),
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
