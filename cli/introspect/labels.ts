/** Updates `"vertices"`: each table or view is a label. Labels of the store are left alone. */

import type { CatalogTable } from "./catalog.ts";
import type { UpdateContext } from "./context.ts";
import {
  buildObject,
  ensureObject,
  getObject,
  getText,
  type JsonObject,
  printInline,
  readNames,
  writeNames,
} from "./json.ts";
import { chooseName, isSameSet, isSubset, qualifyName, toPascalCase } from "./names.ts";
import { describeColumns, type TableElement, updateProperties } from "./properties.ts";
import { findKey, findReadableKey } from "./relationships.ts";

/** A label after the update, as the edges need to know it. */
export interface Label {
  readonly name: string;
  /** Undefined for a label of the store. */
  readonly table: CatalogTable | undefined;
  readonly key: readonly string[];
  /** The key before the update, in whose terms the edges of the file are still written. */
  readonly oldKey: readonly string[];
  readonly properties: readonly string[];
  readonly status: "kept" | "added" | "removed";
}

function summarizeLabel(
  name: string,
  entry: JsonObject,
  table: CatalogTable | undefined,
  status: Label["status"],
): Label {
  const key = readNames(entry.get("key"));
  const properties = [...getObject(entry, "properties").keys()];
  return { name, table, key, oldKey: key, properties, status };
}

/** Returns the table's key, unless the user has chosen another whose columns still exist. */
function mergeKey(cx: UpdateContext, { entry, table }: TableElement): readonly string[] {
  const declared = readNames(entry.get("key"));
  const actual = findKey(table);
  const seen = cx.recallTable(table)?.key;
  const exists = isSubset(declared, table.columns.map(({ name }) => name));
  const isUnique = table.keys.some((key) => isSameSet(key, declared));
  const isChoice = seen ? !isSameSet(declared, seen) : actual.length === 0 || isUnique;
  return exists && (isChoice || isSameSet(declared, actual)) ? declared : findReadableKey(table);
}

/** Removes the indexes that name a dropped column, as PostgreSQL does. */
function removeDroppedIndexes(cx: UpdateContext, { name, entry }: TableElement): void {
  const indexes = entry.get("indexes");
  const properties = [...getObject(entry, "properties").keys()];
  for (const index of Array.isArray(indexes) ? [...indexes] : indexes ? [indexes] : []) {
    if (isSubset(readNames(index), properties)) continue;
    if (Array.isArray(indexes)) indexes.splice(indexes.indexOf(index), 1);
    else entry.delete("indexes");
    cx.changes.push(`Removed index ${printInline(index)} of ${name}`);
  }
}

function updateLabel(cx: UpdateContext, element: TableElement): Label {
  const { name, entry, table } = element;
  const oldKey = readNames(entry.get("key"));
  const key = mergeKey(cx, element);
  updateProperties(cx, element, table.columns, key);
  if (!isSameSet(key, oldKey)) {
    cx.assign(entry, "key", key.length > 0 ? writeNames(key) : undefined, `the key of ${name}`);
  }
  removeDroppedIndexes(cx, element);
  return { ...summarizeLabel(name, entry, table, "kept"), oldKey };
}

function addLabel(cx: UpdateContext, table: CatalogTable): Label {
  const vertices = ensureObject(cx.root, "vertices");
  const plain = toPascalCase(table.name);
  const name = chooseName(
    [plain, toPascalCase(table.schema) + plain],
    (candidate) => !vertices.has(candidate),
  );
  if (vertices.has(plain) && !getObject(vertices, plain).has("table")) {
    cx.notes.push(
      `The table ${
        qualifyName(table)
      } is the label ${name}, because ${plain} is a label of the store`,
    );
  }
  const key = findReadableKey(table);
  const entry = buildObject({
    table: qualifyName(table),
    key: key.length > 0 ? writeNames(key) : undefined,
    ...describeColumns(table.columns.filter(({ readable }) => readable), cx.database.types),
  });
  vertices.set(name, entry);
  cx.changes.push(`Added label ${name} for ${qualifyName(table)}`);
  return summarizeLabel(name, entry, table, "added");
}

/** Returns every label: those that the file had, also if they are now removed, and then the new. */
export function updateLabels(cx: UpdateContext): Label[] {
  const vertices = getObject(cx.root, "vertices");
  const labels: Label[] = [];
  for (const name of vertices.keys()) {
    const entry = getObject(vertices, name);
    const tableName = getText(entry, "table");
    const table = cx.database.findTable(tableName);
    if (tableName === undefined || !cx.database.includesName(tableName)) {
      labels.push(summarizeLabel(name, entry, table, "kept"));
    } else if (table !== undefined) {
      labels.push(updateLabel(cx, { name, entry, table }));
    } else {
      vertices.delete(name);
      cx.changes.push(`Removed label ${name}: there is no table ${tableName}`);
      labels.push(summarizeLabel(name, entry, table, "removed"));
    }
  }
  const declared = new Set(labels.map(({ table }) => table));
  const added = cx.database.listOfferedTables()
    .filter((table) => !declared.has(table) && cx.recallTable(table) === undefined)
    .map((table) => addLabel(cx, table));
  return [...labels, ...added];
}
