/** Updates the edges that the file already has. They are matched by table and columns, not by name. */

import type { CatalogTable } from "./catalog.ts";
import type { UpdateContext } from "./context.ts";
import { classifyEnd, type DeclaredEnd, followEnd } from "./edge_ends.ts";
import {
  getObject,
  getText,
  isSameJson,
  type JsonObject,
  readEntries,
  readNames,
  removeEntry,
  writeNames,
} from "./json.ts";
import type { Label } from "./labels.ts";
import { qualifyName } from "./names.ts";
import { type TableElement, updateProperties } from "./properties.ts";
import { identifyForeignKey, isJoinTable } from "./relationships.ts";

interface DeclaredEdge extends TableElement {
  /** How messages name the edge, such as `edge HAS_ORG from Task to Org`. */
  readonly title: string;
  readonly from: DeclaredEnd;
  readonly to: DeclaredEnd;
  /** The ends that the edge's row only refers to: one for a foreign key, two for a join table. */
  readonly referringEnds: readonly DeclaredEnd[];
}

/** Identifies the edge of a foreign key by that key's id, and a join table's edge by no id. */
export function identifyEdge(table: CatalogTable, foreignKeyId = ""): string {
  return `${table.id} ${foreignKeyId}`;
}

function readEdge(
  cx: UpdateContext,
  element: TableElement,
  title: string,
  [fromLabel, toLabel]: readonly [Label, Label],
): DeclaredEdge {
  const { entry, table } = element;
  const foreignKeys = cx.database.listForeignKeys(table);
  const source = { columns: readNames(entry.get("source")), references: undefined };
  const target = {
    columns: readNames(entry.get("target")),
    references: entry.has("references") ? readNames(entry.get("references")) : undefined,
  };
  const from = classifyEnd(source, fromLabel, table, foreignKeys, true);
  const to = classifyEnd(target, toLabel, table, foreignKeys, !from.isOwnRow);
  const referringEnds = [from, to].filter(({ isOwnRow }) => !isOwnRow);
  return { ...element, title, from, to, referringEnds };
}

function identifyEnd({ columns, label }: DeclaredEnd): string {
  return label.table ? identifyForeignKey(columns, label.table) : "";
}

/** Whether the edge joins the two foreign keys of its table. */
function joinsForeignKeys({ from, to }: DeclaredEdge): boolean {
  return from.foreignKey !== undefined && to.foreignKey !== undefined;
}

function isOnJoinTable(cx: UpdateContext, { table }: DeclaredEdge): boolean {
  return isJoinTable(table, cx.database.listForeignKeys(table));
}

/** Says why an edge must go, if a migration has taken away what it stood for. */
function findObstacle(cx: UpdateContext, edge: DeclaredEdge): string | undefined {
  const seen = cx.recallTable(edge.table);
  const from = followEnd(edge.from, edge.table);
  const to = followEnd(edge.to, edge.table);
  // Only the target can refer to other properties than the key, and only the source can have no key.
  if (!from || !to || from.references || to.columns.length === 0) {
    return "the columns that it joins on are gone, or are no longer a key";
  }
  if (
    edge.referringEnds.some((end) => !end.foreignKey && seen?.foreignKeys.has(identifyEnd(end)))
  ) {
    return "its foreign key was dropped";
  }
  if (seen?.isJoinTable && joinsForeignKeys(edge) && !isOnJoinTable(cx, edge)) {
    return `${qualifyName(edge.table)} is no longer a join table`;
  }
}

function updateEnds(cx: UpdateContext, { entry, table, title, from, to }: DeclaredEdge): void {
  const target = followEnd(to, table);
  const columns = {
    source: followEnd(from, table)?.columns,
    target: target?.columns,
    references: target?.references,
  };
  for (const [key, names] of Object.entries(columns)) {
    if (isSameJson(readNames(entry.get(key)), [...names ?? []])) continue;
    cx.assign(entry, key, names && writeNames(names), `"${key}" of ${title}`);
  }
}

/** `"enforced"` is the user's own if it is `true`, or if the database never gave a reason for it. */
function updateEnforcement(cx: UpdateContext, edge: DeclaredEdge): void {
  const { entry, referringEnds } = edge;
  const subject = `"enforced" of ${edge.title}`;
  const mayDangle = referringEnds.some(({ foreignKey, label }) =>
    foreignKey?.validated === false || label.table?.hasRowSecurity
  );
  if (mayDangle) {
    if (!entry.has("enforced")) cx.assign(entry, "enforced", false, subject);
    return;
  }
  const seen = cx.recallTable(edge.table)?.foreignKeys;
  const hadReason = !seen || referringEnds.some((end) => seen.get(identifyEnd(end)) === false);
  const isBacked = referringEnds.every(({ foreignKey }) => foreignKey !== undefined);
  if (entry.get("enforced") === false && hadReason && isBacked) {
    cx.assign(entry, "enforced", undefined, subject);
  }
}

/** Without a snapshot these edges may be the user's own or left over, so the user has to decide. */
function noteDoubts(cx: UpdateContext, edge: DeclaredEdge): void {
  const { entry, table, title, referringEnds } = edge;
  if (cx.recallTable(table) !== undefined || table.isView) return;
  if (joinsForeignKeys(edge) && !isOnJoinTable(cx, edge)) {
    cx.notes.push(
      `Kept the ${title}, though ${qualifyName(table)} is not a join table. ` +
        "Deleting such an edge, as DETACH DELETE does, deletes its row",
    );
  }
  if (!entry.has("enforced") && referringEnds.some((end) => end.label.table && !end.foreignKey)) {
    cx.notes.push(
      `Kept the ${title}, which has no foreign key. ` +
        'If it can refer to a missing row, give it "enforced": false',
    );
  }
}

/** Returns the id of the foreign key or join table that the edge stands for, if there is one. */
function updateEdge(cx: UpdateContext, edge: DeclaredEdge): string | undefined {
  const { table, from, to, referringEnds: [end, otherEnd] } = edge;
  const isJoin = joinsForeignKeys(edge) && isOnJoinTable(cx, edge);
  const ends = [...from.columns, ...to.columns];
  updateEnds(cx, edge);
  updateEnforcement(cx, edge);
  updateProperties(cx, edge, table.columns.filter(({ name }) => isJoin && !ends.includes(name)));
  noteDoubts(cx, edge);
  if (isJoin) return identifyEdge(table);
  return end?.foreignKey && !otherEnd ? identifyEdge(table, identifyEnd(end)) : undefined;
}

/** Returns the ids, as `identifyEdge` gives them, of what the remaining edges stand for. */
export function updateDeclaredEdges(cx: UpdateContext, labels: readonly Label[]): Set<string> {
  const edges = getObject(cx.root, "edges");
  const byName = new Map(
    labels.filter(({ status }) => status !== "added").map((label) => [label.name, label]),
  );
  const declared = new Set<string>();

  function updateEntry(name: string, entry: JsonObject): void {
    const tableName = getText(entry, "table");
    const [from, to] = ["from", "to"].map((side) => byName.get(getText(entry, side) ?? ""));
    // An edge of the store is not ours to change. The compiler reports an unknown label.
    if (tableName === undefined || from === undefined || to === undefined) return;
    const title = `edge ${name} from ${from.name} to ${to.name}`;
    const remove = (reason: string): void => {
      removeEntry(edges, name, entry);
      cx.changes.push(`Removed ${title}: ${reason}`);
    };
    const lost = [from, to].find(({ status }) => status === "removed");
    if (lost) return remove(`${lost.name} is gone`);
    // An edge of another schema is still updated if it leads into one of the chosen schemas.
    const isChosen = cx.database.includesName(tableName);
    const reaches = ({ table }: Label) => table && cx.database.includesSchema(table.schema);
    const table = cx.database.findTable(tableName);
    if (table === undefined) return isChosen ? remove(`there is no table ${tableName}`) : undefined;
    if (!isChosen && !reaches(from) && !reaches(to)) return;
    const edge = readEdge(cx, { name, entry, table }, title, [from, to]);
    const obstacle = findObstacle(cx, edge);
    if (obstacle) return remove(obstacle);
    const id = updateEdge(cx, edge);
    if (id !== undefined) declared.add(id);
  }

  for (const [name, value] of edges) {
    for (const entry of readEntries(value)) updateEntry(name, entry);
  }
  return declared;
}
