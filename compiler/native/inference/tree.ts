/** Reads the raw parse tree of PostgreSQL's own parser, in which a node is `{ Kind: fields }`. */

import { loadModule, type Node, parseSync, type RangeVar, SqlError } from "libpg-query";
import type { QualifiedName } from "../../../sql/tree.ts";

await loadModule();

type KindOf<N> = N extends unknown ? keyof N : never;
type Kind = KindOf<Node>;
type FieldsOf<K extends Kind> = Extract<Node, Record<K, unknown>>[K];

/** Gives the statements of a text, or undefined if the parser does not know its syntax. */
export function parseSql(text: string): Node[] | undefined {
  try {
    return parseSync(text).stmts?.flatMap(({ stmt }) => stmt ?? []);
  } catch (error) {
    if (error instanceof SqlError) return undefined;
    throw error;
  }
}

/** Gives the fields of a node if it is of this kind. */
export function match<K extends Kind>(node: unknown, kind: K): FieldsOf<K> | undefined {
  return node instanceof Object ? Reflect.get(node, kind) : undefined;
}

/** Gives the fields of those nodes that are of this kind. */
export function matchEach<K extends Kind>(
  nodes: readonly unknown[] | undefined,
  kind: K,
): FieldsOf<K>[] {
  return nodes?.map((node) => match(node, kind)).filter((fields) => fields !== undefined) ?? [];
}

/** Gives every object of a tree, from the root down: the nodes, and the fields of each. */
export function listParts(root: unknown, parts: object[] = []): object[] {
  if (!(root instanceof Object)) return parts;
  if (!Array.isArray(root)) parts.push(root);
  for (const part of Object.values(root)) listParts(part, parts);
  return parts;
}

export function findAll<K extends Kind>(root: unknown, kind: K): FieldsOf<K>[] {
  return matchEach(listParts(root), kind);
}

/** The target of a write is a RangeVar without a node around it, so they are known by their field. */
export function findRelations(root: unknown): RangeVar[] {
  return listParts(root).filter((part) => "relname" in part) as RangeVar[];
}

export function nameOfRelation({ schemaname, relname = "" }: RangeVar): QualifiedName {
  return schemaname === undefined ? [relname] : [schemaname, relname];
}

/** Reads a dotted name. A `*` in it is left out. */
export function readNames(nodes: readonly Node[] | undefined): string[] {
  return matchEach(nodes, "String").map(({ sval = "" }) => sval);
}

export function listItems(list: Node | undefined): Node[] {
  return match(list, "List")?.items ?? [];
}

export function withoutCasts(node: Node | undefined): Node | undefined {
  const cast = match(node, "TypeCast");
  return cast ? withoutCasts(cast.arg) : node;
}

export function readString(node: Node | undefined): string | undefined {
  const string = match(withoutCasts(node), "A_Const")?.sval;
  return string && (string.sval ?? "");
}

/** The parser leaves out a field that is zero. */
export function readInteger(node: Node | undefined): number | undefined {
  const integer = match(node, "A_Const")?.ival;
  return integer && (integer.ival ?? 0);
}

/** Whether a target is `*`, `t.*` or `(value).*`. */
export function isStar(node: Node | undefined): boolean {
  const path = match(node, "ColumnRef")?.fields ?? match(node, "A_Indirection")?.indirection;
  return match(path?.at(-1), "A_Star") !== undefined;
}

/** The parser counts bytes of UTF-8, and a string counts UTF-16 units. */
export function offsetAt(text: string, location = 0): number {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(
    new TextEncoder().encode(text).subarray(0, location),
  ).length;
}
