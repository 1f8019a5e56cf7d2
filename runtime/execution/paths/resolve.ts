/** `RESOLVE`: fetches the part of the graph that the expression can reach, then runs the machine. */

import { present } from "../../errors.ts";
import type { Registers } from "../../interpreter/context.ts";
import type { Task } from "../../limits/pacer.ts";
import type { Trail } from "../../resolution/answer.ts";
import { componentsFrom } from "../../resolution/components.ts";
import { Run } from "../../resolution/machine.ts";
import type { Period } from "../../storage/store/timeline.ts";
import { identityOf } from "../../values/compare.ts";
import { EdgeValue, Element, VertexValue } from "../../values/value.ts";
import { Budget } from "../operators/budget.ts";
import {
  expanding,
  extended,
  framesOf,
  type Loader,
  type Operator,
  type Row,
  spreadInBatches,
  type StepOf,
} from "../operators/operator.ts";
import { endsOf, narrowed, periodIn, versionKey } from "./period.ts";
import { type Route, spendOn, writeRoute } from "./routes.ts";

type Resolve = StepOf<"resolve">;

interface Scope {
  readonly vertex: VertexValue;
  /** The row that says it is wanted, if one does. */
  answer?: { readonly row: Registers; readonly key: string | undefined };
  readonly ways: Map<string, { readonly edges: EdgeValue[]; readonly ends: Scope[] }>;
}

/** The machine runs so long between two looks at the budget and the clock. */
const TURNS = 20_000;

/** By the id of the vertex. A vertex has rows for each state in which it is reached. */
function* scopesIn(step: Resolve, rows: readonly Registers[]): Task<Map<string, Scope>> {
  const scopes = new Map<string, Scope>();
  for (const row of rows) {
    yield 1;
    const vertex = row[step.vertex] as VertexValue;
    const scope: Scope = scopes.get(vertex.id) ?? { vertex, ways: new Map() };
    scopes.set(vertex.id, scope);
    if (row[step.end] === null) continue;
    scope.answer ??= {
      row,
      key: step.key === undefined ? undefined : identityOf(row[step.key] ?? null),
    };
  }
  const seen = new Set<string>();
  for (const row of rows) {
    yield 1;
    const [edge, move] = [row[step.edge], String(row[step.move])];
    const end = edge instanceof EdgeValue && scopes.get((row[step.next] as VertexValue).id);
    if (!end || seen.size === seen.add(`${move} ${edge.id}`).size) continue;
    const { ways } = present(scopes.get((row[step.vertex] as VertexValue).id));
    const way = ways.get(move) ?? { edges: [], ends: [] };
    ways.set(move, way);
    way.edges.push(edge);
    way.ends.push(end);
  }
  return scopes;
}

async function trailsIn(
  step: Resolve,
  rows: readonly Registers[],
  start: VertexValue,
  budget: Budget,
): Promise<readonly Trail<Scope>[]> {
  const { pacer } = budget.call;
  const first = (await pacer.run(scopesIn(step, rows))).get(start.id);
  if (first === undefined) return [];
  const components = componentsFrom(first, ({ ways }) => ways.values().flatMap(({ ends }) => ends));
  const run = new Run<Scope>(step.machine, {
    successors: ({ ways }, move) => ways.get(move)?.ends ?? [],
    wanted: ({ answer }) => answer !== undefined,
    key: ({ answer }) => answer?.key,
    component: (scope) => components.get(scope),
    endsOnly: step.trail === undefined,
  }, first);
  for (;;) {
    const before = run.steps;
    const trails = run.proceed(TURNS);
    budget.spend(run.steps - before);
    if (pacer.spend(trails ? 1 : TURNS)) await pacer.pause();
    if (trails) return trails;
  }
}

function routeOf(trail: Trail<Scope>): Route {
  const [vertices, edges]: [VertexValue[], EdgeValue[]] = [[trail.end.vertex], []];
  for (; trail.from; trail = trail.from) {
    vertices.push(trail.from.end.vertex);
    edges.push(present(trail.from.end.ways.get(trail.label)?.edges[trail.position]));
  }
  return { vertices: vertices.reverse(), edges: edges.reverse() };
}

/** Cuts the period wherever a version starts or ends, and gives the rows that hold in each piece. */
function* instantsOf(
  step: Resolve,
  rows: readonly Registers[],
  within: Period,
): Generator<[Period, Registers[]]> {
  const heldBy = (row: Registers, register: number): Period | undefined => {
    const element = row[register];
    return element instanceof Element ? narrowed(within, element) : undefined;
  };
  const periods = rows.map((row) => [heldBy(row, step.vertex), heldBy(row, step.edge)]);
  const cuts = [
    ...new Set(periods.flat().flatMap((period) => period ? [period.from, period.to] : [])),
  ]
    .sort((a, b) => Number(a - b));
  for (const [i, to] of cuts.slice(1).entries()) {
    const from = present(cuts[i]);
    const holds = (period?: Period): boolean =>
      period !== undefined && period.from <= from && to <= period.to;
    yield [
      { from, to },
      rows.flatMap((row, at) => {
        const [vertex, edge] = present(periods[at]);
        return holds(vertex) ? [holds(edge) ? row : extended(row, [step.edge], [null])] : [];
      }),
    ];
  }
}

async function answersFor(
  step: Resolve,
  frame: Registers,
  rows: readonly Registers[],
  budget: Budget,
): Promise<Registers[]> {
  const start = frame[step.from];
  if (!(start instanceof VertexValue)) return [];
  const { period, trail: columns } = step;
  const { pacer } = budget.call;
  const answers = new Map<string | number, { row: Registers; held: Period | undefined }>();
  const instants = period
    ? instantsOf(step, rows, periodIn(frame, period.within))
    : [[undefined, rows] as const];
  for (const [instant, holding] of instants) {
    if (instant) budget.spend(holding.length);
    for (const trail of await trailsIn(step, holding, start, budget)) {
      const route = columns && routeOf(trail);
      if (route) spendOn(route.edges.length, budget);
      if (pacer.spend(1 + (route?.edges.length ?? 0))) await pacer.pause();
      const key = route === undefined
        ? versionKey(trail.end.vertex)
        : instant
        ? [...route.vertices, ...route.edges].map(versionKey).join()
        : answers.size;
      const known = answers.get(key);
      const row = known?.row ?? present(trail.end.answer).row.slice();
      if (route && !known) writeRoute(row, columns, route);
      answers.set(key, {
        row,
        held: instant && { from: known?.held?.from ?? instant.from, to: instant.to },
      });
    }
  }
  return Array.from(
    answers.values(),
    ({ row, held }) =>
      period && held ? extended(row, [period.held.from, period.held.to], endsOf(held)) : row,
  );
}

export function resolve(step: Resolve, loader: Loader): Operator {
  const graph = loader.steps(step.graph);
  return expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    const frames = framesOf(rows);
    const results: Registers[][] = [];
    for (const [i, fetched] of (await graph(frames, call)).entries()) {
      results.push(await answersFor(step, present(frames[i]), fetched, new Budget(call)));
    }
    yield* spreadInBatches(rows, results, call);
  });
}
