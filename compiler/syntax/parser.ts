/** The parser's position in the tokens, and the small moves that all of the grammar shares. */

import type { Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { Lexer, syntaxError, type Token } from "./lexer.ts";
import type { Name, TimeClause } from "./syntax.ts";
import { refuseUnsupported } from "./unsupported.ts";

const MAX_DEPTH = 200;

const KEYWORDS =
  ("MATCH OPTIONAL WHERE RETURN WITH UNWIND CREATE MERGE SET REMOVE DELETE DETACH ORDER LIMIT SKIP UNION " +
    "SELECT FROM JOIN GROUP HAVING OFFSET INSERT UPDATE VALUES RETURNING DISTINCT TIMELINE HISTORY RESOLVE PREFER SHADOW")
    .split(" ");

export class Parser {
  readonly lexer: Lexer;
  readonly time: TimeClause[] = [];
  readonly choices = new Map<string, readonly string[]>();
  writes = false;
  /** How many operands have been given a name in the expressions that are open here. */
  namedOperands = 0;
  /** Whether a `|` ends the expression, as inside a comprehension. */
  barEnds = false;
  /** Where the last token that was taken ends. */
  end = 0;
  #ahead: Token[] = [];
  #depth = 0;

  constructor(readonly source: string, readonly sql: boolean) {
    this.lexer = new Lexer(source, sql);
  }

  peek(distance = 0): Token {
    const ahead = this.#ahead;
    while (ahead.length <= distance) ahead.push(this.lexer.tokenAt(ahead.at(-1)?.end ?? this.end));
    return ahead[distance] as Token;
  }

  next(): Token {
    const token = this.peek();
    this.#ahead.shift();
    this.end = token.end;
    return token;
  }

  /** Takes characters that are not cut into tokens. */
  takeRaw(pattern: RegExp): string | undefined {
    const text = this.lexer.matchAt(pattern, this.end);
    if (text !== undefined) [this.end, this.#ahead] = [this.end + text.length, []];
    return text;
  }

  at(key: string, second?: string, third?: string): boolean {
    return this.peek().key === key && (second === undefined || this.peek(1).key === second) &&
      (third === undefined || this.peek(2).key === third);
  }

  take(key: string, second?: string, third?: string): boolean {
    if (!this.at(key, second, third)) return false;
    for (let count = third ? 3 : second ? 2 : 1; count > 0; count--) this.next();
    return true;
  }

  takeAny<Key extends string>(...keys: readonly Key[]): Key | undefined {
    return keys.find((key) => this.take(key));
  }

  expect(key: string): void {
    if (!this.take(key)) this.fail(/^\w/.test(key) ? key : `"${key}"`);
  }

  atName(distance = 0): boolean {
    const { kind } = this.peek(distance);
    return kind === "word" || kind === "quoted";
  }

  /** No word is reserved where a name is expected. */
  name(what = "a name"): Name {
    if (!this.atName()) this.fail(what);
    const { text, start, end } = this.next();
    return { text, span: { start, end } };
  }

  list<T>(read: () => T): T[] {
    const items = [read()];
    while (this.take(",")) items.push(read());
    return items;
  }

  /** A list that may be empty, up to and including `close`. */
  listUntil<T>(close: string, read: () => T): T[] {
    const items = this.at(close) ? [] : this.list(read);
    if (!this.take(close)) this.fail(`"," or "${close}"`);
    return items;
  }

  /** What stands between brackets, in which a `|` means what `barEnds` says. */
  between<T>(open: string, close: string, read: () => T, barEnds = false): T {
    this.expect(open);
    const outer = this.barEnds;
    this.barEnds = barEnds;
    const result = this.nested(read);
    this.barEnds = outer;
    this.expect(close);
    return result;
  }

  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH) {
      syntaxError(
        this.peek(),
        `The query nests more than ${MAX_DEPTH} deep`,
        "Name its parts with WITH",
        "limit/nesting",
      );
    }
    const result = read();
    this.#depth--;
    return result;
  }

  spanFrom({ start }: Span): Span {
    return { start, end: this.end };
  }

  fail(expected: string): never {
    const token = this.peek();
    if (this.sql) refuseUnsupported(this.source, token);
    const found = token.kind === "end"
      ? "the end of the query"
      : JSON.stringify(this.source.slice(token.start, Math.min(token.end, token.start + 40)));
    const fallback = token.kind === "end"
      ? "Complete the statement"
      : "Check the spelling, commas and brackets up to here";
    return syntaxError(
      token,
      `Expected ${expected}, found ${found}`,
      token.kind === "word" && !KEYWORDS.includes(token.key)
        ? didYouMean(token.key, KEYWORDS, fallback)
        : fallback,
    );
  }
}
