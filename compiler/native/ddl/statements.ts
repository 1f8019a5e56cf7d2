/** Splits a DDL file into statements, and decides what the loader does with each. */

import { splitScript } from "../../../runtime/api/scripts/statements.ts";
import { readTokens, type Token } from "../../../sql/tokens.ts";
import { extractSql } from "./extract_sql.ts";

export type StatementKind =
  /** It runs, and its failure is reported. */
  | "ordinary"
  /** It cannot affect the type of a query, and does not run. */
  | "ignored"
  /** It runs, but may fail, since the role may exist or the password may be a variable of psql. */
  | "createRole"
  /** It runs, but may name a setting that this PostgreSQL does not know. */
  | "setting"
  /** It runs, but its schema `public` is there from the start. */
  | "createPublicSchema"
  | "savepoint"
  | "begin"
  | "commit"
  | "rollback"
  /** This is psql's `\connect`, which ends the session. */
  | "connect";

export interface DdlStatement {
  readonly kind: StatementKind;
  /** The offset in the file of the first character of `text`. */
  readonly start: number;
  /** What is sent to PostgreSQL. */
  readonly text: string;
}

/** The settings that would disturb the load itself, or that only choose how tables are stored. */
const IGNORED_SETTINGS = [
  "ROLE|AUTHORIZATION|SESSION AUTHORIZATION|TRANSACTION|CHARACTERISTICS|\\w+_TIMEOUT",
  "NAMES|CLIENT_ENCODING|STANDARD_CONFORMING_STRINGS|(DEFAULT_)?TRANSACTION_\\w+",
  "DEFAULT_(TABLESPACE|TABLE_ACCESS_METHOD|TOAST_COMPRESSION|WITH_OIDS)|TEMP_TABLESPACES",
].join("|");

const SERVER_OBJECTS = "DATABASE|ROLE|USER|GROUP|TABLESPACE|PUBLICATION|SUBSCRIPTION|SYSTEM";

/** The first pattern that matches a statement's outline gives its kind. */
const KINDS: readonly (readonly [RegExp, StatementKind])[] = [
  [/^(SAVEPOINT|RELEASE|ROLLBACK( WORK| TRANSACTION)? TO) /, "savepoint"],
  [/^(BEGIN( WORK| TRANSACTION)?|START TRANSACTION)($| (ISOLATION|READ|NOT|DEFERRABLE) )/, "begin"],
  [/^(COMMIT|END)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/, "commit"],
  [/^(PREPARE TRANSACTION|COMMIT PREPARED) \?$/, "commit"],
  [/^(ROLLBACK|ABORT)( WORK| TRANSACTION)?( AND( NO)? CHAIN)?$/, "rollback"],
  [/^(GRANT|REVOKE|ALTER DEFAULT PRIVILEGES|(REASSIGN|DROP) OWNED|SECURITY LABEL) /, "ignored"],
  // With a comma, the statement has other actions too. A column may also be named `owner`.
  [/^ALTER [^,]*(?<! (RENAME|COLUMN|CONSTRAINT|ATTRIBUTE)) OWNER TO [^,]+$/, "ignored"],
  [/^CREATE (ROLE|USER|GROUP) (?!MAPPING )/, "createRole"],
  [
    /^ALTER (DATABASE|ROLE|USER) .* (SET (SEARCH_PATH|SCHEMA \?)|RESET (SEARCH_PATH|ALL))/,
    "ordinary",
  ],
  [new RegExp(`^(CREATE|ALTER|DROP|COMMENT ON) (${SERVER_OBJECTS}) `), "ignored"],
  [/^(COPY|VACUUM|ANALY[SZ]E|CLUSTER|REINDEX|CHECKPOINT)\b/, "ignored"],
  [new RegExp(`^(RE)?SET (SESSION |LOCAL )?(${IGNORED_SETTINGS})\\b(?! \\.)`), "ignored"],
  [/^(SET (?!CONSTRAINTS )|RESET |SELECT (PG_CATALOG \. )?SET_CONFIG )/, "setting"],
  [/^CREATE SCHEMA PUBLIC( AUTHORIZATION \S+)?$/, "createPublicSchema"],
];

/** The quoted names that `KINDS` looks for. pg_dump quotes them with `--quote-all-identifiers`. */
const KNOWN_NAME = /^"(search_path|public)"$/;

/**
 * Gives a statement's tokens outside parentheses, in upper case, with `?` for what is quoted. The
 * outline of `alter function f(a, b) owner to "Al"` is `ALTER FUNCTION F ( ) OWNER TO ?`.
 */
function outlineStatement(text: string, tokens: readonly Token[]): string {
  const parts: string[] = [];
  let depth = 0;
  for (const token of tokens) {
    if (token.text === ")") depth--;
    if (depth <= 0) {
      const knownName = KNOWN_NAME.exec(text.slice(token.start, token.end))?.[1];
      parts.push(token.text || (knownName?.toUpperCase() ?? "?"));
    }
    if (token.text === "(") depth++;
  }
  // A string with a doubled quote in it reads as several tokens.
  return parts.join(" ").replace(/\?( \?)+/g, "?");
}

/** The embedded database is named `postgres`, whatever the user's database is named. */
function renameDatabase(text: string, tokens: readonly Token[]): string {
  const keyword = tokens.findIndex((token) => token.text === "DATABASE");
  const name = tokens[keyword + 1];
  const action = tokens.slice(keyword + 2).find((token) => /^(RE)?SET$/.test(token.text));
  if (keyword === -1 || name === undefined || action === undefined) return text;
  const padded = "postgres ".padEnd(action.start - name.start);
  return text.slice(0, name.start) + padded + text.slice(action.start);
}

/** `CONCURRENTLY` only spares other sessions a lock, and is refused inside a transaction. */
function removeConcurrently(text: string, tokens: readonly Token[]): string {
  const word = tokens.find((token) => token.text === "CONCURRENTLY");
  if (word === undefined) return text;
  return text.slice(0, word.start) + " ".repeat(word.text.length) + text.slice(word.end);
}

function readStatement(start: number, text: string): DdlStatement {
  const tokens = [...readTokens(text)];
  const outline = outlineStatement(text, tokens);
  const kind = KINDS.find(([pattern]) => pattern.test(outline))?.[1] ?? "ordinary";
  if (/^ALTER (DATABASE|ROLE|USER) /.test(outline)) {
    return { kind, start, text: renameDatabase(text, tokens) };
  }
  if (/^((CREATE|DROP) (UNIQUE )?INDEX|ALTER TABLE .* DETACH PARTITION) /.test(outline)) {
    return { kind, start, text: removeConcurrently(text, tokens) };
  }
  return { kind, start, text };
}

/** The statements that may have semicolons inside them. */
const HOLDS_STATEMENTS = /^CREATE (OR REPLACE )?(RULE\b|(FUNCTION|PROCEDURE) .*BEGIN ATOMIC)/;

/**
 * After an unbalanced parenthesis, `splitScript` takes the rest of the file for one statement. Such
 * a statement is cut at its first semicolon here, so that those behind it still run.
 */
function* splitStatements(sql: string): Generator<DdlStatement> {
  for (let from: number | undefined = 0; from !== undefined;) {
    const offset: number = from;
    const rest = sql.slice(offset);
    from = undefined;
    for (const { start, end, words } of splitScript(rest)) {
      const text = rest.slice(start, end);
      const semicolon = text.includes(";") && !HOLDS_STATEMENTS.test(words)
        ? readTokens(text).find((token) => token.text === ";")
        : undefined;
      yield readStatement(offset + start, text.slice(0, semicolon?.start));
      if (semicolon === undefined) continue;
      from = offset + start + semicolon.end;
      break;
    }
  }
}

export function readStatements(text: string): DdlStatement[] {
  const { sql, connects } = extractSql(text);
  return [
    ...splitStatements(sql),
    ...connects.map((start): DdlStatement => ({ kind: "connect", start, text: "" })),
  ].sort((a, b) => a.start - b.start);
}
