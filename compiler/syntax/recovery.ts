/**
 * Looks through the text after a syntax error for a token at which parsing can go on: a comma, a
 * closing bracket, or the word that opens a clause. `parser.ts` decides when to look.
 */

import type { Lexer, Token } from "./lexer.ts";

const CLOSERS: ReadonlyMap<string, string> = new Map([["(", ")"], ["[", "]"], ["{", "}"]]);

/** How many tokens are searched for a closing bracket, so that an error in a long text stays cheap. */
const MAX_LOOKAHEAD = 1000;

export const READ_WORDS = ["MATCH", "OPTIONAL", "RESOLVE", "UNWIND", "WITH"];
export const WRITE_WORDS = ["CREATE", "MERGE", "SET", "REMOVE", "DELETE", "DETACH"];

const SHARED_WORDS = [
  ...READ_WORDS,
  ...["RETURN", "WHERE", "ORDER", "SKIP", "OFFSET", "LIMIT", "UNION", "PREFER", "SHADOW"],
];
const GRAPH_WORDS = new Set([...SHARED_WORDS, ...WRITE_WORDS, "ON"]);
const SQL_WORDS = new Set([
  ...SHARED_WORDS,
  ...["SELECT", "FROM", "GROUP", "HAVING", "WINDOW", "INTERSECT", "EXCEPT", "RETURNING"],
]);

/** Words that can also come after a clause, but are too common as names to synchronise on. */
const OTHER_FOLLOWERS = new Set(["FETCH", "AT", "AS", "VALID", "TIMELINE", "HISTORY"]);

/** After one of these a keyword is a name, or part of an operator: `p.limit`, `STARTS WITH`. */
const BEFORE_NON_CLAUSE = /^([.:]|::|AS|STARTS|ENDS|DISTINCT|VALID|WITHIN|ON)$/;

/** Before one of these, `WITH` opens no clause. */
const AFTER_NON_CLAUSE = /^(TIME|ORDINALITY|TIES)$/;

export function isClauseWord(key: string, sql: boolean): boolean {
  return (sql ? SQL_WORDS : GRAPH_WORDS).has(key);
}

function isCloser(key: string): boolean {
  return key === ")" || key === "]" || key === "}";
}

/** Whether the token can be right after a complete clause. It errs towards yes. */
export function canFollowClause({ kind, key }: Token): boolean {
  return kind === "end" || key === ";" || isCloser(key) || GRAPH_WORDS.has(key) ||
    SQL_WORDS.has(key) || OTHER_FOLLOWERS.has(key);
}

/** Gives the tokens from an offset on, with the end, leaving out brackets and what they enclose. */
function* tokensOutsideBrackets(lexer: Lexer, from: number, limit = Infinity): Generator<Token> {
  const closers: string[] = [];
  let token = lexer.tokenAt(from);
  for (let count = 0; token.kind !== "end"; token = lexer.tokenAt(token.end)) {
    if (++count > limit) return;
    const closer = CLOSERS.get(token.key);
    if (closer !== undefined) closers.push(closer);
    else if (closers.length === 0) yield token;
    else if (isCloser(token.key)) closers.pop();
  }
  yield token;
}

function isInsideExpression(lexer: Lexer, previous: Token | undefined, token: Token): boolean {
  if (token.key === "WITH" && AFTER_NON_CLAUSE.test(lexer.tokenAt(token.end).key)) return true;
  return token.kind === "word" && BEFORE_NON_CLAUSE.test(previous?.key ?? "");
}

/**
 * Finds the next token that is one of `wanted`, closes one of the open brackets, or opens a clause.
 * `closers` lists the closing brackets that the parser still expects.
 */
export function findSynchronisingToken(
  lexer: Lexer,
  from: number,
  wanted: readonly string[],
  closers: readonly string[],
): Token {
  let previous: Token | undefined;
  for (const token of tokensOutsideBrackets(lexer, from)) {
    const { kind, key } = token;
    if (kind === "end" || closers.includes(key)) return token;
    const isCandidate = wanted.includes(key) || isClauseWord(key, lexer.sql);
    if (isCandidate && !isInsideExpression(lexer, previous, token)) return token;
    previous = token;
  }
  return lexer.tokenAt(lexer.source.length);
}

/**
 * Finds the token that closes the innermost open bracket, whose closer is the last of `closers`.
 *
 * A bracket counts as never closed if too few closers remain for all the open brackets of its kind.
 * In `(SELECT f(a FROM t) x`, the `)` is thus left to the subquery.
 */
export function findClosingBracket(
  lexer: Lexer,
  from: number,
  closers: readonly string[],
): Token | undefined {
  const closer = closers.at(-1);
  let needed = closers.filter((other) => other === closer).length;
  let first: Token | undefined;
  for (const token of tokensOutsideBrackets(lexer, from, MAX_LOOKAHEAD)) {
    if (token.kind === "end") return undefined;
    if (token.key === closer) {
      first ??= token;
      if (--needed === 0) break;
    } else if (first === undefined && closers.includes(token.key)) return undefined;
  }
  return first;
}

/**
 * Finds a closing bracket ahead that matches no opening one, given the `closers` that are expected.
 * The search ends with the current clause, unless a subquery opens without its bracket.
 */
export function findStrayCloser(
  lexer: Lexer,
  from: number,
  closers: readonly string[],
): Token | undefined {
  const expected = [...closers];
  let isSubquery = false;
  let token = lexer.tokenAt(from);
  for (let count = 0; token.kind !== "end" && count < MAX_LOOKAHEAD; count++) {
    const closer = CLOSERS.get(token.key);
    if (closer !== undefined) expected.push(closer);
    else if (isCloser(token.key)) {
      const match = expected.lastIndexOf(token.key);
      if (match < 0) return token;
      expected.length = match;
    } else if (expected.length === 0 && isClauseWord(token.key, lexer.sql)) {
      isSubquery ||= token.key === "SELECT";
      if (!isSubquery) return undefined;
    }
    token = lexer.tokenAt(token.end);
  }
  return undefined;
}
