/** Checks on the operands of a function, for values that are typed only at run time. */

import { fail } from "../errors.ts";
import { Decimal } from "./decimal.ts";
import { Duration } from "./duration.ts";
import { OffsetTime } from "./offset_time.ts";
import {
  Dict,
  EdgeValue,
  isList,
  isStruct,
  Json,
  type List,
  PathValue,
  Tagged,
  Tuple,
  type Value,
  VertexValue,
} from "./value.ts";

export type Kind =
  | "Null"
  | "Boolean"
  | "Integer"
  | "Float"
  | "Decimal"
  | "String"
  | "Bytes"
  | "Vector"
  | "Json"
  | "Date"
  | "LocalTime"
  | "Time"
  | "LocalDateTime"
  | "DateTime"
  | "Duration"
  | "List"
  | "Map"
  | "Tuple"
  | "Dict"
  | "Tagged"
  | "Function"
  | "Vertex"
  | "Edge"
  | "Path";

export function kindOf(value: Value): Kind {
  switch (typeof value) {
    case "boolean":
      return "Boolean";
    case "bigint":
      return "Integer";
    case "number":
      return "Float";
    case "string":
      return "String";
  }
  if (value === null) return "Null";
  if (isList(value)) return "List";
  if (isStruct(value)) return "Map";
  if (value instanceof VertexValue) return "Vertex";
  if (value instanceof EdgeValue) return "Edge";
  if (value instanceof Decimal) return "Decimal";
  if (value instanceof Tagged) return "Tagged";
  if (value instanceof Temporal.ZonedDateTime) return "DateTime";
  if (value instanceof Temporal.PlainDate) return "Date";
  if (value instanceof Temporal.PlainDateTime) return "LocalDateTime";
  if (value instanceof Temporal.PlainTime) return "LocalTime";
  if (value instanceof OffsetTime) return "Time";
  if (value instanceof Duration) return "Duration";
  if (value instanceof PathValue) return "Path";
  if (value instanceof Json) return "Json";
  if (value instanceof Tuple) return "Tuple";
  if (value instanceof Dict) return "Dict";
  if (value instanceof Uint8Array) return "Bytes";
  return value instanceof Float32Array ? "Vector" : "Function";
}

export function wrongType(expected: string, found: Value): never {
  return fail("value/type", `Expected ${expected}, found ${kindOf(found)}`);
}

export function asString(value: Value): string {
  return typeof value === "string" ? value : wrongType("String", value);
}

export function asInteger(value: Value): bigint {
  return typeof value === "bigint" ? value : wrongType("Integer", value);
}

/** Any number, as a Float. */
export function asFloat(value: Value): number {
  if (typeof value === "number") return value;
  if (typeof value === "bigint") return Number(value);
  return value instanceof Decimal ? value.toNumber() : wrongType("a number", value);
}

export function asList(value: Value): List {
  return isList(value) ? value : wrongType("List", value);
}

export function fitsInteger(value: bigint): boolean {
  return BigInt.asIntN(64, value) === value;
}

export function checkedInteger(value: bigint): bigint {
  return fitsInteger(value) ? value : fail("value/overflow", "Integer out of the 64-bit range");
}

/** PostgreSQL rounds a Float's half to the even neighbour. */
export function roundToEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}
