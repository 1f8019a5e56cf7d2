/** Dispatches a nearest-neighbour search: on an index's candidates while that yields enough rows. */

import type { EmbeddingIsland } from "../../bundle/format.ts";
import { present } from "../../errors.ts";
import { blocking, extended, type Operator, type Row } from "../operators/operator.ts";
import { rowCount } from "../operators/sets.ts";
import type { Backend } from "./backend.ts";

/** An index finds the true nearest more surely if it is asked for more than are wanted. */
const [LEAST_CANDIDATES, CANDIDATES_PER_ROW] = [64, 4];
/** pgvector's limit on `hnsw.ef_search`. */
const MOST_CANDIDATES = 1000;

export const EMBEDDING: Backend<EmbeddingIsland> = {
  dispatch(island, loader, { catalog }): Operator {
    const exact = loader.operator(island.exact);
    if (island.index !== undefined && !catalog.hasIndex(island.index)) return exact;
    const indexed = loader.operator(island.indexed);
    return blocking(async (rows, call, seeds) => {
      const [only] = rows;
      if (only === undefined || rows.length > 1) return exact(rows, call, seeds);
      const count = (register: number | undefined, otherwise: number): number =>
        rowCount(register === undefined ? null : present(only.values[register]), otherwise);
      const limit = count(island.limit, Infinity);
      const first = Math.max(
        LEAST_CANDIDATES,
        CANDIDATES_PER_ROW * (count(island.skip, 0) + limit),
      );
      for (const candidates of first > MOST_CANDIDATES ? [] : new Set([first, MOST_CANDIDATES])) {
        const row: Row = {
          ...only,
          values: extended(only.values, [island.candidates], [BigInt(candidates)]),
        };
        const found = await indexed([row], call, seeds);
        if (found.length >= limit) return found;
      }
      return exact(rows, call, seeds);
    });
  },
};
