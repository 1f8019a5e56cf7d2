/**
 * Makes writers that merge an edge between the same two vertices take turns.
 *
 * No index keeps such edges apart, since `CREATE` may add any number of them. So a `MERGE` that
 * finds no edge locks a row of `skerry.claim` for the pair, and then looks again. A concurrent writer
 * has committed its edge by then. Under a snapshot that hides that edge, the claim is a write conflict.
 */

import { namedStatement } from "../../bundle/statement.ts";
import type { Executor } from "../../drivers/driver.ts";

/**
 * `skerry.write` locks its `keys` in a fixed order, so two batches do not deadlock.
 *
 * The first call claims the slots of the ends, as writing the edge will. Otherwise a writer could
 * hold the pair while it waits for a slot, whose holder then asks for the pair.
 */
const CLAIM = namedStatement(
  "skerry.claim",
  `SELECT skerry.write(jsonb_build_object('keys', (
  SELECT jsonb_agg(id || pg_backend_pid() % 16) FROM jsonb_array_elements_text($1::jsonb) AS id
))), skerry.write(jsonb_build_object('keys', $2::jsonb))`,
  ["jsonb", "jsonb"],
);

const RECORDED_LATER = namedStatement(
  "skerry.later_edges",
  `SELECT 1 FROM jsonb_array_elements($1::jsonb) AS pair, LATERAL (
  SELECT FROM skerry.edge
  WHERE source = (pair ->> 0)::uuid AND target = (pair ->> 1)::uuid
    AND recorded_to = 'infinity' AND recorded_from > skerry.stamp() LIMIT 1
) AS later LIMIT 1`,
  ["jsonb"],
);

/** The ids of two vertices, in either order. */
type Pair = readonly string[];

export class PairClaims {
  readonly #held = new Set<string>();

  constructor(private readonly executor: Executor) {}

  /** Gives false if the call held all these claims already. */
  async claim(pairs: readonly Pair[]): Promise<boolean> {
    const ends = new Set<string>();
    const keys: string[] = [];
    for (const pair of pairs) {
      const key = pair.toSorted().join(" ");
      if (this.#held.has(key)) continue;
      this.#held.add(key);
      keys.push(key);
      for (const id of pair) ends.add(id);
    }
    if (keys.length === 0) return false;
    await this.executor.run(CLAIM, [JSON.stringify([...ends]), JSON.stringify(keys)]);
    return true;
  }

  /** Whether an edge between any of the pairs was recorded after this transaction's time of recording. */
  async hasLaterEdge(pairs: readonly Pair[]): Promise<boolean> {
    if (pairs.length === 0) return false;
    const directed = pairs.flatMap((pair) => [pair, pair.toReversed()]);
    return (await this.executor.run(RECORDED_LATER, [JSON.stringify(directed)])).length > 0;
  }
}
