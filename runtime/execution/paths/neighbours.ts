/** Fetches the ways on from many vertices at once, and asks about none of them twice. */

import type { BackendStep, PlanBody, Register } from "../../bundle/format.ts";
import type { Hop } from "../../bundle/path_steps.ts";
import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { EdgeValue, VertexValue } from "../../values/value.ts";
import { extended, type Loader } from "../operators/operator.ts";

export interface Arc {
  readonly edge: EdgeValue;
  readonly next: VertexValue;
}

/** Vertices whose ways on are wanted, for the row with this frame. */
export interface Request {
  readonly frame: Registers;
  readonly vertices: Iterable<VertexValue>;
}

export interface Neighbours {
  fetch(requests: readonly Request[]): Promise<void>;
  /** By the id of a vertex that has been fetched. */
  arcsFor(frame: Registers): ReadonlyMap<string, readonly Arc[]>;
  /** The same, with only the ways to these ids, or only `one` of them, if the database can pick those. */
  readonly leadingTo: ((ids: readonly string[], one: boolean) => Neighbours) | undefined;
}

export function loadNeighbours(
  { cursor, hop, edge, next, shared, probe }: Hop<Register, PlanBody, BackendStep>,
  loader: Loader,
): (call: Call) => Neighbours {
  const run = loader.steps(hop);
  const inputs = probe ? [cursor, probe.among, probe.one] : [cursor];
  return function neighbours(
    call: Call,
    ids: readonly string[] | null = null,
    one = false,
  ): Neighbours {
    const byFrame = new Map<Registers | undefined, Map<string, Arc[]>>();
    function arcsFor(frame: Registers): Map<string, Arc[]> {
      const owner = shared ? undefined : frame;
      if (!byFrame.has(owner)) byFrame.set(owner, new Map());
      return present(byFrame.get(owner));
    }

    async function fetch(requests: readonly Request[]): Promise<void> {
      const [frames, lists]: [Registers[], Arc[][]] = [[], []];
      for (const { frame, vertices } of requests) {
        const known = arcsFor(frame);
        for (const vertex of vertices) {
          if (call.pacer.spend(1)) await call.pacer.pause();
          if (known.has(vertex.id)) continue;
          const list: Arc[] = [];
          known.set(vertex.id, list);
          lists.push(list);
          frames.push(extended(frame, inputs, [vertex, ids, one]));
        }
      }
      if (frames.length === 0) return;
      await call.pacer.forEach(await run(frames, call), (rows, i) => {
        for (const row of rows) {
          lists[i]?.push({ edge: row[edge] as EdgeValue, next: row[next] as VertexValue });
        }
        return 1 + rows.length;
      });
    }
    return {
      fetch,
      arcsFor,
      leadingTo: probe && ((ids, one) => neighbours(call, ids, one)),
    };
  };
}
