/** Text that is put together from a source, and remembers where each part came from. */

import type { Span } from "../diagnostics/diagnostic.ts";

/** Replaces a span of a text. An empty span inserts. */
export interface Edit extends Span {
  readonly text: string;
}

/** Edits must not overlap. Insertions at one offset keep their order. */
export function applyEdits(text: string, edits: readonly Edit[]): string {
  const edited = new EditedText(text);
  edited.copy({ start: 0, end: text.length }, edits);
  return edited.text;
}

export class EditedText {
  text = "";
  readonly #parts: { offset: number; origin: Span; isCopy: boolean }[] = [];

  constructor(readonly source: string) {}

  /** Appends text that stands for a span of the source, and gives the span that it now has. */
  write(text: string, origin: Span, isCopy = false): Span {
    const start = this.text.length;
    this.#parts.push({ offset: start, origin, isCopy });
    this.text += text;
    return { start, end: this.text.length };
  }

  /** Appends a span of the source, with those of the edits that lie within it. Gives where each edit went. */
  copy<E extends Edit>({ start, end }: Span, edits: readonly E[] = []): Map<E, Span> {
    const placed = new Map<E, Span>();
    let copied = start;
    const copyUpTo = (offset: number): unknown =>
      this.write(this.source.slice(copied, offset), { start: copied, end: offset }, true);
    for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      if (edit.start < start || edit.end > end) continue;
      copyUpTo(edit.start);
      placed.set(edit, this.write(edit.text, edit));
      copied = edit.end;
    }
    copyUpTo(end);
    return placed;
  }

  /** Gives the span of the source that a span of this text came from. */
  findOrigin(span: Span): Span {
    const start = this.#findOriginAt(span.start).start;
    return {
      start,
      end: Math.max(start, this.#findOriginAt(Math.max(span.start, span.end - 1)).end),
    };
  }

  #findOriginAt(at: number): Span {
    const part = this.#parts.findLast(({ offset }) => offset <= at);
    if (!part?.isCopy) return { start: part?.origin.start ?? 0, end: part?.origin.end ?? 0 };
    const start = Math.min(part.origin.start + at - part.offset, part.origin.end);
    return { start, end: Math.min(start + 1, part.origin.end) };
  }
}
