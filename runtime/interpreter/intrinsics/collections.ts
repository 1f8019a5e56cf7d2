/** Building and taking apart lists, maps, tuples, dicts and newtypes. */

import { fail } from "../../errors.ts";
import { checkListLength } from "../../limits/limits.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import { identityOf } from "../../values/compare.ts";
import { dictOf } from "../../values/conform.ts";
import { asInteger, asList, asString, wrongType } from "../../values/operands.ts";
import { isTemporal } from "../../values/temporal.ts";
import { temporalField } from "../../values/temporal/fields.ts";
import {
  Dict,
  Element,
  isList,
  isStruct,
  Json,
  type List,
  type Struct,
  Tagged,
  Tuple,
  type Value,
} from "../../values/value.ts";
import { live } from "./elements.ts";
import { allStrict, type Implementations } from "./intrinsic.ts";
import { countCodePoints, reverseText } from "./long_text.ts";
import { startTask } from "./tasks.ts";

export const MAX_RANGE = 20_000_000n;

function pairs(items: List): [Value, Value][] {
  return items.flatMap((item, i): [Value, Value][] =>
    i % 2 === 0 ? [[item, items[i + 1] ?? null]] : []
  );
}

function entriesOf(value: Value): Struct {
  if (value instanceof Element) return live(value).properties;
  if (value instanceof Json && isStruct(value.document)) return value.document;
  return isStruct(value) ? value : wrongType("a map, a vertex or an edge", value);
}

function jsonMember({ document }: Json, key: Value): Value | undefined {
  if (typeof key === "bigint") return isList(document) ? document.at(Number(key)) : undefined;
  return isStruct(document) ? document.get(asString(key)) : undefined;
}

function field(of: Value, name: Value): Value {
  if (isStruct(of)) return of.get(asString(name)) ?? null;
  if (of instanceof Tagged) return field(of.content, name);
  if (of instanceof Tuple) return of.items[Number(name)] ?? null;
  if (of instanceof Json) {
    const member = jsonMember(of, name) ?? null;
    return isList(member) || isStruct(member) ? new Json(member) : member;
  }
  if (of === null) return null;
  return isTemporal(of)
    ? temporalField(of, asString(name))
    : entriesOf(of).get(asString(name)) ?? null;
}

function index(of: Value, key: Value): Value {
  if (of instanceof Tagged) return index(of.content, key);
  if (of instanceof Dict) return of.entries.get(identityOf(key))?.[1] ?? null;
  if (of === null || key === null) return null;
  if (isList(of)) return of.at(Number(asInteger(key))) ?? null;
  return isTemporal(of) ? wrongType("a list or a map", of) : field(of, key);
}

function size(value: Value): bigint {
  return BigInt(typeof value === "string" ? countCodePoints(value) : asList(value).length);
}

/** How many numbers a range holds. */
export function countRange(start: bigint, end: bigint, step: bigint): number {
  if (step === 0n) fail("value/argument", "The step of a range must not be zero");
  const span = end - start;
  const count = span * step < 0n ? 0n : span / step + 1n;
  if (count > MAX_RANGE) fail("limit/exceeded", `A range holds at most ${MAX_RANGE} numbers`);
  return Number(count);
}

function* listNumbers(first: bigint, step: bigint, count: number): Task<List> {
  const numbers: bigint[] = [];
  for (let next = first; numbers.length < count; next += step) {
    if (numbers.push(next) % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  return numbers;
}

export function range(start: Value, end: Value, by: Value = 1n): List {
  const [first, step] = [asInteger(start), asInteger(by)];
  return startTask(listNumbers(first, step, countRange(first, asInteger(end), step)));
}

/** Joins lists. An operand that is no list counts as a list of one item. */
export function concatenate(operands: List): List {
  checkListLength(
    operands.reduce((sum: number, each) => sum + (isList(each) ? each.length : 1), 0),
  );
  return ([] as List).concat(...operands);
}

export const COLLECTIONS: Implementations = {
  list: (...items) => items,
  tuple: (...items) => items.length === 0 ? null : new Tuple(items),
  /** Names and values, in turn. */
  struct(...items): Struct {
    const fields = new Map<string, Value>();
    for (let i = 0; i < items.length; i += 2) {
      fields.set(asString(items[i] ?? null), items[i + 1] ?? null);
    }
    return fields;
  },
  dict: (textKeys, ...items) => dictOf(pairs(items), textKeys === true),
  tag: (tag, content) => new Tagged(asString(tag), content),
  untag: (value) => value instanceof Tagged ? value.content : null,
  hasTag: (value, tag) => value instanceof Tagged && value.tag === tag,
  field,
  index,
  /** What a path of keys and positions leads to; null where it leads nowhere. */
  dig: (value, path) =>
    asList(path).reduce((at, key) => {
      const fits = at instanceof Json || (typeof key === "string" ? isStruct(at) : isList(at));
      return fits ? index(at, key) : null;
    }, value),
  ...allStrict({
    size,
    isEmpty: (value) =>
      (typeof value === "string" || isList(value) ? value.length : entriesOf(value).size) === 0,
    head: (list) => asList(list)[0] ?? null,
    last: (list) => asList(list).at(-1) ?? null,
    tail: (list) => asList(list).slice(1),
    reverse: (value) =>
      typeof value === "string" ? startTask(reverseText(value)) : asList(value).toReversed(),
    slice: (list, from, to) => asList(list).slice(Number(asInteger(from)), Number(asInteger(to))),
    concat: (...lists) => concatenate(lists.map(asList)),
    keys: (value) => [...entriesOf(value).keys()].sort(),
    properties: entriesOf,
    merge: (a, b) => new Map([...entriesOf(a), ...entriesOf(b)]),
    /** SQL counts from 1, and never from the end. */
    element: (list, position) => asList(list)[Number(asInteger(position)) - 1] ?? null,
    "graph.range": range,
    "sql.->"(json, key): Value {
      const member = jsonMember(json instanceof Json ? json : new Json(json), key);
      return member === undefined ? null : new Json(member);
    },
  }),
};
