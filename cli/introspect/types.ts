/** Updates `"types"`, which describes the enums, ranges and unsortable types that the file uses. */

import type { UpdateContext } from "./context.ts";
import { ensureObject, getObject, type Json, type JsonObject, readEntries } from "./json.ts";

/** Lists the names of the types that columns and functions use, with their `[]` still on. */
function listUses(root: JsonObject): (Json | undefined)[] {
  const listEntries = (section: string): JsonObject[] =>
    [...getObject(root, section).values()].flatMap(readEntries);
  const columns = ["vertices", "edges"].flatMap(listEntries)
    .flatMap((element) => [...getObject(element, "sqlTypes").values()])
    .map((sqlType) => sqlType instanceof Map ? sqlType.get("type") : sqlType);
  const functions = listEntries("databaseFunctions").flatMap((entry) => [
    ...[entry.get("params")].flat(),
    entry.get("returns"),
    ...getObject(entry, "columns").values(),
  ]);
  return [...columns, ...functions];
}

/** Names the types that the file uses, with the subtypes of its ranges. */
export function findUsedTypes({ root, database: { types } }: UpdateContext): Set<string> {
  const used = new Set<string>();
  function visitType(use: Json | undefined): void {
    if (typeof use !== "string") return;
    const name = use.replace(/\[\]$/, "");
    const type = types.findType(name);
    used.add(name);
    if (type) visitType(types.describeType(type)?.get("range"));
  }
  listUses(root).forEach(visitType);
  return used;
}

/** `usedBefore` names the types that the file used before this update. */
export function updateTypes(cx: UpdateContext, usedBefore: ReadonlySet<string>): void {
  const { types } = cx.database;
  const used = findUsedTypes(cx);
  const declared = getObject(cx.root, "types");
  for (const name of new Set([...declared.keys(), ...[...used].sort()])) {
    const type = types.findType(name);
    // The user has spelt this name in another way, or it is in a part that this run leaves alone.
    if (type === undefined && used.has(name)) continue;
    // An entry that nothing used before is the user's own, so it stays as long as its type exists.
    const isWanted = used.has(name) || !usedBefore.has(name);
    const entry = type && isWanted ? types.describeType(type) : undefined;
    cx.assign(entry ? ensureObject(cx.root, "types") : declared, name, entry, `type ${name}`);
  }
}
