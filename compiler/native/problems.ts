/** The reasons for which a `.sql` statement is refused: PostgreSQL's errors, and commands that a pool cannot run. */

import type { Node } from "libpg-query";
import { offsetOf, positionOf, sqlStateOf, wordsOf } from "../../runtime/drivers/database_error.ts";
import type { QueryError } from "../../runtime/errors.ts";
import { readToken, readTokens } from "../../sql/tokens.ts";
import { Fatal, type Problem, type Span } from "../diagnostics/diagnostic.ts";
import type { Catalog } from "./inference/catalog.ts";
import { findRelations, match, nameOfRelation, offsetAt } from "./inference/tree.ts";

/** What to advise where PostgreSQL gives no hint, by SQLSTATE. */
const HELP: Readonly<Record<string, string>> = {
  "42601": "Check the spelling, commas and brackets up to here",
  "42P01":
    "Check the name, and that the schema that you compile against has it. A name with capitals needs double quotes",
  "42703": "Check the name. One with capitals needs double quotes, and text goes in single quotes",
  "42P18": "State its type with a cast, as in $id::bigint",
  "42P08": "State its type with a cast, as in $id::bigint, or use two parameters",
};

const AFTER_OPERATOR =
  "The @ is read as the end of an operator. If this is a parameter, put a space before the @";

/** Gives the span of the token at an offset. A parameter or a dotted name counts as one. */
export function spanOfToken(sql: string, start: number): Span {
  let end = readToken(sql, start)?.end ?? start;
  while (/[.$]/.test(sql[end - 1] ?? "") || sql[end] === ".") {
    const next = readToken(sql, end);
    if (next?.start !== end) break;
    end = next.end;
  }
  return { start, end };
}

/** PostgreSQL gives no position for a parameter without a type, but its message has the number. */
function findParameter(sql: string, message: string): number | undefined {
  const number = /\$(\d+)/.exec(message)?.[1];
  return readTokens(sql).find(({ text, start }) => text === number && sql[start - 1] === "$")
    ?.start;
}

export function explainRefusal(sql: string, { cause, message: whole }: QueryError): Problem {
  const { message, detail, hint } = wordsOf(cause);
  const state = sqlStateOf(cause);
  const position = positionOf(cause);
  const start = position === undefined
    ? (findParameter(sql, message) ?? 1) - 1
    : offsetOf(sql, position);
  return {
    code: state === "42601" ? "sql/syntax" : "sql/invalid",
    span: spanOfToken(sql, Math.min(start, sql.length)),
    message: [message || whole, detail].filter(Boolean).join(". "),
    help: (state === "42703" && sql[start - 1] === "@" ? AFTER_OPERATOR : hint) || HELP[state] ||
      `PostgreSQL refuses the statement, with the SQLSTATE ${state}`,
  };
}

/** Throws for a command that a pooled connection must not run, and gives the warnings about others. */
export function checkCommand(sql: string, statement: Node): Problem[] {
  const problem = { code: "sql/command", span: spanOfToken(sql, 0) };
  const control = match(statement, "TransactionStmt")?.kind;
  if (control && !/SAVEPOINT|RELEASE|ROLLBACK_TO/.test(control)) {
    const message = "A query cannot begin or end a transaction";
    throw new Fatal({
      ...problem,
      message,
      help: "Use db.transaction, and pass { tx } to each call",
    });
  }
  const copy = match(statement, "CopyStmt");
  if (copy && copy.filename === undefined) {
    const message = "A query cannot COPY from STDIN or to STDOUT";
    throw new Fatal({
      ...problem,
      message,
      help: "Insert from unnest of array parameters, or read with .stream()",
    });
  }
  const setting = match(statement, "VariableSetStmt");
  const outlastsCall = "ListenStmt" in statement ||
    (setting && !setting.is_local && !setting.name?.startsWith("TRANSACTION"));
  return !outlastsCall ? [] : [{
    ...problem,
    severity: "warning",
    message: "This command changes only the one pooled connection that happens to run it",
    help: setting
      ? "Use SET LOCAL, or the settings of db.transaction"
      : "Listen on a client of your own",
  }];
}

/** PostgreSQL looks up the tables of these commands only when it runs them. */
export function findMissingTable(
  sql: string,
  statement: Node,
  catalog: Catalog,
): Problem | undefined {
  const namesTables = ["TruncateStmt", "LockStmt", "RefreshMatViewStmt", "VacuumStmt"].some((
    kind,
  ) => kind in statement);
  const missing = namesTables
    ? findRelations(statement).find((each) => !catalog.findTable(each))
    : undefined;
  return missing && {
    code: "sql/invalid",
    span: spanOfToken(sql, offsetAt(sql, missing.location)),
    message: `relation "${nameOfRelation(missing).join(".")}" does not exist`,
    help: HELP["42P01"] ?? "",
  };
}
