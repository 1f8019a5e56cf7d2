/**
 * Each row of a write holds for a period of valid time, and a write does at each instant what the
 * rows of that instant ask for. These functions read a row's period, and split rows in time.
 */

import type { Register } from "../../bundle/format.ts";
import type { Portion } from "../../bundle/steps.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { Changes } from "../../storage/changes.ts";
import type { When } from "../../storage/store/store_changes.ts";
import { FOREVER, overlaps, type Period, splitPeriod } from "../../storage/store/timeline.ts";
import { wrongType } from "../../values/operands.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import { Element } from "../../values/value.ts";
import { type Row, spread } from "./operator.ts";

export function readWhen(portion: Portion<Register>, frame: Registers): When {
  const readEnd = (register: Register): Temporal.ZonedDateTime | null => {
    const end = frame[register] ?? null;
    return end === null || end instanceof Temporal.ZonedDateTime ? end : wrongType("DateTime", end);
  };
  return { from: readEnd(portion.from), to: readEnd(portion.to), dated: portion.dated };
}

/** Copies a row, and gives the copy another period. */
export function copyForPeriod(
  frame: Registers,
  portion: Portion<Register>,
  { from, to }: Period,
): Registers {
  const copy = frame.slice();
  copy[portion.from] = utcAt(from);
  copy[portion.to] = to === FOREVER ? null : utcAt(to);
  return copy;
}

/**
 * Brings a row's vertices and edges up to date with the writes so far. If another row has changed
 * one of them for only a part of this row's period, the row becomes several, in each of which
 * every element has one state.
 */
export function refreshRow(
  frame: Registers,
  portion: Portion<Register>,
  { stored }: Changes,
): Registers[] {
  if (stored === undefined) return [frame];
  const period = stored.period(readWhen(portion, frame));
  const outdated = frame.flatMap((value, register) => {
    if (!(value instanceof Element)) return [];
    const pieces = stored.piecesOf(value).filter((piece) => overlaps(piece, period));
    return pieces.some(({ element }) => element !== value) ? [{ value, register, pieces }] : [];
  });
  if (outdated.length === 0) return [frame];
  const parts = splitPeriod(period, outdated.flatMap(({ pieces }) => pieces));
  return parts.map((part) => {
    const copy = parts.length > 1 ? copyForPeriod(frame, portion, part) : frame;
    for (const { value, register, pieces } of outdated) {
      const piece = pieces.find((piece) => overlaps(piece, part));
      if (piece) copy[register] = stored.elementFor(value, piece);
    }
    return copy;
  });
}

export function refreshRows(rows: readonly Row[], portion: Portion<Register>, call: Call): Row[] {
  return spread(rows, rows.map(({ values }) => refreshRow(values, portion, present(call.changes))));
}
