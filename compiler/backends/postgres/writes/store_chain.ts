/**
 * The chain of CTEs for writes to the present of the store. Each writes a current table, and hands its
 * rows to a function of the store, which checks them and keeps their history:
 *
 *     WITH created1 AS (INSERT INTO skerry."Note$vertices" AS note1 … RETURNING note1.* AS version)
 *     SELECT skerry.record_created(ARRAY(SELECT version FROM created1), FALSE)
 *
 * The reads lock nothing. An update or a delete asks for the very version that was read, and the
 * statement fails with a write conflict if another transaction has replaced it.
 */

import { present } from "../../../../runtime/errors.ts";
import { currentTableOf } from "../../../../runtime/storage/store/layout/tables.ts";
import {
  and,
  binary,
  call,
  cast,
  column,
  isLiteral,
  literal,
  not,
  notNull,
  NULL,
  or,
  raiseError,
  scalarQuery,
  select,
  TRUE,
  when,
} from "../../../../sql/build.ts";
import { INFINITY } from "../../../../sql/store/layout.ts";
import type { FromItem, SelectItem, SqlExpr } from "../../../../sql/tree.ts";
import { findStoredMapping, type StoredMapping } from "../../../catalog/store_mappings.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type {
  Delete,
  Insert,
  Merge,
  RequirePresent,
  RowWrite,
  Update,
} from "../../../plan/write_nodes.ts";
import { INPUT } from "../context.ts";
import { as, nullTest } from "../expressions/lower.ts";
import { type Element, isElement, refuse } from "../expressions/symbolic.ts";
import {
  Exports,
  lookUpIn,
  type Relation,
  selectFrom,
  withColumns,
} from "../relations/relation.ts";
import { readStoredRow } from "../relations/store_rows.ts";
import { type Ending, POSITION, readCte, WriteChain, WRITTEN } from "./chain.ts";
import { type StoredAssignments, StoredValues } from "./stored_values.ts";
import type { MirAssignment } from "./values.ts";

/** What a statement computes once: its transaction time, and the makings of new ids. */
const START = select({
  items: [
    { name: "stamp", value: call("skerry.stamp") },
    {
      name: "micros",
      value: cast(
        binary(
          call("date_part", literal("epoch"), call("clock_timestamp")),
          "*",
          literal(1_000_000),
        ),
        "int8",
      ),
    },
    { name: "noise", value: call("uuid_hash_extended", call("gen_random_uuid"), literal(0)) },
  ],
});

const GIVE_UP = raiseError("write/schema", "The write needs more than one statement");
const CONFLICT = raiseError("write/conflict", "Another transaction changed the same data");

/** The current table of a label or an edge type, under one alias. */
interface StoredTable {
  readonly mapped: StoredMapping;
  readonly item: FromItem;
  readonly values: StoredValues;
  readonly element: Element;
}

/** Tests that a version has begun, has no end, and was not recorded after this transaction's time. */
function isPresent(
  { version: [validFrom = TRUE, validTo = TRUE, recordedFrom = TRUE] }: Element,
  stamp: SqlExpr,
): SqlExpr {
  return and(
    binary(validTo, "=", INFINITY),
    binary(call("greatest", validFrom, recordedFrom), "<=", stamp),
  );
}

export class StoreChain extends WriteChain {
  /** Tests that raise an error, in the order in which they must run. */
  readonly #guards: SqlExpr[] = [];
  /** Each gives the number of elements of one write. */
  readonly #counts: SqlExpr[] = [];
  /** The CTEs that write. */
  readonly #written: string[] = [];
  /** The vertices that the statement itself creates, which no other transaction can delete. */
  readonly #created = new Set<ValueId>();

  /** Whether anything reads the rows of the write that is being added. */
  #pairsRows = true;
  readonly #start = this.define("start", () => START);

  get #stamp(): SqlExpr {
    const alias = this.cx.alias("start");
    return scalarQuery(column(alias, "stamp"), { from: [readCte(this.#start, alias)] });
  }

  requirePresent({ from, to }: RequirePresent<ValueId>): void {
    const { cx, rows } = this;
    const lookUp = lookUpIn(rows);
    const late = rows.columns.values().filter(isElement).flatMap(({ version }) =>
      version.slice(2, 3)
    );
    const starts = [as(cx, lookUp(from), "timestamptz"), ...late];
    const isUnusual = or(
      not(nullTest(cx, lookUp(to))),
      binary(call("greatest", ...starts), ">", this.#stamp),
    );
    this.#forbid(rows, isUnusual);
  }

  add(node: RowWrite<ValueId, Body>, isLast: boolean, isRead: boolean): void {
    const { cx } = this;
    this.#pairsRows = !isLast || isRead;
    cx.usesStore = true;
    const mapped = present(findStoredMapping(cx.around.declared, node.mapping));
    if (node.kind === "mergeRow") return this.#merge(node, mapped);
    if (node.kind !== "insertRow") return this.#replace(node, this.#open(mapped));
    if (!this.isOneRow) this.materialise(true);
    this.#insert(node, this.#open(mapped), node.assignments);
    this.#created.add(node.bind);
    this.materialise();
  }

  finish(): Ending {
    const total = this.#counts.reduce((sum, count) => binary(sum, "+", count));
    const guarded = this.#guards.reduceRight((rest, guard) => when(guard, rest), total);
    const name = this.define("done", () => select({ items: [{ name: "count", value: guarded }] }));
    const alias = this.cx.alias("done");
    const count = scalarQuery(column(alias, "count"), { from: [readCte(name, alias)] });
    const written = this.#written.map((cte) => this.#listColumn(cte, "id"))
      .reduce((all, ids) => binary(all, "||", ids));
    return { count, where: [notNull(count)], written };
  }

  #open(mapped: StoredMapping): StoredTable {
    const alias = this.cx.alias(mapped.owner.name);
    return {
      mapped,
      item: { join: "inner", source: { kind: "table", name: mapped.table }, alias },
      values: new StoredValues(this.folder, mapped, alias),
      element: readStoredRow(this.cx, mapped.owner, alias, "current"),
    };
  }

  #forbid(rows: Relation, test: SqlExpr): void {
    const query = selectFrom({ ...rows, where: [...rows.where, test] }, []);
    this.#guards.push(or(not({ kind: "subquery", form: "exists", query }), GIVE_UP));
  }

  #listColumn(cte: string, name: string): SqlExpr {
    const alias = this.cx.alias("written");
    const query = select({
      items: [{ name, value: column(alias, name) }],
      from: [readCte(cte, alias)],
    });
    return { kind: "subquery", form: "array", query };
  }

  /** What every write returns, if anything reads it. A row that lacks a required property fails here. */
  #listReturned(
    { mapped, item: { alias } }: StoredTable,
    assigned?: StoredAssignments,
  ): SelectItem[] {
    const own = ["id", "source", "target"].map((name) => ({ name, value: column(alias, name) }));
    const isChecked = assigned && !isLiteral(assigned.isIncomplete, false);
    return [
      isChecked ? { ...WRITTEN, value: when(assigned.isIncomplete, GIVE_UP, TRUE) } : WRITTEN,
      ...own,
      { name: "version", value: cast({ kind: "wholeRow", table: alias }, { named: mapped.table }) },
    ];
  }

  #insert(
    node: Insert<ValueId, Body> | Merge<ValueId, Body>,
    table: StoredTable,
    assignments: readonly MirAssignment[],
  ): void {
    const { cx, rows } = this;
    const orderBy = this.#pairsRows ? this.insertionOrder : [];
    const { mapped, item: { alias } } = table;
    const assigned = table.values.assign(rows, assignments, true);
    const start = cx.alias("start");
    // Each insert of the statement gets ids of its own.
    const serial = literal(this.#written.length);
    const first = binary(column(start, "micros"), "+", serial);
    const micros = this.isOneRow ? first : binary(first, "+", column(INPUT, POSITION));
    const noise = binary(column(start, "noise"), "#", serial);
    const ends = this.listEnds(node).map((id, i) => ({
      name: i === 0 ? "source" : "target",
      value: cast(id, "uuid"),
    }));
    const items = [
      { name: "id", value: call("skerry.make_id", micros, noise) },
      ...ends,
      { name: "valid_from", value: column(start, "stamp") },
      { name: "valid_to", value: cast(INFINITY, "timestamptz") },
      { name: "recorded_from", value: column(start, "stamp") },
      ...assigned.items,
    ];
    const returned = new Exports(cx.alias("new"));
    const element = returned.sym(table.element);
    const created = this.define("created", () => ({
      kind: "insert",
      table: mapped.table,
      alias,
      rows: selectFrom({ ...rows, from: [readCte(this.#start, start), ...rows.from] }, items, {
        orderBy,
      }),
      returning: [...this.#listReturned(table, assigned), ...returned.items],
    }));
    if ("ends" in mapped) this.#holdEnds(created, mapped.ends.map(({ label }) => label), node.ends);
    this.#record(created, "skerry.record_created", node.kind === "mergeRow");
    this.rows = withColumns(this.pairWith(created, returned), [node.bind], [element]);
  }

  #holdEnds(created: string, labels: readonly string[], ends: readonly ValueId[]): void {
    const held = ["source", "target"].flatMap((name, i) =>
      this.#created.has(present(ends[i]))
        ? []
        : { label: present(labels[i]), ids: this.#listColumn(created, name) }
    );
    for (const [name, own] of Map.groupBy(held, ({ label }) => label)) {
      const label = cast(NULL, { named: currentTableOf({ kind: "vertex", name }) });
      const ids = own.map((each) => each.ids).reduce((a, b) => binary(a, "||", b));
      this.#guards.push(call("skerry.hold_ends", label, ids));
    }
  }

  #record(cte: string, name: string, flag: boolean): void {
    this.#written.push(cte);
    this.#counts.push(call(name, this.#listColumn(cte, "version"), literal(flag)));
  }

  /** Defines the CTE that updates the `found` rows, and goes on with them as `bind`. */
  #update(
    found: Relation,
    table: StoredTable,
    { target, bind }: { readonly target: ValueId; readonly bind: ValueId },
    assignments: readonly MirAssignment[],
    own: readonly SelectItem[] = [],
  ): string {
    const assigned = table.values.assign(
      withColumns(found, [target], [table.element]),
      assignments,
      false,
    );
    const name = this.advance(withColumns(found, [bind], [table.element]), (items) => ({
      kind: "update",
      table: table.mapped.table,
      alias: table.item.alias,
      rows: selectFrom(found, assigned.items),
      returning: [...this.#listReturned(table, assigned), ...own, ...items],
    }));
    this.#written.push(name);
    this.#counts.push(this.countRows(name));
    return name;
  }

  #replace(node: Update<ValueId, Body> | Delete<ValueId>, table: StoredTable): void {
    const before = this.rows;
    const target = lookUpIn(before)(node.target);
    if (!isElement(target) || target.idWire !== "uuid") {
      refuse("the runtime holds the element to write");
    }
    const { id, version } = table.element;
    const where = [
      binary(id, "=", target.id),
      binary(present(version[1]), "=", INFINITY),
      binary(present(version[2]), "=", present(target.version[2])),
    ];
    const found = { ...before, from: [...before.from, table.item], where };
    let name: string;
    if (node.kind === "updateRow") name = this.#update(found, table, node, node.assignments);
    else {
      name = this.advance(found, (items) => ({
        kind: "delete",
        table: table.mapped.table,
        alias: table.item.alias,
        rows: selectFrom(found, []),
        returning: [...this.#listReturned(table), ...items],
      }));
      this.#record(name, "skerry.record_deleted", node.detach);
    }
    const targets = { ...call("count", target.id), distinct: !this.isOneRow };
    const wanted = scalarQuery(targets, { from: before.from, where: before.where });
    this.#guards.push(or(binary(this.countRows(name), "=", wanted), CONFLICT));
  }

  /** A rival that creates the same vertex or edge first makes the insert fail, and the call is repeated. */
  #merge(node: Merge<ValueId, Body>, mapped: StoredMapping): void {
    if (!this.isOneRow) this.materialise(true);
    const { rows: before, marker } = this;
    const table = this.#open(mapped);
    const { element } = table;
    const where = [
      ...table.values.match(before, node.match),
      ...this.listEnds(node).map((id, i) =>
        binary(present(element.ends[i]), "=", cast(id, "uuid"))
      ),
      binary(present(element.version[1]), ">", call("statement_timestamp")),
    ];
    const found = { ...before, from: [...before.from, table.item], where };
    const own = this.isOneRow ? [] : [marker];
    const matched = node.onMatch.length > 0
      ? this.#update(found, table, node, node.onMatch, own)
      : this.advance(withColumns(found, [node.bind], [element]), (items) =>
        selectFrom(found, [marker, ...items]));
    const existing = this.rows;
    const match = lookUpIn(existing)(node.bind);
    if (node.onMatch.length === 0 && isElement(match)) {
      this.#forbid(existing, not(isPresent(match, this.#stamp)));
    }
    if (node.ends.length > 0) {
      // Several edges between the same ends would each give a row.
      const distinct = { ...call("count", column(INPUT, marker.name)), distinct: true };
      const rows = scalarQuery(distinct, { from: existing.from });
      this.#guards.push(or(binary(this.countRows(matched), "=", rows), GIVE_UP));
    }
    this.keepUnmatched(before, matched);
    this.#insert(node, this.#open(mapped), node.onCreate);
    this.unite(existing, this.rows);
  }
}
