/**
 * Marks the traversals whose paths need not be listed: nothing reads them, and what follows gives
 * the same answer however many paths lead to an end.
 */

import { isWrite, visitSteps } from "../../plan/walk.ts";
import {
  type Body,
  definitionsIn,
  isEffect,
  isRepeatable,
  mapBodies,
  type MirStep,
  type Op,
  type ValueId,
} from "../mir.ts";

const IGNORE_REPEATS = ["min", "max", "bool_and", "bool_or", "bit_and", "bit_or"];

class Marker {
  changed = false;

  constructor(readonly definitions: ReadonlyMap<ValueId, Op>) {}

  /** `ignored` says whether repeats among the rows that these steps give make no difference. */
  steps(steps: readonly MirStep[], ignored: boolean): MirStep[] {
    return steps.toReversed().map((step) => {
      const marked = this.#marked(step, ignored);
      ignored = this.#ignoresRepeats(step, ignored);
      return marked;
    }).reverse();
  }

  #marked(step: MirStep, ignored: boolean): MirStep {
    switch (step.kind) {
      case "apply":
      case "join":
        return { ...step, steps: this.steps(step.steps, ignored) };
      case "union":
        return {
          ...step,
          branches: step.branches.map((branch) => ({
            ...branch,
            steps: this.steps(branch.steps, ignored),
          })),
        };
      case "traverse": {
        const unread = Object.values(step.trail).every((column) => column === undefined);
        if (!ignored || !unread || step.endsOnly) return step;
        if (!repeatable(step)) return step;
        this.changed = true;
        return { ...step, endsOnly: true };
      }
      default:
        return step;
    }
  }

  #ignoresRepeats(step: MirStep, afterwards: boolean): boolean {
    switch (step.kind) {
      case "distinct":
        return true;
      case "aggregate":
        return step.aggregations.every(({ name, distinct }) =>
          distinct || IGNORE_REPEATS.includes(name)
        );
      case "slice": {
        const limit = step.limit === undefined ? undefined : this.definitions.get(step.limit);
        return step.skip === undefined && limit?.kind === "const" && limit.value === 1n;
      }
      case "window":
        return false;
      default:
        return afterwards && repeatable(step);
    }
  }
}

function repeatable(step: MirStep): boolean {
  let all = !isWrite(step);
  visitSteps([step], { body: (body) => all &&= isRepeatable(body) });
  return all;
}

export function reachEnds(body: Body): Body {
  const marker = new Marker(definitionsIn(body));
  const marked = mapBodies(body, ({ blocks }) => ({
    blocks: blocks.map((block) => {
      const { terminator } = block;
      if (!isEffect(terminator)) return block;
      const { steps, tail } = terminator.pipeline;
      const pipeline = {
        steps: marker.steps(steps, tail.kind === "exists" || tail.kind === "first"),
        tail,
      };
      return { ...block, terminator: { ...terminator, pipeline } };
    }),
  }));
  return marker.changed ? marked : body;
}
