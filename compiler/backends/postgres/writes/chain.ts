/**
 * Translates row writes into the CTEs of one statement. Each CTE takes the rows of the one before,
 * and passes all their columns on:
 *
 *     WITH rows1 AS (SELECT … FROM post AS p1 WHERE … FOR NO KEY UPDATE OF p1),
 *          created1 AS (INSERT INTO comment … SELECT … FROM rows1 RETURNING …),
 *          rows2 AS (SELECT … FROM rows1 CROSS JOIN created1),
 *          rows3 AS (UPDATE post SET … FROM rows2 WHERE … RETURNING …)
 *     SELECT … FROM rows3
 *
 * Every CTE is read under the alias of the runtime's input rows, and carries the parameters that
 * differ from row to row. An expression that mentions one of those is thus valid in any of them.
 */

import type { Requirement } from "../../../../runtime/bundle/writes.ts";
import { binary, call, column, not, scalarQuery, select, TRUE } from "../../../../sql/build.ts";
import { present } from "../../../../runtime/errors.ts";
import type { Cte, FromItem, Ordering, SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type { Insert, Merge, RowWrite } from "../../../plan/write_nodes.ts";
import { type Context, INPUT } from "../context.ts";
import { elementOf } from "../expressions/raise.ts";
import { mapSql, sqlIn } from "../expressions/symbolic.ts";
import {
  Exports,
  lookUpIn,
  type Relation,
  selectFrom,
  subqueryItem,
} from "../relations/relation.ts";
import type { WriteFolder } from "./values.ts";

type Carried = readonly SelectItem[];

export const POSITION = "position";

/** Stands for a CTE. The user's tables cannot be expected to have such a name. */
export function readCte(name: string, alias = INPUT): FromItem {
  return { join: "inner", source: { kind: "table", name: [name] }, alias };
}

function rowNumber(orderBy: readonly Ordering[] = []): SelectItem {
  return { name: POSITION, value: { ...call("row_number"), over: { partitionBy: [], orderBy } } };
}

/** A write must return something for its rows to be counted. */
export const WRITTEN: SelectItem = { name: "written", value: TRUE, volatile: true };

export interface Ending {
  /** How many rows or elements have been written. It also raises the errors of the chain's guards. */
  readonly count: SqlExpr;
  /** What the last `SELECT` must test before it gives any row. */
  readonly where: readonly SqlExpr[];
  /** For a write to the store: the ids of the elements. */
  readonly written?: SqlExpr;
}

export abstract class WriteChain {
  readonly requirements: Requirement[] = [];
  protected readonly cx: Context;
  /** Each is built once all the parameters that differ from row to row are known. */
  readonly #ctes: ((carried: Carried) => Cte)[] = [];

  /** With `isOneRow`, there is at most one row, so rows need no numbers. */
  constructor(readonly folder: WriteFolder, public rows: Relation, readonly isOneRow: boolean) {
    this.cx = folder.cx;
  }

  /** `isLast` says that no write follows, and `isRead` that something reads the rows afterwards. */
  abstract add(node: RowWrite<ValueId, Body>, isLast: boolean, isRead: boolean): void;

  /** Ends the chain, and gives what its last `SELECT` needs. */
  abstract finish(): Ending;

  buildCtes(carried: Carried): Cte[] {
    return this.#ctes.map((build) => build(carried));
  }

  /** Computes the rows so far once, which also locks those that are going to be written. */
  materialise(numbered = false): string {
    const { rows } = this;
    const isInput = rows.from.length === 1 && rows.from[0]?.source.kind === "arrays" &&
      rows.where.length === 0 && rows.order.length === 1;
    const position = isInput
      ? { name: POSITION, value: column(INPUT, "ordinal") }
      : rowNumber(rows.order);
    const own = numbered && !this.isOneRow ? [position] : [];
    return this.advance(rows, (items) => selectFrom(rows, [...items, ...own]));
  }

  protected define(hint: string, build: (carried: Carried) => Cte["statement"]): string {
    const name = `skerry_${this.cx.alias(hint)}`;
    this.#ctes.push((carried) => ({ name, statement: build(carried) }));
    return name;
  }

  protected countRows(name: string): SqlExpr {
    const from = [readCte(name, this.cx.alias("counted"))];
    return scalarQuery({ kind: "call", name: "count", args: "*" }, { from });
  }

  /** Gives the items that pass a relation's columns on, and the relation that reads them from a CTE. */
  private export(rows: Relation): [SelectItem[], (name: string) => Relation] {
    const exports = new Exports(INPUT, `${this.cx.alias("v")}_`);
    const columns = exports.columns(rows);
    const order = exports.order(rows);
    return [
      exports.items,
      (name) => ({ ...rows, from: [readCte(name)], where: [], columns, order }),
    ];
  }

  /** Defines a CTE that gives the columns of `rows`, and goes on from it. */
  protected advance(
    rows: Relation,
    build: (items: readonly SelectItem[]) => Cte["statement"],
  ): string {
    const [items, readFrom] = this.export(rows);
    const name = this.define("rows", (carried) => build([...items, ...carried]));
    this.rows = readFrom(name);
    return name;
  }

  /**
   * Joins each row so far with the row that the CTE `created` has inserted for it. `RETURNING` gives only
   * the new rows, so they are paired by position. A full join is used because PostgreSQL never runs one
   * as a nested loop, which would take quadratic time here.
   */
  protected pairWith(created: string, returned: Exports): Relation {
    const { rows } = this;
    const inner = this.cx.alias("created");
    const columns = returned.items.map(({ name }) => ({ name, value: column(inner, name) }));
    const numbered = select({ items: [...columns, rowNumber()], from: [readCte(created, inner)] });
    const item: FromItem = this.isOneRow ? readCte(created, returned.alias) : {
      ...subqueryItem(numbered, returned.alias, false),
      join: "full",
      on: binary(column(INPUT, POSITION), "=", column(returned.alias, POSITION)),
    };
    return { ...rows, from: [...rows.from, item], where: [] };
  }

  /** The order in which an insert takes its rows. */
  protected get insertionOrder(): Ordering[] {
    const by = column(INPUT, POSITION);
    return this.isOneRow ? [] : [{ by, descending: false, nullsFirst: false }];
  }

  /** The item by which the CTE that matches a merge says which rows it has found. */
  protected get marker(): SelectItem {
    return this.isOneRow ? WRITTEN : { ...WRITTEN, name: POSITION, value: column(INPUT, POSITION) };
  }

  /** Goes on with those of the rows `before` that the CTE `matched` has not found. */
  protected keepUnmatched(before: Relation, matched: string): void {
    const { name, value } = this.marker;
    const alias = this.cx.alias("matched");
    const query = select({
      items: [{ name, value: column(alias, name) }],
      from: [readCte(matched, alias)],
    });
    this.rows = { ...before, where: [not({ kind: "in", left: value, query })] };
    this.materialise(true);
  }

  protected listEnds({ ends }: Insert<ValueId, Body> | Merge<ValueId, Body>): SqlExpr[] {
    return ends.map((end) => elementOf(this.cx, lookUpIn(this.rows)(end), "vertex").id);
  }

  /** Goes on with the rows of both relations, which have the same columns. */
  protected unite(first: Relation, second: Relation): void {
    const arms = [first, second].map((rows) => ({
      rows,
      values: [...rows.columns.values().flatMap(sqlIn), ...rows.order.map(({ by }) => by)],
    }));
    const prefix = this.cx.alias("v");
    const name = this.define("rows", (carried) => {
      const [left, right] = arms.map(({ rows, values }) =>
        selectFrom(rows, [
          ...values.map((value, i) => ({ name: `${prefix}_${i}`, value })),
          ...carried,
        ])
      );
      return { kind: "compound", op: "UNION ALL", left: present(left), right: present(right) };
    });
    let count = 0;
    const next = (): SqlExpr => column(INPUT, `${prefix}_${count++}`);
    const columns = new Map(first.columns.entries().map(([id, sym]) => [id, mapSql(sym, next)]));
    const order = first.order.map((ordering) => ({ ...ordering, by: next() }));
    this.rows = { ...first, from: [readCte(name)], where: [], columns, order };
  }
}
