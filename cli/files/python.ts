/** Reads the text that Python prints for lists and dictionaries of plain values. */

import { parseJson } from "../../runtime/values/json.ts";
import type { Value } from "../../runtime/values/value.ts";

const PYTHON_TOKEN = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\b(?:True|False|None)\b/g;
const JSON_WORDS: Readonly<Record<string, string>> = { True: "true", False: "false", None: "null" };

/** Rewrites a quote or an escape inside a Python string as JSON. */
function translateEscape(part: string): string {
  if (part === '"') return '\\"';
  if (part === "\\'") return "'";
  if (part === "\\x") return "\\u00";
  if (part.length === 2) return part;
  return JSON.stringify(String.fromCodePoint(parseInt(part.slice(2), 16))).slice(1, -1);
}

/** Rewrites a Python string or constant as JSON. */
function translateToken(token: string): string {
  return JSON_WORDS[token] ??
    `"${token.slice(1, -1).replace(/\\U00(?:0[\da-f]|10)[\da-f]{4}|\\.|"/g, translateEscape)}"`;
}

/** Gives undefined for anything but lists, dictionaries, strings, numbers and constants. */
export function parsePython(text: string): Value | undefined {
  try {
    return parseJson(text.replace(PYTHON_TOKEN, translateToken));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}
