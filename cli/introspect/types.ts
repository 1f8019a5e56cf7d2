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

export function updateTypes(cx: UpdateContext): void {
  const { types } = cx.database;
  const used = new Set<string>();
  const described = new Map<string, JsonObject>();
  function visitType(use: Json | undefined): void {
    if (typeof use !== "string") return;
    const name = use.replace(/\[\]$/, "");
    const type = types.findType(name);
    const entry = type && !used.has(name) && types.describeType(type);
    used.add(name);
    if (!entry) return;
    described.set(name, entry);
    visitType(entry.get("range"));
  }
  listUses(cx.root).forEach(visitType);

  const declared = getObject(cx.root, "types");
  for (const name of declared.keys()) {
    // A type that is used but unknown belongs to a part of the file that this run leaves alone.
    if (described.has(name) || (used.has(name) && !types.findType(name))) continue;
    cx.assign(declared, name, undefined, `type ${name}`);
  }
  for (const name of [...described.keys()].sort()) {
    cx.assign(ensureObject(cx.root, "types"), name, described.get(name), `type ${name}`);
  }
}
