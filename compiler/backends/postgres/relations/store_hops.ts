/** Follows the edges of the store. */

import { present } from "../../../../runtime/errors.ts";
import { binary } from "../../../../sql/build.ts";
import { farEnd } from "../../../catalog/catalog.ts";
import type { LabelChoices } from "../../../catalog/schema.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { FetchStep } from "../../../plan/nodes.ts";
import type { Context } from "../context.ts";
import { storeId } from "../expressions/among.ts";
import { scalar, scalarOf } from "../expressions/lower.ts";
import type { Element } from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { addJoin, lookUpIn } from "./relation.ts";
import { fitsTypes, hasOwnTables, isCurrent, readOwnTables, readView } from "./store.ts";
import { type Source, storeChoices, storedEnd } from "./store_vertices.ts";

type Expand = FetchStep<ValueId> & { readonly kind: "expand" };

/** PostgreSQL has statistics for a declared type's current table, and then orders the joins itself. */
export function storedHop(
  cx: Context,
  step: Expand,
  from: Element,
  near: LabelChoices,
  types: readonly string[] | undefined,
): Source {
  const { values, schema } = cx.around;
  const id = storeId(from.id, from.idWire);
  const owners = [...new Set(types)].map((name) => ({ kind: "edge", name } as const));
  const isDeclared = types !== undefined && owners.every((owner) => hasOwnTables(cx, owner));
  const hint = values.nameOf(step.edge);
  const side = (position: 0 | 1, owner: typeof owners[number] | undefined): Source => (start) => {
    const { item, visible, element } = owner
      ? readOwnTables(cx, owner, hint, step.time, lookUpIn(start))
      : readView(cx, "edge", hint, step.time, lookUpIn(start), types?.length === 1 ? types : []);
    const [here, there] = [present(element.ends[position]), present(element.ends[1 - position])];
    const loops = step.direction === "both" && position === 1 ? [binary(here, "<>", there)] : [];
    const relation = addJoin(
      cx,
      start,
      item,
      binary(here, "=", id),
      fitsTypes(element.labels, owner ? undefined : types),
      visible,
      ...loops,
    );
    return { relation, values: [element, scalar({ kind: "Uuid" }, "uuid", there)] };
  };
  // Two index scans under UNION ALL: a join on an OR would use neither.
  const sides = (isDeclared ? owners : [undefined]).flatMap((owner) => [
    ...step.direction === "in" ? [] : [side(0, owner)],
    ...step.direction === "out" ? [] : [side(1, owner)],
  ]);
  return (start) => {
    const isFenced = start.anchored && !(isDeclared && isCurrent(step.time));
    const { relation, values: [edge, far] } = branchOut(cx, start, sides, "hop", isFenced);
    const implied = farEnd(schema, near, types, step.direction);
    const end = storedEnd(
      cx,
      relation,
      scalarOf(cx, present(far)).sql,
      storeChoices(cx, step.choices),
      implied,
      step.time,
      { hint: values.nameOf(step.to), skipsEnd: step.skipsEnd === true, isLookup: false },
    );
    return { relation: end.relation, values: [present(edge), ...end.values] };
  };
}
