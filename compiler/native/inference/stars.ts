/**
 * Writes out the columns of each `*` in a statement's result. Rows are read by position, so a column
 * that a later migration adds, or that stands elsewhere in another database, must not shift them.
 */

import type { Node, SelectStmt } from "libpg-query";
import { quoteQualified } from "../../../sql/quote.ts";
import { readTokens } from "../../../sql/tokens.ts";
import type { Edit } from "../edited_text.ts";
import type { Column } from "./scope.ts";
import { isStar, match, matchEach, offsetAt } from "./tree.ts";

function listSelectTargets(select: SelectStmt | undefined): Node[] {
  return select?.larg
    ? [select.larg, select.rarg].flatMap(listSelectTargets)
    : select?.targetList ?? [];
}

/** Lists the locations of the stars in the statement's own target list, or in that of any arm of its `UNION`. */
export function listResultStars(statement: Node | undefined): number[] {
  const write = match(statement, "InsertStmt") ?? match(statement, "UpdateStmt") ??
    match(statement, "DeleteStmt") ?? match(statement, "MergeStmt");
  const targets = write?.returningClause?.exprs ??
    listSelectTargets(match(statement, "SelectStmt"));
  return matchEach(targets, "ResTarget").flatMap(({ val, location = -1 }) =>
    isStar(val) ? location : []
  );
}

/** Gives no edit at all if the columns of one `*` are not known. */
export function expandStars(
  sql: string,
  statement: Node,
  stars: ReadonlyMap<number, readonly Column[]>,
): Edit[] {
  const edits: Edit[] = [];
  for (const location of listResultStars(statement)) {
    const columns = stars.get(location);
    // The `*` of `TABLE t` is not in the text.
    if (!columns?.length || location < 0) return [];
    const start = offsetAt(sql, location);
    const star = readTokens(sql, start).find(({ text }) => text === "*");
    const isBare = star?.start === start &&
      new Set(columns.map(({ qualifier }) => qualifier)).size === 1;
    const names = columns.map(({ qualifier, name = "" }) =>
      quoteQualified(qualifier && !isBare ? [qualifier, name] : [name])
    );
    const end = star?.end ?? start;
    const pad = (character: string | undefined): string => /[\w"]/.test(character ?? "") ? " " : "";
    edits.push({ start, end, text: pad(sql[start - 1]) + names.join(", ") + pad(sql[end]) });
  }
  return edits;
}
