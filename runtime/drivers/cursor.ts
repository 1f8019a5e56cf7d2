/** Reads a statement's rows a batch at a time. It needs a transaction. */

import type { Statement } from "../bundle/statement.ts";
import type { Executor, Text, TextRow } from "./driver.ts";

/** Batches start small, for a reader that soon has enough, and double. */
const [FIRST_BATCH, LARGEST_BATCH] = [50, 3200];

/** Batches of wide rows stop growing, or shrink, so as to hold about this many characters. */
const BATCH_LENGTH = 8_000_000;

function countFittingRows(rows: readonly TextRow[]): number {
  let length = 1;
  for (const row of rows) for (const text of row) length += text?.length ?? 0;
  return Math.ceil(rows.length * BATCH_LENGTH / length);
}

let cursors = 0;

/** The cursor is closed on `plain`, which no signal keeps from doing so. */
export async function* browse(
  on: Executor,
  plain: Executor,
  { text, types }: Statement,
  params: readonly Text[],
  most: number,
): AsyncGenerator<readonly TextRow[]> {
  const name = `skerry_cursor_${++cursors}`;
  const command = (text: string): Statement => ({ name: "", text, types: [] });
  await on.run({ name: "", text: `DECLARE ${name} NO SCROLL CURSOR FOR ${text}`, types }, params);
  let failed = false;
  try {
    for (let size = Math.min(FIRST_BATCH, most);;) {
      failed = true;
      const rows = await on.run(command(`FETCH ${size} FROM ${name}`), []);
      failed = false;
      yield rows;
      if (rows.length < size) return;
      size = Math.min(2 * size, countFittingRows(rows), LARGEST_BATCH, most);
    }
  } finally {
    if (!failed) await plain.run(command(`CLOSE ${name}`), []);
  }
}

/** The same, for a query without parameters that no call's signal or limits govern. */
export function browseAll(connection: Executor, text: string): AsyncGenerator<readonly TextRow[]> {
  return browse(connection, connection, { name: "", text, types: [] }, [], Infinity);
}
