/**
 * Translates one row write and the reads that feed it into a plain `INSERT`, `UPDATE` or `DELETE`.
 *
 *     UPDATE task AS t1 SET n = t1.n + 1 FROM person AS p1 WHERE t1.owner = p1.id AND p1.name = $1
 *
 * The predicates stand in the writing statement itself, so PostgreSQL tests them again after it has
 * waited for a lock, and the table's rules, triggers and policies apply as to any such statement.
 */

import { isDeepStrictEqual } from "node:util";
import { present } from "../../../../runtime/errors.ts";
import { column, select } from "../../../../sql/build.ts";
import { aliasesReadBy, prune } from "../../../../sql/prune.ts";
import type { FromItem, Write } from "../../../../sql/tree.ts";
import { findMapping } from "../../../catalog/tables.ts";
import type { Body, ValueId } from "../../../mir/mir.ts";
import type { Merge, RowWrite } from "../../../plan/write_nodes.ts";
import { factsOf } from "../expressions/facts.ts";
import type { LookUp } from "../expressions/fold.ts";
import { elementOf } from "../expressions/raise.ts";
import { isElement, refuse, sqlIn, type Sym } from "../expressions/symbolic.ts";
import { lookUpIn, type Relation, selectFrom, withColumns } from "../relations/relation.ts";
import { type WriteFolder, WrittenTable } from "./values.ts";

export interface SingleWrite {
  readonly write: Omit<Write, "returning">;
  /** The values that `RETURNING` can give. Asking for any other is refused. */
  readonly returned: Relation;
}

function listAliases(sym: Sym): Set<string | undefined> {
  return aliasesReadBy(select({ where: sqlIn(sym) }));
}

function keepColumns(rows: Relation, isKept: (sym: Sym) => boolean): Relation {
  const columns = new Map(rows.columns.entries().filter(([, sym]) => isKept(sym)));
  const outer: LookUp = (value) =>
    rows.columns.has(value) ? refuse("RETURNING cannot give this value") : rows.outer(value);
  return { ...rows, columns, outer };
}

/** Finds the table that `UPDATE` or `DELETE` can name as its target, and the rest can be joined to. */
function findTarget({ from }: Relation, target: Sym): FromItem {
  const row = isElement(target) && target.properties.kind === "row" ? target.properties : undefined;
  const item = from.find(({ alias, source }) => alias === row?.alias && source.kind === "table");
  if (item?.join !== "inner") return refuse("the rows to write come from a subquery");
  const others = from.filter((other) => other !== item);
  const readsTarget = (other: FromItem): boolean =>
    aliasesReadBy(
      select({
        from: [{ ...other, onDemand: false, on: other.join === "inner" ? undefined : other.on }],
      }),
    )
      .has(item.alias);
  if (others.some(readsTarget) || others.find(({ onDemand }) => !onDemand)?.join === "left") {
    refuse("a joined subquery reads the rows to write");
  }
  return item;
}

export function foldSingleWrite(
  folder: WriteFolder,
  rows: Relation,
  node: Exclude<RowWrite<ValueId, Body>, { kind: "mergeRow" }>,
): SingleWrite {
  const { cx } = folder;
  const mapped = findMapping(cx.around.declared, node.mapping);
  const lookUp = lookUpIn(rows);
  if (node.kind === "insertRow") {
    const table = new WrittenTable(cx, mapped, cx.alias(present(mapped.table.at(-1))));
    const items = folder.foldAssignments(rows, table, node.assignments);
    const ends = node.ends.map((end) => elementOf(cx, lookUp(end), "vertex").id);
    const source = selectFrom(rows, items, { orderBy: rows.order });
    const returned = keepColumns(rows, (sym) => sqlIn(sym).length === 0);
    return {
      write: { kind: "insert", table: table.table, alias: table.alias, rows: source },
      returned: withColumns(returned, [node.bind], [table.readElement(ends)]),
    };
  }
  const target = lookUp(node.target);
  const { alias } = findTarget(rows, target);
  const table = new WrittenTable(cx, mapped, alias);
  const from = rows.from.map((item) => item.alias === alias ? { ...item, onDemand: false } : item);
  const items = node.kind === "updateRow" ? folder.foldUpdate(rows, table, node) : [];
  const source = selectFrom({ ...rows, from }, items);
  const write = { table: table.table, alias, rows: source };
  if (node.kind === "deleteRow") return { write: { ...write, kind: "delete" }, returned: rows };

  // `RETURNING` sees only the new row. Another element may still use its columns that stay the same.
  const assigned = new Set(items.map(({ name }) => name));
  const returned = keepColumns(rows, (sym) => {
    if (!listAliases(sym).has(alias)) return true;
    const read = prune(select({ where: sqlIn(sym) })).read.get(alias);
    return isElement(sym) && read?.isDisjointFrom(assigned) === true;
  });
  const element = table.readElement(isElement(target) ? target.ends : []);
  return {
    write: { ...write, kind: "update" },
    returned: withColumns(returned, [node.bind], [element]),
  };
}

/**
 * Translates a merge into a bare `INSERT … ON CONFLICT`. That builds and checks a new row even if one
 * exists, so it is right only for a table that `install` finds to be indifferent to this.
 */
export function foldUpsert(
  folder: WriteFolder,
  rows: Relation,
  node: Merge<ValueId, Body>,
): SingleWrite {
  const { write, returned } = foldSingleWrite(folder, rows, {
    ...node,
    kind: "insertRow",
    assignments: node.onCreate,
  });
  if (node.match.length > node.unique.length) refuse("a row with the same key might not match");
  const table = new WrittenTable(
    folder.cx,
    findMapping(folder.cx.around.declared, node.mapping),
    write.alias,
  );
  const found = withColumns(rows, [node.target], [lookUpIn(returned)(node.bind)]);
  const assigned = node.onMatch.length > 0
    ? folder.foldUpdate(found, table, { assignments: node.onMatch })
    : [];
  const update = assigned.map((item) => {
    const { name, value } = item;
    const inserted = write.rows.items.find((each) => each.name === name)?.value;
    const isSame = inserted && factsOf(value).volatile.length === 0 &&
      isDeepStrictEqual(inserted, value);
    if (isSame) return { ...item, value: column("excluded", name) };
    const read = aliasesReadBy(select({ where: [value] }));
    return write.rows.from.some(({ alias }) => read.has(alias))
      ? refuse("ON CONFLICT cannot read the source rows")
      : item;
  });
  return { write: { ...write, onConflict: { columns: node.unique, update } }, returned };
}
