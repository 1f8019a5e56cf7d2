/**
 * Splits PostgreSQL's SQL into tokens. It knows what PostgreSQL's own lexer knows about quoting and
 * comments, so that nothing inside a string, a quoted name or a comment is taken for code.
 */

export interface Token {
  readonly start: number;
  readonly end: number;
  /** A `symbol` is a single character, so the operator `<@` is two tokens. A number is a `word`. */
  readonly kind: "word" | "symbol" | "quoted" | "comment";
  /** A word in upper case, or a symbol. It is empty for a comment, and for anything quoted. */
  readonly text: string;
}

const CONTINUATION = /[ \t\f]*(?:(?:--[^\n\r]*)?[\n\r][ \t\f]*)+'/y;
const WORD = /^[\w\x80-\uffff]/;
const TOKEN =
  /--[^\n\r]*|\/\*|[eE]'|\$(?:[a-zA-Z_\x80-\uffff][\w\x80-\uffff]*)?\$|[\w\x80-\uffff][\w$\x80-\uffff]*|\S/g;

/** Gives the offset after the end of a comment, which may have others nested in it. */
function skipComment(sql: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql);
    if (mark === null) return sql.length;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}

/** Gives the offset after the closing quote of `E'…'`. */
function skipEscapeString(sql: string, from: number): number {
  for (let at = from; at < sql.length; at++) {
    if (sql[at] === "\\" || sql.startsWith("''", at)) at++;
    else if (sql[at] === "'") {
      // A string goes on after a line break, with the same escapes.
      CONTINUATION.lastIndex = at + 1;
      if (!CONTINUATION.test(sql)) return at + 1;
      at = CONTINUATION.lastIndex - 1;
    }
  }
  return sql.length;
}

/** Gives the offset after the closing quote, or undefined if `opening` is no quote. */
function skipQuoted(sql: string, opening: string, from: number): number | undefined {
  if (opening === "E'" || opening === "e'") return skipEscapeString(sql, from);
  if (!/^(['"]$|\$.)/.test(opening)) return undefined;
  // A doubled quote reads as two strings in a row, which end at the same place.
  const closing = sql.indexOf(opening, from);
  return closing === -1 ? sql.length : closing + opening.length;
}

/** Gives the first token or comment that starts at `from` or later. An unclosed one ends with the text. */
export function readToken(sql: string, from: number): Token | undefined {
  TOKEN.lastIndex = from;
  const match = TOKEN.exec(sql);
  if (match === null) return undefined;
  const { 0: text, index: start } = match;
  const end = start + text.length;
  if (text === "/*") return { start, end: skipComment(sql, end), kind: "comment", text: "" };
  if (text.startsWith("--")) return { start, end, kind: "comment", text: "" };
  const quotedEnd = skipQuoted(sql, text, end);
  if (quotedEnd !== undefined) return { start, end: quotedEnd, kind: "quoted", text: "" };
  return { start, end, kind: WORD.test(text) ? "word" : "symbol", text: text.toUpperCase() };
}

/** Gives the tokens from an offset on, without the comments. */
export function* readTokens(sql: string, from = 0): Generator<Token, undefined> {
  for (let token = readToken(sql, from); token; token = readToken(sql, token.end)) {
    if (token.kind !== "comment") yield token;
  }
}

/** Replaces each `$1`, `$2`, … by its position from 0. What is quoted, or in a comment, stays. */
export function rewriteParameters(sql: string, replacement: (position: number) => string): string {
  const parts: string[] = [];
  let copied = 0;
  let previous: Token | undefined;
  for (const token of readTokens(sql)) {
    if (previous?.text === "$" && previous.end === token.start && /^\d+$/.test(token.text)) {
      parts.push(sql.slice(copied, previous.start), replacement(Number(token.text) - 1));
      copied = token.end;
    }
    previous = token;
  }
  return parts.join("") + sql.slice(copied);
}
