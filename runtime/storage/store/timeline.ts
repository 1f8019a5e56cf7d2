/** One version of a stored vertex or edge, and the pieces into which a call's writes cut it. */

import { present } from "../../errors.ts";
import { encodeValue } from "../../values/stored.ts";
import { utcAt } from "../../values/temporal/moment.ts";
import {
  EdgeValue,
  type Element,
  type Struct,
  type Version,
  VertexValue,
} from "../../values/value.ts";

/** A period of valid time, in nanoseconds since 1970. It includes `from` and excludes `to`. */
export interface Period {
  readonly from: bigint;
  readonly to: bigint;
}

export const FOREVER = 1n << 80n;

export interface State {
  readonly labels: readonly string[];
  readonly properties: Struct;
}

/** A period in which an element does not change. */
export interface Piece extends Period, State {
  readonly deleted: boolean;
  /** The transaction time of its row in the store, or undefined if it has no row. */
  recorded: bigint | undefined;
  /** The object that stands for this piece in the rows of the query. It is made on first use. */
  element: Element | undefined;
}

export function overlaps(a: Period, b: Period): boolean {
  return a.from < b.to && b.from < a.to;
}

export function intersect(a: Period, b: Period): Period {
  return { from: a.from > b.from ? a.from : b.from, to: a.to < b.to ? a.to : b.to };
}

/** Cuts a period at each start and end of the others that lies inside it. */
export function splitPeriod(period: Period, others: readonly Period[]): Period[] {
  const cuts = new Set(others.flatMap(({ from, to }) => [from, to]));
  const starts = [...cuts].filter((cut) => period.from < cut && cut < period.to)
    .sort((a, b) => Number(a - b));
  return [period.from, ...starts].map((from, i) => ({ from, to: starts[i] ?? period.to }));
}

/** Finds the parts of a period that none of the others covers. */
export function findGaps(period: Period, others: readonly Period[]): Period[] {
  const gaps: Period[] = [];
  let reached = period.from;
  for (const { from, to } of others.toSorted((a, b) => Number(a.from - b.from))) {
    gaps.push(intersect(period, { from: reached, to: from }));
    if (to > reached) reached = to;
  }
  return [...gaps, { from: reached, to: period.to }].filter(({ from, to }) => from < to);
}

export function periodOf({ validFrom, validTo }: Version): Period {
  return { from: validFrom.epochNanoseconds, to: validTo?.epochNanoseconds ?? FOREVER };
}

export function versionFor({ from, to }: Period, recorded: bigint): Version {
  return {
    validFrom: utcAt(from),
    validTo: to === FOREVER ? null : utcAt(to),
    recordedFrom: utcAt(recorded),
    recordedTo: null,
  };
}

function isSameState(a: State, b: State): boolean {
  return a.properties.size === b.properties.size &&
    encodeValue(a.labels) === encodeValue(b.labels) &&
    a.properties.entries().every(([key, value]) =>
      encodeValue(value) === encodeValue(b.properties.get(key) ?? null)
    );
}

/** Adds a piece to a list, or extends the last one if both are unsent and hold the same. */
function appendPiece(pieces: Piece[], piece: Piece): void {
  const last = pieces.at(-1);
  if (piece.from >= piece.to) return;
  if (
    last !== undefined && last.recorded === undefined && piece.recorded === undefined &&
    last.deleted === piece.deleted && isSameState(last, piece)
  ) {
    pieces[pieces.length - 1] = { ...last, to: piece.to, element: last.element ?? piece.element };
  } else pieces.push(piece);
}

export class Timeline {
  /** The period of the version as it was read or created. */
  readonly period: Period;
  /** They cover that period exactly, in order of time. */
  pieces: Piece[];
  /** The stored rows that changes have replaced since the last flush. */
  readonly replaced: Piece[] = [];

  constructor(
    readonly element: Element,
    stored: boolean,
    /** The transaction time of the call's writes. */
    private readonly stamp: bigint,
  ) {
    const version = present(element.version);
    this.period = periodOf(version);
    this.pieces = [{
      ...this.period,
      labels: element instanceof VertexValue ? element.labels : [],
      properties: element.properties,
      deleted: false,
      recorded: stored ? version.recordedFrom.epochNanoseconds : undefined,
      element,
    }];
  }

  /** Gives the object that stands for a piece in the rows of the query. */
  elementFor(piece: Piece): Element {
    if (piece.element !== undefined) return piece.element;
    const original = this.element;
    const { id, properties } = original;
    piece.element = original instanceof EdgeValue
      ? new EdgeValue(id, original.type, original.source, original.target, properties)
      : new VertexValue(id, [], properties);
    this.#updateElement(piece);
    return piece.element;
  }

  /**
   * Changes the state during a period. An `edit` that gives undefined deletes, and one that gives
   * an equal state splits nothing. The changed part of a piece keeps that piece's object, so that
   * lists and paths that hold the object see the change.
   */
  change(period: Period, edit: (state: State) => State | undefined): void {
    const pieces: Piece[] = [];
    for (const piece of this.pieces) {
      const state = overlaps(piece, period) && !piece.deleted ? edit(piece) : piece;
      if (state === piece || (state !== undefined && isSameState(state, piece))) {
        if (piece.from === period.to) appendPiece(pieces, piece);
        else pieces.push(piece);
        continue;
      }
      if (piece.recorded !== undefined) this.replaced.push(piece);
      const { from, to } = intersect(piece, period);
      const unsent = { ...piece, recorded: undefined };
      appendPiece(pieces, { ...unsent, to: from, element: undefined });
      appendPiece(pieces, { ...unsent, ...state, from, to, deleted: state === undefined });
      appendPiece(pieces, { ...unsent, from: to, element: undefined });
    }
    this.pieces = pieces;
    for (const piece of pieces) if (overlaps(piece, period)) this.#updateElement(piece);
  }

  #updateElement(piece: Piece): void {
    const { element } = piece;
    if (element === undefined) return;
    element.deleted = piece.deleted;
    element.properties = piece.properties;
    if (element instanceof VertexValue) element.labels = piece.labels;
    // A deleted element goes on telling which version it was.
    if (piece.deleted && element.version) return;
    element.version = versionFor(piece, piece.recorded ?? this.stamp);
  }
}
