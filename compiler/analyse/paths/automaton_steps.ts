/** The steps that follow an automaton through the graph. Both front ends build them here. */

import type { Value } from "../../../runtime/values/value.ts";
import type { Dfa } from "../../plan/automata/dfa.ts";
import { edgesOf } from "../../plan/automata/edge_labels.ts";
import type { Variable } from "../../plan/hir.ts";
import type { Branch, Step, Time } from "../../plan/nodes.ts";
import { ANY_EDGE, ANY_VERTEX, BOOLEAN, INTEGER, STRING, type Type } from "../../types/type.ts";

/** How a front end writes the little logic that is needed, as an `E`. */
export interface Writer<E> {
  readonly time: Time<Variable>;
  column(name: string, type: Type): Variable;
  use(column: Variable): E;
  constant(value: Value): E;
  call(name: string, type: Type, ...args: E[]): E;
}

/** Further columns that tell the rows of a search apart. */
export interface Carried<E> {
  readonly binds: readonly Variable[];
  /** Both append steps, and give the columns' values: at the start, and after each edge. */
  first(steps: Step<Variable, E>[], vertex: Variable): readonly Variable[];
  next(steps: Step<Variable, E>[], edge: Variable, vertex: Variable): readonly Variable[];
}

export interface Ways<E> {
  readonly step: Step<Variable, E>;
  readonly move: Variable;
  readonly edge: Variable;
  readonly next: Variable;
  readonly state: Variable;
}

/** In the steps, states count from 1, as SQL's arrays do, and 0 stands for none. */
export class Walk<E> {
  readonly vertex: Variable;
  readonly state: Variable;

  constructor(readonly dfa: Dfa, readonly writer: Writer<E>, vertex?: Variable) {
    this.vertex = vertex ?? writer.column("reached", ANY_VERTEX);
    this.state = writer.column("state", INTEGER);
  }

  /** A row for each vertex and state that `from` leads to, each once. */
  reach(from: Variable, carried?: Carried<E>): Step<Variable, E> {
    const { column, constant } = this.writer;
    const start = column("start", INTEGER);
    const ways = this.ways();
    const seed: Step<Variable, E>[] = [{ kind: "map", bind: start, value: constant(1n) }];
    const next = [ways.step];
    return {
      kind: "recurse",
      distinct: true,
      binds: [this.vertex, this.state, ...carried?.binds ?? []],
      seed: { steps: seed, columns: [from, start, ...carried?.first(seed, from) ?? []] },
      next: {
        steps: next,
        columns: [ways.next, ways.state, ...carried?.next(next, ways.edge, ways.next) ?? []],
      },
    };
  }

  /** A row for each edge by which the automaton can go on. */
  ways(): Ways<E> {
    const { column, use, constant, call, time } = this.writer;
    const columns = (): Omit<Ways<E>, "step"> => ({
      move: column("move", STRING),
      edge: column("edge", ANY_EDGE),
      next: column("next", ANY_VERTEX),
      state: column("state", INTEGER),
    });
    const labels = [...new Set(this.dfa.flatMap(({ transitions }) => [...transitions.keys()]))];
    const branches = (labels.length > 0 ? labels : [">"]).map((label): Branch<Variable, E> => {
      const { move, edge, next, state } = columns();
      const table = this.dfa.map(({ transitions }) => BigInt((transitions.get(label) ?? -1) + 1));
      return {
        steps: [
          {
            kind: "map",
            bind: state,
            value: call("element", INTEGER, constant(table), use(this.state)),
          },
          { kind: "filter", test: call("gt", BOOLEAN, use(state), constant(0n)) },
          {
            kind: "expand",
            from: this.vertex,
            edge,
            to: next,
            ...edgesOf(label),
            choices: [[]],
            time,
          },
          { kind: "map", bind: move, value: constant(label) },
        ],
        columns: [move, edge, next, state],
      };
    });
    const own = columns();
    return {
      ...own,
      step: { kind: "union", binds: [own.move, own.edge, own.next, own.state], branches },
    };
  }

  /** Keeps the rows whose path matches the whole expression. */
  accepted(): Step<Variable, E> {
    const { use, constant, call } = this.writer;
    const states = this.dfa.flatMap(({ accepting }, i) => accepting ? BigInt(i + 1) : []);
    return { kind: "filter", test: call("in", BOOLEAN, use(this.state), constant(states)) };
  }

  /** Binds `vertex` to each end of a matching path, once. */
  ends(from: Variable): Step<Variable, E> {
    const once = this.dfa.filter(({ accepting }) => accepting).length === 1;
    const distinct: Step<Variable, E>[] = once ? [] : [{ kind: "distinct", keys: [this.vertex] }];
    return {
      kind: "apply",
      optional: false,
      steps: [this.reach(from), this.accepted(), ...distinct],
    };
  }

  /** What a `resolve` step needs to know of the graph. `wanted` binds `end` to the vertex, or gives no row. */
  graph(
    from: Variable,
    wanted: readonly Step<Variable, E>[],
    carried?: Carried<E>,
  ): Omit<Ways<E>, "step" | "state"> & {
    readonly graph: Step<Variable, E>[];
    readonly vertex: Variable;
  } {
    const { step, move, edge, next } = this.ways();
    const graph: Step<Variable, E>[] = [
      this.reach(from, carried),
      { kind: "apply", optional: true, steps: [this.accepted(), ...wanted] },
      { kind: "apply", optional: true, steps: [step] },
    ];
    return { graph, vertex: this.vertex, move, edge, next };
  }
}
