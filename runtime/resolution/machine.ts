/** A resolution query as a state machine, which is plain data, and its runner over any graph. */

import { present } from "../errors.ts";
import { type Answer, Several, type Trail, trailsOf } from "./answer.ts";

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
  /**
   * The vertex's strongly connected component. A path that enters one can meet none of its earlier
   * vertices again, so an answer from there can be used for every such path.
   */
  component?(vertex: V): unknown;
  /** Whether only the ends of the answers matter. If not, only an empty answer is used again. */
  readonly endsOnly?: boolean;
}

/** The machine, standing in one state at the end of one path. */
interface Visit<V> {
  readonly trail: Trail<V>;
  readonly operations: readonly Operation[];
  readonly answers: (Answer<V> | undefined)[];
  /** Where its answer is kept, if it does not depend on the path. */
  readonly memo: Map<V, Answer<V>> | undefined;
}

/** An assignment that is being worked out. */
interface Task<V> {
  readonly visit: Visit<V>;
  readonly position: number;
  readonly caller: Task<V> | undefined;
  /** How many of its operands or successors it has taken, and their answers that are not empty. */
  taken: number;
  gathered: Answer<V>[] | undefined;
  successors: readonly V[] | undefined;
}

/** One search. It keeps its own stack, so it can pause, and a path is bounded by memory alone. */
export class Run<V> {
  /** How many visits it has made that another path may make again. */
  steps = 0;
  #task: Task<V> | undefined;
  #answer: Answer<V> = null;
  readonly #onPath = new Set<V>();
  readonly #memos: Map<V, Answer<V>>[] = [];
  readonly #key = (end: V): unknown => this.search.key?.(end);

  constructor(readonly machine: Machine, readonly search: Search<V>, start: V) {
    this.#enter({ end: start, from: undefined, label: "", position: 0 }, 0, undefined);
  }

  /** Gives the paths that answer the query, preferred ones first, unless `turns` are too few. */
  proceed(turns: number): readonly Trail<V>[] | undefined {
    for (let task = this.#task; task; task = this.#task) {
      if (turns-- === 0) return undefined;
      const answer = this.#advance(task);
      if (answer === undefined) continue;
      const { visit, position, caller } = task;
      if (position < visit.operations.length - 1) visit.answers[position] = answer;
      else {
        this.#onPath.delete(visit.trail.end);
        if (answer === null || this.search.endsOnly) visit.memo?.set(visit.trail.end, answer);
      }
      if (caller) this.#gather(caller, answer);
      else this.#answer = answer;
      this.#task = caller;
    }
    return trailsOf(this.#answer, this.#key);
  }

  #enter(trail: Trail<V>, state: number, memo: Visit<V>["memo"]): void {
    const operations = present(this.machine[state]);
    if (memo === undefined || !this.search.endsOnly) this.steps++;
    this.#onPath.add(trail.end);
    this.#begin({ trail, operations, answers: [], memo }, operations.length - 1);
  }

  #begin(visit: Visit<V>, position: number): void {
    this.#task = {
      visit,
      position,
      caller: this.#task,
      taken: 0,
      gathered: undefined,
      successors: undefined,
    };
  }

  #gather(task: Task<V>, answer: Answer<V>): void {
    if (answer !== null) (task.gathered ??= []).push(answer);
  }

  /** An answer that stands in two places is worked out first, or reading would go through it twice. */
  #reuse(task: Task<V>, answer: Answer<V>): void {
    trailsOf(answer, this.#key);
    this.#gather(task, answer);
  }

  /** Gives the task's answer, or else begins a task for the next thing that it needs. */
  #advance(task: Task<V>): Answer<V> | undefined {
    const { visit } = task;
    const operation = present(visit.operations[task.position]);
    if (operation.kind === "resolve") {
      return this.search.wanted(visit.trail.end) ? visit.trail : null;
    }
    if (operation.kind === "subenv") {
      if (this.#follow(task, operation.label, operation.state)) return undefined;
    } else {
      while (task.taken < operation.of.length && !(operation.kind === "else" && task.gathered)) {
        const operand = present(operation.of[task.taken++]);
        const known = visit.answers[operand];
        if (known === undefined) return void this.#begin(visit, operand);
        this.#reuse(task, known);
      }
    }
    const { gathered } = task;
    if (gathered === undefined || gathered.length === 1) return gathered?.[0] ?? null;
    return new Several(gathered, operation.kind === "shadow");
  }

  /** Enters the next successor whose answer is not known, if there is one. */
  #follow(task: Task<V>, label: string, state: number): boolean {
    const { search } = this;
    const from = task.visit.trail;
    const successors = task.successors ??= search.successors(from.end, label);
    while (task.taken < successors.length) {
      const position = task.taken++;
      const end = present(successors[position]);
      if (this.#onPath.has(end)) continue;
      const leaves = search.component && search.component(end) !== search.component(from.end);
      const memo = leaves ? this.#memos[state] ??= new Map() : undefined;
      const known = memo?.get(end);
      if (known !== undefined) this.#reuse(task, known);
      else return (this.#enter({ end, from, label, position }, state, memo), true);
    }
    return false;
  }
}

export function runMachine<V>(machine: Machine, search: Search<V>, start: V): readonly Trail<V>[] {
  return present(new Run(machine, search, start).proceed(Infinity));
}
