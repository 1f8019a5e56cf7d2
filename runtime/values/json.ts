/** JSON text, read and written without losing a digit. */

import { fail } from "../errors.ts";
import { Decimal } from "./decimal.ts";
import { fitsInteger, wrongType } from "./operands.ts";
import { isList, isStruct, type Value } from "./value.ts";

/** A number of a JSON text, as it was spelled. */
class Numeral {
  constructor(readonly text: string) {}
}

const HAS_INEXACT_NUMBER = /\d[.eE][-+]?\d|\d{16}/;

function keepSpelling(_key: string, value: unknown, context?: { source?: string }): unknown {
  return typeof value === "number" ? new Numeral(context?.source ?? String(value)) : value;
}

/** Objects become maps, and whole numbers Integers; `fraction` reads any other number. */
export function parseJson(text: string, fraction: (numeral: string) => Value = decimalOf): Value {
  function convert(node: unknown): Value {
    if (typeof node === "string" || typeof node === "boolean") return node;
    if (typeof node === "number") return BigInt(node);
    if (typeof node !== "object" || node === null) return null;
    if (Array.isArray(node)) return node.map(convert);
    if (node instanceof Numeral) {
      if (!/^-?\d+$/.test(node.text)) return fraction(node.text);
      const whole = BigInt(node.text);
      return fitsInteger(whole) ? whole : fraction(node.text);
    }
    return new Map(Object.entries(node).map(([key, value]) => [key, convert(value)]));
  }
  // A reviver makes parsing several times slower, and most texts need none.
  return convert(HAS_INEXACT_NUMBER.test(text) ? JSON.parse(text, keepSpelling) : JSON.parse(text));
}

function decimalOf(numeral: string): Decimal {
  return Decimal.parse(numeral) ?? fail("value/overflow", `The number ${numeral} is out of range`);
}

export function quoteJson(text: string): string {
  return JSON.stringify(storableText(text));
}

/** PostgreSQL can hold neither U+0000 nor half of a surrogate pair. */
export function storableText(text: string): string {
  if (!text.includes("\0") && text.isWellFormed()) return text;
  return fail("value/unrepresentable", "Text cannot hold U+0000 or an unpaired surrogate");
}

/** Prints a document; with `spaced`, as PostgreSQL prints a `jsonb`. */
export function printJson(document: Value, spaced = false): string {
  const gap = spaced ? " " : "";
  if (typeof document === "string") return quoteJson(document);
  if (isList(document)) {
    return `[${document.map((item) => printJson(item, spaced)).join(`,${gap}`)}]`;
  }
  if (isStruct(document)) {
    const entries = [...document];
    if (spaced) entries.sort(([a], [b]) => a.length - b.length || (a < b ? -1 : 1));
    const members = entries.map(([key, item]) =>
      `${quoteJson(key)}:${gap}${printJson(item, spaced)}`
    );
    return `{${members.join(`,${gap}`)}}`;
  }
  const plain = document === null || typeof document === "boolean" ||
    typeof document === "bigint" || document instanceof Decimal || Number.isFinite(document);
  return plain ? String(document) : wrongType("a JSON value", document);
}
