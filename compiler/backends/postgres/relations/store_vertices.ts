/** Finds the vertices of the store that have certain labels, in a scan or at the end of an edge. */

import { present } from "../../../../runtime/errors.ts";
import type { Owner } from "../../../../runtime/storage/store/layout/tables.ts";
import { and, binary, conjunctsOf, not, TRUE } from "../../../../sql/build.ts";
import type { FromItem, SqlExpr } from "../../../../sql/tree.ts";
import { isTable } from "../../../catalog/catalog.ts";
import type { LabelChoices } from "../../../catalog/schema.ts";
import { hasStore } from "../../../catalog/tables.ts";
import type { ValueId } from "../../../mir/mir.ts";
import { isInstant, type Near, type Time } from "../../../plan/nodes.ts";
import type { Context } from "../context.ts";
import { elementOf } from "../expressions/raise.ts";
import type { Element } from "../expressions/symbolic.ts";
import { branchOut } from "./branches.ts";
import { searchStore } from "./nearest.ts";
import { addJoin, lookUpIn, type Projection, type Relation } from "./relation.ts";
import {
  fitsLabels,
  hasOwnTables,
  isCurrent,
  readOwnTables,
  readView,
  sureLabels,
} from "./store.ts";

export type Source = (start: Relation) => Projection;

/** One place in which to look for vertices. */
interface Place {
  /** The declared labels whose tables hold them. Without any, they are read from the view. */
  readonly owners: readonly Owner[];
  readonly known: readonly string[];
  /** Tests the labels of a row from there. */
  test(labels: SqlExpr): SqlExpr;
}

export function storeChoices(cx: Context, choices: LabelChoices): LabelChoices {
  const { schema } = cx.around;
  return hasStore(schema)
    ? choices.filter((labels) => !labels.some((label) => isTable(schema, label)))
    : [];
}

function listOwners(cx: Context, labels: readonly string[]): Owner[] {
  return [...new Set(labels)].map((name): Owner => ({ kind: "vertex", name }))
    .filter((owner) => hasOwnTables(cx, owner));
}

function isDeclared(cx: Context, choices: LabelChoices): boolean {
  return choices.every((labels) => listOwners(cx, labels).length > 0);
}

/** A vertex that fits several choices is taken from the first. `sure` are labels that need no test. */
function listPlaces(cx: Context, choices: LabelChoices, sure: readonly string[]): Place[] {
  const known = [...new Set([...sureLabels(choices), ...sure])];
  if (!isDeclared(cx, choices)) {
    const test = (labels: SqlExpr): SqlExpr =>
      and(fitsLabels(labels, [known]), fitsLabels(labels, choices.length > 1 ? choices : [[]]));
    return [{ owners: [], known, test }];
  }
  return choices.map((wanted, i) => {
    const owners = listOwners(cx, [...wanted, ...sure]);
    const others = wanted.filter((label) => label !== owners[0]?.name && !sure.includes(label));
    const test = (labels: SqlExpr): SqlExpr =>
      and(fitsLabels(labels, [others]), not(fitsLabels(labels, choices.slice(0, i))));
    return { owners, known: [...new Set([...wanted, ...sure])], test };
  });
}

/**
 * Reads vertices from the table of their first declared label, or else from the view. The tables of
 * their other labels are joined only if a property is read from them.
 */
function readPlace(
  cx: Context,
  { owners: [first, ...others], known }: Place,
  hint: string,
  time: Time<ValueId>,
  start: Relation,
): { items: [FromItem, ...FromItem[]]; visible: SqlExpr; element: Element } {
  const lookUp = lookUpIn(start);
  const { item, visible, element } = first
    ? readOwnTables(cx, first, hint, time, lookUp)
    : readView(cx, "vertex", hint, time, lookUp);
  const further = others.map((owner) => readOwnTables(cx, owner, "", time, lookUp));
  const identify = ({ id, version }: Element): SqlExpr[] => [
    id,
    ...version.slice(1, isCurrent(time) ? 2 : 3),
  ];
  const joins = further.map((other): FromItem => {
    const own = identify(other.element);
    const on = and(...identify(element).map((part, i) => binary(present(own[i]), "=", part)));
    return { ...other.item, on, onDemand: true };
  });
  const typed = [...further.map((other) => other.element), element].flatMap((
    it,
  ) => [...it.typed ?? []]);
  return {
    items: [item, ...joins],
    visible,
    element: { ...element, known, typed: first && new Map(typed) },
  };
}

function addItems(
  cx: Context,
  start: Relation,
  items: readonly FromItem[],
  where: SqlExpr,
): Relation {
  const joined = items.reduce((rows, item) => addJoin(cx, rows, item), start);
  return { ...joined, where: [...joined.where, ...conjunctsOf(where)] };
}

export function scanStore(
  cx: Context,
  choices: LabelChoices,
  time: Time<ValueId>,
  hint: string,
  near?: Near<ValueId>,
): Source[] {
  const places = choices.length > 0 ? listPlaces(cx, choices, []) : [];
  return places.map((place) => (start) => {
    const { items, visible, element } = readPlace(cx, place, hint, time, start);
    const index = near && searchStore(cx, near, time, lookUpIn(start));
    const where = and(place.test(element.labels), visible, index?.test(element) ?? TRUE);
    const relation = addItems(cx, start, index ? [index.item, ...items] : items, where);
    return { relation, values: [element] };
  });
}

interface EndOptions {
  /** A name from the query, of which the alias is made. */
  readonly hint: string;
  /** Whether its row is joined only if more than its id is read. */
  readonly skipsEnd: boolean;
  /** Whether it is found for each row by its id, so that it cannot be the start of the joins. */
  readonly isLookup: boolean;
}

/**
 * Joins the vertex that has this id and the `wanted` labels. An edge never outlives its ends, so a read
 * at one instant is sure to find it, with the labels that the edge's type implies.
 */
export function storedEnd(
  cx: Context,
  relation: Relation,
  id: SqlExpr,
  wanted: LabelChoices,
  implied: LabelChoices,
  time: Time<ValueId>,
  { hint, skipsEnd, isLookup }: EndOptions,
): Projection {
  const certain = implied.every((has) =>
    wanted.some((needs) => needs.every((label) => has.includes(label)))
  );
  const isSure = certain && isInstant(time);
  const narrowed = implied.flatMap((has) => wanted.map((needs) => [...needs, ...has]));
  const choices = !isDeclared(cx, wanted) && isDeclared(cx, narrowed) ? narrowed : wanted;
  const places = listPlaces(cx, choices, sureLabels(implied));
  const isView = places[0]?.owners.length === 0;
  const isFenced = relation.anchored && (isLookup || isView || !isCurrent(time));
  // Behind a fence the view's labels are tested later, or stale statistics would have their index searched.
  const testsLater = isFenced && isView;
  const found = branchOut(
    cx,
    relation,
    places.map((place) => (start) => {
      const { items: [item, ...joins], visible, element } = readPlace(cx, place, hint, time, start);
      const test = and(
        binary(element.id, "=", id),
        visible,
        testsLater ? TRUE : place.test(element.labels),
      );
      const rows = isSure && start === relation
        ? addItems(cx, start, [{ ...item, on: test }, ...joins], TRUE)
        : addItems(cx, start, [item, ...joins], test);
      return { relation: rows, values: [element] };
    }),
    hint || "vertex",
    isFenced,
  );
  const vertex = elementOf(cx, present(found.values[0]), "vertex");
  const tests = testsLater && !isSure ? conjunctsOf(present(places[0]).test(vertex.labels)) : [];
  const added = Math.max(relation.from.length, found.relation.from.length > 1 ? 1 : 0);
  const from = found.relation.from.map((item, i) =>
    i >= added && isSure && skipsEnd ? { ...item, onDemand: true } : item
  );
  return {
    relation: { ...found.relation, from, where: [...found.relation.where, ...tests] },
    values: [{ ...vertex, id }],
  };
}
