/** Estimates how much work a value makes, in the units that the pacer counts. */

import { CHECK_INTERVAL } from "../limits/pacer.ts";
import { isList, type Value } from "./value.ts";

const OBJECT_WEIGHT = CHECK_INTERVAL / 4;

/** The units of work that it takes to go through a value once, without looking inside its items. */
export function weigh(value: Value): number {
  if (typeof value === "string") return 8 + (value.length >> 3);
  if (typeof value !== "object" || value === null) return 0;
  // What an object holds is not known without going through it, so even a short one counts for much.
  return OBJECT_WEIGHT + (isList(value) ? value.length : 0);
}

/** The units of work that it takes to decode a row that came from the database. */
export function weighRow(columns: readonly (string | null)[]): number {
  let weight = 1;
  for (const text of columns) weight += weigh(text);
  return weight;
}
