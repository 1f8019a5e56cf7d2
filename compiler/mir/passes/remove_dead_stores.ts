/**
 * Removes what no result depends on: statements, block parameters, reads, and the columns that
 * `map` steps and searches compute. An unused computation that would have failed goes too,
 * but a call of a volatile function of the database stays, as it may change data.
 */

import type { TrailColumns } from "../../../runtime/bundle/path_steps.ts";
import { isSearch, mapPipeline, mapTail, visitSteps } from "../../plan/walk.ts";
import { blocksById, incomingJumps } from "../cfg.ts";
import {
  allBlocks,
  type Block,
  type Body,
  hasSideEffects,
  isEffect,
  mapBodies,
  mapJumps,
  type MirPipeline,
  type MirStep,
  operandsOf,
  type ValueId,
} from "../mir.ts";

function changesData(body: Body): boolean {
  return allBlocks(body).some(hasSideEffects);
}

/** The values of a block whose computation may change data. */
function findEffects(block: Block): ValueId[] {
  const { statements, terminator } = block;
  const calls = statements.filter(({ op }) => op.kind === "database" && op.operation.volatile);
  const reads = terminator.kind === "read" &&
    changesData({ blocks: [{ ...block, statements: [] }] });
  return [...calls.map(({ target }) => target), ...reads ? [terminator.target] : []];
}

class Liveness {
  /** What each value that could be removed is computed from. */
  readonly needs = new Map<ValueId, readonly ValueId[]>();

  /** Gives what the body needs whenever it runs. */
  ofBody({ blocks }: Body): ValueId[] {
    const incoming = incomingJumps(blocks);
    return [
      ...blocks.flatMap(findEffects),
      ...blocks.flatMap(({ id, params, statements, terminator }) => {
        params.forEach((param, i) =>
          this.needs.set(param, incoming.get(id)?.flatMap(({ jump }) => jump.args[i] ?? []) ?? [])
        );
        for (const { target, op } of statements) this.needs.set(target, operandsOf(op));
        if (terminator.kind === "return") return [terminator.value];
        if (terminator.kind === "switch") return [terminator.test];
        if (terminator.kind === "write") return this.#ofPipeline(terminator.pipeline);
        if (terminator.kind === "read") {
          this.needs.set(terminator.target, this.#ofPipeline(terminator.pipeline));
        }
        return [];
      }),
    ];
  }

  #ofPipeline({ steps, tail }: MirPipeline): ValueId[] {
    const roots: ValueId[] = [];
    const bodies = new Set<Body>();
    visitSteps(steps, {
      use: (value) => roots.push(value),
      body: (body) => bodies.add(body),
      step: (step) => {
        if (isSearch(step)) {
          for (const column of Object.values(step.trail ?? {})) {
            if (column !== undefined) this.needs.set(column, []);
          }
        }
        if (step.kind === "map" && bodies.delete(step.value)) {
          this.needs.set(step.bind, this.ofBody(step.value));
          // As in PostgreSQL, EXISTS does not compute the columns of its rows.
          if (tail.kind !== "exists" && changesData(step.value)) roots.push(step.bind);
        }
      },
    });
    mapTail(tail, (value) => roots.push(value));
    return [...roots, ...[...bodies].flatMap((body) => this.ofBody(body))];
  }
}

export function removeDeadStores(body: Body): Body {
  const liveness = new Liveness();
  const live = new Set(liveness.ofBody(body));
  for (const value of live) for (const needed of liveness.needs.get(value) ?? []) live.add(needed);
  if (liveness.needs.keys().every((value) => live.has(value))) return body;

  function withLiveTrail(step: MirStep): MirStep {
    if (!isSearch(step) || step.trail === undefined) return step;
    const trail: TrailColumns<ValueId> = Object.fromEntries(
      Object.entries(step.trail).filter(([, column]) => live.has(column)),
    );
    const bare = step.kind === "shortest" && (trail.edges ?? trail.vertices) === undefined;
    return bare ? { ...step, trail, detail: undefined } : { ...step, trail };
  }
  const liveSteps = (steps: readonly MirStep[]): MirStep[] =>
    steps.filter((step) => step.kind !== "map" || live.has(step.bind)).map(withLiveTrail);
  const same = <T>(part: T): T => part;

  return mapBodies(body, (inner) => {
    const byId = blocksById(inner);
    const blocks = inner.blocks.map((block): Block => {
      let terminator = mapJumps(block.terminator, ({ block, args }) => {
        const params = byId.get(block)?.params ?? [];
        return { block, args: args.filter((_, i) => live.has(params[i] as ValueId)) };
      });
      if (terminator.kind === "read" && !live.has(terminator.target)) {
        terminator = { kind: "goto", next: terminator.next };
      } else if (isEffect(terminator)) {
        terminator = {
          ...terminator,
          pipeline: mapPipeline<ValueId, Body, ValueId, Body>(terminator.pipeline, {
            use: same,
            bind: same,
            body: same,
            after: liveSteps,
          }),
        };
      }
      const statements = block.statements.filter(({ target }) => live.has(target));
      return {
        id: block.id,
        params: block.params.filter((param) => live.has(param)),
        statements,
        terminator,
      };
    });
    return { blocks };
  });
}
