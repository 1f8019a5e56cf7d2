/** Generates `INSERT`, `UPDATE` and `DELETE`, such that each has one right outcome. */

import { type Column, isGenerated, isNullable, type Table } from "../fixture.ts";
import { getSamples } from "../samples.ts";
import { type Expression, joinParts, markOptional, type Node, sql } from "../tree.ts";
import { listCastSources } from "./casts.ts";
import { generateCondition } from "./conditions.ts";
import { type Context, EMPTY_SCOPE, type Scope } from "./context.ts";
import { generateCte } from "./ctes.ts";
import { generateExpression, generateOutput, generateTotalOrder } from "./expressions.ts";
import { generateFrom, generateWhere, pickTable, referToTable } from "./from.ts";
import { generateUntyped, makeParameter, pickColumn, pickType, spellType } from "./leaves.ts";
import { nameOutputs } from "./queries.ts";

function pickWritableColumns(cx: Context, table: Table): Column[] {
  const writable = table.columns.filter((column) => column.name !== "id" && !isGenerated(column));
  return cx.random.sample(writable, cx.random.pick([1, 1, 2, 3]));
}

/** Generates a value to store, of the column's type or of one that has an assignment cast to it. */
function generateStoredValue(cx: Context, scope: Scope, column: Column, depth: number): Node {
  const { random } = cx;
  const { type } = column;
  const generateOfType = (from: string | undefined) =>
    from === undefined ? undefined : generateExpression(cx, scope, from, depth);
  const value = random.choose<Node>(
    [35, () => generateUntyped(cx, type, random.chance(50) ? column.samples : getSamples(type))],
    [38, () => generateOfType(type)],
    [20, () => generateOfType(random.pickIfAny(listCastSources(cx, type, "ia")))],
    [type === "text" ? 8 : 0, () => generateOfType(pickType(cx, scope))],
    [isNullable(column) ? 2 : 0, () => makeParameter(type, null)],
    [isNullable(column) ? 2 : 0, () => sql`${makeParameter(type, null)}::${spellType(cx, type)}`],
  );
  return { parts: [value], assigned: true };
}

function generateValueOrDefault(cx: Context, scope: Scope, column: Column, depth: number) {
  return cx.random.chance(10) ? "DEFAULT" : generateStoredValue(cx, scope, column, depth);
}

function addReturning(cx: Context, write: Node, scope: Scope, target: Table): Node {
  if (cx.random.chance(35)) return { ...write, target, outputs: [] };
  if (cx.random.chance(12) && scope.columns.length === target.columns.length) {
    return { ...sql`${write}${markOptional(sql` RETURNING *`)}`, target, outputs: [] };
  }
  const values = cx.random.repeat(
    1,
    3,
    () => generateOutput(cx, scope, cx.random.pick([0, 0, 1, 2])),
  );
  const { outputs, items } = nameOutputs(cx, values);
  return { ...sql`${write}${markOptional(sql` RETURNING ${joinParts(items)}`)}`, target, outputs };
}

function referToTarget(cx: Context, table: Table, qualified: boolean) {
  return referToTable(cx, table, { qualified, alias: qualified ? "" : table.label });
}

function generateInsert(cx: Context, start: Scope, table: Table, depth: number): Node {
  const { random } = cx;
  const columns = pickWritableColumns(cx, table);
  const needsId = !isGenerated(table.columns[0]!);
  const names = [...needsId ? ["id"] : [], ...columns.map(({ name }) => name)].join(", ");
  const rows = random.choose(
    [needsId ? 0 : 10, () => sql`DEFAULT VALUES`],
    [65, () => {
      const rows = random.repeat(1, random.pick([1, 3]), (row) => {
        const id = random.chance(3) ? "1" : String(20 + row);
        const values = columns.map((column) => generateValueOrDefault(cx, start, column, depth));
        return markOptional(sql`(${joinParts([...needsId ? [id] : [], ...values])})`);
      });
      return sql`(${names}) VALUES ${joinParts(rows)}`;
    }],
    [30, () => {
      // The order decides which row gets which generated key.
      const { node: from, scope } = generateFrom(cx, start, depth);
      const order = generateTotalOrder(cx, scope, 0);
      if (order === undefined) return undefined;
      const id = needsId ? [sql`20 + row_number() OVER (ORDER BY ${order})`] : [];
      const values = columns.map((column) => generateStoredValue(cx, scope, column, depth));
      const list = joinParts([...id, ...values]);
      const where = generateWhere(cx, scope, depth);
      return sql`(${names}) SELECT ${list} FROM ${from}${where} ORDER BY ${order}`;
    }],
  );
  const returned = { ...start, columns: referToTarget(cx, table, false).columns };
  return addReturning(cx, sql`INSERT INTO ${table.label} ${rows}`, returned, table);
}

/**
 * Generates the target of an `UPDATE` or `DELETE`, and the clauses that pick its rows. A joined
 * table is matched by its key, since PostgreSQL may use any of several matching rows.
 */
function generateTargetRows(cx: Context, start: Scope, table: Table, word: string, depth: number) {
  const isJoined = cx.random.chance(28);
  const target = referToTarget(cx, table, isJoined || cx.random.chance(50));
  const scope: Scope = { ...start, columns: target.columns };
  if (!isJoined) return { target, scope, clauses: generateWhere(cx, scope, depth, 80) };
  const other = referToTable(cx, pickTable(cx));
  const link: Expression = pickColumn(cx, scope, "int4")!;
  const joined = { ...scope, columns: [...target.columns, ...other.columns] };
  const more = cx.random.chance(50)
    ? markOptional(sql` AND (${generateCondition(cx, joined, depth)})`)
    : undefined;
  const clauses = sql` ${word} ${other.node} WHERE ${other.columns[0]} = ${link}${more}`;
  return { target, scope: joined, clauses };
}

function generateUpdate(cx: Context, start: Scope, table: Table, depth: number): Node {
  const { target, scope, clauses } = generateTargetRows(cx, start, table, "FROM", depth);
  const assignments = pickWritableColumns(cx, table).map((column) =>
    markOptional(sql`${column.name} = ${generateValueOrDefault(cx, scope, column, depth)}`)
  );
  const update = sql`UPDATE ${target.node} SET ${joinParts(assignments)}${clauses}`;
  return addReturning(cx, update, scope, table);
}

function generateDelete(cx: Context, start: Scope, table: Table, depth: number): Node {
  const { target, scope, clauses } = generateTargetRows(cx, start, table, "USING", depth);
  return addReturning(cx, sql`DELETE FROM ${target.node}${clauses}`, scope, table);
}

export function generateWrite(cx: Context, depth: number): Node {
  const cte = depth > 0 && cx.random.chance(6) ? generateCte(cx, EMPTY_SCOPE, 0) : undefined;
  const generate = cx.random.pick([
    generateInsert,
    generateInsert,
    generateUpdate,
    generateUpdate,
    generateDelete,
  ]);
  const write = generate(cx, cte?.scope ?? EMPTY_SCOPE, pickTable(cx), depth);
  return cte ? { ...write, parts: [markOptional(cte.clause), ...write.parts] } : write;
}
