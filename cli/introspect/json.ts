/**
 * JSON values that can be changed in place. An object is a `Map`, because a plain object would move
 * a column named `2024` to the front, and mistake one named `__proto__` for its prototype.
 */

export type Json = null | boolean | number | string | Json[] | JsonObject;
export type JsonObject = Map<string, Json>;

/** Builds an object with fixed keys, leaving out those whose value is undefined. */
export function buildObject(members: Readonly<Record<string, Json | undefined>>): JsonObject {
  const object: JsonObject = new Map();
  for (const [key, value] of Object.entries(members)) {
    if (value !== undefined) object.set(key, value);
  }
  return object;
}

/** Returns the object under a key, or an empty one that is not attached to the owner. */
export function getObject(owner: JsonObject, key: string): JsonObject {
  const value = owner.get(key);
  return value instanceof Map ? value : new Map();
}

/** Returns the object under a key, and adds an empty one if there is none. */
export function ensureObject(owner: JsonObject, key: string): JsonObject {
  const object = getObject(owner, key);
  owner.set(key, object);
  return object;
}

export function getText(owner: JsonObject, key: string): string | undefined {
  const value = owner.get(key);
  return typeof value === "string" ? value : undefined;
}

/** Reads a value that is one name or a list of names, such as a `"key"`. */
export function readNames(value: Json | undefined): string[] {
  return [value].flat().filter((name) => typeof name === "string");
}

export function writeNames(names: readonly string[]): Json {
  return names.length === 1 ? names[0] ?? "" : [...names];
}

/** Reads a value that is one entry or a list of entries, such as an edge type. */
export function readEntries(value: Json | undefined): JsonObject[] {
  return [value].flat().filter((entry) => entry instanceof Map);
}

/** Adds an entry under a key. A second entry turns the value into a list. */
export function addEntry(owner: JsonObject, key: string, entry: JsonObject): void {
  const value = owner.get(key);
  if (Array.isArray(value)) value.push(entry);
  else owner.set(key, value === undefined ? entry : [value, entry]);
}

/** Removes an entry under a key, and the key with its last entry. */
export function removeEntry(owner: JsonObject, key: string, entry: JsonObject): void {
  const value = owner.get(key);
  if (Array.isArray(value) && value.length > 1) value.splice(value.indexOf(entry), 1);
  else owner.delete(key);
}

/** Sets a key. A new key goes in front of the key `next`, if the object has that one. */
export function setBefore(owner: JsonObject, key: string, value: Json, next: string): void {
  if (owner.has(key) || !owner.has(next)) return void owner.set(key, value);
  const members = [...owner];
  owner.clear();
  for (const [name, item] of members) {
    if (name === next) owner.set(key, value);
    owner.set(name, item);
  }
}

/** Puts the keys that `order` lists back in that order, in front of all others. */
export function restoreOrder(owner: JsonObject, order: readonly string[]): void {
  const members = new Map(owner);
  owner.clear();
  for (const key of new Set([...order, ...members.keys()])) {
    const value = members.get(key);
    if (value !== undefined) owner.set(key, value);
  }
}

/** Compares two values, whatever the order of their keys. */
export function isSameJson(a: Json | undefined, b: Json | undefined): boolean {
  if (a instanceof Map && b instanceof Map) {
    return a.size === b.size && [...a].every(([key, item]) => isSameJson(item, b.get(key)));
  }
  if (Array.isArray(a) && Array.isArray(b)) {
    return a.length === b.length && a.every((item, i) => isSameJson(item, b[i]));
  }
  return a === b;
}

/** Prints a value on one line. */
export function printInline(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(printInline).join(", ")}]`;
  if (!(value instanceof Map)) return JSON.stringify(value);
  const members = [...value].map(([key, item]) => `${JSON.stringify(key)}: ${printInline(item)}`);
  return members.length === 0 ? "{}" : `{ ${members.join(", ")} }`;
}
