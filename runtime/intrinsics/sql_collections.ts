/** PostgreSQL's functions of arrays and of `jsonb`. */

import { fail } from "../errors.ts";
import { compare, equals, isNumeric, same } from "../values/compare.ts";
import { asList, wrongType } from "../values/operands.ts";
import { isList, isStruct, Json, type List, type Value } from "../values/value.ts";
import { sqlAdd } from "./arithmetic.ts";
import { MAX_RANGE, range } from "./collections.ts";
import { allStrict, type Implementations } from "./intrinsic.ts";

function documentOf(value: Value): Value {
  return value instanceof Json ? value.document : wrongType("Json", value);
}

function documentContains(whole: Value, part: Value): boolean {
  if (isStruct(whole) && isStruct(part)) {
    return [...part].every(([key, item]) =>
      whole.has(key) && documentContains(whole.get(key) ?? null, item)
    );
  }
  return isList(whole) && isList(part)
    ? part.every((item) => whole.some((other) => documentContains(other, item)))
    : same(whole, part);
}

const isIn = (list: Value) => (item: Value): boolean =>
  asList(list).some((other) => equals(item, other));

function contains(whole: Value, part: Value): boolean {
  if (isList(part)) return part.every(isIn(whole));
  const [outer, inner] = [documentOf(whole), documentOf(part)];
  // At the top, and only there, an array contains a bare scalar.
  return documentContains(
    outer,
    isList(outer) && !isList(inner) && !isStruct(inner) ? [inner] : inner,
  );
}

/** Each time is the last one moved by the step, so the 31st stays the 29th once February has passed. */
function series(start: Value, end: Value, step: Value = 1n): List {
  if (isNumeric(start)) return range(start, end, step);
  const direction = Math.sign(compare(sqlAdd(start, step), start) ?? 0);
  if (direction === 0) fail("value/argument", "The step of a series must not be zero");
  const times: Value[] = [];
  for (
    let at: Value = start;
    Math.sign(compare(at, end) ?? direction) !== direction;
    at = sqlAdd(at, step)
  ) {
    if (times.push(at) > MAX_RANGE) {
      fail("limit/exceeded", `A series holds at most ${MAX_RANGE} times`);
    }
  }
  return times;
}

export const SQL_COLLECTIONS: Implementations = {
  "sql.array_position": (list, item) =>
    list === null ? null : BigInt(asList(list).findIndex((other) => same(item, other)) + 1) || null,
  ...allStrict({
    series,
    "sql.@>": contains,
    "sql.<@": (part, whole) => contains(whole, part),
    "sql.&&": (a, b) => asList(a).some(isIn(b)),
    "sql.jsonb_array_length": (json) => BigInt(asList(documentOf(json)).length),
    "sql.jsonb_typeof"(json): Value {
      const document = documentOf(json);
      if (document === null) return "null";
      return isList(document) ? "array" : isNumeric(document) ? "number" : typeof document;
    },
  }),
};
