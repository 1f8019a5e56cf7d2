/** Quotes names, literals and comments. Nothing else does. */

import { RESERVED_WORDS } from "./reserved_words.ts";
import type { QualifiedName } from "./tree.ts";

const PLAIN_NAME = /^[a-z_][a-z0-9_]*$/;

export function quoteName(name: string): string {
  const plain = PLAIN_NAME.test(name) && !RESERVED_WORDS.has(name);
  return plain ? name : `"${withoutNul(name).replaceAll('"', '""')}"`;
}

export function quoteQualified(name: QualifiedName): string {
  return name.map(quoteName).join(".");
}

/** Reads the same whatever `standard_conforming_strings` is set to. */
export function quoteLiteral(text: string): string {
  const quoted = `'${withoutNul(text).replaceAll("'", "''")}'`;
  if (!/[\\\n\r]/.test(text)) return quoted;
  return `E${quoted.replaceAll("\\", "\\\\").replaceAll("\n", "\\n").replaceAll("\r", "\\r")}`;
}

/** A block comment that no text can close, or nest another in. */
export function comment(text: string): string {
  return `/* ${withoutNul(text).replaceAll("*", "\u2217")} */`;
}

function withoutNul(text: string): string {
  if (text.includes("\0")) throw new RangeError("SQL text cannot hold the character U+0000");
  return text;
}
