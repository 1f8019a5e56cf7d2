/** Infers what `RETURNING` gives, and finds what a write assigns to each column. */

import type { DeleteStmt, InsertStmt, MergeStmt, Node, RangeVar, UpdateStmt } from "libpg-query";
import { present } from "../../../runtime/errors.ts";
import type { Catalog, TableColumn } from "./catalog.ts";
import { listIf } from "./conditions.ts";
import { inferExpression } from "./expressions.ts";
import { ANY_JSON, type Fact, proveByAny, UNKNOWN } from "./facts.ts";
import { crossRows, inferFrom, nameRows } from "./from.ts";
import {
  assume,
  nestScope,
  OPEN_RESULT,
  readColumn,
  type Result,
  type Rows,
  type Scope,
} from "./scope.ts";
import { declareCtes, inferSelect, inferTargets } from "./select.ts";
import { findAll, isStar, listItems, match, matchEach } from "./tree.ts";

export interface Assignment {
  readonly column: TableColumn;
  /** Absent if it is not one expression of its own, or is assigned to a part of the column. */
  readonly value: Node | undefined;
}

/** Reads `SET a = 1, (b, c) = (2, 3)`. */
function listSetClause(
  targets: readonly Node[] | undefined,
  columns: readonly TableColumn[],
): Assignment[] {
  return matchEach(targets, "ResTarget").flatMap(({ name, val, indirection }) => {
    const column = columns.find((each) => each.name === name);
    const several = match(val, "MultiAssignRef");
    const value = several
      ? match(several.source, "RowExpr")?.args?.[(several.colno ?? 0) - 1]
      : val;
    return column ? { column, value: indirection ? undefined : value } : [];
  });
}

/** Gives the columns that an `INSERT` fills, by position. A part of a column is undefined. */
function listInserted(
  targets: readonly Node[] | undefined,
  columns: readonly TableColumn[],
): readonly (TableColumn | undefined)[] {
  if (targets === undefined) return columns;
  return matchEach(targets, "ResTarget").map(({ name, indirection }) =>
    indirection ? undefined : columns.find((each) => each.name === name)
  );
}

function pairValues(
  columns: readonly (TableColumn | undefined)[],
  values: readonly (Node | undefined)[],
): Assignment[] {
  const star = values.findIndex(isStar);
  return values.slice(0, star < 0 ? undefined : star).flatMap((value, i) =>
    columns[i] ? { column: columns[i], value } : []
  );
}

function listInsertAssignments(
  { cols, selectStmt, onConflictClause }: InsertStmt,
  columns: readonly TableColumn[],
): Assignment[] {
  const { valuesLists, targetList } = match(selectStmt, "SelectStmt") ?? {};
  const rows = valuesLists?.map(listItems) ??
    [matchEach(targetList, "ResTarget").map(({ val }) => val)];
  return [
    ...rows.flatMap((values) => pairValues(listInserted(cols, columns), values)),
    ...listSetClause(onConflictClause?.targetList, columns),
  ];
}

function listMergeAssignments(
  { mergeWhenClauses }: MergeStmt,
  columns: readonly TableColumn[],
): Assignment[] {
  return matchEach(mergeWhenClauses, "MergeWhenClause").flatMap((
    { commandType, targetList, values = [] },
  ) =>
    commandType === "CMD_INSERT"
      ? pairValues(listInserted(targetList, columns), values)
      : listSetClause(targetList, columns)
  );
}

/** Lists the assignments of all the writes in a statement. */
export function listAssignments(statement: Node, catalog: Catalog): Assignment[] {
  const columnsOf = (relation: RangeVar = {}): readonly TableColumn[] =>
    catalog.findTable(relation)?.columns ?? [];
  return [
    ...findAll(statement, "InsertStmt").flatMap((insert) =>
      listInsertAssignments(insert, columnsOf(insert.relation))
    ),
    ...findAll(statement, "UpdateStmt").flatMap(({ targetList, relation }) =>
      listSetClause(targetList, columnsOf(relation))
    ),
    ...findAll(statement, "MergeStmt").flatMap((merge) =>
      listMergeAssignments(merge, columnsOf(merge.relation))
    ),
  ];
}

/**
 * Gives the written row. Its constraints hold, and so does what `findStored` knows of a column, unless
 * a trigger may have changed the row. A view or a rule may return anything.
 */
function inferWrittenRow(
  relation: RangeVar = {},
  scope: Scope,
  findStored: (column: TableColumn, position: number) => Fact,
): Rows {
  const table = scope.cx.catalog.findTable(relation);
  const columns = table?.columns.map((column, i) => {
    const stored = table.hasTriggers || column.isGenerated ? UNKNOWN : findStored(column, i);
    const fact = table.isPlain
      ? { ...column.fact, proof: proveByAny([column.fact, stored]) }
      : { type: column.fact.type, json: column.fact.json && ANY_JSON };
    return { name: column.name, fact };
  });
  const result = columns ? { columns, isOpen: false, hasRow: false } : OPEN_RESULT;
  return nameRows(result, relation.relname, relation.alias, table?.isPlain ? "table" : "query");
}

function inferInsert(
  { relation, cols, selectStmt, onConflictClause, returningClause }: InsertStmt,
  scope: Scope,
): Result {
  const source = inferSelect(match(selectStmt, "SelectStmt"), scope);
  const inserted = listInserted(cols, scope.cx.catalog.findTable(relation ?? {})?.columns ?? []);
  const mayUpdate = onConflictClause?.action === "ONCONFLICT_UPDATE";
  const row = inferWrittenRow(
    relation,
    scope,
    (column) => !mayUpdate && source.columns[inserted.indexOf(column)]?.fact || UNKNOWN,
  );
  return inferTargets(returningClause?.exprs, nestScope(scope, row), false);
}

/** Infers an `UPDATE` or a `DELETE`. What `WHERE` shows holds for the columns that are not assigned. */
function inferChange(change: UpdateStmt & DeleteStmt, scope: Scope): Result {
  const { relation, targetList, whereClause, returningClause } = change;
  const old = inferWrittenRow(relation, scope, () => UNKNOWN);
  const others = inferFrom(change.fromClause ?? change.usingClause, scope);
  const joined = nestScope(scope, crossRows(old, others));
  const filtered = assume(joined, listIf(true, whereClause, joined));
  if (targetList === undefined) return inferTargets(returningClause?.exprs, filtered, false);
  const assignments = listSetClause(
    targetList,
    scope.cx.catalog.findTable(relation ?? {})?.columns ?? [],
  );
  const row = inferWrittenRow(relation, scope, (column, i) => {
    const assignment = assignments.find((each) => each.column === column);
    return assignment
      ? inferExpression(assignment.value, filtered)
      : readColumn(present(old.columns[i]), filtered.knowledge);
  });
  const rows = { ...crossRows(row, others), knowledge: filtered.knowledge.and(row.knowledge) };
  return inferTargets(returningClause?.exprs, nestScope(scope, rows), false);
}

/** A row that only the target has is returned with nulls for the source, which comes first in `*`. */
function inferMerge(
  { relation, sourceRelation, returningClause }: MergeStmt,
  scope: Scope,
): Result {
  const source = inferFrom(sourceRelation && [sourceRelation], scope);
  const optional = { ...source, knowledge: source.knowledge.makeOptional(source.subjects) };
  const rows = crossRows(optional, inferWrittenRow(relation, scope, () => UNKNOWN));
  return inferTargets(returningClause?.exprs, nestScope(scope, rows), false);
}

/** Infers the result of any statement that can give rows. */
export function inferQuery(node: Node | undefined, outer: Scope): Result {
  if (node === undefined) return OPEN_RESULT;
  if ("SelectStmt" in node) return inferSelect(node.SelectStmt, outer);
  if ("InsertStmt" in node) {
    return inferInsert(node.InsertStmt, declareCtes(node.InsertStmt.withClause, outer));
  }
  if ("MergeStmt" in node) {
    return inferMerge(node.MergeStmt, declareCtes(node.MergeStmt.withClause, outer));
  }
  const change = match(node, "UpdateStmt") ?? match(node, "DeleteStmt");
  return change ? inferChange(change, declareCtes(change.withClause, outer)) : OPEN_RESULT;
}
