/** Follows the edges of the store. */

import { present } from "../../../../runtime/errors.ts";
import { and, binary, conjunctsOf, TRUE } from "../../../../sql/build.ts";
import type { SqlExpr } from "../../../../sql/tree.ts";
import { farEnd, isTable } from "../../../catalog/catalog.ts";
import { hasStore } from "../../../catalog/tables.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { FetchStep, Time } from "../../../plan/nodes.ts";
import type { LabelChoices } from "../../../catalog/schema.ts";
import type { Context } from "../context.ts";
import { storeId } from "../expressions/among.ts";
import { scalar, scalarOf } from "../expressions/lower.ts";
import { elementOf } from "../expressions/raise.ts";
import type { Element } from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { addJoin, lookUpIn, type Projection, type Relation } from "./relation.ts";
import { fitsLabels, fitsTypes, sureLabels, versionsOf } from "./store.ts";

type Expand = FetchStep<ValueId> & { readonly kind: "expand" };

export type Source = (start: Relation) => Projection;

export function storeChoices(cx: Context, choices: LabelChoices): LabelChoices {
  const { schema } = cx.around;
  return hasStore(schema)
    ? choices.filter((labels) => !labels.some((label) => isTable(schema, label)))
    : [];
}

export function isInstant({ valid, recorded }: Time<ValueId>): boolean {
  return [valid, recorded].every(({ kind }) => kind === "now" || kind === "at");
}

/** An edge never outlives its ends, so at one instant its end exists, with the labels that its type implies. */
export function storedEnd(
  cx: Context,
  relation: Relation,
  id: SqlExpr,
  wanted: LabelChoices,
  implied: LabelChoices,
  time: Time<ValueId>,
  hint: string,
  skipsEnd = true,
): Projection {
  const certain = implied.every((has) =>
    wanted.some((needs) => needs.every((label) => has.includes(label)))
  );
  const isSure = certain && isInstant(time);
  const onDemand = isSure && skipsEnd;
  const known = [...new Set([...sureLabels(wanted), ...sureLabels(implied)])];
  const labelled = ({ labels }: Element): SqlExpr =>
    and(fitsLabels(labels, [known]), fitsLabels(labels, wanted.length > 1 ? wanted : [[]]));
  const found = branchOut(
    cx,
    relation,
    [(start) => {
      const { item, visible, element } = versionsOf(
        cx,
        "vertex",
        hint,
        time,
        lookUpIn(start),
        known,
      );
      // Behind a fence the labels are left out, or stale statistics would have their index searched.
      const on = and(
        binary(element.id, "=", id),
        visible,
        relation.anchored ? TRUE : labelled(element),
      );
      return {
        relation: isSure && !relation.anchored
          ? addJoin(cx, start, { ...item, on })
          : addJoin(cx, start, item, on),
        values: [element],
      };
    }],
    hint || "vertex",
    relation.anchored,
  );
  const vertex = elementOf(cx, present(found.values[0]), "vertex");
  const tests = relation.anchored && !isSure ? conjunctsOf(labelled(vertex)) : [];
  const from = found.relation.from.map((item, i, all) =>
    i === all.length - 1 ? { ...item, onDemand } : item
  );
  return {
    relation: { ...found.relation, from, where: [...found.relation.where, ...tests] },
    values: [{ ...vertex, id }],
  };
}

export function storedHop(
  cx: Context,
  step: Expand,
  from: Element,
  near: LabelChoices,
  types: readonly string[] | undefined,
): Source {
  const { values, schema } = cx.around;
  const id = storeId(from.id, from.idWire);
  const side = (position: 0 | 1): Source => (start) => {
    const { item, visible, element } = versionsOf(
      cx,
      "edge",
      values.nameOf(step.edge),
      step.time,
      lookUpIn(start),
      types?.length === 1 ? types : [],
    );
    const [here, there] = [present(element.ends[position]), present(element.ends[1 - position])];
    const loops = step.direction === "both" && position === 1 ? [binary(here, "<>", there)] : [];
    const relation = addJoin(
      cx,
      start,
      item,
      binary(here, "=", id),
      fitsTypes(element.labels, types),
      visible,
      ...loops,
    );
    return { relation, values: [element, scalar({ kind: "Uuid" }, "uuid", there)] };
  };
  // Two index scans under UNION ALL: a join on an OR would use neither.
  const sides = [
    ...step.direction === "in" ? [] : [side(0)],
    ...step.direction === "out" ? [] : [side(1)],
  ];
  return (start) => {
    const { relation, values: [edge, far] } = branchOut(cx, start, sides, "hop", start.anchored);
    const implied = farEnd(schema, near, types, step.direction);
    const end = storedEnd(
      cx,
      relation,
      scalarOf(cx, present(far)).sql,
      storeChoices(cx, step.choices),
      implied,
      step.time,
      values.nameOf(step.to),
      step.skipsEnd === true,
    );
    return { relation: end.relation, values: [present(edge), ...end.values] };
  };
}
