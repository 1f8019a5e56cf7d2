/**
 * Decides whether the row writes of a query can be the parts of one statement. Those parts cannot see
 * each other's changes, and none may change a row that another changes. The clauses of a graph query
 * can do both, row after row.
 */

import { present } from "../../../runtime/errors.ts";
import { listDetachments, originOfRows } from "../../../runtime/storage/tables/foreign_keys.ts";
import { isStored } from "../../catalog/store_mappings.ts";
import { findColumnType } from "../../catalog/tables.ts";
import type { PlanContext } from "../../plan/context.ts";
import {
  type Declaration,
  findDeclaredLabel,
  holderOf,
  listDeclarations,
} from "../../plan/elements.ts";
import { asPropertyRead, listPropertyReads } from "../../plan/equalities.ts";
import { factsOf, freeVariablesOf, visitExpressions, visitNodes } from "../../plan/expressions.ts";
import type { Hir, PlanNode, Variable } from "../../plan/hir.ts";
import { findClosure, isKey, type Properties } from "../../plan/properties.ts";
import { columnsBoundBy, isFetch } from "../../plan/walk.ts";
import { nonNull } from "../../types/algebra.ts";
import { familyOf } from "../../types/database_types.ts";
import { DYNAMIC, type Type } from "../../types/type.ts";
import { conflict, listChangedColumns, type PendingRow } from "./pending_row.ts";
import type { RowWriteBuilder } from "./row_writes.ts";

/** What the statement does to one table, as far as a read could tell. */
interface TableChange {
  readonly table: string;
  /** Undefined if rows come or go. */
  readonly columns: readonly string[] | undefined;
  /** The variable that shows the change. */
  readonly element: Variable | undefined;
  readonly kind: PendingRow["kind"];
}

function listTableChanges({ schema, tables }: PlanContext, row: PendingRow): TableChange[] {
  const { kind, element, mapped } = row;
  const columns = kind === "delete" ? undefined : listChangedColumns(row);
  const detachments = row.detach ? listDetachments(tables, originOfRows(mapped)) : [];
  const storedEdges = row.detach && isStored(mapped)
    ? schema.edges.filter(({ table }) => !table)
    : [];
  return [
    { table: mapped.table.join(), columns, element, kind },
    ...storedEdges.map((edge) => ({
      table: holderOf(edge).join(),
      columns: undefined,
      element: undefined,
      kind: "delete" as const,
    })),
    ...detachments.map(({ rows, cleared }) => ({
      table: rows.table.join(),
      columns: cleared,
      element: undefined,
      kind: cleared ? "update" as const : "delete" as const,
    })),
  ];
}

/** Only inserts, with at most one other write, can share a table. */
export function checkTablesAreApart(
  cx: PlanContext,
  rows: readonly PendingRow[],
  isOneRow: boolean,
): void {
  // The store takes the edges of a deleted vertex last, and as they are by then.
  const isStoredVertex = ({ mapped }: PendingRow): boolean => isStored(mapped) && "label" in mapped;
  if (rows.some((row) => row.kind === "delete" && isStoredVertex(row))) {
    if (rows.some((row) => row.kind !== "delete" && !isStoredVertex(row))) conflict();
  }
  const changes = rows.flatMap((row) =>
    listTableChanges(cx, row).slice(0, isStored(row.mapped) ? 1 : undefined).map((each) => ({
      row,
      ...each,
    }))
  );
  for (const own of Map.groupBy(changes, ({ table }) => table).values()) {
    const others = own.filter(({ kind }) => kind !== "insert");
    if (new Set(others.map(({ row }) => row)).size > 1) conflict();
    if (others.length === own.length) continue;
    // The inserts of a statement go first, and could collide with a value that is given up before them.
    if (
      others.length > 0 &&
      own.findLastIndex(({ kind }) => kind === "insert") > own.indexOf(present(others[0]))
    ) {
      conflict();
    }
    // A new row could collide with one that is deleted later, or would have to be found by a merge.
    if (others.some(({ kind, element }) => !element || kind === "merge")) conflict();
    if (!isOneRow && others.some(({ kind }) => kind === "delete")) conflict();
  }
}

export class ReadChecker {
  readonly #changes: readonly TableChange[];

  constructor(readonly builder: RowWriteBuilder) {
    this.#changes = builder.rows.flatMap((row) => listTableChanges(builder.cx, row));
  }

  /** A variable that is not the target of a write may hold the same row, and would miss the change. */
  checkVariable(variable: Variable, properties: readonly string[] | undefined): void {
    const { cx } = this.builder;
    const element = this.builder.resolve(variable);
    const isNew = this.#changes.some((each) => each.element === element && each.kind === "insert");
    for (const declaration of isNew ? [] : listDeclarations(cx.schema, cx.typeOf(variable))) {
      for (const { kind, columns, element: own } of this.#changesOf(declaration)) {
        if (own === element || kind === "insert") continue;
        if (columns?.some((name) => properties?.includes(name) ?? true) ?? true) conflict();
      }
    }
  }

  checkExpression(hir: Hir): void {
    for (const variable of freeVariablesOf(hir)) {
      this.checkVariable(variable, listPropertyReads(hir, variable));
    }
    if (factsOf(hir).nodeKinds.size > 0) this.#checkSubqueries(hir);
  }

  #checkSubqueries(hir: Hir): void {
    const { cx } = this.builder;
    visitNodes([{ kind: "filter", test: hir }], (node) => {
      if (node.kind === "call") conflict();
      const columns = isFetch(node) ? columnsBoundBy([node]) : [];
      for (
        const declaration of columns.flatMap((each) => listDeclarations(cx.schema, cx.typeOf(each)))
      ) {
        const ends = "type" in declaration && declaration.table
          ? [...declaration.table.source, ...declaration.table.target]
          : [];
        for (const { kind, columns: changed = [] } of this.#changesOf(declaration)) {
          if (kind !== "update" || changed.some((name) => ends.includes(name))) conflict();
        }
      }
      for (const column of columns) this.checkVariable(column, listReadsInside(hir, column));
    });
  }

  #changesOf(declaration: Declaration): TableChange[] {
    return this.#changes.filter(({ table }) => table === holderOf(declaration).join());
  }
}

/** The same as `listPropertyReads`, for a column of a subquery in the expression. */
function listReadsInside(hir: Hir, column: Variable): string[] | undefined {
  const names: string[] = [];
  let uses = 0;
  visitExpressions(hir, (part) => {
    const read = asPropertyRead(part);
    if (read?.column === column) names.push(read.property);
    if (part.kind === "variable" && part.variable === column) uses++;
  });
  return uses === names.length ? names : undefined;
}

/** Whether the runtime can tell two values of the type apart exactly as PostgreSQL does. */
function hasExactEquality(type: Type): boolean {
  return /^(Integer|Uuid|Date|Boolean|String)$/.test(nonNull(type).kind) &&
    ["text", "enum", undefined].includes(familyOf(type));
}

/** Proves that no row is written twice, or says what the runtime must check for that. */
export class UniquenessChecker {
  readonly assumptions: PlanNode[] = [];
  /** The rows of which each is known to stand in only one row of the plan. */
  readonly #unique = new Set<Variable>();

  /** `reads` describes the rows that come of one input row. With `isBatch`, there are many of those. */
  constructor(readonly cx: PlanContext, readonly reads: Properties, readonly isBatch: boolean) {}

  /** `isLast` says that nothing is done with the rows after this write. */
  check(row: PendingRow, isLast: boolean): void {
    const { kind, element, upsert, ends } = row;
    if (upsert && ends.length === 0) {
      const values = upsert.match.filter(({ column }) => upsert.unique.includes(column));
      const types = values.map(({ column }) => findColumnType(this.cx.schema, row.mapped, column));
      if (!isKey(this.reads, [])) conflict();
      this.#assumeDistinct(values.map(({ value }, i) => [present(value), present(types[i])]));
    } else if (upsert) this.#require(ends);
    else if (kind === "insert") this.#unique.add(element);
    else if (isLast && (kind === "delete" || this.#isIdempotent(row))) return;
    else this.#require([element]);
    this.#unique.add(element);
  }

  #findClosure(elements: readonly Variable[]): Set<Variable> {
    return findClosure({ ...this.reads, outerColumns: new Set() }, elements);
  }

  /** Whether writing the row a second time would change nothing. */
  #isIdempotent({ element, assignments, vacant }: PendingRow): boolean {
    const known = this.#findClosure([element]);
    return vacant.length === 0 &&
      assignments.list().every(({ value }) =>
        !value || (!factsOf(value).isVolatile && freeVariablesOf(value).isSubsetOf(known) &&
          listPropertyReads(value, element)?.every((name) => !assignments.has(name)))
      );
  }

  #require(elements: readonly Variable[]): void {
    const { cx, reads } = this;
    if (elements.some((element) => this.#unique.has(element))) return;
    if (!isKey(reads, elements)) conflict();
    const known = this.#findClosure(elements);
    const lookups = reads.equalities.filter(({ column, value }) =>
      known.has(column) && freeVariablesOf(value).size > 0 &&
      freeVariablesOf(value).isSubsetOf(reads.outerColumns)
    );
    this.#assumeDistinct(lookups.map(({ column, property, value }) => {
      const declared = findDeclaredLabel(cx.schema, cx.typeOf(column))?.properties.get(property);
      return [value, declared?.type ?? DYNAMIC];
    }));
  }

  #assumeDistinct(values: readonly (readonly [value: Hir, column: Type])[]): void {
    if (!this.isBatch) return;
    const distinct = values.flatMap(([value, type]) =>
      hasExactEquality(type) && nonNull(value.type).kind === nonNull(type).kind ? value : []
    );
    if (distinct.length === 0) conflict();
    this.assumptions.push({ kind: "assume", holds: [], distinct });
  }
}
