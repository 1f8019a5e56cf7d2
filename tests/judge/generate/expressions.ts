/** Generates expressions of a given type. `depth` bounds how deeply they nest. */

import { SAMPLES, TYPES } from "../samples.ts";
import {
  type Expression,
  isSortable,
  joinParts,
  listNodes,
  markOptional,
  type Node,
  sql,
  withType,
} from "../tree.ts";
import { generateAggregate, generateWindowCall } from "./aggregates.ts";
import { generateCall } from "./calls.ts";
import { generateCast } from "./casts.ts";
import { generateCondition } from "./conditions.ts";
import type { Context, Scope } from "./context.ts";
import {
  generateLeaf,
  generateUntyped,
  pickSortableColumn,
  pickSortableType,
  pickType,
} from "./leaves.ts";
import { castsImplicitly } from "./overloads.ts";
import { generateArraySubquery, generateScalarSubquery } from "./subqueries.ts";

/** Picks a type that PostgreSQL converts to `type` where the two meet, as in `CASE` or `UNION`. */
export function pickNarrowerType(cx: Context, type: string): string {
  const getCategory = (name: string) => cx.catalog.types.get(name)?.category;
  return cx.random.pick(
    TYPES.filter((from) =>
      getCategory(from) === getCategory(type) && castsImplicitly(cx.catalog, from, type)
    ),
  );
}

/** Generates an operand to go with one of `type`: of that type, of a narrower one, or untyped. */
export function generatePartner(
  cx: Context,
  scope: Scope,
  type: string,
  depth: number,
): Expression {
  return cx.random.choose(
    [/^(int[248]|numeric|bool)$/.test(type) ? 18 : 50, () => generateUntyped(cx, type)],
    [35, () => generateExpression(cx, scope, type, depth)],
    [25, () => generateExpression(cx, scope, pickNarrowerType(cx, type), depth)],
  );
}

/** Generates operands whose common type is `type`. */
export function generateOperands(
  cx: Context,
  scope: Scope,
  type: string,
  count: number,
  depth: number,
): Expression[] {
  const exact = cx.random.chance(70) ? 0 : cx.random.int(0, count - 1);
  return Array.from(
    { length: count },
    (_, i) => (i === exact ? generateExpression : generatePartner)(cx, scope, type, depth),
  );
}

function markConditional(node: Node): Node {
  return { parts: [node], conditional: true };
}

function generateCase(cx: Context, scope: Scope, type: string, depth: number): Expression {
  const { random } = cx;
  const results = generateOperands(cx, scope, type, random.int(1, 3), depth - 1);
  const otherwise = results.length > 1 && random.chance(80) ? results.pop() : undefined;
  const subject = random.chance(35)
    ? generateExpression(cx, scope, pickSortableType(cx, scope), depth - 1)
    : undefined;
  const arms = results.map((result, i) => {
    const test = subject
      ? generatePartner(cx, scope, subject.type, 0)
      : generateCondition(cx, scope, depth - 1);
    const arm = sql` WHEN ${test} THEN ${markConditional(result)}`;
    return i === 0 ? arm : markOptional(markConditional(arm));
  });
  const ending = otherwise && markConditional(sql` ELSE ${otherwise}`);
  const node = sql`CASE${subject && sql` ${subject}`}${joinParts(arms, "")}${ending} END`;
  return withType(type, node, { label: "CASE" });
}

/** Generates one of the functions that are part of the grammar, and so are not in `pg_proc`. */
function generateChoice(cx: Context, scope: Scope, type: string, depth: number): Expression {
  const names = type === "json"
    ? ["coalesce"]
    : ["coalesce", "coalesce", "nullif", "greatest", "least"];
  const name = cx.random.pick(names);
  const args = name === "nullif"
    ? [generateExpression(cx, scope, type, depth - 1), generatePartner(cx, scope, type, 0)]
    : generateOperands(cx, scope, type, cx.random.int(2, 3), depth - 1);
  const parts = args.map((arg, i) => name === "coalesce" && i > 0 ? markConditional(arg) : arg);
  return withType(type, sql`${name}(${joinParts(parts)})`, { label: name });
}

function generateArray(cx: Context, scope: Scope, type: string, depth: number): Expression {
  const items = generateOperands(cx, scope, type.slice(1), cx.random.int(1, 3), depth - 1);
  return withType(type, sql`ARRAY[${joinParts(items)}]`, { label: "ARRAY" });
}

function generateSubscript(cx: Context, scope: Scope, type: string, depth: number): Expression {
  const array = generateExpression(cx, scope, `_${type}`, depth - 1);
  const index = cx.random.chance(70)
    ? String(cx.random.int(0, 3))
    : generateLeaf(cx, scope, "int4");
  return withType(type, sql`${array.name ? array : sql`(${array})`}[${index}]`, { label: "[]" });
}

/** Generates arithmetic without brackets, which tests precedence and associativity. */
function generateChain(cx: Context, scope: Scope, type: string): Expression {
  const symbols = type === "float8" ? "+-*/" : "+-*/%";
  const parts = cx.random.repeat(3, 4, () => generateLeaf(cx, scope, type))
    .flatMap((leaf) => [` ${cx.random.pick([...symbols])} `, leaf]).slice(1);
  return { parts, type, label: "arithmetic", operator: true, fallible: true };
}

export function generateExpression(
  cx: Context,
  scope: Scope,
  type: string,
  depth: number,
): Expression {
  const { random } = cx;
  const aggregate = scope.ungrouped && random.chance(55)
    ? generateAggregate(cx, scope.ungrouped, type, depth)
    : undefined;
  if (aggregate) return aggregate;
  if (depth <= 0) return generateLeaf(cx, scope, type);
  const isArray = type.startsWith("_");
  return random.choose(
    [22, () => generateLeaf(cx, scope, type)],
    [type === "bool" ? 90 : 0, () => generateCondition(cx, scope, depth - 1)],
    [24, () => generateCall(cx, scope, "function", type, depth)],
    [18, () => generateCall(cx, scope, "operator", type, depth)],
    [9, () => generateCast(cx, scope, type, depth)],
    [8, () => generateCase(cx, scope, type, depth)],
    [9, () => generateChoice(cx, scope, type, depth)],
    [4, () => generateScalarSubquery(cx, scope, type, depth - 1)],
    [/^(int[48]|numeric|float8)$/.test(type) ? 3 : 0, () => generateChain(cx, scope, type)],
    [isArray ? 15 : 0, () => generateArray(cx, scope, type, depth)],
    [isArray ? 6 : 0, () => generateArraySubquery(cx, scope, type, depth - 1)],
    [`_${type}` in SAMPLES ? 2 : 0, () => generateSubscript(cx, scope, type, depth)],
    [scope.windows ? 30 : 0, () => generateWindowCall(cx, scope, type, depth - 1)],
  );
}

/** Generates a result column of any type. Unlike an operand, it may have leeway. */
export function generateOutput(cx: Context, scope: Scope, depth: number): Expression {
  const { ungrouped, windows } = scope;
  const nested = depth > 0 ? 1 : 0;
  return cx.random.choose(
    [ungrouped ? 160 : 0, () => generateAggregate(cx, ungrouped!, undefined, depth - 1)],
    [windows ? 200 : 0, () => generateWindowCall(cx, scope, undefined, depth - 1)],
    [20, () => cx.random.pickIfAny(scope.columns)],
    [30 * nested, () => generateCall(cx, scope, "function", undefined, depth)],
    [15 * nested, () => generateCall(cx, scope, "operator", undefined, depth)],
    [8 * nested, () => generateCast(cx, scope, pickType(cx, scope), depth)],
    [30, () => generateExpression(cx, scope, pickType(cx, scope), depth)],
  );
}

/** Generates something to sort or group by. It is never a constant, which would be a position. */
export function generateKey(cx: Context, scope: Scope, depth: number): Expression | undefined {
  if (depth > 0 && cx.random.chance(30)) {
    const local = { ...scope, outer: [], windows: undefined };
    const key = generateExpression(cx, local, pickSortableType(cx, scope), depth);
    const readsRow = listNodes(key).some((node) => scope.columns.includes(node as Expression));
    if (readsRow && isSortable(key)) return key;
  }
  return pickSortableColumn(cx, scope);
}

export function addDirection(cx: Context, key: Node | string): Node {
  const direction = cx.random.pick(["", "", "", " DESC", " DESC", " ASC"]);
  const nulls = cx.random.chance(20) ? cx.random.pick([" NULLS FIRST", " NULLS LAST"]) : "";
  return sql`${key}${direction}${nulls}`;
}

/** Generates sort keys that end with the scope's key, so that no two rows tie. */
export function generateTotalOrder(cx: Context, scope: Scope, depth: number): Node | undefined {
  if (scope.key === undefined || scope.key.length === 0) return undefined;
  const first = cx.random.chance(75) ? generateKey(cx, scope, depth) : undefined;
  return joinParts([
    ...first ? [markOptional(addDirection(cx, first))] : [],
    ...scope.key.map((key) => addDirection(cx, key)),
  ]);
}
