/** Generates `WITH` clauses, plain and recursive. */

import { type Expression, isCaseless, type Node, sql } from "../tree.ts";
import { type Context, EMPTY_SCOPE, type Query, type Scope } from "./context.ts";
import { generateExpression } from "./expressions.ts";
import { generateConstant } from "./leaves.ts";
import { generateQuery } from "./queries.ts";

/** Both terms of a recursive query must agree in type modifier and collation, so these have none. */
const CARRIED_TYPES = ["int4", "int8", "numeric", "float8", "text", "date", "interval", "_int4"];

/** Generates a recursion that counts its steps and so ends. Each step computes a value from the last. */
function generateRecursion(cx: Context, name: string): Query {
  const { random } = cx;
  const type = random.pick(CARRIED_TYPES);
  const step: Expression = { parts: ["step"], type: "int4", name: "step" };
  const carried: Expression = { parts: ["carried"], type, name: "carried" };
  const drawn = generateExpression(cx, { ...EMPTY_SCOPE, columns: [step, carried] }, type, 1);
  const next = isCaseless(drawn) ? carried : drawn;
  const first = generateConstant(cx, type);
  const word = random.pick(["UNION", "UNION ALL"]);
  const terms = random.chance(50)
    ? sql`SELECT 1 AS step, ${first} AS carried ${word} SELECT step + 1, ${next} FROM ${name} WHERE step < 4`
    : sql`SELECT id AS step, ${first} AS carried FROM Note WHERE id > 1 UNION ALL SELECT link.item_id, ${next} FROM ${name} JOIN Part link ON link.id = step AND link.item_id < step`;
  return { ...terms, outputs: [step, carried].map((value) => ({ name: value.name!, value })) };
}

/** Gives the clause, and the scope in which the CTE can be named. */
export function generateCte(
  cx: Context,
  start: Scope,
  depth: number,
): { clause: Node; scope: Scope } {
  const name = `cte${cx.takeNumber()}`;
  const isRecursive = cx.random.chance(22);
  const query = isRecursive ? generateRecursion(cx, name) : generateQuery(cx, start, depth);
  const hint = cx.random.chance(10) ? cx.random.pick(["MATERIALIZED ", "NOT MATERIALIZED "]) : "";
  const renames = query.label === "VALUES" || cx.random.chance(10);
  const columns = renames ? `(${query.outputs.map((output) => output.name).join(", ")})` : "";
  // The shrinker must not run a recursive term alone, so only the parts of the query go in.
  const body = isRecursive ? { parts: query.parts } : query;
  const clause = sql`WITH ${isRecursive ? "RECURSIVE " : ""}${name}${columns} AS ${hint}(${body}) `;
  const cte = { name, query, standalone: sql`${clause}SELECT * FROM ${name}` };
  return { clause, scope: { ...start, ctes: [...start.ctes, cte] } };
}
