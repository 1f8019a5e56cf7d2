/**
 * Finds the statements of a SQL script. PostgreSQL parses the script itself, so this reads only
 * enough to recognise the few statements that need care, such as `COMMIT`.
 */

import { readTokens, type Token } from "../../../sql/tokens.ts";

export interface ScriptStatement {
  /** The offset of its first token. */
  readonly start: number;
  /** The offset after its last token, without the semicolon. */
  readonly end: number;
  /** Its unquoted words outside parentheses, in upper case, with one space between them. */
  readonly words: string;
}

/** A semicolon ends a statement, except in parentheses or in a function's `BEGIN ATOMIC … END`. */
export function splitScript(script: string): ScriptStatement[] {
  const statements: ScriptStatement[] = [];
  let first: Token | undefined;
  let previous: Token | undefined;
  let words: string[] = [];
  let depth = 0;
  let isInBody = false;
  function endStatement(): void {
    if (first && previous) {
      statements.push({ start: first.start, end: previous.end, words: words.join(" ") });
    }
    first = undefined;
    words = [];
  }
  for (const token of readTokens(script)) {
    const { text } = token;
    if (text === ";" && depth === 0 && !isInBody) {
      endStatement();
      continue;
    }
    if (text === "(") depth++;
    else if (text === ")") depth--;
    else if (depth === 0 && /^[A-Z]/.test(text)) words.push(text);
    if (text === "ATOMIC" && previous?.text === "BEGIN" && words[0] === "CREATE") isInBody = true;
    if (text === "END" && (previous?.text === ";" || previous?.text === "ATOMIC")) isInBody = false;
    first ??= token;
    previous = token;
  }
  endStatement();
  return statements;
}
