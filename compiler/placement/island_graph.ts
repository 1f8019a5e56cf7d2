/** The islands of one query, with what each requires of the others and provides to them. */

import type { Island, PlanStep } from "../../runtime/bundle/format.ts";
import { present } from "../../runtime/errors.ts";
import type { IslandContent, Resume } from "../backends/backend.ts";
import { type Demand, merged, pathsOf } from "../backends/demand.ts";
import type { MirStep, ValueId, Values } from "../mir/mir.ts";

/** What `explain` shows of an island, beyond what the bundle holds. */
export interface IslandNote {
  /** The steps that it stands for. Later islands may take some of them over. */
  readonly steps: readonly (MirStep | Resume)[];
}

interface Node {
  readonly steps: IslandNote["steps"];
  readonly requires: Map<ValueId, Demand>;
  content?: IslandContent;
  demandOf?: (value: ValueId) => Demand | undefined;
}

export class IslandGraph {
  readonly #nodes: Node[] = [];
  readonly #providers = new Map<ValueId, number>();
  #current: Node | undefined;

  constructor(readonly values: Values) {}

  open(provides: readonly ValueId[], steps: IslandNote["steps"]): number {
    const island = this.#nodes.push({ requires: new Map(), steps }) - 1;
    for (const value of provides) this.provide(island, value);
    return island;
  }

  provide(island: number, value: ValueId): void {
    this.#providers.set(value, island);
  }

  /** Whatever is required while `build` runs is required by this island. */
  fill(
    island: number,
    build: () => IslandContent,
    demandOf: (value: ValueId) => Demand | undefined,
  ): void {
    const [outer, node] = [this.#current, present(this.#nodes[island])];
    this.#current = node;
    node.content = build();
    node.demandOf = demandOf;
    this.#current = outer;
  }

  require(value: ValueId, demand: Demand): void {
    const requires = this.#current?.requires;
    requires?.set(value, merged(requires.get(value) ?? demand, demand));
  }

  /** The steps of the runtime among these, with the islands of other backends between them. */
  stepsOf(steps: readonly PlanStep[]): PlanStep[] {
    return steps.flatMap((step) => {
      const content = step.kind === "island" ? this.#nodes[step.island]?.content : undefined;
      return content?.backend === "interpreter" ? content.steps : step;
    });
  }

  notes(): IslandNote[] {
    return this.#nodes.map(({ steps }) => ({ steps }));
  }

  islands(): Island[] {
    const paths = (value: ValueId, demand: Demand | undefined): string[] =>
      demand ? pathsOf(this.values.nameOf(value) || `%${value}`, demand) : [];
    return this.#nodes.map(({ requires, content, demandOf }, island) => {
      const foreign = [...requires].filter(([value]) =>
        (this.#providers.get(value) ?? island) !== island
      );

      return {
        ...present(content),
        requires: foreign.flatMap(([value, demand]) => paths(value, demand)),
        provides: [...this.#providers].flatMap(([value, provider]) =>
          provider === island ? paths(value, demandOf?.(value)) : []
        ),
        after: [...new Set(foreign.map(([value]) => present(this.#providers.get(value))))],
      };
    });
  }
}
