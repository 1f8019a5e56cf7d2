/** Generates columns, literals and parameters. */

import { COMMON_TYPES, getSamples, quoteText, TYPES } from "../samples.ts";
import { type Expression, isSortable, sql, withType } from "../tree.ts";
import type { Context, Scope } from "./context.ts";

const SPELLINGS: Readonly<Record<string, readonly string[]>> = {
  bool: ["boolean", "bool"],
  int2: ["smallint"],
  int4: ["int", "integer", "int4"],
  int8: ["bigint", "int8"],
  numeric: ["numeric", "decimal"],
  float4: ["real", "float4"],
  float8: ["float8", "double precision", "float"],
  varchar: ["varchar", "character varying"],
  timestamp: ["timestamp", "timestamp", "timestamp without time zone"],
  timestamptz: ["timestamptz", "timestamptz", "timestamp with time zone"],
};

export function spellType(cx: Context, type: string): string {
  if (type.startsWith("_")) return `${spellType(cx, type.slice(1))}[]`;
  return cx.random.pick(SPELLINGS[type] ?? [type]);
}

/** Picks a type, most often one that a column in scope has. */
export function pickType(cx: Context, scope: Scope): string {
  return cx.random.choose(
    [40, () => cx.random.pick(COMMON_TYPES)],
    [55, () => cx.random.pickIfAny(scope.columns.filter(({ type }) => TYPES.includes(type)))?.type],
    [5, () => cx.random.pick(TYPES)],
  );
}

export function pickSortableType(cx: Context, scope: Scope): string {
  const type = pickType(cx, scope);
  return type === "json" ? "jsonb" : type;
}

/**
 * Picks a column of a type. It skips columns with leeway, since a function of such a column, such
 * as its length as text, has no single right answer.
 */
export function pickColumn(cx: Context, scope: Scope, type: string): Expression | undefined {
  const pickFrom = (columns: readonly Expression[]) =>
    cx.random.pickIfAny(columns.filter((column) => column.type === type && !column.leeway));
  return (cx.random.chance(20) ? pickFrom(scope.outer) : undefined) ?? pickFrom(scope.columns);
}

export function pickSortableColumn(cx: Context, scope: Scope): Expression | undefined {
  const sortable = scope.columns.filter(isSortable);
  const type = pickType(cx, scope);
  return cx.random.pickIfAny(sortable.filter((column) => column.type === type)) ??
    cx.random.pickIfAny(sortable);
}

/**
 * Limits a value to what an application can pass. JSON is passed as a JavaScript value, which has no
 * spacing and no 1.0, and whose null is SQL's. The generated type of a list has no null items.
 */
function makePassable(type: string, text: string): string {
  if (type.startsWith("json")) return JSON.stringify(JSON.parse(text) ?? [null]);
  return type.startsWith("_") ? text.replace(/,NULL|NULL,/g, "") : text;
}

export function makeParameter(type: string, text: string | null): Expression {
  const value = text === null ? null : makePassable(type, text);
  return { parts: [], type, untyped: true, parameter: { value } };
}

export function makeUntypedLiteral(type: string, value: string | null): Expression {
  return { parts: [value === null ? "NULL" : quoteText(value)], type, untyped: true };
}

/** Generates a literal, null or parameter whose type its context must decide. */
export function generateUntyped(cx: Context, type: string, samples = getSamples(type)): Expression {
  const value = cx.random.pick(samples);
  return cx.random.choose(
    [62, () => makeUntypedLiteral(type, value)],
    [32, () => makeParameter(type, value)],
    [6, () => makeUntypedLiteral(type, null)],
  );
}

/** Gives a literal such as `1.5` or `true`, if PostgreSQL reads the value as this very type. */
export function makeBareLiteral(type: string, value: string): Expression | undefined {
  const isBare = type === "bool" || type === "int4" || type === "numeric" && value.includes(".") ||
    type === "int8" && Math.abs(Number(value)) > 2 ** 31;
  return isBare ? { parts: [value], type, operator: value.startsWith("-") } : undefined;
}

/** Generates a literal, null or parameter that has its type wherever it stands. */
export function generateConstant(
  cx: Context,
  type: string,
  samples = getSamples(type),
): Expression {
  const value = cx.random.pick(samples);
  const name = spellType(cx, type);
  const hasPrefixForm = /^(date|time|interval)/.test(type);
  return cx.random.choose(
    [300, () => makeBareLiteral(type, value)],
    [hasPrefixForm ? 60 : 0, () => withType(type, sql`${name.toUpperCase()} ${quoteText(value)}`)],
    [40, () => withType(type, sql`${quoteText(value)}::${name}`)],
    [14, () => withType(type, sql`${makeParameter(type, value)}::${name}`)],
    [5, () => withType(type, sql`NULL::${name}`)],
  );
}

export function generateLeaf(cx: Context, scope: Scope, type: string): Expression {
  const percent = COMMON_TYPES.includes(type) ? 80 : 93;
  return (cx.random.chance(percent) ? pickColumn(cx, scope, type) : undefined) ??
    generateConstant(cx, type);
}
