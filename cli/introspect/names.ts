/** Turns PostgreSQL's names into those of `graph.jsonc`, and compares lists of names. */

import type { CatalogName } from "./catalog.ts";

/** Splits `order_line` or `orderLine` into its words. */
export function splitWords(name: string): string[] {
  return name.split(/[^\p{L}\p{N}]+|(?<=[\p{Ll}\p{N}])(?=\p{Lu})/u).filter(Boolean);
}

export function toPascalCase(name: string): string {
  return splitWords(name).map((word) =>
    word.charAt(0).toUpperCase() +
    (word === word.toUpperCase() ? word.slice(1).toLowerCase() : word.slice(1))
  ).join("") || "Table";
}

function quotePart(part: string): string {
  return /[."]/.test(part) ? `"${part.replaceAll('"', '""')}"` : part;
}

/** Writes `schema.name`. A part is in double quotes only if it holds a dot or a quote. */
export function qualifyName({ schema, name }: CatalogName): string {
  return `${quotePart(schema)}.${quotePart(name)}`;
}

/** Writes the name of a type or a collation, which needs no schema if it is built in. */
export function qualifyUnlessBuiltIn(object: CatalogName): string {
  return object.schema === "pg_catalog" ? quotePart(object.name) : qualifyName(object);
}

/** Returns the first candidate that is free, or else the last one with a number after it. */
export function chooseName(
  candidates: readonly string[],
  isFree: (name: string) => boolean,
): string {
  let name = candidates.find(isFree);
  for (let count = 2; name === undefined || !isFree(name); count++) {
    name = `${candidates.at(-1)}${count}`;
  }
  return name;
}

export function isSubset(names: readonly string[], among: readonly string[]): boolean {
  return names.every((name) => among.includes(name));
}

export function isSameSet(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && isSubset(a, b);
}
