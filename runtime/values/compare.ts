/** The four ways to compare values: three-valued equality, inequality, sorting and identity. */

import { countPart } from "../limits/watchdog.ts";
import { Decimal } from "./decimal.ts";
import { Duration } from "./duration.ts";
import { OffsetTime } from "./offset_time.ts";
import { type Kind, kindOf } from "./operands.ts";
import { compareTemporal, formatTemporal, isTemporal } from "./temporal.ts";
import {
  Closure,
  Dict,
  Element,
  isList,
  isStruct,
  Json,
  type List,
  PathValue,
  type Struct,
  Tagged,
  Tuple,
  type Value,
} from "./value.ts";

export type Numeric = bigint | number | Decimal;

export function isNumeric(value: Value): value is Numeric {
  return typeof value === "bigint" || typeof value === "number" || value instanceof Decimal;
}

/** NaN if either is NaN. A Decimal meets a Float as a Float, as in PostgreSQL. */
function compareNumbers(a: Numeric, b: Numeric): number {
  if (a instanceof Decimal) {
    if (typeof b === "number") return compareNumbers(a.toNumber(), b);
    return a.compare(typeof b === "bigint" ? Decimal.of(b) : b);
  }
  if (b instanceof Decimal) return 0 - compareNumbers(b, a);
  return a < b ? -1 : a > b ? 1 : a >= b ? 0 : NaN;
}

/** By code point, from which JavaScript's own order differs beyond U+FFFF. */
export function compareStrings(a: string, b: string): number {
  if (a === b) return 0;
  let at = 0;
  while (a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

function compareSequences<T, Order extends number | null>(
  a: ArrayLike<T>,
  b: ArrayLike<T>,
  compareItems: (a: T, b: T) => Order,
): Order | number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    countPart();
    const outcome = compareItems(a[i] as T, b[i] as T);
    if (outcome !== 0) return outcome;
  }
  return a.length - b.length;
}

/** What `<` and its kin go by: null if the values cannot be compared, NaN if one is NaN. */
export function compare(a: Value, b: Value): number | null {
  if (isNumeric(a)) return isNumeric(b) ? compareNumbers(a, b) : null;
  if (typeof a === "string") return typeof b === "string" ? compareStrings(a, b) : null;
  if (typeof a === "boolean") return typeof b === "boolean" ? Number(a) - Number(b) : null;
  if (isList(a)) return isList(b) ? compareSequences(a, b, compare) : null;
  if (a instanceof Uint8Array && b instanceof Uint8Array) {
    return compareSequences(a, b, (x, y) => x - y);
  }
  return isTemporal(a) && isTemporal(b) ? compareTemporal(a, b) ?? null : null;
}

type Equality = (a: Value, b: Value) => boolean | null;

function allEqual(a: List, b: List, equal: Equality): boolean | null {
  if (a.length !== b.length) return false;
  let outcome: true | null = true;
  for (let i = 0; i < a.length; i++) {
    countPart();
    const pair = equal(a[i] ?? null, b[i] ?? null);
    if (pair === false) return false;
    if (pair === null) outcome = null;
  }
  return outcome;
}

function entriesEqual(a: Struct, b: Struct, equal: Equality): boolean | null {
  const keys = [...a.keys()];
  if (a.size !== b.size || keys.some((key) => !b.has(key))) return false;
  return allEqual([...a.values()], keys.map((key) => b.get(key) ?? null), equal);
}

function equalBy(a: Value, b: Value, parts: Equality): boolean | null {
  if (isNumeric(a)) return isNumeric(b) && compareNumbers(a, b) === 0;
  if (typeof a !== "object" || typeof b !== "object") return a === b;
  if (isList(a)) return isList(b) && allEqual(a, b, parts);
  if (isStruct(a)) return isStruct(b) && entriesEqual(a, b, parts);
  if (a instanceof Tagged) {
    return b instanceof Tagged && a.tag === b.tag && same(a.content, b.content);
  }
  if (a instanceof Tuple) return b instanceof Tuple && allEqual(a.items, b.items, parts);
  if (a instanceof Dict) return b instanceof Dict && entriesEqual(a.entries, b.entries, parts);
  return a instanceof Closure ? a === b : identityOf(a) === identityOf(b);
}

/** The text language's `=`: null when a null stands in the way of the answer. */
export function equals(a: Value, b: Value): boolean | null {
  return a === null || b === null ? null : equalBy(a, b, equals);
}

/** J-Expr's `==`, and `IS NOT DISTINCT FROM`: null equals null. */
export function same(a: Value, b: Value): boolean {
  return a === null || b === null ? a === b : equalBy(a, b, same) === true;
}

/** openCypher's order of types, with ours fitted in. */
const KIND_ORDER: readonly Kind[] = [
  ...["Function", "Tagged", "Tuple", "Dict", "Json", "Map", "Vertex", "Edge", "List"] as const,
  ...["Vector", "Path", "DateTime", "LocalDateTime", "Date", "Time", "LocalTime"] as const,
  ...["Duration", "Bytes", "String", "Boolean", "Float", "Null"] as const,
];

function rank(value: Value): number {
  return KIND_ORDER.indexOf(isNumeric(value) ? "Float" : kindOf(value));
}

function sortedEntries(struct: Struct): [string, Value][] {
  return [...struct].sort(([a], [b]) => compareStrings(a, b));
}

/** The total order of `ORDER BY`. NaN is the greatest number, and null the greatest value. */
export function order(a: Value, b: Value): number {
  if (typeof a === "string" && typeof b === "string") return compareStrings(a, b);
  if (isNumeric(a) && isNumeric(b)) {
    const outcome = compareNumbers(a, b);
    return Number.isNaN(outcome) ? Number(Number.isNaN(a)) - Number(Number.isNaN(b)) : outcome;
  }
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  if (isList(a) && isList(b)) return compareSequences(a, b, order);
  if (isStruct(a) && isStruct(b)) return order(sortedEntries(a), sortedEntries(b));
  if (a instanceof Tuple && b instanceof Tuple) return order(a.items, b.items);
  if (a instanceof Tagged && b instanceof Tagged) {
    return compareStrings(a.tag, b.tag) || order(a.content, b.content);
  }
  return compare(a, b) ?? compareStrings(identityOf(a), identityOf(b));
}

/** Text that is equal for the values that grouping and `DISTINCT` treat as one. */
export function identityOf(value: Value): string {
  countPart();
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "number" && Number.isInteger(value)) return String(BigInt(value));
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Element) return `${kindOf(value)}${JSON.stringify(value.id)}`;
  if (isList(value)) return `[${value.map(identityOf).join()}]`;
  if (isStruct(value)) return `Map${identityOf(sortedEntries(value))}`;
  if (value instanceof Decimal) return value.trim().toString();
  if (value instanceof Json) return `Json(${identityOf(value.document)})`;
  if (value instanceof Tuple) return `Tuple${identityOf(value.items)}`;
  if (value instanceof Dict) return `Dict${identityOf(value.entries)}`;
  if (value instanceof Tagged) return `Tagged${identityOf([value.tag, value.content])}`;
  if (value instanceof PathValue) return `Path${identityOf([value.vertices, value.edges])}`;
  if (value instanceof Closure) return `Function${value.code}${identityOf(value.environment)}`;
  if (value instanceof Temporal.ZonedDateTime) return `DateTime(${value.epochNanoseconds})`;
  if (value instanceof OffsetTime) return `Time(${value.utcNanoseconds})`;
  if (value instanceof Duration) return formatTemporal(value);
  return `${kindOf(value)}(${value.toString()})`;
}
