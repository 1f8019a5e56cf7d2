/**
 * Names the tables and columns in which the store keeps a declared label or edge type. The compiler
 * has no database to ask, so each name follows from the declaration alone:
 *
 *     "Person": { "properties": { "name": "String" } }   →   skerry."Person$vertices" (name_string text)
 *
 * A column is named after its type too. A statement that was compiled for another type then fails,
 * where it could otherwise give a wrong answer.
 */

import { quoteQualified } from "../../../../sql/quote.ts";
import type { QualifiedName } from "../../../../sql/tree.ts";
import { digest } from "../../../bundle/integrity.ts";
import { type ValueType, withoutNull } from "../../../values/value_type.ts";

export type ElementKind = "vertex" | "edge";

export const ELEMENT_KINDS: readonly ElementKind[] = ["vertex", "edge"];

export const PLURAL = { vertex: "vertices", edge: "edges" } as const;

/** A declared label, or a declared edge type. */
export interface Owner {
  readonly kind: ElementKind;
  readonly name: string;
}

export interface Column {
  readonly property: string;
  /** Such as `integer`, `strings` or `vector128`. A `value` is kept in the stored form, as JSON. */
  readonly form: string;
}

/** What the database records of an owner's tables. It may have more columns than a schema declares. */
export interface TableLayout extends Owner {
  readonly columns: readonly Column[];
  /** Empty if there is none. */
  readonly key: readonly string[];
  /** The names that it had before. */
  readonly formerNames: readonly string[];
  readonly formerProperties: readonly (readonly [former: string, current: string])[];
}

const LONGEST_NAME = 63;
const HASH_LENGTH = 12;
const encoder = new TextEncoder();

/** PostgreSQL cuts a long name short, so a hash takes the place of the end of a long stem. */
export function fitName(stem: string, suffix: string): string {
  const room = LONGEST_NAME - suffix.length;
  if (stem !== "" && encoder.encode(stem).length <= room) return stem + suffix;
  const { read } = encoder.encodeInto(stem, new Uint8Array(room - HASH_LENGTH - 1));
  return `${stem.slice(0, read)}$${digest(stem).slice(0, HASH_LENGTH)}${suffix}`;
}

/** The table of the versions that had not ended when they were written. */
export function currentTableOf({ kind, name }: Owner): QualifiedName {
  return ["skerry", fitName(name, `$${PLURAL[kind]}`)];
}

/** The table of the versions that have ended, in valid time or in transaction time. */
export function historyTableOf({ kind, name }: Owner): QualifiedName {
  return ["skerry", fitName(name, `$${kind}_history`)];
}

export function quoteTables(owner: Owner): Record<"current" | "history", string> {
  return {
    current: quoteQualified(currentTableOf(owner)),
    history: quoteQualified(historyTableOf(owner)),
  };
}

export function findColumnForm(declared: ValueType): string {
  const type = withoutNull(declared);
  if (type.kind === "Vector") return `vector${type.dimensions}`;
  if (type.kind !== "List") return type.kind === "Time" ? "value" : type.kind.toLowerCase();
  const { kind } = withoutNull(type.element);
  return /^(Boolean|Integer|String|Uuid)$/.test(kind) ? `${kind.toLowerCase()}s` : "value";
}

export function nameColumn({ property, form }: Column): string {
  return fitName(property, `_${form}`);
}

/** The name under which `skerry.declaration` and `skerry.layout` keep an owner. */
export function recordNameOf({ kind, name }: Owner): string {
  return kind === "vertex" ? `(${name})` : `[${name}]`;
}

/** An index is named by its definition, so a changed declaration makes a new one. */
export function nameIndex(owner: string, columns: readonly string[], definition: string): string {
  const stem = `${owner}_${columns.join("_")}`.replace(/\W/g, "").slice(0, 40).toLowerCase();
  return `${stem}_${digest(definition).slice(0, HASH_LENGTH)}`;
}
