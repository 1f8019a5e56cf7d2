/** Finds one string in another, in time that is linear in their lengths, and with pauses. */

import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import type { Value } from "../../values/value.ts";
import { startTask } from "./tasks.ts";

/** At worst, `indexOf` compares the whole needle at each offset. It is trusted with this many pairs. */
const NATIVE_COMPARISONS = 1 << 20;

/** A longer needle would leave `indexOf` too short a window to be of use. */
const LONGEST_NATIVE_NEEDLE = 64;

/** Whether `indexOf` is sure to finish quickly. */
export function isShortSearch(text: string, needle: string, start: number): boolean {
  return (text.length - start) * needle.length <= NATIVE_COMPARISONS;
}

function* findInWindows(text: string, needle: string, start: number): Task<number> {
  const width = Math.floor(NATIVE_COMPARISONS / needle.length);
  for (let at = start; at < text.length; at += width) {
    const found = text.slice(at, at + width + needle.length - 1).indexOf(needle);
    if (found >= 0) return at + found;
    yield STEPS_PER_YIELD;
  }
  return -1;
}

/** The algorithm of Knuth, Morris and Pratt. */
function* findLongNeedle(text: string, needle: string, start: number): Task<number> {
  /** For each length of a prefix of the needle, that of the longest shorter prefix that ends it. */
  const borders = new Int32Array(needle.length + 1);
  function extendMatch(matched: number, unit: number): number {
    while (matched > 0 && needle.charCodeAt(matched) !== unit) matched = borders[matched] ?? 0;
    return needle.charCodeAt(matched) === unit ? matched + 1 : 0;
  }
  for (let at = 1; at < needle.length; at++) {
    borders[at + 1] = extendMatch(borders[at] ?? 0, needle.charCodeAt(at));
    if (at % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  for (let at = start, matched = 0; at < text.length;) {
    matched = extendMatch(matched, text.charCodeAt(at++));
    if (matched === needle.length) return at - matched;
    if (at % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  return -1;
}

/** Gives what `text.indexOf(needle, start)` gives. */
export function* findText(text: string, needle: string, start: number): Task<number> {
  if (isShortSearch(text, needle, start)) return text.indexOf(needle, start);
  if (needle.length > text.length - start) return -1;
  const find = needle.length > LONGEST_NATIVE_NEEDLE ? findLongNeedle : findInWindows;
  return yield* find(text, needle, start);
}

/** Gives what `finish` makes of the needle's offset, or of -1. It may hand its work on, as `startTask` does. */
export function searchText<T extends Value>(
  text: string,
  needle: string,
  finish: (offset: number) => T,
): T {
  if (isShortSearch(text, needle, 0)) return finish(text.indexOf(needle));
  return startTask(function* (): Task<T> {
    return finish(yield* findText(text, needle, 0));
  }());
}
