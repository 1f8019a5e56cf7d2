/** Shortest paths: one fetch for each level, for all rows together. */

import { present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import { VertexValue } from "../../values/value.ts";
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
import { loadNeighbours, type Neighbours, type Request } from "./neighbours.ts";
import { periodIn, versionKey } from "./period.ts";
import { longestFor, reversed, type Route, routesTo, writeRoute } from "./routes.ts";
import { advanceAll, type Visit, Wave } from "./wave.ts";

type Shortest = StepOf<"shortest">;

/** What one row asks. */
interface Question {
  readonly frame: Registers;
  readonly start: VertexValue;
  readonly target: VertexValue | undefined;
  /** Whether a path was found, accepted or not. */
  connected: boolean;
  readonly rows: Registers[];
}

/** Makes rows of paths, and adds those that are accepted to their questions. */
type Offer = (paths: readonly (readonly [Question, Route])[]) => Promise<void>;

interface Pair {
  readonly question: Question;
  readonly waves: readonly [forward: Wave, backward: Wave];
}

/** Where a level is so many times the one before, a statement that may spare the next one pays. */
const STEEP_GROWTH = 6;

function* through(near: Visit, far: Visit, budget: Budget): Generator<Route, void> {
  for (const first of routesTo(near, budget)) {
    for (const { vertices, edges } of routesTo(far, budget).map(reversed)) {
      yield {
        vertices: first.vertices.concat(vertices.slice(1)),
        edges: first.edges.concat(edges),
      };
    }
  }
}

class Searches {
  constructor(
    readonly step: Shortest,
    readonly sides: readonly [forward: Neighbours, backward: Neighbours],
    readonly budget: Budget,
    readonly offer: Offer,
  ) {}

  /** Each level grows the side that has the smaller frontiers, until the two meet. */
  async fromBothEnds(questions: readonly Question[]): Promise<void> {
    const found: [Question, Route][] = [];
    let pairs = questions.map((question): Pair => {
      const wave = (end: VertexValue): Wave => new Wave(question.frame, end, { memory: 0 });
      return { question, waves: [wave(question.start), wave(present(question.target))] };
    });
    await this.#fetchFirstSteps(pairs);
    for (let length = 1; pairs.length > 0; length++) {
      pairs = pairs.filter(({ question }) => length <= longestFor(this.step, question.frame));
      const size = (side: 0 | 1): number =>
        pairs.reduce((sum, { waves }) => sum + waves[side].frontier.length, 0);
      const [side, other] = size(0) <= size(1) ? [0, 1] as const : [1, 0] as const;
      const apart = await this.#advanceThoseThatMeet(pairs, side, other);
      await advanceAll(apart.map(({ waves }) => waves[side]), this.sides[side], this.budget);
      const unfinished: Pair[] = [];
      for (const pair of pairs) {
        const { question, waves } = pair;
        const routes = waves[side].frontier.values().flatMap((own) => {
          const met = waves[other].visitTo(own.vertex.id);
          if (met === undefined) return [];
          return side === 0 ? through(own, met, this.budget) : through(met, own, this.budget);
        });
        const before = found.length;
        this.budget.call.pacer.charge(waves[side].frontier.length);
        await this.#listRoutes(question, this.step.all ? routes : routes.take(1), found);
        if (found.length === before && waves[side].frontier.length > 0) unfinished.push(pair);
      }
      pairs = unfinished;
    }
    await this.offer(found);
  }

  async #listRoutes(
    question: Question,
    routes: Iterable<Route>,
    found: [Question, Route][],
  ): Promise<void> {
    const { pacer } = this.budget.call;
    if (pacer.spend(1)) await pacer.pause();
    for (const route of routes) {
      found.push([question, route]);
      if (pacer.spend(route.vertices.length)) await pacer.pause();
    }
  }

  /** Nearly every search needs both, so they share a round trip where they can. */
  async #fetchFirstSteps(pairs: readonly Pair[]): Promise<void> {
    const [forward, backward] = this.sides;
    const requests = (side: 0 | 1): Request[] => pairs.map(({ waves }) => waves[side].request);
    if (forward === backward) return await forward.fetch([...requests(0), ...requests(1)]);
    if (!this.budget.call.overlaps) return;
    for (
      const outcome of await Promise.allSettled([
        forward.fetch(requests(0)),
        backward.fetch(requests(1)),
      ])
    ) {
      if (outcome.status === "rejected") throw outcome.reason;
    }
  }

  /** The last level is the largest by far, and only its edges to the other side matter. */
  async #advanceThoseThatMeet(
    pairs: readonly Pair[],
    side: 0 | 1,
    other: 0 | 1,
  ): Promise<readonly Pair[]> {
    const { leadingTo } = this.sides[side];
    if (!leadingTo || !pairs.some(({ waves }) => waves[side].growth >= STEEP_GROWTH)) return pairs;
    const goals = new Set(
      pairs.flatMap(({ waves }) => waves[other].frontier.map(({ vertex }) => vertex.id)),
    );
    const probe = leadingTo([...goals], pairs.length === 1 && !this.step.all);
    await probe.fetch(pairs.map(({ waves }) => waves[side].request));
    const apart: Pair[] = [];
    for (const pair of pairs) {
      const { question, waves } = pair;
      const arcs = probe.arcsFor(question.frame);
      const meets = waves[side].frontier.some(({ vertex }) =>
        arcs.get(vertex.id)?.some(({ next }) => waves[other].visitTo(next.id))
      );
      const { pacer } = this.budget.call;
      if (meets) await pacer.run(waves[side].advance(arcs, this.budget));
      else apart.push(pair);
      if (pacer.spend(1 + waves[side].frontier.length)) await pacer.pause();
    }
    return apart;
  }

  /** With infinite `memory` it tries every path, shorter ones first, until one is accepted. */
  async fromStart(questions: readonly Question[], memory: number): Promise<void> {
    const { min, period, all, undirected } = this.step;
    const keyOf = period ? versionKey : ({ id }: VertexValue): string => id;
    const { pacer } = this.budget.call;
    const tries = memory === Infinity;
    const found: [Question, Route][] = [];
    let open = questions.map((question) => ({
      question,
      goal: question.target && keyOf(question.target),
      settled: new Set<string>(
        memory === 0 && min > 0 && undirected ? [keyOf(question.start)] : [],
      ),
      wave: new Wave(question.frame, question.start, {
        memory,
        returns: min > 0 && !undirected,
        period: period && periodIn(question.frame, period),
      }),
    }));
    for (let depth = 0; open.length > 0; depth++) {
      for (const { question, goal, settled, wave } of depth < min ? [] : open) {
        const ends = Map.groupBy(wave.frontier, ({ vertex }) => keyOf(vertex));
        if (pacer.spend(1 + wave.frontier.length)) await pacer.pause();
        for (const [key, visits] of ends) {
          if ((goal ?? key) !== key || settled.has(key)) continue;
          const routes = visits.values().flatMap((visit) => routesTo(visit, this.budget));
          await this.#listRoutes(question, all || tries ? routes : routes.take(1), found);
          if (!tries) settled.add(key);
        }
      }
      if (tries) await this.offer(found.splice(0));
      open = open.filter(({ question, goal, settled, wave }) =>
        wave.frontier.length > 0 && depth < longestFor(this.step, question.frame) &&
        !(tries ? question.rows.length > 0 : goal && settled.has(goal))
      );

      await advanceAll(open.map(({ wave }) => wave), this.sides[0], this.budget);
    }
    await this.offer(found);
  }

  async answer(questions: readonly Question[]): Promise<void> {
    const { min, period, undirected, all } = this.step;
    const isCycle = ({ start, target }: Question): boolean => (target ?? start).id === start.id;
    const meets = (question: Question): boolean => min <= 1 && !period && !isCycle(question);
    const others = questions.filter((question) => !meets(question));
    await this.fromBothEnds(questions.filter(meets));
    if (min === 1 && undirected) {
      // Only a search that remembers its first edge can tell a cycle from a step back.
      const home = (question: Question): Question =>
        question.target ? question : { ...question, target: question.start };
      await this.fromStart(others.filter(({ start, target }) => target?.id !== start.id), 0);
      await this.fromStart(others.filter(isCycle).map(home), 1);
    } else await this.fromStart(others, min > 1 ? min : 0);

    const refused = questions.filter(({ connected, rows }) => connected && rows.length === 0);
    await this.fromStart(refused, Infinity);
    if (!all) { for (const { rows } of refused) rows.length = Math.min(rows.length, 1); }
  }
}

/** The same paths, with all that `detail` fetches of their vertices and edges. */
async function detailed(
  paths: readonly (readonly [Question, Route])[],
  detail: Neighbours,
  { pacer }: Call,
): Promise<[Question, Route][]> {
  const requests: Request[] = [];
  await pacer.forEach(paths, ([{ frame }, { vertices }]) => {
    requests.push({ frame, vertices: vertices.slice(0, -1) });
    return vertices.length;
  });
  await detail.fetch(requests);
  const results: [Question, Route][] = [];
  await pacer.forEach(paths, ([question, { vertices, edges }]) => {
    const known = detail.arcsFor(question.frame);
    const arcs = edges.map(({ id }, i) =>
      present(known.get(present(vertices[i]).id)?.find(({ edge }) => edge.id === id))
    );
    results.push([question, {
      vertices: [question.start, ...arcs.map(({ next }) => next)],
      edges: arcs.map(({ edge }) => edge),
    }]);
    return vertices.length;
  });
  return results;
}

export function shortest(step: Shortest, loader: Loader): Operator {
  const [forward, backward, detail] = [step.forward, step.backward, step.detail].map((hop) =>
    hop && loadNeighbours(hop, loader)
  );
  const accept = loader.steps(step.accept);

  function questionIn(frame: Registers): Question | undefined {
    const [start, target] = [
      frame[step.from],
      step.target === undefined ? undefined : frame[step.target],
    ];
    if (
      !(start instanceof VertexValue) || !(target === undefined || target instanceof VertexValue)
    ) return undefined;
    return { frame, start, target, connected: false, rows: [] };
  }

  function offering(call: Call): Offer {
    const details = detail?.(call);
    return async (given) => {
      if (given.length === 0) return;
      const paths = details ? await detailed(given, details, call) : given;
      const frames: Registers[] = [];
      await call.pacer.forEach(paths, ([question, route]) => {
        question.connected = true;
        const frame = extended(question.frame, [step.to], route.vertices.slice(-1));
        writeRoute(frame, step.trail, step.backwards ? reversed(route) : route);
        frames.push(frame);
        return route.vertices.length;
      });
      await call.pacer.forEach(
        await accept(frames, call),
        (rows, i) => void paths[i]?.[0].rows.push(...rows),
      );
    };
  }

  return expanding(async function* (rows, call): AsyncGenerator<Row[]> {
    if (step.min > (step.max ?? Infinity)) return;
    const questions = framesOf(rows).map(questionIn);
    const ahead = present(forward)(call);
    await new Searches(step, [ahead, backward?.(call) ?? ahead], new Budget(call), offering(call))
      .answer(questions.filter((question) => question !== undefined));
    yield* spreadInBatches(rows, questions.map((question) => question?.rows ?? []), call);
  });
}
