/** The chain of CTEs for writes to the user's tables. Their rows have been locked by the first CTE. */

import type { MappedEnd } from "../../../../runtime/bundle/schema.ts";
import type { Requirement } from "../../../../runtime/bundle/writes.ts";
import { present } from "../../../../runtime/errors.ts";
import { listDetachments } from "../../../../runtime/storage/tables/foreign_keys.ts";
import { and, binary, column, NULL, or, raiseError, select, when } from "../../../../sql/build.ts";
import type { QualifiedName, Select, SqlExpr, Write } from "../../../../sql/tree.ts";
import { findMapping, tableSchemaOf } from "../../../catalog/tables.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type { Delete, Insert, Merge, RowWrite } from "../../../plan/write_nodes.ts";
import { elementOf } from "../expressions/raise.ts";
import { type Element, isElement, refuse } from "../expressions/symbolic.ts";
import { Exports, lookUpIn, selectFrom, withColumns } from "../relations/relation.ts";
import { type Ending, readCte, WriteChain, WRITTEN } from "./chain.ts";
import type { SingleWrite } from "./single.ts";
import { type MirAssignment, WrittenTable } from "./values.ts";

export class TableChain extends WriteChain {
  readonly #counted: string[] = [];
  readonly #guards: SqlExpr[] = [];

  finish(): Ending {
    const total = this.#counted.map((name) => this.countRows(name))
      .reduce((sum, count) => binary(sum, "+", count));
    return { count: when(and(...this.#guards), total), where: [] };
  }

  /** Starts with a plain `DELETE`, which needs no lock before it. */
  startWithDelete({ write, returned }: SingleWrite, node: Delete<ValueId>): void {
    const name = this.advance(returned, (items) => ({ ...write, returning: [WRITTEN, ...items] }));
    this.#counted.push(name);
    this.#require(write.table, "plain");
    if (node.detach) this.#detach(node, name);
  }

  /** `isLast` says that no write follows, which would be lost with a row that a trigger skips. */
  add(node: RowWrite<ValueId, Body>, isLast: boolean, isRead: boolean): void {
    const cx = this.cx;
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
    const name = this.advance(after, (returning) => ({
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

  /** Inserts a row for each row so far. `failure` is raised if any is missing. */
  #insert(
    node: Insert<ValueId, Body> | Merge<ValueId, Body>,
    table: WrittenTable,
    assignments: readonly MirAssignment[],
    failure: SqlExpr | undefined,
  ): void {
    const { rows, insertionOrder: orderBy } = this;
    const items = this.folder.foldAssignments(rows, table, assignments);
    const returned = new Exports(this.cx.alias("new"));
    const element = {
      ...returned.sym(table.readElement([])) as Element,
      ends: this.listEnds(node),
    };
    const created = this.define("created", () => ({
      ...this.#write("insert", table, selectFrom(rows, items, { orderBy })),
      onConflict: node.kind === "mergeRow" ? { columns: node.unique, update: [] } : undefined,
      returning: [WRITTEN, ...returned.items],
    }));
    this.#counted.push(created);
    const [source] = rows.from.flatMap(({ source }) => source.kind === "table" ? source.name : []);
    const guard = failure &&
      or(binary(this.countRows(created), "=", this.countRows(present(source))), failure);
    if (guard) this.#guards.push(guard);
    const paired = { ...this.pairWith(created, returned), where: guard ? [guard] : [] };
    this.rows = withColumns(paired, [node.bind], [element]);
    if (node.kind === "insertRow") this.materialise();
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
    const element = table.readElement(this.listEnds(node));
    const where = table.match(folder.foldValues(before, node.match));
    const found = { ...before, from: [...before.from, table.item], where };
    const assigned = updates
      ? folder.foldUpdate(withColumns(found, [node.target], [element]), table, {
        assignments: node.onMatch,
      })
      : [];
    const { marker } = this;
    const matched = this.advance(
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
    this.keepUnmatched(before, matched);
    const message = `Another row of ${table.table.join(".")} has the same ${
      node.unique.join(", ")
    }`;
    this.#insert(node, table, node.onCreate, raiseError("write/duplicate-key", message));
    this.unite(existing, this.rows);
  }

  /** Removes the references to the rows that the CTE `deleted` gives, by one write for each table. */
  #detach(node: Delete<ValueId>, deleted: string): void {
    const cx = this.cx;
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
        this.define("detached", () => this.#write(cleared ? "update" : "delete", table, rows)),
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
