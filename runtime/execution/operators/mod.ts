/** The interpreter's operator for each kind of step. */

import type { PlanStep } from "../../bundle/format.ts";
import { resolve } from "../paths/resolve.ts";
import { shortest } from "../paths/shortest.ts";
import { traverse } from "../paths/traverse.ts";
import { aggregate } from "./aggregation.ts";
import { join } from "./join.ts";
import type { Loader, Operator, StepOf } from "./operator.ts";
import { recurse } from "./recursion.ts";
import { apply, filter, map, resume, union, unwind } from "./rows.ts";
import { distinct, slice, sort } from "./sets.ts";
import { window } from "./window.ts";
import { merge } from "./merge.ts";
import { alignPeriods, create, flush, remove, update } from "./writes.ts";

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
