/** What one call knows of one element through decision time, and how a change splits it. */

import { present } from "../errors.ts";
import { utcAt } from "../values/temporal/moment.ts";
import { type Element, type Struct, type Version, VertexValue } from "../values/value.ts";

/** In nanoseconds since 1970; closed on the left. */
export interface Period {
  readonly from: bigint;
  readonly to: bigint;
}

export const FOREVER = 1n << 80n;

export interface State {
  readonly labels: readonly string[];
  readonly properties: Struct;
}

export interface Piece extends Period, State {
  /** When its row was recorded; undefined until it has one. */
  readonly recorded: bigint | undefined;
}

function periodOf({ validFrom, validTo }: Version): Period {
  return { from: validFrom.epochNanoseconds, to: validTo?.epochNanoseconds ?? FOREVER };
}

function overlaps(a: Period, b: Period): boolean {
  return a.from < b.to && b.from < a.to;
}

export function versionFor({ from, to }: Period, recorded: bigint): Version {
  return {
    validFrom: utcAt(from),
    validTo: to === FOREVER ? null : utcAt(to),
    recordedFrom: utcAt(recorded),
    recordedTo: null,
  };
}

export class Timeline {
  /** In order of time, without overlaps. */
  pieces: Piece[] = [];
  /** Rows that changes have replaced since the last flush. */
  replaced: Piece[] = [];
  /** The objects that rows hold for this element: one for each version. */
  readonly #views: Element[] = [];

  get element(): Element {
    return present(this.#views[0]);
  }

  /** Takes note of a version, and gives the one object that stands for it. */
  see<E extends Element>(element: E, stored: boolean): E {
    const version = present(element.version);
    const period = periodOf(version);
    const known = this.#views.find((view) =>
      !view.deleted && view.version?.validFrom.epochNanoseconds === period.from
    );
    if (known !== undefined) return known as E;
    this.#views.push(element);
    if (!this.pieces.some((piece) => overlaps(piece, period))) {
      const labels = element instanceof VertexValue ? element.labels : [];
      const recorded = stored ? version.recordedFrom.epochNanoseconds : undefined;
      this.pieces.push({ ...period, labels, properties: element.properties, recorded });
      this.pieces.sort((a, b) => Number(a.from - b.from));
    }
    return element;
  }

  covers({ from, to }: Period): boolean {
    let reached = from;
    for (const piece of this.pieces) {
      if (piece.from <= reached && piece.to > reached) reached = piece.to;
    }
    return reached >= to;
  }

  /** Changes the state during a period. Undefined leaves a gap; the same state splits nothing. */
  change(period: Period, stamp: bigint, edit: (state: State) => State | undefined): void {
    this.pieces = this.pieces.flatMap((piece): Piece[] => {
      const state = overlaps(piece, period) ? edit(piece) : piece;
      if (state === piece) return [piece];
      if (piece.recorded !== undefined) this.replaced.push(piece);
      const from = period.from > piece.from ? period.from : piece.from;
      const to = period.to < piece.to ? period.to : piece.to;
      const parts = [{ ...piece, to: from }, ...state ? [{ ...state, from, to }] : [], {
        ...piece,
        from: to,
      }];
      return parts.filter((part) => part.from < part.to).map((part) => ({
        ...part,
        recorded: undefined,
      }));
    });
    for (const view of this.#views) {
      const seen = periodOf(present(view.version));
      if (view.deleted || !overlaps(seen, period)) continue;
      const at = period.from > seen.from ? period.from : seen.from;
      const piece = this.pieces.find(({ from, to }) => from <= at && at < to);
      view.deleted = piece === undefined;
      if (piece === undefined) continue;
      view.properties = piece.properties;
      view.version = versionFor(piece, piece.recorded ?? stamp);
      if (view instanceof VertexValue) view.labels = piece.labels;
    }
  }
}
