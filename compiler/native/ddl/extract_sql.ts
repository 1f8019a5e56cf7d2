/**
 * Removes from a DDL file what is not SQL for PostgreSQL to run: psql's commands, the rows after
 * `COPY … FROM stdin`, and the down half of a migration. Spaces take their place, so every
 * statement keeps its offset in the file.
 */

import { readToken, type Token } from "../../../sql/tokens.ts";
import { SectionReader } from "./migration_comments.ts";

export interface ExtractedSql {
  /** It has the length of the file's text. */
  readonly sql: string;
  /** The offset of each `\connect`, at which psql starts a new session. */
  readonly connects: readonly number[];
}

/** The commands of psql that end a statement, as a semicolon does. */
const ENDS_STATEMENT = /^\\(g|gx|gset|gexec|gdesc|watch|crosstabview)\b/;
const CONNECTS = /^\\(c|connect)\b/;
const COPIES_INLINE_ROWS = /^\\copy\b.*\bfrom\s+stdin\b/i;

const LINE_END = /$/gm;
const COMMENT_LINE = /(?<=^[ \t]*)--/gm;
const END_OF_ROWS = /(?<=^\\\.)[ \t]*$/gm;

/** Gives the offset of the next match of a global pattern, or else the end of the text. */
function findNext(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.exec(text)?.index ?? text.length;
}

class SqlExtractor {
  readonly #parts: string[] = [];
  readonly #connects: number[] = [];
  readonly #sections = new SectionReader();
  /** The offset up to which `#parts` holds the text. */
  #copied = 0;
  /** The tokens of the current statement so far. */
  #statement: string[] = [];

  constructor(readonly text: string) {}

  extract(): ExtractedSql {
    const { text } = this;
    for (let token = readToken(text, 0); token;) token = readToken(text, this.#takeToken(token));
    return { sql: this.#parts.join("") + text.slice(this.#copied), connects: this.#connects };
  }

  /** Like the other `take` methods, this gives the offset from which to read on. */
  #takeToken(token: Token): number {
    const { start, end } = token;
    if (token.kind === "comment") return this.#takeComment(token);
    // Files that were joined into one each bring their own byte-order mark.
    if (this.text[start] === "\ufeff") return this.#blank(start, start + 1);
    if (token.text === "\\") return this.#takePsqlCommand(start);
    if (token.text === ";") return this.#takeSemicolon(end);
    const { delimiter } = this.#sections.section;
    if (delimiter !== undefined && this.#endsLine(delimiter, start)) {
      return this.#endStatement(start, start + delimiter.length);
    }
    this.#statement.push(token.text);
    return end;
  }

  #takeComment({ start, end }: Token): number {
    if (!this.#sections.readComment(this.text.slice(start, end))) return end;
    // A section that does not apply is read by lines, since its SQL may have an unclosed quote.
    let resume = end;
    while (!this.#sections.section.applies && resume < this.text.length) {
      const comment = findNext(COMMENT_LINE, this.text, resume);
      resume = findNext(LINE_END, this.text, comment);
      this.#sections.readComment(this.text.slice(comment, resume));
    }
    return this.#endStatement(start, resume);
  }

  #takePsqlCommand(start: number): number {
    if (this.text[start + 1] === ";") return this.#blank(start, start + 1);
    const end = findNext(LINE_END, this.text, start);
    const command = this.text.slice(start, end);
    if (CONNECTS.test(command)) this.#connects.push(start);
    if (ENDS_STATEMENT.test(command)) return this.#endStatement(start, end);
    const hasRows = COPIES_INLINE_ROWS.test(command);
    return this.#blank(start, hasRows ? findNext(END_OF_ROWS, this.text, end) : end);
  }

  #takeSemicolon(end: number): number {
    const tokens = this.#statement;
    this.#statement = [];
    const hasRows = tokens[0] === "COPY" && /\bFROM STDIN\b/.test(tokens.join(" "));
    return hasRows ? this.#blank(end, findNext(END_OF_ROWS, this.text, end)) : end;
  }

  /** Whether `delimiter` stands at `start`, with nothing after it on its line. */
  #endsLine(delimiter: string, start: number): boolean {
    return this.text.startsWith(delimiter, start) &&
      this.text.slice(start, findNext(LINE_END, this.text, start)).trimEnd() === delimiter;
  }

  #endStatement(start: number, end: number): number {
    this.#statement = [];
    return this.#blank(start, end, ";");
  }

  #blank(start: number, end: number, opening = ""): number {
    this.#parts.push(this.text.slice(this.#copied, start), opening.padEnd(end - start));
    this.#copied = end;
    return end;
  }
}

export function extractSql(text: string): ExtractedSql {
  return new SqlExtractor(text).extract();
}
