/** Steps that write. They gather changes, which reach the database together at the next flush. */

import type { Register } from "../bundle/format.ts";
import type { Portion } from "../bundle/steps.ts";
import { fail, present } from "../errors.ts";
import type { Registers } from "../interpreter/context.ts";
import type { When } from "../writes/changes.ts";
import { identityOf } from "../values/compare.ts";
import { wrongType } from "../values/operands.ts";
import {
  Element,
  isList,
  isStruct,
  PathValue,
  type Struct,
  type Value,
  VertexValue,
} from "../values/value.ts";
import {
  framesOf,
  loadBranch,
  type Loader,
  type Operator,
  pick,
  spread,
  type StepOf,
} from "./operator.ts";

function periodOf(portion: Portion<Register>, frame: Registers): When {
  const [from = null, to = null] = pick(frame, [portion.from, portion.to]).map((end) =>
    end === null || end instanceof Temporal.ZonedDateTime ? end : wrongType("DateTime", end)
  );
  return { from, to, dated: portion.dated };
}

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
    await call.pacer.forEach(rows, ({ values }, i) => {
      const [map, period] = [propertiesOf(maps[i] ?? null), periodOf(step.portion, values)];
      values[step.bind] = step.kind === "createVertex"
        ? changes.createVertex(step.labels, map, period)
        : changes.createEdge(
          step.type,
          endOf(values[step.source] ?? null),
          endOf(values[step.target] ?? null),
          map,
          period,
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
    for (const { values } of rows) {
      const period = periodOf(step.portion, values);
      for (const { change, target, value } of changes) {
        const [element = null] = await target([values], call);
        if (element === null) continue;
        if (!(element instanceof Element)) return wrongType("a vertex or an edge", element);
        if (change.kind === "properties") {
          const [map = null] = await present(value)([values], call);
          pending.setProperties(element, propertiesOf(map), change.replace, period);
        } else pending.setLabels(endOf(element), change.add, change.remove, period);
        // The next change must see this one, even through a subquery.
        call.uncorrelated = undefined;
      }
    }
    return rows;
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
      const period = periodOf(step.portion, values);
      for (const element of elementsIn(pick(values, step.targets))) {
        present(call.changes).delete(element, step.detach, period);
      }
    });
    return rows;
  };
}

/** Each round matches all open rows at once, and creates for the first of each key that found nothing. */
export function merge(step: StepOf<"merge">, loader: Loader): Operator {
  const match = loadBranch(step.match, step.binds, loader);
  const make = loadBranch(step.create, step.binds, loader);
  const [onCreate, onMatch] = [loader.steps(step.onCreate), loader.steps(step.onMatch)];
  return async (rows, call) => {
    const results: Registers[][] = [];
    let open = rows.map(({ values }, origin) => ({ origin, values }));
    while (open.length > 0) {
      const found = await match(framesOf(open), call);
      open.forEach(({ origin }, i) => results[origin] = present(found[i]));
      await onMatch(found.flat(), call);
      const missing = open.filter((_, i) => found[i]?.length === 0);
      const groups = [
        ...Map.groupBy(missing, ({ values }) => identityOf(values[step.key] ?? null)).values(),
      ];
      const firsts = groups.map(([first]) => present(first));
      const created = await make(framesOf(firsts), call);
      firsts.forEach(({ origin }, i) => results[origin] = present(created[i]));
      await onCreate(created.flat(), call);
      open = groups.flatMap((group) => group.slice(1));
    }
    return spread(rows, results);
  };
}

export function flush(): Operator {
  return async (rows, call) => {
    await present(call.changes).flush();
    return rows;
  };
}
