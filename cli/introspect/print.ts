/** Lays out a `graph.jsonc`, or a part of one, as text. */

import { type Json, printInline } from "./json.ts";

/** Where a value is printed. */
export interface Position {
  /** The keys that lead from the top of the file to the value. A list adds nothing to the path. */
  readonly path: readonly string[];
  /** The indentation of the line on which the value starts. */
  readonly indent: string;
  /** One level of indentation. */
  readonly step: string;
}

/** These keys of an edge continue the line of the key before them. */
const CONTINUING_KEYS = ["to", "table", "target", "references"];

function fitsOnOneLine(value: Json[] | Map<string, Json>, path: readonly string[]): boolean {
  if (Array.isArray(value)) return !value.some((item) => item instanceof Map);
  if (value.size === 0) return true;
  const isElement = path[0] === "vertices" || path[0] === "edges";
  return isElement ? path.length > 2 && path[2] !== "properties" : path.length > 1;
}

export function printValue(
  value: Json,
  position: Position = { path: [], indent: "", step: "  " },
): string {
  const { path, indent, step } = position;
  if (value === null || typeof value !== "object" || fitsOnOneLine(value, path)) {
    return printInline(value);
  }
  const inner = { ...position, indent: indent + step };
  if (Array.isArray(value)) {
    const items = value.map((item) => `\n${inner.indent}${printValue(item, inner)}`);
    return `[${items.join(",")}\n${indent}]`;
  }
  const isEdge = path[0] === "edges" && path.length === 2;
  const members = [...value].map(([key, item]) => {
    const space = isEdge && CONTINUING_KEYS.includes(key) ? " " : `\n${inner.indent}`;
    return `${space}${JSON.stringify(key)}: ${
      printValue(item, { ...inner, path: [...path, key] })
    }`;
  });
  return `{${members.join(",")}\n${indent}}`;
}
