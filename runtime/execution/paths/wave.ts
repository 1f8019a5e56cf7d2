/**
 * A breadth-first search from one vertex. It keeps paths apart for their first `memory` edges, and
 * from there on visits each vertex once for each such beginning. That is exact: a shortest way on
 * repeats no vertex, so it only has to avoid the edges of its beginning.
 */

import type { Registers } from "../../interpreter/context.ts";
import type { Task } from "../../limits/pacer.ts";
import type { Period } from "../../storage/store/timeline.ts";
import type { EdgeValue, VertexValue } from "../../values/value.ts";
import type { Budget } from "../operators/budget.ts";
import type { Arc, Neighbours, Request } from "./neighbours.ts";
import { narrowed, versionKey } from "./period.ts";

/** An edge by which a visit was reached. `other` is a further one, just as short. */
export interface Way {
  readonly edge: EdgeValue;
  readonly from: Visit;
  other: Way | undefined;
}

export interface Visit {
  readonly vertex: VertexValue;
  readonly depth: number;
  readonly way: Way | undefined;
  readonly period: Period | undefined;
  /** Shared by the visits that have one beginning; unset within the first `memory` edges. */
  readonly branch: Branch | undefined;
}

interface Branch {
  readonly beginning: Way | undefined;
  readonly seen: Map<string, Visit>;
}

export interface WaveOptions {
  readonly memory: number;
  /** Whether a cycle may lead to the start again. Only a directed search can tell one. */
  readonly returns?: boolean;
  readonly period?: Period | undefined;
}

function uses(way: Way | undefined, { id }: EdgeValue): boolean {
  for (; way; way = way.from.way) if (way.edge.id === id) return true;
  return false;
}

function keyOf(vertex: VertexValue, period: Period | undefined): string {
  return period ? `${versionKey(vertex)} ${period.from} ${period.to}` : vertex.id;
}

export class Wave {
  depth = 0;
  /** The size of the frontier, over that of the one before. */
  growth = 1;
  frontier: readonly Visit[];
  readonly #memory: number;

  constructor(readonly frame: Registers, start: VertexValue, options: WaveOptions) {
    this.#memory = options.memory;
    this.frontier = [this.#visit(start, undefined, options.period, undefined)];
    if (options.returns) this.frontier[0]?.branch?.seen.clear();
  }

  get request(): Request {
    return { frame: this.frame, vertices: this.frontier.map(({ vertex }) => vertex) };
  }

  /** For a wave without memory or period. */
  visitTo(id: string): Visit | undefined {
    return this.frontier[0]?.branch?.seen.get(id);
  }

  *advance(arcs: ReadonlyMap<string, readonly Arc[]>, budget: Budget): Task<void> {
    const reached: Visit[] = [];
    this.depth++;
    for (const from of this.frontier) {
      const { branch } = from;
      const ways = arcs.get(from.vertex.id) ?? [];
      const reachedBefore = reached.length;
      if (this.#memory > 0) budget.spend(branch ? 1 : ways.length);
      for (const { edge, next } of ways) {
        const period = from.period && narrowed(from.period, edge, next);
        if ((from.period && !period) || uses(branch ? branch.beginning : from.way, edge)) continue;
        const known = branch?.seen.get(keyOf(next, period));
        if (known === undefined) {
          reached.push(this.#visit(next, { edge, from, other: undefined }, period, branch));
        } else if (known.depth === this.depth && known.way) {
          known.way.other = { edge, from, other: known.way.other };
        }
      }
      budget.hold(reached.length - reachedBefore);
      // Each way is checked against the edges that the path has already used.
      yield 1 + ways.length * Math.min(this.depth, this.#memory + 1);
    }
    this.growth = reached.length / this.frontier.length;
    this.frontier = reached;
  }

  #visit(
    vertex: VertexValue,
    way: Way | undefined,
    period: Period | undefined,
    branch: Branch | undefined,
  ): Visit {
    if (this.depth === this.#memory) branch = { beginning: way, seen: new Map() };
    const visit = { vertex, depth: this.depth, way, period, branch };
    branch?.seen.set(keyOf(vertex, period), visit);
    return visit;
  }
}

/** Takes all the waves one level further, with one fetch. */
export async function advanceAll(
  waves: readonly Wave[],
  neighbours: Neighbours,
  budget: Budget,
): Promise<void> {
  await neighbours.fetch(
    waves.map(({ request }) => request),
  );
  await budget.call.pacer.run(function* (): Task<void> {
    for (const wave of waves) yield* wave.advance(neighbours.arcsFor(wave.frame), budget);
  }());
}
