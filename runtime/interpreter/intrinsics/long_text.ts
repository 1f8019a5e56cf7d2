/** Operations on strings that may be very long. None of them makes an array of all the characters. */

import { createHash } from "node:crypto";
import { checkListLength, checkStringLength } from "../../limits/limits.ts";
import { STEPS_PER_YIELD, type Task } from "../../limits/pacer.ts";
import { countPart } from "../../limits/watchdog.ts";
import { startTask } from "./tasks.ts";
import { findText, isShortSearch } from "./text_search.ts";

const SURROGATE = /[\ud800-\udfff]/;

/** How many UTF-16 units the code point at this offset takes. */
export function widthAt(text: string, offset: number): number {
  countPart();
  return (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
}

export function countCodePoints(text: string): number {
  if (!SURROGATE.test(text)) return text.length;
  let count = 0;
  for (let at = 0; at < text.length; at += widthAt(text, at)) count++;
  return count;
}

/** Like `slice`, with positions that count code points. */
export function sliceCodePoints(text: string, start: number, end = Infinity): string {
  if (!SURROGATE.test(text)) return text.slice(start, end);
  function offsetOf(position: number): number {
    let at = position < 0 ? text.length : 0;
    if (position >= text.length) return text.length;
    for (let left = position; left > 0 && at < text.length; left--) at += widthAt(text, at);
    for (let left = position; left < 0 && at > 0; left++) at -= widthAt(text, at - 2);
    return at;
  }
  return text.slice(offsetOf(start), offsetOf(end));
}

/** Builds a string from many pieces, and fails as soon as it is longer than the limit. */
export class TextBuilder {
  #text = "";
  #pieces: string[] = [];
  #length = 0;

  /** Says whether so many pieces have been added that a task should yield. */
  append(piece: string): boolean {
    checkStringLength(this.#length += piece.length);
    if (this.#pieces.push(piece) < STEPS_PER_YIELD) return false;
    this.#text += this.#pieces.join("");
    this.#pieces = [];
    return true;
  }

  toString(): string {
    return this.#text + this.#pieces.join("");
  }
}

/** Transforms the text a piece at a time. No piece ends within a code point. */
function* mapPieces<T>(text: string, transform: (piece: string) => T): Task<T[]> {
  const results: T[] = [];
  for (let start = 0; start < text.length;) {
    if (start > 0) yield STEPS_PER_YIELD;
    const last = start + STEPS_PER_YIELD;
    const end = last + widthAt(text, last);
    results.push(transform(text.slice(start, end)));
    start = end;
  }
  return results;
}

/** Changes the case of a text. The small form of a sigma depends on what follows, so it is not cut. */
export function changeCase(text: string, change: (piece: string) => string): string {
  if (text.length <= STEPS_PER_YIELD || text.includes("Σ")) return change(text);
  return startTask(function* (): Task<string> {
    return (yield* mapPieces(text, change)).join("");
  }());
}

export function* hashText(text: string): Task<string> {
  const hash = createHash("md5");
  yield* mapPieces(text, (piece) => hash.update(piece));
  return hash.digest("hex");
}

export function* reverseText(text: string): Task<string> {
  return (yield* mapPieces(text, (piece) => [...piece].reverse().join(""))).reverse().join("");
}

export function* translateText(text: string, from: string, to: string): Task<string> {
  const targets = to[Symbol.iterator]();
  const table = new Map<string, string>();
  let steps = 0;
  for (const source of from) {
    const target = targets.next().value ?? "";
    if (!table.has(source)) table.set(source, target);
    if (++steps % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  const translate = (piece: string): string =>
    Array.from(piece, (char) => table.get(char) ?? char).join("");
  return (yield* mapPieces(text, translate)).join("");
}

/** Removes the characters of `unwanted` from the chosen ends. */
export function* trimText(
  text: string,
  unwanted: string,
  left: boolean,
  right: boolean,
): Task<string> {
  const codes = new Set<number | undefined>();
  yield* mapPieces(unwanted, (piece) => {
    for (const char of piece) codes.add(char.codePointAt(0));
  });
  let start = 0;
  let end = text.length;
  let steps = 0;
  while (left && start < end && codes.has(text.codePointAt(start))) {
    start += widthAt(text, start);
    if (++steps % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  while (right && start < end && codes.has(text.codePointAt(end - widthAt(text, end - 2)))) {
    end -= widthAt(text, end - 2);
    if (++steps % STEPS_PER_YIELD === 0) yield STEPS_PER_YIELD;
  }
  return text.slice(start, end);
}

/** Hands `take` each field between separators. An empty separator is found nowhere. */
function* forEachField(text: string, separator: string, take: (field: string) => void): Task<void> {
  let start = 0;
  for (let work = 0; separator !== "";) {
    const end = isShortSearch(text, separator, start)
      ? text.indexOf(separator, start)
      : yield* findText(text, separator, start);
    if (end < 0) break;
    take(text.slice(start, end));
    work += 1 + ((end + separator.length - start) >> 3);
    start = end + separator.length;
    if (work < STEPS_PER_YIELD) continue;
    yield work;
    work = 0;
  }
  take(text.slice(start));
}

export function* splitText(text: string, separator: string): Task<string[]> {
  const fields: string[] = [];
  yield* forEachField(text, separator, (field) => checkListLength(fields.push(field)));
  return fields;
}

export function* splitIntoCodePoints(text: string): Task<string[]> {
  const chars: string[] = [];
  yield* mapPieces(text, (piece) => checkListLength(chars.push(...piece)));
  return chars;
}

/** Gives the field at a position that counts from 1, or from the end if it is negative. */
export function* findField(text: string, separator: string, position: number): Task<string> {
  let remaining = position;
  if (position < 0) {
    remaining++;
    yield* forEachField(text, separator, () => remaining++);
  }
  let found = "";
  yield* forEachField(text, separator, (field) => {
    if (--remaining === 0) found = field;
  });
  return found;
}

export function* replaceText(text: string, from: string, to: string): Task<string> {
  const result = new TextBuilder();
  let before = "";
  yield* forEachField(text, from, (field) => {
    result.append(before + field);
    before = to;
  });
  return result.toString();
}

export function* capitaliseWords(text: string): Task<string> {
  const result = new TextBuilder();
  let at = 0;
  for (const { 0: first, index } of text.matchAll(/(?<![\p{L}\p{N}])\p{L}/gu)) {
    if (result.append(text.slice(at, index) + first.toUpperCase())) yield STEPS_PER_YIELD;
    at = index + first.length;
  }
  return result.toString() + text.slice(at);
}

export function repeatText(text: string, count: number): string {
  checkStringLength(text.length * count);
  return text.repeat(Math.max(0, count));
}

/** Repeats `filler` up to exactly `length` code points. An empty filler gives nothing. */
export function fillText(filler: string, length: number): string {
  const size = countCodePoints(filler);
  if (size === 0 || length <= 0) return "";
  return repeatText(filler, Math.floor(length / size)) + sliceCodePoints(filler, 0, length % size);
}
