/** Reads JSON with comments, keeping the position of every node. */

import {
  createScanner,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import { Fatal, type Problem, type Report, type Span } from "./diagnostic.ts";

export type { Node };

export function spanOf({ offset, length }: Pick<Node, "offset" | "length">): Span {
  return { start: offset, end: offset + length };
}

/** An error within this many tokens of the last one probably follows from it. */
const QUIET_TOKENS = 3;
const MAX_ERRORS = 50;

/** Gives the offset of each token, or undefined if brackets or quotes do not pair up. */
function scanWellNested(text: string): number[] | undefined {
  const scanner = createScanner(text, true);
  const offsets: number[] = [];
  const closers: string[] = [];
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const offset = scanner.getTokenOffset();
    const token = text.slice(offset, offset + scanner.getTokenLength());
    if (token === "[" || token === "{") closers.push(token === "[" ? "]" : "}");
    else if ((token === "]" || token === "}") && closers.pop() !== token) return undefined;
    else if (token.startsWith('"') && (token === '"' || !token.endsWith('"'))) return undefined;
    offsets.push(offset);
  }
  return closers.length === 0 ? offsets : undefined;
}

/**
 * Picks the errors after the first that are mistakes of their own. If brackets or quotes do not
 * pair up, the parser has lost its place, and none can be trusted.
 */
function findFurtherErrors(text: string, errors: readonly ParseError[]): ParseError[] {
  const offsets = scanWellNested(text);
  if (offsets === undefined) return [];
  const further: ParseError[] = [];
  let token = 0;
  for (const [i, error] of errors.entries()) {
    const previous = token;
    while ((offsets[token] ?? Infinity) < error.offset) token++;
    if (i > 0 && token - previous >= QUIET_TOKENS) further.push(error);
  }
  return further.slice(0, MAX_ERRORS - 1);
}

function describeError(text: string, error: ParseError | undefined): Problem {
  const name = error ? printParseErrorCode(error.error) : "ValueExpected";
  const afterComma = error !== undefined && text.slice(0, error.offset).trimEnd().endsWith(",");
  const isTrailing = afterComma && /[\]}]|^$/.test(text.charAt(error.offset));
  return {
    code: "syntax/json",
    span: spanOf(error ?? { offset: 0, length: 0 }),
    message: `This is not valid JSON: ${name.replace(/\B[A-Z]/g, " $&").toLowerCase()}`,
    help: isTrailing
      ? "Remove the trailing comma"
      : "Check the commas, quotes and brackets around here",
  };
}

/** Throws `Fatal` with the first syntax error, after giving any further ones to `report`. */
export function parseJsonc(text: string, allowTrailingComma: boolean, report?: Report): Node {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma });
  if (root !== undefined && errors.length === 0) return root;
  if (report) {
    for (const error of findFurtherErrors(text, errors)) report(describeError(text, error));
  }
  throw new Fatal(describeError(text, errors[0]));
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
