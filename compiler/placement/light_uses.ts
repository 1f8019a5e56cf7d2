/** What the runtime's steps need of the columns that they do not need whole. */

import { type Demand, type Demands, SHELL, WHOLE } from "../backends/demand.ts";
import type { Body, MirStep, ValueId } from "../mir/mir.ts";
import type { Hop } from "../plan/nodes.ts";

export type MirHop = Hop<ValueId, Body>;
type Of<Kind> = MirStep & { readonly kind: Kind };

const DATED: Demand = { ...SHELL, parts: new Set(["version"]) };

function ofRepetition(step: Of<"traverse" | "shortest">, demands: Demands): ValueId[] {
  const { forward, backward, detail, target, period } = step.kind === "shortest" ? step : {
    forward: step,
    backward: undefined,
    detail: undefined,
    target: undefined,
    period: undefined,
  };
  const hops = [forward, backward, detail].filter((hop) => hop !== undefined);
  const vertices = [
    step.from,
    ...target === undefined ? [] : [target],
    ...hops.map(({ next }) => next),
  ];
  const edges = hops.map(({ edge }) => edge);
  for (const element of [...vertices, ...edges]) demands.add(element, period ? DATED : SHELL);
  for (const vertex of vertices) for (const { cursor } of hops) demands.inherit(vertex, cursor);

  const listing = detail ?? forward;
  for (const vertex of [step.from, listing.next]) {
    demands.inherit(vertex, step.to);
    if (step.trail.vertices !== undefined) demands.add(vertex, WHOLE);
  }
  if (step.trail.edges !== undefined) demands.add(listing.edge, WHOLE);
  return [...vertices, ...edges];
}

function ofResolve(
  { from, vertex, end, edge, next, trail, period }: Of<"resolve">,
  demands: Demands,
): ValueId[] {
  for (const element of [from, end, next]) demands.add(element, SHELL);
  const least = period ? DATED : SHELL;
  demands.add(vertex, trail?.vertices === undefined ? least : WHOLE);
  demands.add(edge, trail?.edges === undefined ? least : WHOLE);
  return [from, vertex, end, edge, next];
}

function ofGrouping(step: Of<"aggregate" | "distinct">, demands: Demands): ValueId[] {
  const aggregations = step.kind === "aggregate" ? step.aggregations : [];
  const whole = aggregations.flatMap((
    { name, args, orderBy, distinctBy = [] },
  ) => [...name === "count" ? [] : args, ...distinctBy, ...orderBy.map(({ column }) => column)]);
  const light = [...step.keys, ...aggregations.flatMap(({ args }) => args)].filter((value) =>
    !whole.includes(value)
  );
  for (const value of light) demands.addIdentity(value);
  return light;
}

/** Notes those demands, and gives the columns. */
export function lightUses(step: MirStep, demands: Demands): ReadonlySet<ValueId> {
  if (step.kind === "traverse" || step.kind === "shortest") {
    return new Set(ofRepetition(step, demands));
  }
  if (step.kind === "resolve") return new Set(ofResolve(step, demands));
  return new Set(
    step.kind === "aggregate" || step.kind === "distinct" ? ofGrouping(step, demands) : [],
  );
}
