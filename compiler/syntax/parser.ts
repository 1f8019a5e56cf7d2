/**
 * The parser's position in the tokens, the small moves that all of the grammar shares, and recovery
 * from syntax errors.
 *
 * No grammar rule throws. After `fail`, the parser is in panic mode: it reports nothing more, and
 * `peek` sees the end of the text. Each open rule therefore returns the parts that it has, with
 * error nodes and missing names for the others. Panic mode ends when a list finds its next comma,
 * a bracket its closer, or a query the word of a later clause.
 */

import { Fatal, type Problem, type Report, type Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { Lexer, syntaxProblem, type Token } from "./lexer.ts";
import {
  canFollowClause,
  findClosingBracket,
  findStrayCloser,
  findSynchronisingToken,
  isClauseWord,
} from "./recovery.ts";
import type { ErrorNode, Name, TimeClause } from "./tree/mod.ts";
import { findUnsupported } from "./unsupported.ts";

const MAX_DEPTH = 200;

/** After this many errors the parser passes over the rest of the text. */
const MAX_ERRORS = 50;

/** An error within this many tokens of the last one, or of its recovery, goes unreported, as in yacc. */
const QUIET_TOKENS = 3;

const KEYWORDS =
  ("MATCH OPTIONAL WHERE RETURN WITH UNWIND CREATE MERGE SET REMOVE DELETE DETACH ORDER LIMIT SKIP UNION " +
    "SELECT FROM JOIN GROUP HAVING OFFSET INSERT UPDATE VALUES RETURNING DISTINCT TIMELINE HISTORY RESOLVE PREFER SHADOW")
    .split(" ");

export class Parser {
  readonly lexer: Lexer;
  readonly time: TimeClause[] = [];
  readonly skipped: ErrorNode[] = [];
  writes = false;
  /** Whether a `|` ends the expression, as inside a comprehension. */
  barEnds = false;
  /** Whether a clause's word after a dot and a space, as in `p. FROM`, opens that clause. */
  prefersClauses = false;
  /** Whether the text so far has a place where `prefersClauses` matters. */
  sawClauseAfterDot = false;
  /** Where the last token that was taken ends. */
  end = 0;
  readonly #report: Report;
  #ahead: Token[] = [];
  #depth = 0;
  /** The closing brackets that are still to come, innermost last. */
  readonly #closers: string[] = [];
  #panicking = false;
  #failures = 0;
  #reported = 0;
  /** Problems at or before this offset are not reported. */
  #quietUntil = -1;
  #takenSinceError = Infinity;

  constructor(readonly source: string, readonly sql: boolean, report: Report) {
    this.lexer = new Lexer(source, sql);
    this.#report = report;
  }

  get panicking(): boolean {
    return this.#panicking;
  }

  peek(distance = 0): Token {
    if (this.#panicking) {
      return { kind: "end", start: this.end, end: this.end, text: "", key: "", value: null };
    }
    const ahead = this.#ahead;
    while (ahead.length <= distance) {
      const token = this.lexer.tokenAt(ahead.at(-1)?.end ?? this.end);
      if (token.problem) this.#reportInvalidToken(token.problem);
      ahead.push(token);
    }
    return ahead[distance] as Token;
  }

  next(): Token {
    const token = this.peek();
    this.#ahead.shift();
    this.end = token.end;
    this.#takenSinceError++;
    return token;
  }

  /** Takes characters that are not cut into tokens. */
  takeRaw(pattern: RegExp): string | undefined {
    const text = this.#panicking ? undefined : this.lexer.matchAt(pattern, this.end);
    if (text !== undefined) this.#moveTo(this.end + text.length);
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

  expect(key: string): boolean {
    if (this.take(key)) return true;
    this.fail(/^\w/.test(key) ? key : `"${key}"`);
    return false;
  }

  atName(distance = 0): boolean {
    const { kind } = this.peek(distance);
    return kind === "word" || kind === "quoted";
  }

  /** Whether a dot stands that far ahead, and then the name that belongs to it. */
  atDottedName(distance = 0): boolean {
    const dot = this.peek(distance);
    if (dot.key !== "." || !this.atName(distance + 1)) return false;
    const { key, start } = this.peek(distance + 1);
    if (start === dot.end || !isClauseWord(key, this.sql)) return true;
    this.sawClauseAfterDot = true;
    return !this.prefersClauses;
  }

  /** No word is reserved where a name is expected. */
  name(what = "a name"): Name {
    if (!this.atName()) return this.missingName(what);
    const { text, start, end } = this.next();
    return { text, span: { start, end } };
  }

  missingName(what: string): Name {
    return { text: "", span: this.fail(what).span, missing: true };
  }

  /** Reads items between commas. An error costs only the item that it is in. */
  list<T>(read: () => T): T[] {
    const isOwnError = !this.#panicking;
    const items: T[] = [];
    do {
      items.push(read());
      if (isOwnError) this.synchronise(",");
    } while (this.take(","));
    return items;
  }

  /** Reads a list in brackets, which may be empty. */
  listBetween<T>(open: string, close: string, read: () => T): T[] {
    return this.#enclose(
      open,
      close,
      `"," or "${close}"`,
      () => this.at(close) ? [] : this.list(read),
    );
  }

  /** Reads what stands between brackets, in which a `|` means what `barEnds` says. */
  between<T>(open: string, close: string, read: () => T, barEnds = false): T {
    const outer = this.barEnds;
    this.barEnds = barEnds;
    const result = this.#enclose(open, close, `"${close}"`, () => this.nested(read));
    this.barEnds = outer;
    return result;
  }

  /** Counts a level of nesting. Passing the limit is the one mistake that throws. */
  nested<T>(read: () => T): T {
    if (++this.#depth > MAX_DEPTH && !this.#panicking) {
      const message = `The query nests more than ${MAX_DEPTH} deep`;
      throw new Fatal(
        syntaxProblem(this.peek(), message, "Name its parts with WITH", "limit/nesting"),
      );
    }
    const result = read();
    this.#depth--;
    return result;
  }

  spanFrom({ start }: Span): Span {
    return { start, end: this.end };
  }

  /** Takes the words that open a clause. In panic mode it first skips to them, if they come next. */
  takeClause(key: string, second?: string): boolean {
    this.synchronise(key);
    return this.take(key, second);
  }

  /** Fails on a token that no clause can start with, so that the later clauses are still read. */
  endClause(expected = "the end of the statement"): void {
    if (canFollowClause(this.peek())) return;
    const closer = this.#closers.at(-1);
    this.fail(closer === undefined ? expected : `"${closer}"`);
  }

  /** Reports a mistake in text that could be read, so that parsing simply goes on. */
  report(problem: Problem): void {
    // A rule may find fault with text in which an inner rule has already failed.
    if (this.#panicking || problem.span.start <= this.#quietUntil) return;
    this.#quietUntil = problem.span.start;
    this.#takenSinceError = 0;
    if (this.#reported++ < MAX_ERRORS) this.#report(problem);
  }

  /** Reports that the next token is not what was expected, and enters panic mode. */
  fail(expected: string): ErrorNode {
    return this.#panic(() => this.#describeUnexpected(expected));
  }

  /** Reports a problem with the text that comes next, and enters panic mode. */
  failWith(problem: Problem): ErrorNode {
    return this.#panic(() => problem);
  }

  /** In panic mode, skips to the next synchronising token, and recovers if it is one of `keys`. */
  synchronise(...keys: readonly string[]): void {
    if (!this.#canRecover()) return;
    const token = findSynchronisingToken(this.lexer, this.end, keys, this.#closers);
    this.#skipTo(token.start);
    if (keys.includes(token.key)) this.#recover();
  }

  /** Like `synchronise`, but also skips the clauses that open with other words. */
  skipToClause(keys: readonly string[]): void {
    for (this.synchronise(...keys); this.#canRecover(); this.synchronise(...keys)) {
      if (this.lexer.tokenAt(this.end).kind !== "word") return;
      this.skipToken();
    }
  }

  /** Passes over the next token, in panic mode. */
  skipToken(): void {
    this.#skipTo(this.lexer.tokenAt(this.end).end);
  }

  /** Expects the end of the text, and skips whatever stands before it. */
  expectEnd(expected: string): void {
    if (this.peek().kind !== "end") this.fail(expected);
    if (this.#panicking && this.lexer.tokenAt(this.end).kind !== "end") {
      this.#skipTo(this.source.length);
    }
  }

  #enclose<T>(open: string, close: string, expected: string, read: () => T): T {
    if (!this.expect(open)) return read();
    // The brackets of `List<T>` are also operators, so recovery cannot rely on them.
    const isBracket = open !== "<";
    if (isBracket) this.#closers.push(close);
    const result = read();
    if (!this.take(close)) {
      this.fail(expected);
      if (isBracket) this.#skipPastCloser();
    }
    if (isBracket) this.#closers.pop();
    return result;
  }

  #skipPastCloser(): void {
    const closer = this.#canRecover() && findClosingBracket(this.lexer, this.end, this.#closers);
    if (!closer) return;
    this.#skipTo(closer.start);
    this.#recover();
    this.next();
  }

  #panic(describe: () => Problem): ErrorNode {
    if (!this.#panicking) {
      const { start } = this.peek();
      if (this.#takenSinceError >= QUIET_TOKENS && start > this.#quietUntil) {
        this.report(describe());
        // If an opening bracket was left out here, all up to its closer will be misread.
        const stray = findStrayCloser(this.lexer, start, this.#closers);
        this.#quietUntil = Math.max(this.#quietUntil, stray?.start ?? start);
      }
      this.#failures++;
      this.#panicking = true;
      this.#moveTo(start);
    }
    return { kind: "error", span: { start: this.end, end: this.end } };
  }

  #canRecover(): boolean {
    return this.#panicking && this.#failures < MAX_ERRORS;
  }

  #recover(): void {
    this.#panicking = false;
    this.#takenSinceError = 0;
  }

  #moveTo(offset: number): void {
    this.end = offset;
    this.#ahead = [];
  }

  #skipTo(end: number): void {
    if (end === this.end) return;
    const joinsLast = this.skipped.at(-1)?.span.end === this.end;
    const start = (joinsLast ? this.skipped.pop() : undefined)?.span.start ?? this.end;
    this.skipped.push({ kind: "error", span: { start, end } });
    this.#moveTo(end);
  }

  #reportInvalidToken(problem: Problem): void {
    const mayBeOperator = this.sql && problem.code === "syntax/character" &&
      this.#reported < MAX_ERRORS;
    this.report((mayBeOperator && findUnsupported(this.source, problem.span)) || problem);
    // The grammar will fail at this token too.
    this.#quietUntil = Math.max(this.#quietUntil, problem.span.start);
  }

  #describeUnexpected(expected: string): Problem {
    const token = this.peek();
    const unsupported = this.sql ? findUnsupported(this.source, token) : undefined;
    if (unsupported) return unsupported;
    const found = token.kind === "end"
      ? "the end of the query"
      : JSON.stringify(this.source.slice(token.start, Math.min(token.end, token.start + 40)));
    const fallback = token.kind === "end"
      ? "Complete the statement"
      : "Check the spelling, commas and brackets up to here";
    return syntaxProblem(
      token,
      `Expected ${expected}, found ${found}`,
      token.kind === "word" && !KEYWORDS.includes(token.key)
        ? didYouMean(token.key, KEYWORDS, fallback)
        : fallback,
    );
  }
}
