/** Steps that write. They gather changes, which reach the database together at the next flush. */

import { fail, present } from "../../errors.ts";
import type { Call, Registers } from "../../interpreter/context.ts";
import type { Task } from "../../limits/pacer.ts";
import { FOREVER, overlaps, splitPeriod } from "../../storage/store/timeline.ts";
import { identityOf } from "../../values/compare.ts";
import { wrongType } from "../../values/operands.ts";
import {
  Element,
  isList,
  isStruct,
  PathValue,
  type Struct,
  type Value,
  VertexValue,
} from "../../values/value.ts";
import {
  framesOf,
  type Loader,
  type Operator,
  perOrigin,
  pick,
  spread,
  type StepOf,
} from "./operator.ts";
import { copyForPeriod, readWhen, refreshRow, refreshRows } from "./row_periods.ts";

function propertiesOf(value: Value): Struct {
  if (value instanceof Element) return value.properties;
  return isStruct(value) ? value : wrongType("a map of properties", value);
}

function endOf(value: Value): VertexValue {
  if (value === null) fail("write/dangling", "An edge cannot be created from or to null");
  return value instanceof VertexValue ? value : wrongType("Vertex", value);
}

export function create(step: StepOf<"createVertex" | "createEdge">, loader: Loader): Operator {
  const properties = loader.body(step.properties);
  return async (rows, call) => {
    const changes = present(call.changes);
    const maps = await properties(framesOf(rows), call);
    const wanted = rows.map(({ values }, i) => ({
      properties: propertiesOf(maps[i] ?? null),
      when: readWhen(step.portion, values),
    }));
    const identities = step.kind === "createVertex" && step.merging
      ? await changes.stored?.findIdentities(step.labels, wanted)
      : undefined;
    await call.pacer.forEach(rows, ({ values }, i) => {
      const { properties, when } = present(wanted[i]);
      values[step.bind] = step.kind === "createVertex"
        ? changes.createVertex(step.labels, properties, when, identities?.[i])
        : changes.createEdge(
          step.type,
          endOf(values[step.source] ?? null),
          endOf(values[step.target] ?? null),
          properties,
          when,
        );
    });
    return rows;
  };
}

export function update(step: StepOf<"update">, loader: Loader): Operator {
  const changes = step.changes.map((change) => ({
    change,
    target: loader.body(change.target),
    value: change.kind === "properties" ? loader.body(change.value) : undefined,
  }));
  return async (rows, call) => {
    const pending = present(call.changes);
    const results: Registers[][] = [];
    for (const row of rows) {
      let parts = [row.values];
      for (const { change, target, value } of changes) {
        const waiting = parts.toReversed();
        parts = [];
        for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
          // The parts of a row share elements, so each is refreshed just before it is evaluated.
          const [part = next, ...later] = refreshRow(next, step.portion, pending);
          waiting.push(...later.toReversed());
          parts.push(part);
          const [element = null] = await target([part], call);
          if (element === null) continue;
          if (!(element instanceof Element)) return wrongType("a vertex or an edge", element);
          const when = readWhen(step.portion, part);
          if (change.kind === "properties") {
            const [map = null] = await present(value)([part], call);
            pending.setProperties(element, propertiesOf(map), change.replace, when);
          } else pending.setLabels(endOf(element), change.add, change.remove, when);
          // The next change must see this one, even through a subquery.
          call.uncorrelated = undefined;
        }
      }
      results.push(parts);
    }
    return refreshRows(spread(rows, results), step.portion, call);
  };
}

function elementsIn(value: Value): readonly Element[] {
  if (value === null) return [];
  if (value instanceof Element) return [value];
  if (value instanceof PathValue) return [...value.edges, ...value.vertices];
  return isList(value)
    ? value.flatMap(elementsIn)
    : wrongType("a vertex, an edge or a path", value);
}

export function remove(step: StepOf<"delete">): Operator {
  return async (rows, call) => {
    await call.pacer.forEach(rows, ({ values }) => {
      const when = readWhen(step.portion, values);
      for (const element of elementsIn(pick(values, step.targets))) {
        present(call.changes).delete(element, step.detach, when);
      }
    });
    return refreshRows(rows, step.portion, call);
  };
}

export function alignPeriods({ keys, portion }: StepOf<"alignPeriods">): Operator {
  function* align(frames: readonly Registers[], call: Call): Task<readonly Registers[]> {
    const stored = call.changes?.stored;
    if (stored === undefined) return frames;
    const parts = new Map<Registers, Registers[]>();
    for (const group of Map.groupBy(frames, (frame) => identityOf(pick(frame, keys))).values()) {
      const periods = group.map((frame) => stored.period(readWhen(portion, frame)));
      const slices = splitPeriod({ from: -FOREVER, to: FOREVER }, periods);
      for (const [i, frame] of group.entries()) {
        const own = slices.filter((slice) => overlaps(slice, present(periods[i])));
        parts.set(frame, own.map((slice) => copyForPeriod(frame, portion, slice)));
        yield slices.length;
      }
    }
    return frames.flatMap((frame) => present(parts.get(frame)));
  }

  return perOrigin((_seed, call) => {
    const frames: Registers[] = [];
    return {
      add(frame: Registers): number {
        frames.push(frame);
        return 1;
      },
      finish: () => align(frames, call),
    };
  });
}

export function flush({ written = [], defaults }: StepOf<"flush">): Operator {
  return async (rows, call) => {
    const changes = present(call.changes);
    if (defaults?.every(({ origin, column }) => !changes.awaitsDefault(origin, column))) {
      return rows;
    }
    await changes.flush();
    return rows.filter(({ values }) => !pick(values, written).some((it) => changes.wasSkipped(it)));
  };
}
