/**
 * Desugaring: rewrites the parser's tree as the core syntax, which has fewer forms for the binder
 * to know. `BETWEEN`, for example, becomes two comparisons.
 *
 * The tree must have no syntax errors. The pass needs no schema and resolves no name. Equal
 * expressions give equal core syntax apart from spans, which is how the binder matches grouping keys.
 */

import type { Statement } from "../core_syntax.ts";
import type * as Tree from "../../syntax/tree/mod.ts";
import type { Context } from "./context.ts";
import { desugarExpressions } from "./expressions.ts";
import { desugarQuery } from "./queries.ts";

export function desugarStatement(statement: Tree.Statement): Statement {
  const { source, dialect, writes } = statement;
  const cx: Context = { source, sql: dialect === "sql", choices: new Map(), namedOperands: 0 };
  const query = desugarQuery(cx, statement.query);
  const time = statement.time.map((clause) => ({
    ...clause,
    operands: desugarExpressions(cx, clause.operands),
  }));
  return { dialect, query, time, choices: cx.choices, writes };
}
