/** PostgreSQL's functions of arrays and of `jsonb`. */

import { fail } from "../../errors.ts";
import type { Task } from "../../limits/pacer.ts";
import { compare, isNumeric, same } from "../../values/compare.ts";
import { asList, wrongType } from "../../values/operands.ts";
import { isList, isStruct, Json, type List, type Value } from "../../values/value.ts";
import { weigh } from "../../values/weight.ts";
import { sqlAdd } from "./arithmetic.ts";
import { MAX_RANGE, range } from "./collections.ts";
import { allStrict, type Implementations } from "./intrinsic.ts";
import { searchList } from "./logic.ts";
import { startTask } from "./tasks.ts";

function documentOf(value: Value): Value {
  return value instanceof Json ? value.document : wrongType("Json", value);
}

function* documentContains(whole: Value, part: Value): Task<boolean> {
  if (isStruct(whole) && isStruct(part)) {
    for (const [key, item] of part) {
      if (!whole.has(key) || !(yield* documentContains(whole.get(key) ?? null, item))) return false;
    }
    return true;
  }
  if (!isList(whole) || !isList(part)) return same(whole, part);
  for (const item of part) {
    let at = 0;
    while (at < whole.length && !(yield* documentContains(whole[at] ?? null, item))) at++;
    if (at === whole.length) return false;
    yield at + 1;
  }
  return true;
}

/** Whether any of the items is in the list, or with `all` whether every one is. */
function* findItems(items: List, list: List, all: boolean): Task<boolean> {
  for (const item of items) {
    if ((true === (yield* searchList(item, list))) !== all) return !all;
    yield list.length + 1;
  }
  return all;
}

function contains(whole: Value, part: Value): boolean {
  if (isList(part)) return startTask(findItems(part, asList(whole), true));
  const [outer, inner] = [documentOf(whole), documentOf(part)];
  // At the top, and only there, an array contains a bare scalar.
  return startTask(documentContains(
    outer,
    isList(outer) && !isList(inner) && !isStruct(inner) ? [inner] : inner,
  ));
}

/** Each time is the last one moved by the step, so the 31st stays the 29th once February has passed. */
function series(start: Value, end: Value, step: Value = 1n): List {
  return isNumeric(start) ? range(start, end, step) : startTask(listTimes(start, end, step));
}

function* listTimes(start: Value, end: Value, step: Value): Task<List> {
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
    yield weigh(at);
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
    "sql.&&": (a, b) => startTask(findItems(asList(a), asList(b), false)),
    "sql.jsonb_array_length": (json) => BigInt(asList(documentOf(json)).length),
    "sql.jsonb_typeof"(json): Value {
      const document = documentOf(json);
      if (document === null) return "null";
      return isList(document) ? "array" : isNumeric(document) ? "number" : typeof document;
    },
  }),
};
