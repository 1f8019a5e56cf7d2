/** Generates queries: `SELECT`, `VALUES`, set operations and `WITH`. */

import {
  type Expression,
  hasManySpellings,
  isSortable,
  joinParts,
  markOptional,
  type Node,
  type Output,
  sql,
  withType,
} from "../tree.ts";
import { generateCondition } from "./conditions.ts";
import type { Context, Query, Scope } from "./context.ts";
import { generateCte } from "./ctes.ts";
import {
  addDirection,
  generateExpression,
  generateKey,
  generateOperands,
  generateOutput,
  generatePartner,
  generateTotalOrder,
  pickNarrowerType,
} from "./expressions.ts";
import { generateFrom, generateWhere, pickTable, referToTable } from "./from.ts";
import { makeParameter, pickSortableType, pickType } from "./leaves.ts";

/** Marks a value as one that stands for a group of equal values, any of which PostgreSQL may pick. */
function markRepresentative(value: Expression): Expression {
  if (value.leeway || !hasManySpellings(value)) return value;
  const facts = {
    leeway: "spelling",
    manySpellings: true,
    operator: value.operator ?? false,
  } as const;
  return withType(value.type, sql`${value}`, facts);
}

function markRepresentatives(outputs: readonly Output[]): Output[] {
  return outputs.map(({ name, value }) => ({ name, value: markRepresentative(value) }));
}

function generateLimit(cx: Context): Node {
  const { random } = cx;
  const generateCount = () => {
    const count = String(random.pick([0, 1, 1, 2, 2, 3, 3, 5]));
    return random.chance(20) ? makeParameter("int8", count) : count;
  };
  return markOptional(random.choose(
    [10, () => sql` LIMIT ${generateCount()}`],
    [5, () => sql` LIMIT ${generateCount()} OFFSET ${generateCount()}`],
    [2, () => sql` OFFSET ${generateCount()}`],
    [2, () => sql` FETCH FIRST ${generateCount()} ROWS ONLY`],
    [1, () => sql` LIMIT ${random.pick(["ALL", "NULL"])}`],
  ));
}

function makeOrderClause(keys: Node, limit: Node | undefined): Node {
  const paging = limit && { ...limit, dropsRows: true };
  return { ...sql` ORDER BY ${keys}${paging}`, optional: true, totalOrder: true };
}

/** Sorts by all outputs, by name or by position. Rows that still tie differ at most in spelling. */
function orderByOutputs(cx: Context, query: Query): Query {
  if (!query.outputs.every(({ value }) => isSortable(value))) return query;
  const keys = query.outputs.map(({ name }, i) => cx.random.chance(50) ? name : String(i + 1));
  const order = joinParts(cx.random.sample(keys, keys.length).map((key) => addDirection(cx, key)));
  const limit = cx.random.chance(45) ? generateLimit(cx) : undefined;
  const parts = [...query.parts, makeOrderClause(order, limit)];
  return { ...query, parts, outputs: markRepresentatives(query.outputs) };
}

/** Names the values of a select list. A column may keep its own name, and the rest get aliases. */
export function nameOutputs(cx: Context, values: readonly Expression[]) {
  const outputs: Output[] = [];
  const items = values.map((value) => {
    const isFree = value.name !== undefined && outputs.every(({ name }) => name !== value.name);
    const name = isFree && cx.random.chance(60) ? value.name! : `c${cx.takeNumber()}`;
    outputs.push({ name, value });
    return markOptional(name === value.name ? value : sql`${value} AS ${name}`);
  });
  return { outputs, items };
}

function generateGrouping(cx: Context, input: Scope, depth: number) {
  const drawn = cx.random.repeat(0, 2, () => generateKey(cx, input, 1));
  const keys = [...new Set(drawn.filter((key) => key !== undefined))];
  const columns = keys.map(markRepresentative);
  const scope: Scope = { ...input, columns, key: columns, ungrouped: input };
  const groupBy = keys.length > 0 ? sql` GROUP BY ${joinParts(keys)}` : undefined;
  const having = cx.random.chance(25)
    ? markOptional({
      ...sql` HAVING ${generateCondition(cx, scope, Math.min(depth, 1))}`,
      dropsRows: true,
    })
    : undefined;
  return { scope, clauses: sql`${groupBy}${having}` };
}

function generateSelectList(cx: Context, scope: Scope, depth: number, types?: readonly string[]) {
  if (types) return types.map((type) => generateExpression(cx, scope, type, depth));
  const values = cx.random.repeat(
    1,
    cx.random.pick([1, 2, 3]),
    () => generateOutput(cx, scope, depth),
  );
  const showsKey = cx.random.chance(scope.ungrouped ? 85 : 45);
  return [...new Set([...showsKey ? scope.key ?? [] : [], ...values])];
}

function generateSelect(
  cx: Context,
  start: Scope,
  depth: number,
  types?: readonly string[],
): Query {
  const { random } = cx;
  const { node: from, scope: input } = generateFrom(cx, start, depth);
  const where = generateWhere(cx, input, depth);
  const grouping = random.chance(22) ? generateGrouping(cx, input, depth) : undefined;
  const scope = grouping?.scope ?? input;
  const windows: Node[] | undefined = random.chance(14) ? [] : undefined;
  const values = generateSelectList(cx, { ...scope, windows }, depth, types);
  const { outputs, items } = nameOutputs(cx, values);
  const windowClause = windows?.length
    ? markOptional(sql` WINDOW ${joinParts(windows)}`)
    : undefined;
  const body = sql`${joinParts(items)} FROM ${from}${where}${grouping?.clauses}${windowClause}`;
  const keyNames = scope.key?.map((key) => outputs.find(({ value }) => value === key)?.name);
  const key = keyNames?.length && keyNames.every((name) => name !== undefined)
    ? keyNames
    : undefined;
  const plain: Query = { ...sql`SELECT ${body}`, outputs, key };
  return random.choose<Query>(
    [55, () => plain],
    [10, () => orderByOutputs(cx, plain)],
    [20, () => {
      const order = generateTotalOrder(cx, scope, depth);
      const limit = random.chance(50) ? generateLimit(cx) : undefined;
      return order && { ...plain, parts: [...plain.parts, makeOrderClause(order, limit)] };
    }],
    [values.every(isSortable) ? 10 : 0, () => {
      const key = outputs.map(({ name }) => name);
      const query = { ...sql`SELECT DISTINCT ${body}`, outputs: markRepresentatives(outputs), key };
      return random.chance(30) ? orderByOutputs(cx, query) : query;
    }],
    [5, () => {
      const on = generateKey(cx, scope, depth);
      const rest = generateTotalOrder(cx, scope, 0);
      if (on === undefined || rest === undefined) return undefined;
      const order = { ...sql` ORDER BY ${addDirection(cx, on)}, ${rest}`, totalOrder: true };
      return { ...plain, ...sql`SELECT DISTINCT ON (${on}) ${body}${order}` };
    }],
  );
}

/** Describes the column in which several values meet, as in `VALUES` or `UNION`. */
function mergeValues(type: string, values: readonly Expression[]): Expression {
  const leeways = values.map(({ leeway }) => leeway);
  const leeway = leeways.includes("digits") ? "digits" : leeways.find(Boolean);
  return { parts: values, type, leeway };
}

export function generateValues(cx: Context, start: Scope, wanted?: readonly string[]): Query {
  const types = wanted ?? cx.random.repeat(1, 2, () => pickType(cx, start));
  const rowCount = cx.random.int(1, 3);
  const columns = types.map((type) => generateOperands(cx, start, type, rowCount, 0));
  const rows = columns[0]!.map((_, row) =>
    sql`(${joinParts(columns.map((column) => column[row]!))})`
  );
  const outputs = columns.map((values, i) => ({
    name: `column${i + 1}`,
    value: mergeValues(types[i]!, values),
  }));
  return { ...sql`VALUES ${joinParts(rows)}`, label: "VALUES", outputs };
}

/** Generates a `SELECT` without `FROM`. If `types` are given, its values may be untyped. */
function generateSingleRow(
  cx: Context,
  start: Scope,
  depth: number,
  types?: readonly string[],
): Query {
  const values = types?.map((type) => generatePartner(cx, start, type, depth)) ??
    cx.random.repeat(1, 2, () => generateOutput(cx, start, depth));
  const { outputs, items } = nameOutputs(cx, values);
  return { ...sql`SELECT ${joinParts(items)}`, outputs };
}

function generateSetOperation(
  cx: Context,
  start: Scope,
  depth: number,
  wanted?: readonly string[],
): Query {
  const { random } = cx;
  const typical = { ...start, columns: referToTable(cx, pickTable(cx)).columns };
  const types = wanted ?? random.repeat(1, 2, () => pickSortableType(cx, typical));
  const narrower = types.map((type) => random.chance(35) ? pickNarrowerType(cx, type) : type);
  const sides = [
    generateQuery(cx, start, depth - 1, types),
    random.chance(20)
      ? generateSingleRow(cx, start, 0, types)
      : generateQuery(cx, start, depth - 1, narrower),
  ];
  if (random.chance(35)) sides.reverse();
  const [left, right] = sides.map((side) =>
    side.label || side.parts.some((part) => typeof part !== "string" && part.totalOrder)
      ? sql`(${side})`
      : side
  );
  const word = types.includes("json") ? "UNION ALL" : random.pick(SET_OPERATIONS);
  const merged = sides[0]!.outputs.map(({ name }, i) => ({
    name,
    value: mergeValues(types[i]!, sides.map(({ outputs }) => outputs[i]!.value)),
  }));
  const query = {
    ...sql`${left} ${word} ${right}`,
    label: word,
    outputs: word === "UNION ALL" ? merged : markRepresentatives(merged),
    key: word.endsWith("ALL") ? undefined : merged.map(({ name }) => name),
  };
  return random.chance(30) ? orderByOutputs(cx, query) : query;
}

const SET_OPERATIONS = [
  "UNION",
  "UNION",
  "UNION ALL",
  "UNION ALL",
  "INTERSECT",
  "INTERSECT ALL",
  "EXCEPT",
  "EXCEPT ALL",
];

function generateWith(cx: Context, start: Scope, depth: number, types?: readonly string[]): Query {
  const { clause, scope } = generateCte(cx, start, depth - 1);
  const body = generateQuery(cx, scope, depth - 1, types);
  if (body.label === "WITH") return generateSelect(cx, start, depth, types);
  return { ...body, parts: [markOptional(clause), ...body.parts], label: "WITH" };
}

/** Generates a query. If `types` are given, its columns have those types. */
export function generateQuery(
  cx: Context,
  start: Scope,
  depth: number,
  types?: readonly string[],
): Query {
  return cx.random.choose(
    [78, () => generateSelect(cx, start, depth, types)],
    [depth > 0 ? 9 : 0, () => generateSetOperation(cx, start, depth, types)],
    [depth > 0 ? 9 : 0, () => generateWith(cx, start, depth, types)],
    [1, () => generateValues(cx, start, types)],
    [types ? 0 : 4, () => generateSingleRow(cx, start, depth)],
  );
}
