/** Variable-length patterns in the runtime: a level at a time, for all rows together. */

import { present } from "../../errors.ts";
import type { Call } from "../../interpreter/context.ts";
import { VertexValue } from "../../values/value.ts";
import { expandLists, joinBatches } from "../operators/batches.ts";
import { Budget } from "../operators/budget.ts";
import {
  expanding,
  extended,
  type Loader,
  type Operator,
  type Row,
  type StepOf,
} from "../operators/operator.ts";
import { loadNeighbours } from "./neighbours.ts";
import { listsPath, longestFor, reversed, routesTo, writeRoute } from "./routes.ts";
import { advanceAll, type Visit, Wave } from "./wave.ts";

interface Search {
  readonly row: Row;
  readonly wave: Wave;
  /** Set if it only asks whether a cycle leads back to this vertex. */
  readonly home?: string;
}

/** Rows that are read as they are found leave in batches of this size. */
const BATCH = 1000;

export function traverse(step: StepOf<"traverse">, loader: Loader): Operator {
  const { min, max = Infinity, endsOnly, undirected, trail } = step;
  const neighboursFor = loadNeighbours(step, loader);

  function searchesFor(row: Row): Search[] {
    const start = row.values[step.from];
    if (!(start instanceof VertexValue)) return [];
    const wave = (memory: number, returns = false): Wave =>
      new Wave(row.values, start, { memory, returns });
    if (!endsOnly || min > 1) return [{ row, wave: wave(endsOnly ? min : Infinity) }];
    if (min === 0 || !undirected) return [{ row, wave: wave(0, min === 1) }];
    return [{ row, wave: wave(0) }, { row, wave: wave(1), home: start.id }];
  }

  /** What each level finds. */
  async function* levels(
    rows: readonly Row[],
    call: Call,
    budget: Budget,
  ): AsyncGenerator<[Row, readonly Visit[]]> {
    const neighbours = neighboursFor(call);
    let searches = rows.flatMap(searchesFor);
    for (let depth = 0; searches.length > 0 && min <= max; depth++) {
      for (const { row, wave, home } of depth < min ? [] : searches) {
        const found = wave.frontier.filter(({ vertex }) =>
          home === undefined || vertex.id === home
        );
        if (call.pacer.spend(1 + wave.frontier.length)) await call.pacer.pause();
        if (found.length === 0) continue;
        if (home !== undefined) wave.frontier = [];
        yield [row, found];
      }
      searches = searches.filter(({ row }) => depth < longestFor(step, row.values));
      await advanceAll(searches.map(({ wave }) => wave), neighbours, budget);
      searches = searches.filter(({ wave }) => wave.frontier.length > 0);
    }
  }

  function resultOf({ origin, values: frame }: Row, visit: Visit, budget: Budget): Row {
    const values = extended(frame, [step.to], [visit.vertex]);
    if (listsPath(trail)) {
      const route = present(routesTo(visit, budget).find(() => true));
      writeRoute(values, trail, step.backwards ? reversed(route) : route);
    } else if (trail.length !== undefined) values[trail.length] = BigInt(visit.depth);
    return { origin, values };
  }

  async function* search(rows: readonly Row[], call: Call): AsyncGenerator<Row[]> {
    const budget = new Budget(call);
    // No row is made before the search is known to fit its budget.
    const found = Map.groupBy(await Array.fromAsync(levels(rows, call, budget)), ([row]) => row);
    const inOrder = rows.flatMap((row) => found.get(row) ?? []);
    yield* expandLists(
      inOrder.map(([, visits]) => visits),
      (visit, i) => resultOf(present(inOrder[i])[0], visit, budget),
      call,
    );
  }

  const operator = expanding(search);
  operator.flow = async function* (input, call): AsyncGenerator<Row[]> {
    for await (const rows of input) {
      const budget = new Budget(call);
      // Rows may be in an order that must be kept, so only a single one is answered level by level.
      if (rows.length > 1) yield* joinBatches(search(rows, call), call, BATCH);
      else {
        for await (const [row, visits] of levels(rows, call, budget)) {
          for (let at = 0; at < visits.length; at += BATCH) {
            yield visits.slice(at, at + BATCH).map((visit) => resultOf(row, visit, budget));
            if (call.pacer.spend(BATCH)) await call.pacer.pause();
          }
        }
      }
    }
  };
  return operator;
}
