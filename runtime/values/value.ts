/** The values that queries compute with. An Integer is a `bigint` and a Float is a `number`. */

import type { Decimal } from "./decimal.ts";
import type { Duration } from "./duration.ts";
import type { OffsetTime } from "./offset_time.ts";

export type TemporalValue =
  | Temporal.PlainDate
  | Temporal.PlainTime
  | OffsetTime
  | Temporal.PlainDateTime
  | Temporal.ZonedDateTime
  | Duration;

export type Value =
  | null
  | boolean
  | bigint
  | number
  | Decimal
  | string
  | Uint8Array
  | Float32Array
  | Json
  | TemporalValue
  | List
  | Struct
  | Tuple
  | Dict
  | Tagged
  | Closure
  | VertexValue
  | EdgeValue
  | PathValue;

export type List = readonly Value[];

/** A J-Expr struct, or a map of the text language. */
export type Struct = ReadonlyMap<string, Value>;

export function isList(value: Value): value is List {
  return Array.isArray(value);
}

export function isStruct(value: Value): value is Struct {
  return value instanceof Map;
}

/** A JSON document. Its numbers are Integers or Decimals, so that no digit is lost. */
export class Json {
  /** `text` is its spelling, if it is of PostgreSQL's type `json`, which keeps that. */
  constructor(readonly document: Value, readonly text?: string) {}
}

export class Tuple {
  constructor(readonly items: List) {}
}

export class Dict {
  constructor(
    /** Pairs of key and value, under the key's `identityOf`. */
    readonly entries: ReadonlyMap<string, readonly [Value, Value]>,
    /** Whether the keys are strings by type, which decides the form of an empty result. */
    readonly textKeys: boolean,
  ) {}
}

/** A value of a newtype. */
export class Tagged {
  constructor(readonly tag: string, readonly content: Value) {}
}

export class Closure {
  constructor(readonly code: number, readonly environment: List) {}
}

/** When one version of a stored element held and was on record. An open end is null. */
export interface Version {
  readonly validFrom: Temporal.ZonedDateTime;
  readonly validTo: Temporal.ZonedDateTime | null;
  readonly recordedFrom: Temporal.ZonedDateTime;
  readonly recordedTo: Temporal.ZonedDateTime | null;
}

/**
 * A vertex or an edge, holding only the parts that the query reads. Writes change it in place, so
 * that every row that holds it sees them.
 */
export abstract class Element {
  deleted = false;
  constructor(
    public id: string,
    /** Never holds null: a missing key stands for it. */
    public properties: Struct,
    public version: Version | undefined,
  ) {}
}

export class VertexValue extends Element {
  constructor(id: string, public labels: readonly string[], properties: Struct, version?: Version) {
    super(id, properties, version);
  }
}

export class EdgeValue extends Element {
  constructor(
    id: string,
    readonly type: string,
    public source: string,
    public target: string,
    properties: Struct,
    version?: Version,
  ) {
    super(id, properties, version);
  }
}

export class PathValue {
  constructor(readonly vertices: readonly VertexValue[], readonly edges: readonly EdgeValue[]) {}
}
