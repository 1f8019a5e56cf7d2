/** The interpreter's operator for each kind of step. */

import type { PlanStep } from "../bundle/format.ts";
import { resolve } from "../paths/resolve.ts";
import { shortest } from "../paths/shortest.ts";
import { traverse } from "../paths/traverse.ts";
import { aggregate } from "../operators/aggregation.ts";
import { join } from "../operators/join.ts";
import type { Loader, Operator, StepOf } from "../operators/operator.ts";
import { recurse } from "../operators/recursion.ts";
import { apply, filter, map, resume, union, unwind } from "../operators/rows.ts";
import { distinct, slice, sort } from "../operators/sets.ts";
import { window } from "../operators/window.ts";
import { alignPeriods, create, flush, merge, remove, update } from "../operators/writes.ts";

type Kind = Exclude<PlanStep["kind"], "island">;

const OPERATORS: { readonly [K in Kind]: (step: StepOf<K>, loader: Loader) => Operator } = {
  resume,
  filter,
  map,
  unwind,
  apply,
  union,
  recurse,
  traverse,
  shortest,
  resolve,
  join,
  aggregate,
  window,
  distinct,
  sort,
  slice,
  createVertex: create,
  createEdge: create,
  update,
  delete: remove,
  alignPeriods,
  flush,
  merge,
};

export function operatorFor<K extends Kind>(step: StepOf<K>, loader: Loader): Operator {
  return OPERATORS[step.kind as K](step, loader);
}
