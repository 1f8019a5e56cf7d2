/**
 * Ranges that are never built as lists. In `UNWIND range(1, 20000000) AS x`, and in a comprehension
 * or a `reduce` over a range, the numbers are only read one by one, so each is computed when it is read.
 */

import type { Query, Register } from "../bundle/format.ts";
import { asInteger } from "../values/operands.ts";
import { Tagged, type Value } from "../values/value.ts";
import { countRange } from "./intrinsics/collections.ts";

/** It extends a class of values so that a register can hold it, but no function is ever given one. */
export class IntegerRange extends Tagged {
  readonly length: number;

  constructor(private readonly start: bigint, end: bigint, private readonly step: bigint) {
    super("IntegerRange", null);
    this.length = countRange(start, end, step);
  }

  at(position: number): bigint {
    return this.start + BigInt(position) * this.step;
  }

  /** What `list[key]` gives: a negative key counts from the end, and one outside gives null. */
  index(key: Value): Value {
    if (key === null) return null;
    const given = Number(asInteger(key));
    const position = given < 0 ? given + this.length : given;
    return position >= 0 && position < this.length ? this.at(position) : null;
  }
}

const RANGE_FUNCTIONS: ReadonlySet<unknown> = new Set(["graph.range", "series"]);
/** The interpreter answers these itself if their first operand is an `IntegerRange`. */
const READING_FUNCTIONS: ReadonlySet<unknown> = new Set(["size", "index"]);

/** Fields of a plan whose numbers are no registers. */
const OTHER_NUMBERS = new Set(
  ["id", "block", "island", "code", "registers", "position", "ordinal", "after", "statement"],
);

type Node = { readonly [field: string]: unknown };

/**
 * Finds the operations that make a range whose register is only unwound, measured or indexed. Every
 * other number in the plan is taken to be a use of that register, so in doubt a range is built.
 */
export function findLazyRanges({ functions, islands }: Query): Set<object> {
  const ranges: { op: object; target: Register }[] = [];
  const otherUses = new Set<number>();

  /** `isUnwound` is set within the body that gives an `unwind` its list, outside nested pipelines. */
  function visit(given: unknown, isUnwound: boolean): void {
    if (typeof given === "number") otherUses.add(given);
    if (typeof given !== "object" || given === null) return;
    const node = given as Node;
    if (node.kind === "return" && isUnwound) return;
    if (node.kind === "unwind") return visit(node.list, true);
    if (typeof node.target === "number" && node.op !== undefined) {
      const op = node.op as Node & { args?: readonly Register[] };
      const name = op.kind === "intrinsic" ? op.name : undefined;
      if (RANGE_FUNCTIONS.has(name)) ranges.push({ op, target: node.target });
      return visit(READING_FUNCTIONS.has(name) ? op.args?.slice(1) : op.args, false);
    }
    for (const field in node) {
      if (!OTHER_NUMBERS.has(field)) visit(node[field], isUnwound && field !== "pipeline");
    }
  }

  visit([functions, islands], false);
  return new Set(ranges.filter(({ target }) => !otherUses.has(target)).map(({ op }) => op));
}
