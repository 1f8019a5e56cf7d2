/** Vectors, and the distances between them. */

import { fail } from "../../errors.ts";
import { conform } from "../../values/conform.ts";
import { asInteger, asList, asString } from "../../values/operands.ts";
import type { Value } from "../../values/value.ts";
import { allStrict, type Implementations } from "./intrinsic.ts";

function lengthOf(value: Value): number {
  return value instanceof Float32Array ? value.length : asList(value).length;
}

function toVector(value: Value, dimensions: number, what: string): Float32Array {
  if (value instanceof Float32Array && value.length === dimensions) return value;
  const vector = conform(value, { kind: "Vector", dimensions });
  if (vector instanceof Float32Array) return vector;
  const found = lengthOf(value) === dimensions ? "holds something else" : `has ${lengthOf(value)}`;
  return fail(
    "value/type",
    `${what} must be a vector of ${dimensions} finite numbers, but ${found}`,
  );
}

function distance(left: Value, right: Value, metric: Value): number {
  const dimensions = lengthOf(left);
  const a = toVector(left, dimensions, "An operand of distance");
  const b = toVector(right, dimensions, "An operand of distance");
  let [dot, own, other, apart] = [0, 0, 0, 0];
  for (let i = 0; i < dimensions; i++) {
    const [x = 0, y = 0] = [a[i], b[i]];
    dot += x * y;
    own += x * x;
    other += y * y;
    apart += (x - y) * (x - y);
  }
  if (metric === "cosine") return 1 - dot / Math.sqrt(own * other);
  return metric === "euclidean" ? Math.sqrt(apart) : 0 - dot;
}

export const VECTORS: Implementations = allStrict({
  vector: (value, dimensions, what) =>
    toVector(value, Number(asInteger(dimensions)), asString(what)),
  distance,
});
