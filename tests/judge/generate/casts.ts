/** Generates casts, with and without type modifiers. */

import { getSamples, quoteText, TYPES } from "../samples.ts";
import { type Expression, sql, withType } from "../tree.ts";
import type { Context, Scope } from "./context.ts";
import { generateExpression } from "./expressions.ts";
import { generateUntyped, pickType, spellType } from "./leaves.ts";

const WITH_MODIFIERS: Readonly<Record<string, readonly string[]>> = {
  numeric: ["numeric(6,2)", "numeric(12,1)", "numeric(5)", "decimal(20,4)", "numeric(3,2)"],
  varchar: ["varchar(2)", "varchar(5)", "character varying(3)"],
  bpchar: ["char(2)", "char(5)", "char", "character(4)"],
  text: ["short_name"],
  timestamp: ["timestamp(0)", "timestamp(2)"],
  timestamptz: ["timestamptz(0)", "timestamp(3) with time zone"],
  time: ["time(0)", "time(3)"],
  interval: ["interval(0)"],
  float4: ["float(10)"],
  _numeric: ["numeric(6,1)[]"],
};

/** Lists the other types that have a cast to `type`, in one of the contexts of `pg_cast`. */
export function listCastSources(cx: Context, type: string, contexts: string): string[] {
  return TYPES.filter((from) => {
    const areArrays = from.startsWith("_") && type.startsWith("_");
    const pair = areArrays ? `${from.slice(1)} ${type.slice(1)}` : `${from} ${type}`;
    return from !== type && contexts.includes(cx.catalog.casts.get(pair) ?? "none");
  });
}

export function generateCast(cx: Context, scope: Scope, type: string, depth: number): Expression {
  const { random } = cx;
  const generateFrom = (from: string | undefined) =>
    from === undefined ? undefined : generateExpression(cx, scope, from, depth - 1);
  const modified = random.chance(type === "text" ? 4 : 55) ? WITH_MODIFIERS[type] : undefined;
  const operand = random.choose(
    [50, () => generateFrom(random.pickIfAny(listCastSources(cx, type, "iae")))],
    [/^(text|varchar|bpchar)$/.test(type) ? 120 : 0, () => generateFrom(pickType(cx, scope))],
    [modified ? 50 : 5, () => generateFrom(type)],
    [8, () => generateUntyped(cx, type)],
    [8, () => withType("text", sql`${quoteText(random.pick(getSamples(type)))}::text`)],
    [8, () => withType("text", sql`CAST(${generateFrom(type)} AS text)`)],
    [3, () => generateFrom("text")],
  );
  const name = modified ? random.pick(modified) : spellType(cx, type);
  const cast = random.chance(70)
    ? { ...sql`${operand}::${name}`, operator: true }
    : sql`CAST(${operand} AS ${name})`;
  return withType(type, cast, { label: `cast of ${operand.type}`, fallible: true });
}
