/**
 * Splits a `.sql` file into its queries. A file holds one statement, or several that each follow a
 * line in sqlc's form, with their documentation under it:
 *
 *     -- name: GetUser :one
 *     -- Finds a user by id.
 *     SELECT * FROM users WHERE id = $1;
 */

import type { ResultKind } from "../../runtime/bundle/native.ts";
import { splitScript } from "../../runtime/api/scripts/statements.ts";
import { readToken, type Token } from "../../sql/tokens.ts";
import { NOWHERE, type Report, type Span } from "../diagnostics/diagnostic.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { BARE_EDGE_IN_SQL } from "../syntax/pattern.ts";

export interface WrittenQuery {
  /** As it is written. It is absent for the statement that is named after its file. */
  readonly name: { readonly text: string; readonly span: Span } | undefined;
  readonly kind: ResultKind;
  readonly doc: string;
  /** Without comments, and without the closing semicolon. There is at least one. */
  readonly tokens: readonly Token[];
}

const KINDS: ReadonlyMap<string, ResultKind> = new Map([
  ["many", "many"],
  ["one", "one"],
  ["exec", "exec"],
  ["execrows", "execrows"],
  ["execresult", "execrows"],
  ["execlastid", "execrows"],
  ["copyfrom", "execrows"],
  ["batchexec", "exec"],
  ["batchmany", "many"],
  ["batchone", "one"],
]);

const HEADER =
  /^(?:--+|\/\*)\s*name\s*:\s*(?<name>[^\s:*]*)\s*(?::(?<kind>[^\s*]*))?(?<rest>.*?)(?:\*\/)?\s*$/isd;

/** What only a `GRAPH_TABLE` holds: a name in backticks, and a comment after `//`. */
const GRAPH_TOKEN = /`(?:[^`]|``)*`|\/\/.*/y;

function matchAt(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}

/** Reads a token of a graph pattern, in which `(a)--(b)` holds an edge and no comment. */
function readGraphToken(text: string, previous: Token): Token | undefined {
  const edgeEnd = previous.text === ")" ? matchAt(BARE_EDGE_IN_SQL, text, previous.end) : undefined;
  if (edgeEnd) return { start: previous.end, end: edgeEnd, kind: "symbol", text: "--" };
  const token = readToken(text, previous.end);
  const end = token && matchAt(GRAPH_TOKEN, text, token.start);
  if (!token || !end) return token;
  return { start: token.start, end, kind: token.text === "`" ? "quoted" : "comment", text: "" };
}

/** Gives all tokens, with the comments. */
export function tokenizeQueryFile(text: string): Token[] {
  const tokens: Token[] = [];
  let word: Token | undefined;
  let graphDepth = 0;
  for (let token = readToken(text, 0); token;) {
    tokens.push(token);
    if (token.text === "(" && (graphDepth > 0 || word?.text === "GRAPH_TABLE")) graphDepth++;
    else if (token.text === ")" && graphDepth > 0) graphDepth--;
    // A bracket that is never closed must not change how the next query is read.
    else if (token.text === ";") graphDepth = 0;
    if (token.kind !== "comment") word = token;
    token = graphDepth > 0 ? readGraphToken(text, token) : readToken(text, token.end);
  }
  return tokens;
}

export function spanOfTokens(tokens: readonly Token[]): Span {
  return { start: tokens[0]?.start ?? 0, end: tokens.at(-1)?.end ?? 0 };
}

function readDoc(text: string, comments: readonly Token[]): string {
  const lines = comments.flatMap(({ start, end }) => {
    const comment = text.slice(start, end);
    return comment.startsWith("--")
      ? comment.replace(/^--+ ?/, "")
      : comment.slice(2, -2).split(/\r\n|\r|\n/).map((line) => line.replace(/^\s*\*? ?/, ""));
  });
  return lines.map((line) => line.trimEnd()).join("\n").trim();
}

/** Groups tokens into statements. A semicolon inside a function's body or a rule does not end one. */
function splitStatements(text: string, tokens: readonly Token[]): Token[][] {
  const code = tokens.filter(({ kind }) => kind !== "comment");
  if (code[0]?.text === "CREATE") {
    const { start, end } = spanOfTokens(code);
    return splitScript(text.slice(start, end)).map((part) =>
      code.filter((token) => token.start >= start + part.start && token.end <= start + part.end)
    );
  }
  const statements: Token[][] = [[]];
  for (const token of code) {
    if (token.text === ";") statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter(({ length }) => length > 0);
}

type Header = Pick<WrittenQuery, "name" | "kind"> & { readonly isValid: boolean };

/** A remark such as `-- name: the user's full name` has no kind and several words, and is no header. */
function readHeader(
  text: string,
  comment: Token,
  isInStatement: boolean,
  report: Report,
): Header | undefined {
  const match = comment.kind === "comment" && HEADER.exec(text.slice(comment.start, comment.end));
  if (!match) return undefined;
  const { name = "", kind: written, rest = "" } = match.groups ?? {};
  const kind = KINDS.get(written?.toLowerCase() ?? "many");
  if (written === undefined && (rest.trim() !== "" || isInStatement)) return undefined;
  function findSpan(group: string): Span {
    const [start = 0, end = 0] = match ? match.indices?.groups?.[group] ?? [] : [];
    return { start: comment.start + start, end: comment.start + end };
  }
  if (kind === undefined) {
    report({
      code: "sql/kind",
      span: findSpan("kind"),
      message: `Unknown kind of query ":${written}"`,
      help: didYouMean(written ?? "", KINDS.keys(), "Use :many, :one, :exec or :execrows"),
    });
  }
  return {
    name: { text: name, span: findSpan("name") },
    kind: kind ?? "many",
    isValid: kind !== undefined,
  };
}

export function readQueryFile(text: string, report: Report): WrittenQuery[] {
  const unnamed: Header = { name: undefined, kind: "many", isValid: true };
  const sections = [{ ...unnamed, tokens: [] as Token[] }];
  let isInStatement = false;
  for (const token of tokenizeQueryFile(text)) {
    const header = readHeader(text, token, isInStatement, report);
    if (header) sections.push({ ...header, tokens: [] });
    else sections.at(-1)?.tokens.push(token);
    if (header || token.kind !== "comment") isInStatement = !header && token.text !== ";";
  }
  return sections.flatMap(({ name, kind, isValid, tokens }) => {
    const statements = splitStatements(text, tokens);
    const isPreamble = name === undefined && sections.length > 1;
    const [statement] = statements;
    const stray = statements[isPreamble ? 0 : 1];
    if (stray) {
      report({
        code: "sql/unnamed",
        span: stray[0] ?? NOWHERE,
        message: "This statement has no name of its own, and a query is one statement",
        help: "Put a line such as -- name: GetUser :one before it, or join the two with WITH",
      });
    } else if (statement === undefined && name !== undefined) {
      report({
        code: "sql/empty",
        span: name.span,
        message: `The query "${name.text}" has no statement`,
        help: "Write one under this line",
      });
    }
    if (statement === undefined || isPreamble || !isValid) return [];
    const comments = tokens.slice(0, tokens.findIndex(({ kind }) => kind !== "comment"));
    return [{ name, kind, doc: readDoc(text, comments), tokens: statement }];
  });
}
