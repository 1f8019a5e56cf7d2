/**
 * Finds the statements of a SQL script. PostgreSQL parses the script itself, so this reads only
 * enough to recognise the few statements that need care, such as `COMMIT`.
 */

export interface ScriptStatement {
  /** The offset of its first token. */
  readonly start: number;
  /** The offset after its last token, without the semicolon. */
  readonly end: number;
  /** Its unquoted words outside parentheses, in upper case, with one space between them. */
  readonly words: string;
}

interface Token {
  readonly start: number;
  readonly end: number;
  /** A word in upper case, or a single other character. It is empty for anything quoted. */
  readonly text: string;
}

const TOKEN =
  /--[^\n\r]*|\/\*|[eE]'|\$(?:[a-zA-Z_\x80-\uffff][\w\x80-\uffff]*)?\$|[\w\x80-\uffff][\w$\x80-\uffff]*|\S/g;

/** Gives the offset after the end of a comment, which may have others nested in it. */
function skipComment(script: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(script);
    if (mark === null) return script.length;
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return marks.lastIndex;
}

/** Gives the offset after the closing quote of `E'…'`. */
function skipEscapeString(script: string, from: number): number {
  for (let at = from; at < script.length; at++) {
    if (script[at] === "\\" || script.startsWith("''", at)) at++;
    else if (script[at] === "'") return at + 1;
  }
  return script.length;
}

/** Gives the offset after the closing quote, or undefined if `opening` is no quote. */
function skipQuoted(script: string, opening: string, from: number): number | undefined {
  if (opening === "E'" || opening === "e'") return skipEscapeString(script, from);
  if (!/^(['"]$|\$.)/.test(opening)) return undefined;
  // A doubled quote reads as two strings in a row, which end at the same place.
  const closing = script.indexOf(opening, from);
  return closing === -1 ? script.length : closing + opening.length;
}

function* readTokens(script: string): Generator<Token> {
  const tokens = new RegExp(TOKEN);
  for (let match = tokens.exec(script); match !== null; match = tokens.exec(script)) {
    const [text] = match;
    if (text === "/*") {
      tokens.lastIndex = skipComment(script, tokens.lastIndex);
    } else if (!text.startsWith("--")) {
      const quotedEnd = skipQuoted(script, text, tokens.lastIndex);
      if (quotedEnd !== undefined) tokens.lastIndex = quotedEnd;
      yield {
        start: match.index,
        end: tokens.lastIndex,
        text: quotedEnd ? "" : text.toUpperCase(),
      };
    }
  }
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
