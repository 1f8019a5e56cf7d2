/** Finished paths: reading them off a search, and writing them into a row. */

import type { Register } from "../../bundle/format.ts";
import type { Repetition, TrailColumns } from "../../bundle/path_steps.ts";
import type { Registers } from "../../interpreter/context.ts";
import type { EdgeValue, VertexValue } from "../../values/value.ts";
import type { Budget } from "../operators/budget.ts";
import type { Visit, Way } from "./wave.ts";

export interface Route {
  readonly vertices: VertexValue[];
  readonly edges: EdgeValue[];
}

/** Listing so many edges of a path counts as one step. */
const EDGES_PER_STEP = 16;

export function spendOn(length: number, budget: Budget): void {
  budget.spend(1 + length / EDGES_PER_STEP);
}

/** Each of the ways from the start of a wave to this visit. */
export function* routesTo(end: Visit, budget: Budget): Generator<Route, void> {
  const taken: Way[] = [];
  for (let way = end.way;;) {
    for (; way; way = way.from.way) taken.push(way);
    spendOn(taken.length, budget);
    yield {
      vertices: [end.vertex, ...taken.map(({ from }) => from.vertex)].reverse(),
      edges: taken.map(({ edge }) => edge).reverse(),
    };
    while (way === undefined && taken.length > 0) way = taken.pop()?.other;
    if (way === undefined) return;
  }
}

export function reversed({ vertices, edges }: Route): Route {
  return { vertices: vertices.toReversed(), edges: edges.toReversed() };
}

export function listsPath({ edges, edgeIds, vertices }: TrailColumns<Register>): boolean {
  return (edges ?? edgeIds ?? vertices) !== undefined;
}

export function writeRoute(frame: Registers, columns: TrailColumns<Register>, route: Route): void {
  const { vertices, edges } = route;
  if (columns.length !== undefined) frame[columns.length] = BigInt(edges.length);
  if (columns.edges !== undefined) frame[columns.edges] = edges;
  if (columns.edgeIds !== undefined) frame[columns.edgeIds] = edges.map(({ id }) => id);
  if (columns.vertices !== undefined) frame[columns.vertices] = vertices;
}

/** The length beyond which a row's search need not go. */
export function longestFor(
  { max = Infinity, cap }: Repetition<Register>,
  frame: Registers,
): number {
  const given = cap === undefined ? null : frame[cap];
  return typeof given === "bigint" ? Math.min(max, Number(given)) : max;
}
