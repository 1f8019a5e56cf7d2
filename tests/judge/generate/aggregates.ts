/** Generates calls of aggregate and window functions, such that each has one right answer. */

import type { Signature } from "../catalog.ts";
import { adaptResult, findResultType, isInexact } from "../differences.ts";
import {
  type Expression,
  hasManySpellings,
  isSortable,
  joinParts,
  type Leeway,
  markOptional,
  type Node,
  sql,
  withType,
} from "../tree.ts";
import { generateArguments, pickSignature } from "./calls.ts";
import { generateCondition } from "./conditions.ts";
import type { Context, Scope } from "./context.ts";
import { addDirection, generateKey, generateTotalOrder } from "./expressions.ts";

/** The aggregates whose result shows the order of their input, such as `array_agg`. */
const ORDERED_AGGREGATE = /_agg$/;
/** The aggregates that give one of their inputs, and may pick any of several equal ones. */
const PICKING_AGGREGATE = /^(min|max|mode|percentile_(disc|cont))$/;
/** The window functions that give the same result to rows that tie. */
const RANKING = /^(rank|dense_rank|percent_rank|cume_dist)$/;

function findLeeway(signature: Signature, args: Expression[]): Leeway | undefined {
  if (isInexact(signature)) return "digits";
  const picks = PICKING_AGGREGATE.test(signature.overload.name);
  return picks && hasManySpellings(args.at(-1)!) ? "spelling" : undefined;
}

function generateFilter(cx: Context, scope: Scope): Node | undefined {
  if (!cx.random.chance(15)) return undefined;
  return markOptional(sql` FILTER (WHERE ${generateCondition(cx, scope, 0)})`);
}

function finishCall(signature: Signature, call: Node, leeway: Leeway | undefined): Expression {
  const label = signature.overload.name;
  return withType(findResultType(signature), adaptResult(signature, call), { label, leeway });
}

/** With a `type`, the call is an operand and has no leeway. Gives undefined if the draw has none. */
export function generateAggregate(
  cx: Context,
  ungrouped: Scope,
  type: string | undefined,
  depth: number,
): Expression | undefined {
  const { random } = cx;
  // An aggregate of outer columns alone would belong to the outer query.
  const scope = { ...ungrouped, outer: [] };
  if ((type ?? "int8") === "int8" && random.chance(type ? 40 : 10)) {
    return withType("int8", sql`count(*)${generateFilter(cx, scope)}`, { label: "count" });
  }
  const signature = pickSignature(cx, scope, "aggregate ordered-set", type);
  if (signature === undefined) return undefined;
  const { name, kind } = signature.overload;
  const args = generateArguments(cx, scope, signature, depth);
  const leeway = findLeeway(signature, args);
  if (type !== undefined && leeway) return undefined;
  const filter = generateFilter(cx, scope);
  if (kind === "ordered-set") {
    const sorted = args.pop()!;
    if (!isSortable(sorted)) return undefined;
    const order = cx.random.chance(25) ? addDirection(cx, sorted) : sorted;
    const call = sql`${name}(${joinParts(args)}) WITHIN GROUP (ORDER BY ${order})${filter}`;
    return finishCall(signature, call, leeway);
  }
  const [value] = args;
  const canSort = value !== undefined && !value.untyped && isSortable(value);
  const hasOneSpelling = canSort && !hasManySpellings(value);
  const distinct = (hasOneSpelling || canSort && name === "count") && random.chance(22);
  let order: Node | undefined;
  if (ORDERED_AGGREGATE.test(name)) {
    order = distinct ? undefined : generateTotalOrder(cx, scope, 0);
    if (order === undefined && !hasOneSpelling) return undefined;
    order = sql` ORDER BY ${order ?? addDirection(cx, value!)}`;
  }
  const list = args.length === 0 ? "*" : joinParts(args);
  const call = sql`${name}(${distinct ? "DISTINCT " : ""}${list}${order})${filter}`;
  return finishCall(signature, call, leeway);
}

function generateFrame(cx: Context, unit: string, offsets: readonly string[]): Node {
  const { random } = cx;
  const bounds = [
    "UNBOUNDED PRECEDING",
    ...offsets.map((offset) => `${offset} PRECEDING`),
    "CURRENT ROW",
    ...offsets.map((offset) => `${offset} FOLLOWING`),
    "UNBOUNDED FOLLOWING",
  ];
  const start = random.int(0, bounds.length - 2);
  const end = random.int(Math.max(start, 1), bounds.length - 1);
  const extent = bounds[end] === "CURRENT ROW" && random.chance(40)
    ? bounds[start]
    : `BETWEEN ${bounds[start]} AND ${bounds[end]}`;
  const exclusion = random.chance(4) ? ` EXCLUDE ${random.pick(["CURRENT ROW", "GROUP"])}` : "";
  return markOptional(sql` ${unit} ${extent}${exclusion}`);
}

function findRangeOffsets(type: string): string[] {
  if (/^int[248]$/.test(type)) return ["1", "3"];
  if (/^(numeric|float[48])$/.test(type)) return ["1", "2.5"];
  return /^(date|time|interval)/.test(type) ? ["INTERVAL '1 day'", "'1 year'", "'13 hours'"] : [];
}

/** Generates what stands in `OVER (…)`. A `ROWS` frame counts rows, and so needs a total order. */
function generateWindow(cx: Context, scope: Scope, needsTotalOrder: boolean): Node | undefined {
  const { random } = cx;
  const group = random.chance(50) ? generateKey(cx, scope, 1) : undefined;
  const partition = group && markOptional(sql`PARTITION BY ${group} `);
  const total = needsTotalOrder || random.chance(35) ? generateTotalOrder(cx, scope, 1) : undefined;
  if (total) {
    const unit = random.pick(["ROWS", "ROWS", "ROWS", "GROUPS"]);
    const frame = random.chance(55) ? generateFrame(cx, unit, ["1", "2"]) : undefined;
    return sql`${partition}ORDER BY ${total}${frame}`;
  }
  if (needsTotalOrder) return undefined;
  const key = random.chance(75) ? generateKey(cx, scope, 1) : undefined;
  if (key === undefined) return sql`${partition}`;
  const frame = random.choose<Node | string>(
    [5, () => ""],
    [3, () => generateFrame(cx, "RANGE", findRangeOffsets(key.type))],
    [2, () => generateFrame(cx, "GROUPS", ["1", "2"])],
  );
  return sql`${partition}ORDER BY ${addDirection(cx, key)}${frame}`;
}

export function generateWindowCall(
  cx: Context,
  outerScope: Scope,
  type: string | undefined,
  depth: number,
): Expression | undefined {
  const scope = { ...outerScope, windows: undefined };
  const signature = pickSignature(cx, scope, cx.random.pick(["window", "aggregate"]), type);
  if (signature === undefined) return undefined;
  const { name, kind } = signature.overload;
  const args = generateArguments(cx, scope, signature, depth);
  const leeway = findLeeway(signature, args);
  if (type !== undefined && leeway) return undefined;
  const isAggregate = kind === "aggregate";
  const needsTotalOrder = isAggregate ? ORDERED_AGGREGATE.test(name) : !RANKING.test(name);
  const window = generateWindow(cx, scope, needsTotalOrder);
  if (window === undefined) return undefined;
  let over = sql`(${window})`;
  if (cx.random.chance(12)) {
    over = sql`w${String(cx.takeNumber())}`;
    outerScope.windows!.push(markOptional(sql`${over} AS (${window})`));
  }
  const list = isAggregate && args.length === 0 ? "*" : joinParts(args);
  const filter = isAggregate ? generateFilter(cx, { ...scope, ungrouped: undefined }) : undefined;
  return finishCall(signature, sql`${name}(${list})${filter} OVER ${over}`, leeway);
}
