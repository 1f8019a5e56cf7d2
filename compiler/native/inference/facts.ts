/** What inference finds out about a value beyond its type: whether it can be null, and what is inside it. */

import type { NotNullColumn } from "../../../runtime/bundle/native.ts";
import type { PgType } from "../../../runtime/native/type_catalog.ts";

/** Shows that a value is never null. It lists the constraints that this rests on, which `install` checks. */
export type Proof = readonly NotNullColumn[];

export interface Fact {
  /** Absent if the value may be null. */
  readonly proof?: Proof | undefined;
  /** Set only where it is known for certain. Inference does not resolve overloads. */
  readonly type?: PgType | undefined;
  /** Set for a plain copy of a column of a table or a view. */
  readonly source?: NotNullColumn | undefined;
  /** What holds for each item of an array. */
  readonly item?: Fact | undefined;
  /** The columns of a whole row, such as the `t` of `to_json(t)`. */
  readonly fields?: readonly Field[] | undefined;
  /** Set for a value of type `json` or `jsonb`. */
  readonly json?: JsonShape | undefined;
  /** The text of a string constant, or null for `NULL`. Either takes its type from its use. */
  readonly literal?: string | null | undefined;
}

export interface Field {
  /** Absent where inference does not know the name that PostgreSQL makes up. */
  readonly name: string | undefined;
  readonly fact: Fact;
}

export type JsonShape =
  | { readonly kind: "any" }
  /** A SQL value as `to_json` converts it. */
  | { readonly kind: "converted"; readonly value: Fact }
  | { readonly kind: "object"; readonly fields: readonly (readonly [string, Fact])[] }
  /** An object with any keys. */
  | { readonly kind: "dictionary"; readonly value: Fact }
  /** An array of which each item is one of these. */
  | { readonly kind: "array"; readonly items: readonly Fact[] }
  | { readonly kind: "either"; readonly shapes: readonly JsonShape[] };

export const UNKNOWN: Fact = {};
export const NEVER_NULL: Fact = { proof: [] };
export const ANY_JSON: JsonShape = { kind: "any" };

/** The items of an empty array, of which anything holds. */
export const NO_ITEMS: Fact = { proof: [], literal: null };

/** Proves a value that is null only if one of these is. */
export function proveByAll(facts: readonly Fact[]): Proof | undefined {
  return facts.every(({ proof }) => proof) ? facts.flatMap(({ proof = [] }) => proof) : undefined;
}

/** Proves a value that is null only if all of these are. It picks the proof that rests on least. */
export function proveByAny(facts: readonly Fact[]): Proof | undefined {
  return facts.map(({ proof }) => proof).filter((proof) => proof !== undefined).sort((a, b) =>
    a.length - b.length
  )[0];
}

/** What the type of a column says by itself. `dimensions` are those that an array is declared with. */
export function factOfType(type: PgType, dimensions = 1): Fact {
  if (type.element === undefined) return { type, json: isJsonType(type) ? ANY_JSON : undefined };
  return {
    type,
    item: dimensions > 1 ? factOfType(type, dimensions - 1) : factOfType(type.element),
  };
}

export function isJsonType({ schema, name }: PgType): boolean {
  return schema === "pg_catalog" && (name === "json" || name === "jsonb");
}

/** Reads the constants that commonly stand in for an empty aggregate. */
export function shapeOfLiteral(literal: string | null | undefined): JsonShape {
  const text = literal?.replace(/\s/g, "");
  if (text === "[]") return { kind: "array", items: [] };
  return text === "{}" ? { kind: "object", fields: [] } : ANY_JSON;
}

/** Gives what holds for a value that is any one of these, as the result of `CASE` or `UNION` is. */
export function mergeFacts(all: readonly Fact[]): Fact {
  const proof = proveByAll(all);
  const facts = all.filter(({ literal }) => literal !== null);
  const [first] = facts;
  if (first === undefined || facts.length === 1) return { ...first ?? { literal: null }, proof };
  const shapes = facts.map(({ json, literal }) => json ?? shapeOfLiteral(literal));
  const items = facts.map(({ item, literal }) => literal === "{}" ? NO_ITEMS : item ?? UNKNOWN);
  const hasOneType = facts.every(({ type }) =>
    type?.name === first.type?.name && type?.schema === first.type?.schema
  );
  return {
    proof,
    type: hasOneType ? first.type : undefined,
    item: facts.some(({ item }) => item) ? mergeFacts(items) : undefined,
    json: facts.some(({ json }) => json) ? { kind: "either", shapes } : undefined,
  };
}
