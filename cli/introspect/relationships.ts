/** Finds the keys, foreign keys and join tables among a database's tables. */

import type { CatalogForeignKey, CatalogTable } from "./catalog.ts";
import { isSameSet, isSubset, qualifyName } from "./names.ts";

export interface ForeignKey extends Omit<CatalogForeignKey, "table"> {
  /** The table that holds the foreign key. */
  readonly table: CatalogTable;
  /** The table that it refers to. */
  readonly target: CatalogTable;
}

export function listReadableColumns({ columns }: CatalogTable): string[] {
  return columns.filter(({ readable }) => readable).map(({ name }) => name);
}

/** Finds the primary key, or else a unique key without nulls. It is empty if there is neither. */
export function findKey({ keys, columns }: CatalogTable): readonly string[] {
  const required = columns.filter(({ required }) => required).map(({ name }) => name);
  return keys.find((key) => isSubset(key, required)) ?? [];
}

/** Finds a key as `findKey` does, among the columns that the role may read. */
export function findReadableKey(table: CatalogTable): readonly string[] {
  return findKey({ ...table, columns: table.columns.filter(({ readable }) => readable) });
}

/** Identifies a foreign key within its table, as in `(org_id, owner_id) public.person`. */
export function identifyForeignKey(columns: readonly string[], target: CatalogTable): string {
  return `(${columns.toSorted().join(", ")}) ${qualifyName(target)}`;
}

/** Lists a table's foreign keys. A constraint that repeats an earlier one is left out. */
export function listForeignKeys(
  table: CatalogTable,
  tablesById: ReadonlyMap<number, CatalogTable>,
): ForeignKey[] {
  const found = new Map<string, ForeignKey>();
  for (const constraint of table.foreignKeys) {
    const target = tablesById.get(constraint.table);
    if (target === undefined) continue;
    const id = identifyForeignKey(constraint.columns, target);
    if (!found.has(id)) found.set(id, { ...constraint, table, target });
  }
  return [...found.values()];
}

/** Whether the database guarantees that the caller can see every row that the key refers to. */
export function isEnforced({ validated, target }: ForeignKey): boolean {
  return validated && !target.hasRowSecurity;
}

/**
 * Whether a table's rows do nothing but link two other rows, as in `post_tag(post_id, tag_id)`.
 *
 * Deleting a join table's edge deletes its row. So a table does not qualify if its rows mean
 * something by themselves, as in `cart(id, buyer_id, shop_id)`. The signs of that are a key other
 * than the two ends, a foreign key that refers to the table, and rows that outlive one of their ends.
 */
export function isJoinTable(table: CatalogTable, foreignKeys: readonly ForeignKey[]): boolean {
  const [first, second, third] = foreignKeys;
  if (first === undefined || second === undefined || third !== undefined) return false;
  if (table.isReferenced || first.outlivesTarget || second.outlivesTarget) return false;
  // If one foreign key covers the other, the table extends the rows of one table and links nothing.
  if (isSubset(first.columns, second.columns) || isSubset(second.columns, first.columns)) {
    return false;
  }
  const ends = [...new Set([...first.columns, ...second.columns])];
  const [mainKey] = table.keys;
  if (mainKey === undefined) return table.columns.length === ends.length;
  // A key such as `(playlist_id, position)` only orders the links. One such as `(token)` names them.
  const hasOwnKey = table.keys.some((key) =>
    ![first, second].some(({ columns }) => isSubset(columns, key))
  );
  return isSameSet(mainKey, ends) && !hasOwnKey;
}
