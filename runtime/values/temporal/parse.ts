/** Reads a temporal value of a given kind from text. */

import { QueryError } from "../../errors.ts";
import type { Duration } from "../duration.ts";
import type { TemporalValue } from "../value.ts";
import type { Moments } from "./moment.ts";
import { parseDuration } from "./parse_duration.ts";
import { parseMoment } from "./parse_moment.ts";

export interface TemporalValues extends Moments {
  readonly Duration: Duration;
}

export type TemporalKind = keyof TemporalValues;

/** A DateTime without a zone is in UTC, and a bare date reads as its midnight. */
export function parseTemporal<K extends TemporalKind>(
  kind: K,
  text: string,
): TemporalValues[K] | undefined;
export function parseTemporal(kind: TemporalKind, text: string): TemporalValue | undefined {
  try {
    return kind === "Duration" ? parseDuration(text) : parseMoment(kind, text);
  } catch (error) {
    if (error instanceof RangeError || error instanceof QueryError) return undefined;
    throw error;
  }
}
