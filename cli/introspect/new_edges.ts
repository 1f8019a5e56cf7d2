/** Adds an edge for each new foreign key, and for each new join table. */

import type { CatalogTable } from "./catalog.ts";
import type { UpdateContext } from "./context.ts";
import { identifyEdge } from "./declared_edges.ts";
import { alignWithKey } from "./edge_ends.ts";
import { proposeForeignKeyNames, proposeJoinTableNames } from "./edge_names.ts";
import {
  addEntry,
  buildObject,
  ensureObject,
  getObject,
  getText,
  type JsonObject,
  readEntries,
  writeNames,
} from "./json.ts";
import type { Label } from "./labels.ts";
import { chooseName, isSubset, qualifyName } from "./names.ts";
import { describeColumns } from "./properties.ts";
import {
  type ForeignKey,
  identifyForeignKey,
  isEnforced,
  isJoinTable,
  listReadableColumns,
} from "./relationships.ts";

interface Proposal {
  readonly id: string;
  readonly names: readonly string[];
  readonly entry: JsonObject;
  readonly isJoin: boolean;
  /** Whether the last introspection saw the foreign key, or the join table. */
  readonly wasSeen: boolean;
  /** Whether it leads to a label that this update has added. */
  readonly reachesNewLabel: boolean;
}

type LabelsByTable = ReadonlyMap<CatalogTable | undefined, Label>;

/** Finds the end that a foreign key leads to, if it has a label and the role can follow the key. */
function findEnd(key: ForeignKey, labels: LabelsByTable) {
  const label = labels.get(key.target);
  const end = label && alignWithKey(key, label);
  return end && isSubset(key.columns, listReadableColumns(key.table))
    ? { ...end, label }
    : undefined;
}

function proposeForeignKeyEdge(
  cx: UpdateContext,
  key: ForeignKey,
  siblings: readonly ForeignKey[],
  labels: LabelsByTable,
): Proposal[] {
  const from = labels.get(key.table);
  const to = findEnd(key, labels);
  if (from === undefined || to === undefined) return [];
  const id = identifyForeignKey(key.columns, key.target);
  return [{
    id: identifyEdge(key.table, id),
    names: proposeForeignKeyNames(key, siblings),
    entry: buildObject({
      from: from.name,
      to: to.label.name,
      table: qualifyName(key.table),
      source: writeNames(from.key),
      target: writeNames(to.columns),
      references: to.references && writeNames(to.references),
      enforced: isEnforced(key) ? undefined : false,
    }),
    isJoin: false,
    wasSeen: Boolean(cx.recallTable(key.table)?.foreignKeys.has(id)),
    reachesNewLabel: to.label.status === "added",
  }];
}

function proposeJoinEdge(
  cx: UpdateContext,
  table: CatalogTable,
  keys: readonly ForeignKey[],
  labels: LabelsByTable,
): Proposal[] {
  const [from, to] = keys.map((key) => findEnd(key, labels));
  if (!isJoinTable(table, keys) || !from || !to || from.references) return [];
  const ends = [...from.columns, ...to.columns];
  // A column that the user has removed from the table's label stays out of its edge too.
  const exposed = labels.get(table)?.properties ?? listReadableColumns(table);
  const columns = table.columns.filter(({ name }) =>
    exposed.includes(name) && !ends.includes(name)
  );
  return [{
    id: identifyEdge(table),
    names: proposeJoinTableNames(table),
    entry: buildObject({
      from: from.label.name,
      to: to.label.name,
      table: qualifyName(table),
      source: writeNames(from.columns),
      target: writeNames(to.columns),
      references: to.references && writeNames(to.references),
      enforced: keys.every(isEnforced) ? undefined : false,
      ...columns.length > 0 && describeColumns(columns, cx.database.types),
    }),
    isJoin: true,
    wasSeen: Boolean(cx.recallTable(table)?.isJoinTable),
    reachesNewLabel: [from, to].some(({ label }) => label.status === "added"),
  }];
}

/**
 * Whether a new edge can share a type with these entries. Foreign keys of different tables can, as
 * `org_id` gives `HAS_ORG` in each. Two from one label could not be told apart in a query, and an
 * edge of the store or of a join table means something else than a foreign key does.
 */
function canShareType(cx: UpdateContext, proposal: Proposal, entries: JsonObject[]): boolean {
  const findTable = (entry: JsonObject) => cx.database.findTable(getText(entry, "table"));
  return entries.every((entry) => {
    const table = findTable(entry);
    const from = getObject(getObject(cx.root, "vertices"), getText(entry, "from") ?? "");
    return !proposal.isJoin && table !== undefined && table === findTable(from) &&
      entry.get("from") !== proposal.entry.get("from");
  });
}

/** `declared` holds the ids of the edges that the file already has. */
export function addNewEdges(
  cx: UpdateContext,
  labels: readonly Label[],
  declared: ReadonlySet<string>,
): void {
  // Of several labels over one table, the first gets the new edges.
  const byTable = new Map(labels.toReversed().map((label) => [label.table, label]));
  const proposals = cx.database.tables.flatMap((table) => {
    const isChosen = cx.database.includesSchema(table.schema);
    if (!table.offered || !(isChosen || byTable.has(table))) return [];
    const keys = cx.database.listForeignKeys(table);
    // An edge that was seen and is missing was removed on purpose, unless it had nowhere to lead.
    return [
      ...keys.flatMap((key) => proposeForeignKeyEdge(cx, key, keys, byTable)),
      ...proposeJoinEdge(cx, table, keys, byTable),
    ].filter(({ id, wasSeen, reachesNewLabel }) =>
      !declared.has(id) && (reachesNewLabel || (isChosen && !wasSeen))
    );
  });

  const existing = getObject(cx.root, "edges");
  const added = new Map<string, JsonObject[]>();
  for (const proposal of proposals) {
    const name = chooseName(proposal.names, (candidate) =>
      canShareType(cx, proposal, [
        ...readEntries(existing.get(candidate)),
        ...added.get(candidate) ?? [],
      ]));
    added.set(name, [...added.get(name) ?? [], proposal.entry]);
  }
  for (const name of [...added.keys()].sort()) {
    for (const entry of added.get(name) ?? []) {
      addEntry(ensureObject(cx.root, "edges"), name, entry);
      cx.changes.push(`Added edge ${name} from ${entry.get("from")} to ${entry.get("to")}`);
    }
  }
}
