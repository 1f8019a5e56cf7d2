/** A resolution query as a state machine, which is plain data, and its runner over any graph. */

import { present } from "../errors.ts";

/** One assignment of a state. `of` holds the positions of earlier ones. */
export type Operation =
  /** The current path, if its end is wanted. */
  | { readonly kind: "resolve" }
  /** Follows each edge with this label, and goes on in that state. */
  | { readonly kind: "subenv"; readonly label: string; readonly state: number }
  | { readonly kind: "merge"; readonly of: readonly number[] }
  /** The first answer, and the paths of the second that compete with none of the first. */
  | { readonly kind: "shadow"; readonly of: readonly [number, number] }
  /** The first answer unless it is empty. Only then is the second worked out. */
  | { readonly kind: "else"; readonly of: readonly [number, number] };

/** The assignments of each state; the last is the state's answer. State 0 is the start. */
export type Machine = readonly (readonly Operation[])[];

/** The graph that is searched, and what is sought in it. Vertices are compared by identity. */
export interface Search<V> {
  successors(vertex: V, label: string): readonly V[];
  wanted(vertex: V): boolean;
  /** Ends with the same key compete. Without keys, all do. */
  key?(vertex: V): unknown;
}

/** A path that visits no vertex twice, linked from its end back to its start. */
export interface Trail<V> {
  readonly end: V;
  /** The label of the last edge, and the path up to that edge. */
  readonly last: { readonly label: string; readonly from: Trail<V> } | undefined;
}

/** Nested, so that a union copies nothing. Only the outermost list may be empty. */
type Answer<V> = readonly (Trail<V> | Answer<V>)[];

/** The machine, standing in one state at the end of one path. */
interface Visit<V> {
  readonly trail: Trail<V>;
  readonly operations: readonly Operation[];
  readonly answers: (Answer<V> | undefined)[];
}

/** An assignment that is being worked out. */
interface Task<V> {
  readonly visit: Visit<V>;
  readonly position: number;
  /** The answers of its operands, or of the edges that it has followed, so far. */
  readonly gathered: Answer<V>[];
  successors: readonly V[] | undefined;
}

const NONE: Answer<never> = [];

function union<V>(answers: readonly Answer<V>[]): Answer<V> {
  const filled = answers.filter(({ length }) => length > 0);
  return filled.length > 1 ? filled : filled[0] ?? NONE;
}

function trailsOf<V>(answer: Answer<V>): Trail<V>[] {
  const trails: Trail<V>[] = [];
  const seen = new Set<Trail<V> | Answer<V>>();
  const pending: (Trail<V> | Answer<V>)[] = [answer];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    if (seen.has(next)) continue;
    seen.add(next);
    if ("end" in next) trails.push(next);
    else for (const part of next.toReversed()) pending.push(part);
  }
  return trails;
}

/** Keeps its own stack, so that the length of a path is bounded by memory alone. */
class Run<V> {
  readonly #tasks: Task<V>[] = [];
  readonly #onPath = new Set<V>();

  constructor(readonly machine: Machine, readonly search: Search<V>) {}

  from(start: V): Answer<V> {
    this.#enter({ end: start, last: undefined }, 0);
    for (;;) {
      const task = present(this.#tasks.at(-1));
      const answer = this.#advance(task);
      if (answer === undefined) continue;
      const { visit, position } = task;
      visit.answers[position] = answer;
      if (position === visit.operations.length - 1) this.#onPath.delete(visit.trail.end);
      this.#tasks.pop();
      const waiting = this.#tasks.at(-1);
      if (waiting === undefined) return answer;
      waiting.gathered.push(answer);
    }
  }

  #enter(trail: Trail<V>, state: number): void {
    const operations = present(this.machine[state]);
    this.#onPath.add(trail.end);
    this.#begin({ trail, operations, answers: [] }, operations.length - 1);
  }

  #begin(visit: Visit<V>, position: number): void {
    this.#tasks.push({ visit, position, gathered: [], successors: undefined });
  }

  /** Gives the task's answer, or else gathers, or begins a task for, the next thing it needs. */
  #advance(task: Task<V>): Answer<V> | undefined {
    const { visit, gathered } = task;
    const { trail } = visit;
    const operation = present(visit.operations[task.position]);
    if (operation.kind === "resolve") return this.search.wanted(trail.end) ? [trail] : NONE;

    if (operation.kind === "subenv") {
      const { label, state } = operation;
      task.successors ??= this.search.successors(trail.end, label);
      if (gathered.length === task.successors.length) return union(gathered);
      const end = present(task.successors[gathered.length]);
      if (this.#onPath.has(end)) gathered.push(NONE);
      else this.#enter({ end, last: { label, from: trail } }, state);
      return undefined;
    }

    const [near = NONE, far = NONE] = gathered;
    if (operation.kind === "else" && near.length > 0) return near;
    const operand = operation.of[gathered.length];
    if (operand === undefined) {
      return operation.kind === "shadow" ? this.#shadow(near, far) : union(gathered);
    }
    const known = visit.answers[operand];
    if (known === undefined) this.#begin(visit, operand);
    else gathered.push(known);
    return undefined;
  }

  #shadow(near: Answer<V>, far: Answer<V>): Answer<V> {
    if (near.length === 0) return far;
    const taken = new Set(trailsOf(near).map(({ end }) => this.search.key?.(end)));
    return union([near, trailsOf(far).filter(({ end }) => !taken.has(this.search.key?.(end)))]);
  }
}

/** The paths from `start` that answer the machine's query, preferred ones first. */
export function runMachine<V>(machine: Machine, search: Search<V>, start: V): readonly Trail<V>[] {
  return trailsOf(new Run(machine, search).from(start));
}
