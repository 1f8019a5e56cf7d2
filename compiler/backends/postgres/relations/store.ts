/** Reads versions of vertices and edges from the store. */

import {
  and,
  array,
  binary,
  call,
  column,
  literal,
  or,
  select,
  TRUE,
} from "../../../../sql/build.ts";
import { EDGE_TABLE, hasLabels, INFINITY, VERTEX_TABLE } from "../../../../sql/store/layout.ts";
import type { FromItem, SqlExpr } from "../../../../sql/tree.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { Axis, Time } from "../../../plan/nodes.ts";
import type { LabelChoices } from "../../../catalog/schema.ts";
import type { Context } from "../context.ts";
import type { LookUp } from "../expressions/fold.ts";
import { as } from "../expressions/lower.ts";
import { type Element, isNullConstant, mayBeNull } from "../expressions/symbolic.ts";
import { vectorText } from "../expressions/vectors.ts";
import { subqueryItem } from "./relation.ts";

const NOW = call("statement_timestamp");
const VERSION = ["valid_from", "valid_to", "recorded_from", "recorded_to"];
const OWN_COLUMNS = { vertex: ["labels"], edge: ["type", "source", "target"] };

function overlap(
  cx: Context,
  axis: Axis<ValueId>,
  lookUp: LookUp,
  from: SqlExpr,
  to: SqlExpr,
): SqlExpr {
  const at = (value: ValueId): SqlExpr => as(cx, lookUp(value), "timestamptz");
  const end = (value: ValueId, open: string): SqlExpr =>
    mayBeNull(lookUp(value)) ? call("coalesce", at(value), literal(open)) : at(value);
  switch (axis.kind) {
    case "now":
      return and(binary(to, ">", NOW), binary(from, "<=", NOW));
    case "fromNow":
      return binary(to, ">", NOW);
    case "at":
      return and(binary(to, ">", at(axis.at)), binary(from, "<=", at(axis.at)));
    case "untilNow":
      return and(binary(to, ">", at(axis.from)), binary(from, "<=", NOW));
    case "during": {
      const start = end(axis.from, "-infinity");
      if (isNullConstant(lookUp(axis.to))) return binary(to, ">", start);
      const stop = end(axis.to, "infinity");
      return and(binary(to, ">", start), binary(from, "<", stop), binary(start, "<", stop));
    }
  }
}

export interface Versions {
  readonly item: FromItem;
  readonly visible: SqlExpr;
  readonly element: Element;
}

/** The versions in one of the store's tables that a read at this time sees. */
export function versionsOf(
  cx: Context,
  kind: Element["kind"],
  hint: string,
  time: Time<ValueId>,
  lookUp: LookUp,
  known: readonly string[] = [],
): Versions {
  cx.usesStore = true;
  const alias = cx.alias(hint || kind);
  const own = (name: string): SqlExpr => column(alias, name);
  const source = { kind: "table", name: kind === "edge" ? EDGE_TABLE : VERTEX_TABLE } as const;
  const valid = overlap(cx, time.valid, lookUp, own("valid_from"), own("valid_to"));
  const [labels = own("labels"), ...ends] = OWN_COLUMNS[kind].map(own);
  const element: Element = {
    kind,
    nullable: false,
    id: own("id"),
    idWire: "uuid",
    labels,
    known,
    ends,
    version: VERSION.map(own),
    properties: own("properties"),
  };
  if (time.recorded.kind === "now") {
    return {
      item: { join: "inner", source, alias },
      visible: and(binary(own("recorded_to"), "=", INFINITY), valid),
      element,
    };
  }
  const latest = time.recorded.kind === "at"
    ? time.recorded.at
    : time.recorded.kind === "during"
    ? time.recorded.to
    : undefined;
  if (latest !== undefined && ["constant", "outside"].includes(lookUp(latest).kind)) {
    cx.known.add(latest);
  }
  // Open and closed versions have indexes of their own.
  const [left, right] = (["=", "<"] as const).map((op) => {
    const part = cx.alias(kind);
    const items = ["id", ...OWN_COLUMNS[kind], "properties", ...VERSION, "metadata"].map((
      name,
    ) => ({ name, value: column(part, name) }));
    return select({
      items,
      from: [{ join: "inner", source, alias: part }],
      where: [binary(column(part, "recorded_to"), op, INFINITY)],
    });
  });
  const item = subqueryItem(
    { kind: "compound", op: "UNION ALL", left: left ?? select({}), right: right ?? select({}) },
    alias,
    false,
  );
  return {
    item,
    visible: and(
      overlap(cx, time.recorded, lookUp, own("recorded_from"), own("recorded_to")),
      valid,
    ),
    element,
  };
}

export function fitsLabels(labels: SqlExpr, choices: LabelChoices): SqlExpr {
  return or(
    ...choices.map((set) =>
      set.length === 0 ? TRUE : and(...set.map((label) => hasLabels(labels, [label])))
    ),
  );
}

export function fitsTypes(type: SqlExpr, types: readonly string[] | undefined): SqlExpr {
  if (types === undefined) return TRUE;
  return types.length === 1
    ? binary(type, "=", literal(types[0] ?? ""))
    : { kind: "any", left: type, array: array(types.map(literal)) };
}

/** The labels that every vertex that fits has. */
export function sureLabels(choices: LabelChoices): readonly string[] {
  return (choices[0] ?? []).filter((label) => choices.every((set) => set.includes(label)));
}

/** The same, from among the versions that a vector index finds nearest. */
export function nearestOf(
  cx: Context,
  versions: Versions,
  near: { index: string; to: ValueId; count: ValueId },
  lookUp: LookUp,
): Versions {
  cx.needs = near.index;
  const search = call(
    `skerry.${near.index}`,
    vectorText(cx, lookUp(near.to)),
    as(cx, lookUp(near.count), "int8"),
  );
  const source = { kind: "function", call: search, columns: ["id"], ordinality: false } as const;
  return { ...versions, item: { ...versions.item, source } };
}
