/** Updates `"databaseFunctions"`. Entries are matched by function and parameters, not by name. */

import { parseName } from "../../compiler/catalog/node_reader.ts";
import { type CatalogFunction, isUserSchema } from "./catalog.ts";
import type { UpdateContext } from "./context.ts";
import {
  addEntry,
  ensureObject,
  getObject,
  getText,
  isSameJson,
  type JsonObject,
  readEntries,
  readNames,
  removeEntry,
} from "./json.ts";
import { chooseName, qualifyName } from "./names.ts";
import { describeFunction, printSignature } from "./signatures.ts";

const CALLABLE_NAME = /^[A-Za-z_]\w*$/;

interface Overload {
  readonly routine: CatalogFunction;
  readonly entry: JsonObject;
}

/** Describes the functions of the chosen schemas, by signature. */
function describeOverloads({ database }: UpdateContext): Map<string, Overload> {
  const overloads = new Map<string, Overload>();
  for (const routine of database.functions) {
    const entry = database.includesSchema(routine.schema) &&
      describeFunction(routine, database.types);
    if (!entry) continue;
    // Overloads that differ only in a domain get one signature. A call finds the one without it.
    const hasDomain = routine.parameters.some(({ type }) => database.types.isDomain(type));
    if (!hasDomain || !overloads.has(printSignature(entry))) {
      overloads.set(printSignature(entry), { routine, entry });
    }
  }
  return overloads;
}

/** Follows what a migration has changed, and keeps the user's edits to the other keys. */
function updateEntry(cx: UpdateContext, entry: JsonObject, actual: JsonObject): void {
  const signature = printSignature(actual);
  const seen = cx.snapshot?.functions.get(signature);
  const changesShape = actual.has("columns") !== entry.has("columns");
  for (const key of ["defaults", "returns", "columns", "set", "volatile"]) {
    if (seen && !changesShape && isSameJson(seen.get(key), actual.get(key))) continue;
    cx.assign(entry, key, actual.get(key), `"${key}" of function ${signature}`);
  }
}

/** Whether a migration has dropped the function of an entry that matches no overload. */
function wasDropped({ database, snapshot }: UpdateContext, entry: JsonObject): boolean {
  const name = getText(entry, "function") ?? "";
  const schema = parseName(name).at(-2);
  if (schema === undefined || !isUserSchema(schema) || !database.includesSchema(schema)) {
    return false;
  }
  // The user may have declared one use of a variadic or polymorphic function.
  return snapshot?.functions.has(printSignature(entry)) ||
    !database.functions.some((routine) =>
      qualifyName(routine) === name && describeFunction(routine, database.types) === undefined
    );
}

/** Gives a name to each function that has none in `names`, which is keyed by qualified name. */
function nameFunctions(
  cx: UpdateContext,
  routines: readonly CatalogFunction[],
  names: Map<string, string>,
): void {
  const taken = new Set([
    ...names.values(),
    ...getObject(cx.root, "databaseFunctions").keys(),
    ...getObject(cx.root, "functions").keys(),
  ]);
  // Plain names go first, so that `audit.log` cannot take the name of a function `audit_log`.
  for (const isQualified of [false, true]) {
    for (const routine of routines) {
      const candidate = isQualified ? `${routine.schema}_${routine.name}` : routine.name;
      if (names.has(qualifyName(routine)) || !CALLABLE_NAME.test(candidate)) continue;
      if (!isQualified && taken.has(candidate)) continue;
      const name = chooseName([candidate], (name) => !taken.has(name));
      taken.add(name);
      names.set(qualifyName(routine), name);
    }
  }
}

/** Rewrites an entry for another overload, so that it keeps its place and its comments. */
function replaceEntry(entry: JsonObject, successor: JsonObject): void {
  for (const key of entry.keys()) if (!successor.has(key)) entry.delete(key);
  for (const [key, value] of successor) entry.set(key, value);
}

/** Finds the new overload that takes the place of a dropped one: if possible, one of its arity. */
function findSuccessor(entry: JsonObject, entries: readonly JsonObject[]): JsonObject | undefined {
  const countParams = (each: JsonObject): number => readNames(each.get("params")).length;
  const overloads = entries.filter((each) => each.get("function") === entry.get("function"));
  return overloads.find((each) => countParams(each) === countParams(entry)) ?? overloads[0];
}

export function updateFunctions(cx: UpdateContext): void {
  const overloads = describeOverloads(cx);
  const functions = getObject(cx.root, "databaseFunctions");
  const names = new Map<string, string>();
  const declared = new Set<string>();
  const dropped: [name: string, entry: JsonObject][] = [];
  for (const [name, value] of functions) {
    for (const entry of readEntries(value)) {
      names.set(getText(entry, "function") ?? "", name);
      declared.add(printSignature(entry));
      const actual = overloads.get(printSignature(entry));
      if (actual) updateEntry(cx, entry, actual.entry);
      else if (wasDropped(cx, entry)) dropped.push([name, entry]);
    }
  }

  // A function that the user has removed stays out, whatever becomes of its parameters.
  const seen = new Set(cx.snapshot?.functions.values().map((entry) => entry.get("function")));
  const added = [...overloads].filter(([signature, { routine }]) =>
    routine.offered && CALLABLE_NAME.test(routine.name) && !declared.has(signature) &&
    !cx.snapshot?.functions.has(signature) &&
    (names.has(qualifyName(routine)) || !seen.has(qualifyName(routine)))
  );
  nameFunctions(cx, added.map(([, { routine }]) => routine), names);
  const unplaced = new Set(added.map(([, { entry }]) => entry));
  for (const [name, entry] of dropped) {
    cx.changes.push(`Removed function ${name} for ${printSignature(entry)}`);
    const keepsName = names.get(getText(entry, "function") ?? "") === name;
    const successor = keepsName ? findSuccessor(entry, [...unplaced]) : undefined;
    if (successor === undefined) {
      removeEntry(functions, name, entry);
      continue;
    }
    replaceEntry(entry, successor);
    unplaced.delete(successor);
  }
  for (const [signature, { routine, entry }] of added) {
    const name = names.get(qualifyName(routine));
    if (name === undefined) continue;
    if (unplaced.has(entry)) addEntry(ensureObject(cx.root, "databaseFunctions"), name, entry);
    cx.changes.push(`Added function ${name} for ${signature}`);
  }
}
