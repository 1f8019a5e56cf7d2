/**
 * Finds out whether the SQL around a `GRAPH_TABLE` can tell one copy of a row from several. If it
 * cannot, a search need not list every path, of which a dense graph has exponentially many.
 *
 *     EXISTS (SELECT FROM GRAPH_TABLE (…))       x IN (SELECT id FROM GRAPH_TABLE (…))
 *     SELECT DISTINCT g.id FROM GRAPH_TABLE (…) AS g JOIN …
 *
 * No parser has seen the statement yet, so any call in that `SELECT` counts as a possible aggregate.
 */

import type { Token } from "../../../sql/tokens.ts";
import type { Span } from "../../diagnostics/diagnostic.ts";
import { findCloser } from "../macros.ts";

const COUNTS_ROWS = /^(GROUP|HAVING|OVER|UNION|EXCEPT|INTERSECT|TABLESAMPLE)$/;
const CUTS_ROWS = /^(LIMIT|OFFSET|FETCH)$/;

/** The words that a parenthesis may follow without making a call. */
const BEFORE_PARENTHESIS =
  /^(SELECT|FROM|JOIN|LATERAL|ON|USING|WHERE|AND|OR|NOT|IN|ANY|ALL|EXISTS|BY|COALESCE|GRAPH_TABLE|ARG|NARG|SLICE)$/;

/** Gives the position of the parenthesis that encloses the token at `at`, or -1. */
function findOpener(tokens: readonly Token[], at: number): number {
  let depth = 0;
  return tokens.slice(0, at).findLastIndex(({ text }) => {
    if (text === ")") depth++;
    return text === "(" && depth-- === 0;
  });
}

export function ignoresDuplicates(statement: readonly Token[], macro: Span): boolean {
  const tokens = statement.filter(({ start }) => start <= macro.start || start >= macro.end);
  const opener = findOpener(tokens, tokens.findIndex(({ start }) => start === macro.start));
  const select = opener < 0 ? tokens : tokens.slice(opener + 1, findCloser(tokens, opener));
  const words = select.map(({ text }) => text);
  const hasCall = select.some(({ kind, text }, i) =>
    kind !== "symbol" && words[i + 1] === "(" && !BEFORE_PARENTHESIS.test(text)
  );
  if (words[0] !== "SELECT" || hasCall || words.some((word) => COUNTS_ROWS.test(word))) {
    return false;
  }
  if (words[1] === "DISTINCT") return true;
  return /^(EXISTS|IN|ANY|ALL)$/.test(tokens[opener - 1]?.text ?? "") &&
    !words.some((word) => CUTS_ROWS.test(word));
}
