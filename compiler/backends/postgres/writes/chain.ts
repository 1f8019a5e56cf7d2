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

import type { MappedEnd } from "../../../../runtime/bundle/schema.ts";
import type { Requirement } from "../../../../runtime/bundle/writes.ts";
import { present } from "../../../../runtime/errors.ts";
import { listDetachments } from "../../../../runtime/storage/tables/foreign_keys.ts";
import {
  and,
  binary,
  call,
  column,
  not,
  NULL,
  or,
  raiseError,
  scalarQuery,
  select,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import type {
  Cte,
  FromItem,
  Ordering,
  QualifiedName,
  Select,
  SelectItem,
  SqlExpr,
  Write,
} from "../../../../sql/tree.ts";
import { findMapping, tableSchemaOf } from "../../../catalog/tables.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type { Delete, Insert, Merge, RowWrite } from "../../../plan/write_nodes.ts";
import { type Context, INPUT } from "../context.ts";
import { elementOf } from "../expressions/raise.ts";
import { type Element, isElement, mapSql, refuse, sqlIn } from "../expressions/symbolic.ts";
import {
  Exports,
  lookUpIn,
  type Relation,
  selectFrom,
  subqueryItem,
  withColumns,
} from "../relations/relation.ts";
import type { SingleWrite } from "./single.ts";
import { type MirAssignment, type WriteFolder, WrittenTable } from "./values.ts";

type Carried = readonly SelectItem[];

const POSITION = "position";

/** Stands for a CTE. The user's tables cannot be expected to have such a name. */
function readCte(name: string, alias = INPUT): FromItem {
  return { join: "inner", source: { kind: "table", name: [name] }, alias };
}

function rowNumber(orderBy: readonly Ordering[] = []): SelectItem {
  return { name: POSITION, value: { ...call("row_number"), over: { partitionBy: [], orderBy } } };
}

/** A write must return something for its rows to be counted. */
const WRITTEN: SelectItem = { name: "written", value: TRUE, volatile: true };

export class WriteChain {
  readonly requirements: Requirement[] = [];
  readonly #cx: Context;
  /** Each is built once all the parameters that differ from row to row are known. */
  readonly #ctes: ((carried: Carried) => Cte)[] = [];
  readonly #counted: string[] = [];
  readonly #guards: SqlExpr[] = [];

  /** With `isOneRow`, there is at most one row, so rows need no numbers. */
  constructor(readonly folder: WriteFolder, public rows: Relation, readonly isOneRow: boolean) {
    this.#cx = folder.cx;
  }

  /** How many rows have been written. It also raises the errors of the guards. */
  get count(): SqlExpr {
    const total = this.#counted.map((name) => this.#countRows(name))
      .reduce((sum, count) => binary(sum, "+", count));
    return when(and(...this.#guards), total);
  }

  buildCtes(carried: Carried): Cte[] {
    return this.#ctes.map((build) => build(carried));
  }

  /** Computes the rows so far once, which also locks those that are going to be written. */
  materialise(numbered = false): string {
    const { rows } = this;
    const own = numbered && !this.isOneRow ? [rowNumber(rows.order)] : [];
    return this.#advance(rows, (items) => selectFrom(rows, [...items, ...own]));
  }

  /** Starts with a plain `DELETE`, which needs no lock before it. */
  startWithDelete({ write, returned }: SingleWrite, node: Delete<ValueId>): void {
    const name = this.#advance(returned, (items) => ({ ...write, returning: [WRITTEN, ...items] }));
    this.#counted.push(name);
    this.#require(write.table, "plain");
    if (node.detach) this.#detach(node, name);
  }

  /** `isLast` says that no write follows, which would be lost with a row that a trigger skips. */
  add(node: RowWrite<ValueId, Body>, isLast: boolean, isRead: boolean): void {
    const cx = this.#cx;
    const mapped = findMapping(cx.around.declared, node.mapping);
    const table = new WrittenTable(cx, mapped, cx.alias(present(mapped.table.at(-1))));
    this.#require(table.table, "plain");
    if (node.kind === "mergeRow") return this.#merge(node, table);
    if (node.kind === "insertRow") {
      if (!isLast || (isRead && !this.isOneRow)) this.#require(table.table, "insert");
      if (!this.isOneRow) this.materialise(true);
      const message = `A trigger kept a row out of ${
        table.table.join(".")
      }. If it is new, install again`;
      const guard = isLast && !isRead ? undefined : raiseError("write/constraint", message);
      return this.#insert(node, table, node.assignments, this.isOneRow ? undefined : guard);
    }
    const kind = node.kind === "updateRow" ? "update" : "delete";
    if (!isLast) this.#require(table.table, kind);
    const target = lookUpIn(this.rows)(node.target);
    if (!isElement(target)) refuse("the runtime holds the row to write");
    const element = table.readElement(target.ends);
    const found = {
      ...this.rows,
      from: [...this.rows.from, table.item],
      where: table.matchKey(target),
    };
    const items = node.kind === "updateRow"
      ? this.folder.foldUpdate(withColumns(found, [node.target], [element]), table, node)
      : [];
    const after = node.kind === "updateRow" ? withColumns(found, [node.bind], [element]) : found;
    const name = this.#advance(after, (returning) => ({
      ...this.#write(kind, table, selectFrom(found, items)),
      returning: [WRITTEN, ...returning],
    }));
    this.#counted.push(name);
    if (node.kind === "deleteRow" && node.detach) this.#detach(node, name);
  }

  #require(table: QualifiedName, needs: Requirement["needs"], columns?: readonly string[]): void {
    this.requirements.push({ table, needs, columns });
  }

  #write(kind: Write["kind"], { table, alias }: WrittenTable, rows: Select): Write {
    return { kind, table, alias, rows, returning: [WRITTEN] };
  }

  #define(hint: string, build: (carried: Carried) => Cte["statement"]): string {
    const name = `skerry_${this.#cx.alias(hint)}`;
    this.#ctes.push((carried) => ({ name, statement: build(carried) }));
    return name;
  }

  #countRows(name: string): SqlExpr {
    const from = [readCte(name, this.#cx.alias("counted"))];
    return scalarQuery({ kind: "call", name: "count", args: "*" }, { from });
  }

  /** Gives the items that pass a relation's columns on, and the relation that reads them from a CTE. */
  #export(rows: Relation): [SelectItem[], (name: string) => Relation] {
    const exports = new Exports(INPUT, `${this.#cx.alias("v")}_`);
    const columns = exports.columns(rows);
    const order = exports.order(rows);
    return [
      exports.items,
      (name) => ({ ...rows, from: [readCte(name)], where: [], columns, order }),
    ];
  }

  /** Defines a CTE that gives the columns of `rows`, and goes on from it. */
  #advance(rows: Relation, build: (items: readonly SelectItem[]) => Cte["statement"]): string {
    const [items, readFrom] = this.#export(rows);
    const name = this.#define("rows", (carried) => build([...items, ...carried]));
    this.rows = readFrom(name);
    return name;
  }

  /**
   * Inserts a row for each row so far. `RETURNING` gives only the new rows, so they are paired with
   * their sources by position. `failure` is raised if any is missing. A full join is used because
   * PostgreSQL never runs one as a nested loop, which would take quadratic time here.
   */
  #insert(
    node: Insert<ValueId, Body> | Merge<ValueId, Body>,
    table: WrittenTable,
    assignments: readonly MirAssignment[],
    failure: SqlExpr | undefined,
  ): void {
    const { rows, isOneRow } = this;
    const position = column(INPUT, POSITION);
    const orderBy = isOneRow ? [] : [{ by: position, descending: false, nullsFirst: false }];
    const items = this.folder.foldAssignments(rows, table, assignments);
    const returned = new Exports(this.#cx.alias("new"));
    const element = {
      ...returned.sym(table.readElement([])) as Element,
      ends: this.#listEnds(node),
    };
    const created = this.#define("created", () => ({
      ...this.#write("insert", table, selectFrom(rows, items, { orderBy })),
      onConflict: node.kind === "mergeRow" ? { columns: node.unique, update: [] } : undefined,
      returning: [WRITTEN, ...returned.items],
    }));
    this.#counted.push(created);
    const [source] = rows.from.flatMap(({ source }) => source.kind === "table" ? source.name : []);
    const guard = failure &&
      or(binary(this.#countRows(created), "=", this.#countRows(present(source))), failure);
    if (guard) this.#guards.push(guard);

    const inner = this.#cx.alias("created");
    const columns = returned.items.map(({ name }) => ({ name, value: column(inner, name) }));
    const numbered = select({ items: [...columns, rowNumber()], from: [readCte(created, inner)] });
    const item: FromItem = isOneRow ? readCte(created, returned.alias) : {
      ...subqueryItem(numbered, returned.alias, false),
      join: "full",
      on: binary(position, "=", column(returned.alias, POSITION)),
    };
    const paired = { ...rows, from: [...rows.from, item], where: guard ? [guard] : [] };
    this.rows = withColumns(paired, [node.bind], [element]);
    if (node.kind === "insertRow") this.materialise();
  }

  #listEnds({ ends }: Insert<ValueId, Body> | Merge<ValueId, Body>): SqlExpr[] {
    return ends.map((end) => elementOf(this.#cx, lookUpIn(this.rows)(end), "vertex").id);
  }

  /**
   * Updates or finds the rows that exist, and inserts the rest. A bare `ON CONFLICT DO UPDATE` would
   * check `NOT NULL` columns, and use up a generated key, even for a row that exists. If a concurrent
   * writer has inserted a row first, the statement fails, and the runtime sends it again.
   */
  #merge(node: Merge<ValueId, Body>, table: WrittenTable): void {
    const { folder, isOneRow } = this;
    const updates = node.onMatch.length > 0;
    this.#require(table.table, "unique", node.unique);
    this.#require(table.table, "insert");
    if (updates) {
      this.#require(table.table, "update");
      this.#require(table.table, "lock");
    }
    if (!isOneRow) this.materialise(true);
    const before = this.rows;
    const element = table.readElement(this.#listEnds(node));
    const where = table.match(folder.foldValues(before, node.match));
    const found = { ...before, from: [...before.from, table.item], where };
    const assigned = updates
      ? folder.foldUpdate(withColumns(found, [node.target], [element]), table, {
        assignments: node.onMatch,
      })
      : [];
    const marker = isOneRow
      ? WRITTEN
      : { ...WRITTEN, name: POSITION, value: column(INPUT, POSITION) };
    const matched = this.#advance(
      withColumns(found, [node.bind], [element]),
      (items) =>
        updates
          ? {
            ...this.#write("update", table, selectFrom(found, assigned)),
            returning: [marker, ...items],
          }
          : selectFrom(found, [marker, ...items]),
    );
    if (updates) this.#counted.push(matched);
    const existing = this.rows;

    const alias = this.#cx.alias("matched");
    const markers = select({
      items: [{ name: marker.name, value: column(alias, marker.name) }],
      from: [readCte(matched, alias)],
    });
    const isFound: SqlExpr = { kind: "in", left: marker.value, query: markers };
    this.rows = { ...before, where: [not(isFound)] };
    this.materialise(true);
    const message = `Another row of ${table.table.join(".")} has the same ${
      node.unique.join(", ")
    }`;
    this.#insert(node, table, node.onCreate, raiseError("write/duplicate-key", message));
    this.#unite(existing, this.rows);
  }

  /** Goes on with the rows of both relations, which have the same columns. */
  #unite(first: Relation, second: Relation): void {
    const arms = [first, second].map((rows) => ({
      rows,
      values: [...rows.columns.values().flatMap(sqlIn), ...rows.order.map(({ by }) => by)],
    }));
    const prefix = this.#cx.alias("v");
    const name = this.#define("rows", (carried) => {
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

  /** Removes the references to the rows that the CTE `deleted` gives, by one write for each table. */
  #detach(node: Delete<ValueId>, deleted: string): void {
    const cx = this.#cx;
    const { declared } = cx.around;
    const vertex = elementOf(cx, lookUpIn(this.rows)(node.target), "vertex");
    const detachments = listDetachments(tableSchemaOf(declared), node.mapping);
    const own = findMapping(declared, node.mapping).table.join();
    for (const [name, all] of Map.groupBy(detachments, ({ rows }) => rows.table.join())) {
      const { rows: mapped, cleared } = present(all[0]);
      const table = new WrittenTable(cx, mapped, cx.alias(present(mapped.table.at(-1))));
      const isAlone = all.length === 1 && name !== own;
      if (all.some((each) => !each.cleared !== !cleared)) {
        refuse("a row is both changed and deleted");
      }
      const tests = all.map(({ end }) => referToDeleted(table, end, vertex, deleted, isAlone));
      const columns = new Set(all.flatMap((each) => each.cleared ?? []));
      const items = [...columns].map((each) => {
        const clears = or(...tests.filter((_, i) => all[i]?.cleared?.includes(each)));
        const value = all.length === 1 ? NULL : when(clears, NULL, column(table.alias, each));
        return { name: each, value };
      });
      const rows = select({ items, from: [table.item], where: [or(...tests)] });
      this.#require(table.table, "plain");
      this.#counted.push(
        this.#define("detached", () => this.#write(cleared ? "update" : "delete", table, rows)),
      );
    }
  }
}

/**
 * Tests that a row refers to one of the deleted vertices. An array lets an `OR` of such tests use
 * indexes, and has all the vertices deleted before the first row is tested.
 */
function referToDeleted(
  table: WrittenTable,
  { columns, references }: MappedEnd,
  { properties }: Element,
  deleted: string,
  isAlone: boolean,
): SqlExpr {
  const items = columns.map((name, i) => {
    const value = properties.kind === "row"
      ? properties.columns.get(references[i] ?? "")
      : undefined;
    return { name: `c${i + 1}`, value: table.toColumn(name, present(value)) };
  });
  const query = select({ items, from: [readCte(deleted)] });
  const own = columns.map((name) => column(table.alias, name));
  if (own.length === 1) {
    return {
      kind: "any",
      left: present(own[0]),
      array: { kind: "subquery", form: "array", query },
    };
  }
  if (!isAlone) refuse("several composite foreign keys of one table refer to the deleted rows");
  return { kind: "in", left: { kind: "rowValue", items: own }, query };
}
