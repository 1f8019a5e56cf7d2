/**
 * Gets each value as PostgreSQL prints it. deno_postgres decodes by column type, and loses digits,
 * so a statement is rewritten to give each row as one text, such as `(1,"a b",)`.
 */

import { readToken, readTokens, type Token } from "../../../sql/tokens.ts";
import { fail } from "../../errors.ts";
import { parseRecord } from "../../values/containers.ts";
import type { TextRow } from "../driver.ts";

const READS = /^(SELECT|VALUES|TABLE|\()$/;
const WRITES = /^(INSERT|UPDATE|DELETE|MERGE)$/;
const SELECT_ROW = "SELECT ROW(skerry_row.*)::text FROM";

function findFirstWord(text: string): string {
  let token = readToken(text, 0);
  while (token?.kind === "comment") token = readToken(text, token.end);
  return token?.text ?? "";
}

/** Whether SQL's `PREPARE` takes the statement. */
export function canPrepare(text: string): boolean {
  const word = findFirstWord(text);
  return word === "WITH" || READS.test(word) || WRITES.test(word);
}

/** Gives the tokens that no parentheses enclose, with the outermost parentheses themselves. */
function listOuterTokens(text: string): Token[] {
  let depth = 0;
  return [...readTokens(text)].filter(({ text }) =>
    text === "(" ? depth++ === 0 : text === ")" ? --depth === 0 : depth === 0
  );
}

/** Finds where the statement that follows a `WITH` list starts. A CTE may be named `update`. */
function findBody(tokens: readonly Token[]): Token | undefined {
  if (tokens[0]?.text !== "WITH") return tokens[0];
  return tokens.find(({ text }, i) => {
    const previous = tokens[i - 1]?.text ?? "";
    if (text === "(") return previous === ")";
    return (READS.test(text) || WRITES.test(text)) && !/^(WITH|RECURSIVE|,)$/.test(previous);
  });
}

/** CTEs that write must stand at the top, so only what follows the `WITH` list is wrapped. */
export function selectRowsAsText(text: string): string {
  const tokens = listOuterTokens(text);
  const findWord = (word: string): Token | undefined => tokens.find((each) => each.text === word);
  const body = findBody(tokens);
  if (body === undefined) return text;
  if (body.text === "DECLARE") {
    const start = findWord("FOR")?.end ?? text.length;
    return text.slice(0, start) + selectRowsAsText(text.slice(start));
  }
  const opening = text.slice(0, body.start);
  const rest = text.slice(body.start);
  if (READS.test(body.text) && !findWord("INTO")) {
    return `${opening}${SELECT_ROW} (${rest}\n) AS skerry_row`;
  }
  if (!WRITES.test(body.text) || !findWord("RETURNING")) return text;
  const link = body === tokens[0] ? "WITH" : ",";
  return `${opening}${link} skerry_row AS (${rest}\n) ${SELECT_ROW} skerry_row`;
}

/** Reads the rows of a statement. Those of a command such as `SHOW` could not be rewritten. */
export function readRows(text: string, rows: readonly unknown[][]): TextRow[] {
  if (canPrepare(text) || findFirstWord(text) === "FETCH") {
    return rows.map(([record]) => parseRecord(String(record)));
  }
  return rows.map((row) =>
    row.map((value) =>
      value === null || typeof value === "string" ? value : fail(
        "value/unrepresentable",
        "Through deno_postgres, a command such as CALL can only return text",
      )
    )
  );
}
