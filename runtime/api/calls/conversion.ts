/** Converts large results to the application's values a piece at a time, so that the call can pause. */

import type { Register } from "../../bundle/format.ts";
import { present } from "../../errors.ts";
import type { Row } from "../../execution/operators/operator.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import { isList, isStruct, Json, Tagged, Tuple, type Value } from "../../values/value.ts";

type Convert = (value: Value) => unknown;

/** Checks a value, and converts it. If `how` is given, that does the converting, with the means for it. */
export type Converter = (
  value: Value,
  how?: (value: Value, convert: Convert) => unknown,
) => unknown;

/** A value with at least this many parts is taken apart, and any other is converted at once. */
const LARGE = STEPS_PER_YIELD;
/** An object that is not taken apart, such as a vertex or a date, counts as this many parts. */
const OBJECT_PARTS = 8;

/** Counts the parts of a value, and stops counting soon after `most`. */
function countParts(value: Value, most: number): number {
  if (typeof value !== "object" || value === null) return 1;
  if (value instanceof Tagged) return countParts(value.content, most);
  if (value instanceof Tuple) return countParts(value.items, most);
  if (value instanceof Json) return countParts(value.document, most);
  if (!isList(value) && !isStruct(value)) return OBJECT_PARTS;
  let count = 1;
  for (const item of value.values()) {
    if (count >= most) break;
    count += countParts(item, most - count);
  }
  return count;
}

function* convertParts(value: Value, convert: Convert): Task<unknown> {
  if (value instanceof Tagged) return yield* convertParts(value.content, convert);
  if (value instanceof Tuple) return yield* convertParts(value.items, convert);
  if (value instanceof Json) {
    return yield* convertParts(value.document, (part) => convert(new Json(part)));
  }
  if (!isList(value) && !isStruct(value)) return convert(value);
  const items: unknown[] = [];
  let work = 0;
  for (const item of value.values()) {
    const parts = countParts(item, LARGE);
    items.push(parts < LARGE ? convert(item) : yield* convertParts(item, convert));
    if ((work += parts) < STEPS_PER_YIELD) continue;
    yield work;
    work = 0;
  }
  if (isList(value)) return items;
  return Object.fromEntries(Array.from(value.keys(), (key, i) => [key, items[i]]));
}

/** Gives the converted value, or for a large one a promise of it. */
export function convertInPieces(value: Value, converter: Converter, { pacer }: Call): unknown {
  if (countParts(value, LARGE) < LARGE) return converter(value);
  return converter(value, (checked, convert) => pacer.run(convertParts(checked, convert)));
}

/**
 * Gives the function that converts rows and appends them to `results`. `fromFrame` makes a small
 * row at once, and `fromCells` makes a large one of its converted columns.
 */
export function rowAppender(
  registers: readonly Register[],
  converters: readonly Converter[],
  fromFrame: (frame: Registers) => unknown,
  fromCells: (cells: readonly unknown[]) => unknown,
): (rows: readonly Row[], results: unknown[], call: Call) => Promise<unknown[]> {
  return async (rows, results, call) => {
    for (let at = 0; at < rows.length; at++) {
      const { values } = rows[at] as Row;
      let parts = 1;
      for (const register of registers) parts += countParts(values[register] ?? null, LARGE);
      if (parts < LARGE) results.push(fromFrame(values));
      else {
        const cells: unknown[] = [];
        for (const [i, register] of registers.entries()) {
          cells.push(await convertInPieces(values[register] ?? null, present(converters[i]), call));
        }
        results.push(fromCells(cells));
      }
      if (call.pacer.spend(parts)) await call.pacer.pause();
    }
    return results;
  };
}
