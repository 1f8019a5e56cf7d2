/** Prints a generated statement, for Skerry or for PostgreSQL. */

import type { Expression, Node } from "./tree.ts";

export interface Printed {
  readonly text: string;
  /** The nodes of `$1`, `$2` and so on. */
  readonly parameters: readonly Expression[];
}

/** Gives other text for a node, or undefined to print it as usual. */
export type Override = (node: Node, print: (node: Node) => string) => string | undefined;

export function printParts(node: Node, printChild: (child: Node) => string): string {
  return node.parts.map((part) => {
    if (typeof part === "string") return part;
    return node.operator && part.operator ? `(${printChild(part)})` : printChild(part);
  }).join(node.separator ?? "");
}

export function printStatement(
  root: Node,
  reader: "skerry" | "postgres",
  override?: Override,
): Printed {
  const parameters: Expression[] = [];
  function print(node: Node): string {
    if (node.referenceOnly && reader === "skerry") return "";
    if (node.parameter === undefined) return override?.(node, print) ?? printParts(node, print);
    if (!parameters.includes(node as Expression)) parameters.push(node as Expression);
    return `$${parameters.indexOf(node as Expression) + 1}`;
  }
  return { text: print(root), parameters };
}
