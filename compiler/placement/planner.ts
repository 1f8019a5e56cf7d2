/** What the functions of one query share while they are placed. */

import type { Island, Query } from "../../runtime/bundle/format.ts";
import type { IntegerMode } from "../../runtime/values/host.ts";
import type { Surroundings } from "../backends/backend.ts";
import { readsVersion } from "../backends/demand.ts";
import { hasLoop } from "../mir/cfg.ts";
import { allBlocks, hasSideEffects, type Mir, type MirStep } from "../mir/mir.ts";
import { IslandGraph } from "./island_graph.ts";
import { findWritten, type Written } from "./written_values.ts";

export interface PlacementOptions
  extends
    Pick<Surroundings, "schema" | "declared" | "addressed" | "subtyping" | "sql" | "isSubquery"> {
  readonly query: string;
  readonly integers: IntegerMode;
  readonly writesStore: boolean;
  /** With `"interpreter"`, PostgreSQL only fetches. */
  readonly placement: "auto" | "interpreter";
}

export const SEARCHES = new Set(["traverse", "shortest", "recurse"]);

export class Planner {
  /** Whether any pipeline reads through a cursor. */
  lazy = false;
  readonly graph: IslandGraph;
  /** The functions that are reached, in the order of their new numbers. */
  readonly reached: number[] = [0];
  readonly steps = new Set<MirStep["kind"]>();
  readonly writes: boolean;
  readonly versions: boolean;
  readonly written: Written;
  /** Whether it calls a volatile function of the database, which may change data. */
  readonly hasSideEffects: boolean;
  usesStore: boolean;
  /** Why PostgreSQL cannot make the query's changes in one statement, if it was offered that. */
  refusal: string | undefined;

  constructor(readonly mir: Mir, readonly options: PlacementOptions) {
    this.graph = new IslandGraph(mir.values);
    const blocks = mir.functions.flatMap(({ body }) => allBlocks(body));
    this.writes = blocks.some(({ terminator }) => terminator.kind === "write");
    this.written = findWritten(mir, options.declared);
    this.hasSideEffects = blocks.some(hasSideEffects);
    this.usesStore = options.writesStore;
    this.versions = this.writes ||
      blocks.some(({ statements }) =>
        statements.some(({ op }) => op.kind === "intrinsic" && readsVersion(op.name))
      );
  }

  numberOf(code: number): number {
    return this.reached.includes(code) ? this.reached.indexOf(code) : this.reached.push(code) - 1;
  }
}

export function accessOf(
  { writes, hasSideEffects, steps, lazy }: Planner,
  islands: readonly Island[],
  mir: Mir,
): Query["access"] {
  if (writes || hasSideEffects) return steps.has("merge") ? "merge" : "write";
  const statements =
    islands.filter((island) => island.backend === "postgres" && !island.needs).length;
  const repeats = lazy || !steps.isDisjointFrom(SEARCHES) ||
    mir.functions.some(({ body }) => hasLoop(body));
  return statements > 1 || (statements === 1 && repeats) ? "snapshot" : "single";
}
