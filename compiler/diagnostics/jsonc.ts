/** Reads JSON with comments, keeping the position of every node. */

import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { Fatal, type Span } from "./diagnostic.ts";

export type { Node };

export function spanOf({ offset, length }: Pick<Node, "offset" | "length">): Span {
  return { start: offset, end: offset + length };
}

export function parseJsonc(text: string, allowTrailingComma: boolean): Node {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma });
  const [first] = errors;
  if (root !== undefined && first === undefined) return root;
  const words = (first ? printParseErrorCode(first.error) : "ValueExpected").replace(
    /\B[A-Z]/g,
    " $&",
  ).toLowerCase();
  const trailing = first !== undefined && /,\s*$/.test(text.slice(0, first.offset));
  throw new Fatal({
    code: "syntax/json",
    span: spanOf(first ?? { offset: 0, length: 0 }),
    message: `This is not valid JSON: ${words}`,
    help: trailing
      ? "Remove the trailing comma"
      : "Check the commas, quotes and brackets around here",
  });
}

export interface Member {
  readonly name: string;
  readonly key: Node;
  readonly value: Node;
}

export function membersIn(object: Node): Member[] {
  return (object.children ?? []).flatMap(({ children: [key, value] = [] }) =>
    key && value ? [{ name: String(key.value), key, value }] : []
  );
}
