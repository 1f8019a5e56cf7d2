/** Steps that repeat, a level at a time for all their rows together. */

import { fail, present } from "../errors.ts";
import type { Registers } from "../interpreter/context.ts";
import { identityOf } from "../values/compare.ts";
import { EdgeValue, type Value } from "../values/value.ts";
import {
  extended,
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  pick,
  spread,
  type StepOf,
} from "./operator.ts";

const MAX_ROWS = 5_000_000;

function spend(total: number): number {
  if (total <= MAX_ROWS) return total;
  return fail(
    "limit/exceeded",
    `A search passed ${MAX_ROWS} rows. Bound its depth, or narrow its start`,
  );
}

export function recurse(step: StepOf<"recurse">, loader: Loader): Operator {
  const seed = loadBranch(step.seed, step.binds, loader);
  const next = loadBranch(step.next, step.binds, loader);
  return async (rows, call) => {
    const results = rows.map((): Registers[] => []);
    const seen = new Set<string>();
    let level = rows.map((_, origin) => ({ origin, values: present(rows[origin]).values }));
    for (let branch = seed, total = 0; level.length > 0; branch = next) {
      level = spread(level, await branch(framesOf(level), call)).filter(({ origin, values }) => {
        const size = seen.size;
        return !step.distinct ||
          seen.add(identityOf([origin, pick(values, step.binds)])).size > size;
      });
      total = spend(total + level.length);
      for (const { origin, values } of level) results[origin]?.push(values);
    }
    return spread(rows, results);
  };
}

/** A path, linked from its end back to its start. */
interface Trail {
  readonly row: number;
  readonly vertex: Value;
  readonly last: { readonly edge: EdgeValue; readonly from: Trail } | undefined;
}

function uses(trail: Trail, edge: EdgeValue): boolean {
  for (let last = trail.last; last; last = last.from.last) {
    if (last.edge.id === edge.id) return true;
  }
  return false;
}

export function traverse(step: StepOf<"traverse">, loader: Loader): Operator {
  const hop = loader.steps(step.hop);
  const columns = step.trail;
  const listed = (columns.edges ?? columns.edgeIds ?? columns.vertices) !== undefined;

  function resultOf(trail: Trail, length: number, frame: Registers): Registers {
    const result = extended(frame, [step.to], [trail.vertex]);
    if (columns.length !== undefined) result[columns.length] = BigInt(length);
    if (!listed) return result;
    const [vertices, edges]: [Value[], EdgeValue[]] = [[trail.vertex], []];
    for (let last = trail.last; last; last = last.from.last) {
      vertices.push(last.from.vertex);
      edges.push(last.edge);
    }
    if (!step.backwards) [vertices, edges].forEach((list) => list.reverse());
    if (columns.edges !== undefined) result[columns.edges] = edges;
    if (columns.edgeIds !== undefined) result[columns.edgeIds] = edges.map(({ id }) => id);
    if (columns.vertices !== undefined) result[columns.vertices] = vertices;
    return result;
  }

  return async (rows, call) => {
    const frameOf = (trail: Trail): Registers => present(rows[trail.row]).values;
    const results = rows.map((): Registers[] => []);
    let level = rows
      .map(({ values }, row): Trail => ({
        row,
        vertex: values[step.from] ?? null,
        last: undefined,
      }))
      .filter(({ vertex }) => vertex !== null);
    for (
      let length = 0, total = 0;
      level.length > 0 && length <= (step.max ?? Infinity);
      length++
    ) {
      if (length >= step.min) {
        for (const trail of level) {
          results[trail.row]?.push(
            resultOf(trail, length, frameOf(trail)),
          );
        }
      }
      if (length === step.max) break;
      const hops = await hop(
        level.map((trail) => extended(frameOf(trail), [step.cursor], [trail.vertex])),
        call,
      );
      level = level.flatMap((from, i) =>
        present(hops[i]).flatMap((frame) => {
          const [edge, vertex = null] = pick(frame, [step.edge, step.next]);
          const isNew = edge instanceof EdgeValue && !uses(from, edge);
          return isNew ? [{ row: from.row, vertex, last: { edge, from } }] : [];
        })
      );
      total = spend(total + level.length);
    }
    return spread(rows, results);
  };
}
