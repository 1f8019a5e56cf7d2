/** Generates calls of the catalog's functions and operators. */

import type { Signature } from "../catalog.ts";
import { adaptArgument, findResultType, isInexact } from "../differences.ts";
import { TYPES } from "../samples.ts";
import { type Expression, joinParts, type Node, sql, withType } from "../tree.ts";
import { findPool } from "./arguments.ts";
import type { Context, Scope } from "./context.ts";
import { generateExpression } from "./expressions.ts";
import { generateConstant, generateUntyped, makeUntypedLiteral, pickType } from "./leaves.ts";
import { castsImplicitly, resolvesTo, UNKNOWN } from "./overloads.ts";

const PLAIN_TYPE = /^(any|bool|int[48]|numeric|float8|text|date|timestamp|timestamptz|interval)$/;

/** Signatures grouped by name, for each request that has been made of a catalog. */
const GROUPS = new WeakMap<object, Map<string, Signature[][]>>();

/**
 * Picks a name and then one of its signatures, so that a name with many is not favoured. If `type`
 * is given, the result has that type and is exact, so that it can be an operand.
 */
export function pickSignature(
  cx: Context,
  scope: Scope,
  kinds: string,
  type?: string,
): Signature | undefined {
  if (!GROUPS.has(cx.catalog)) GROUPS.set(cx.catalog, new Map());
  const cache = GROUPS.get(cx.catalog)!;
  const request = `${kinds}: ${type}`;
  if (!cache.has(request)) {
    const fitting = cx.signatures.filter((signature) =>
      kinds.split(" ").includes(signature.overload.kind) &&
      (type === undefined || findResultType(signature) === type && !isInexact(signature)) &&
      !(signature.overload.name.endsWith("build_object") && signature.args.length % 2 === 1)
    );
    cache.set(request, [...Map.groupBy(fitting, ({ overload }) => overload.name).values()]);
  }
  const group = cx.random.pickIfAny(cache.get(request)!);
  if (group === undefined) return undefined;
  const isAtHand = (arg: string) =>
    PLAIN_TYPE.test(arg) || scope.columns.some((column) => column.type === arg);
  const drawn = cx.random.repeat(3, 3, () => cx.random.pick(group));
  return drawn.find(({ args }) => args.every(isAtHand)) ?? drawn[0];
}

/** Picks the types to pass: the declared ones, ones that convert to them, or none. */
function pickArgumentTypes(cx: Context, scope: Scope, signature: Signature): string[] {
  const exact = signature.args.map((type, i) =>
    type !== "any" ? type : findPool(signature, i) ? "text" : pickType(cx, scope)
  );
  for (let attempt = 0; attempt < 3; attempt++) {
    const types = exact.map((type, i) => {
      const isConstant = findPool(signature, i) !== undefined;
      const isText = /text|char/.test(type);
      const untypedPercent = isConstant ? (isText ? 95 : 15) : i === 0 ? 7 : isText ? 45 : 25;
      if (cx.random.chance(untypedPercent)) return UNKNOWN;
      if (isConstant || !cx.random.chance(30)) return type;
      return cx.random.pick(TYPES.filter((from) => castsImplicitly(cx.catalog, from, type)));
    });
    if (resolvesTo(cx.catalog, signature, types)) return types;
  }
  return exact;
}

export function generateArguments(
  cx: Context,
  scope: Scope,
  signature: Signature,
  depth: number,
): Expression[] {
  return pickArgumentTypes(cx, scope, signature).map((type, i) => {
    const declared = signature.args[i]!;
    const pool = findPool(signature, i);
    if (type !== UNKNOWN) {
      return pool ? generateConstant(cx, type, pool) : generateExpression(cx, scope, type, depth);
    }
    // PostgreSQL cannot infer the type of a parameter that is passed as `any`.
    if (declared === "any") return makeUntypedLiteral("text", cx.random.pick(pool ?? ["a", "1"]));
    // PostgreSQL takes the parameter in `substring(s FROM $1)` for a pattern, and Skerry for a position.
    if (signature.overload.name === "substring" && pool) {
      return makeUntypedLiteral("text", cx.random.pick(pool));
    }
    return generateUntyped(cx, declared, pool);
  });
}

/** Gives the form with keywords that the SQL standard has for some functions. */
function spellKeywordCall(cx: Context, name: string, [a, b, c]: Node[]): Node | undefined {
  const side = { btrim: "BOTH", ltrim: "LEADING", rtrim: "TRAILING" }[name];
  if (side) return b ? sql`trim(${side} ${b} FROM ${a})` : sql`trim(${side} FROM ${a})`;
  if (name === "timezone") return { ...sql`${b} AT TIME ZONE ${a}`, operator: true };
  if (name === "substring") return sql`substring(${a} FROM ${b}${c && sql` FOR ${c}`})`;
  if (name === "strpos") return { ...sql`position(${b} IN ${a})`, operator: true };
  if (name === "make_interval" && a && !b) {
    return sql`make_interval(${cx.random.pick(["years", "weeks", "days", "mins"])} => ${a})`;
  }
  return undefined;
}

function spellCall(cx: Context, signature: Signature, args: Node[]): Node {
  const { name, kind } = signature.overload;
  const [a, b] = args;
  if (kind === "operator") {
    const symbol = name === "<>" && cx.random.chance(30) ? "!=" : name;
    return { ...b ? sql`${a} ${symbol} ${b}` : sql`${symbol} ${a}`, operator: true };
  }
  if (name === "extract") return sql`extract(${cx.random.pick(findPool(signature, 0)!)} FROM ${b})`;
  return (cx.random.chance(65) ? spellKeywordCall(cx, name, args) : undefined) ??
    sql`${name}(${joinParts(args)})`;
}

export function generateCall(
  cx: Context,
  scope: Scope,
  kind: "function" | "operator",
  type: string | undefined,
  depth: number,
): Expression | undefined {
  const signature = pickSignature(cx, scope, kind, type);
  if (signature === undefined) return undefined;
  const args = generateArguments(cx, scope, signature, depth - 1);
  const call = spellCall(cx, signature, args.map((arg) => adaptArgument(signature, arg)));
  return withType(findResultType(signature), call, {
    label: signature.overload.name,
    fallible: true,
    leeway: isInexact(signature) ? "digits" : undefined,
  });
}
