/**
 * Reads versions of vertices and edges from the store.
 *
 * A declared label or edge type is read from its own tables, and the present needs only one of them.
 * Anything else is read from the views `skerry.vertex` and `skerry.edge`, since another bundle's
 * schema may have given it tables.
 */

import { present } from "../../../../runtime/errors.ts";
import {
  currentTableOf,
  historyTableOf,
  type Owner,
} from "../../../../runtime/storage/store/layout/tables.ts";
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
import { EDGE_VIEW, hasLabels, INFINITY, VERTEX_VIEW } from "../../../../sql/store/layout.ts";
import type { FromItem, QualifiedName, SqlExpr } from "../../../../sql/tree.ts";
import { listStoredProperties } from "../../../catalog/catalog.ts";
import type { LabelChoices } from "../../../catalog/schema.ts";
import type { ValueId } from "../../../mir/mir.ts";
import type { Axis, Time } from "../../../plan/nodes.ts";
import type { Context } from "../context.ts";
import type { LookUp } from "../expressions/fold.ts";
import { as } from "../expressions/lower.ts";
import { type Element, isNullConstant, mayBeNull } from "../expressions/symbolic.ts";
import { numberedColumns, numberedItems } from "./branches.ts";
import { subqueryItem } from "./relation.ts";
import { readStoredRow } from "./store_rows.ts";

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

/** Whether a read sees only versions that have not ended, and so needs no table of history. */
export function isCurrent({ valid, recorded }: Time<ValueId>): boolean {
  return recorded.kind === "now" && (valid.kind === "now" || valid.kind === "fromNow");
}

export function hasOwnTables(cx: Context, owner: Owner): boolean {
  return listStoredProperties(cx.around.schema, owner) !== undefined;
}

function tableItem(name: QualifiedName, alias: string): FromItem {
  return { join: "inner", source: { kind: "table", name }, alias };
}

/** Tests that a version is one that a read at this time sees. */
function testPeriods(
  cx: Context,
  { version }: Element,
  time: Time<ValueId>,
  lookUp: LookUp,
): SqlExpr {
  const [validFrom = TRUE, validTo = TRUE, recordedFrom = TRUE, recordedTo = TRUE] = version;
  const { recorded } = time;
  const latest = recorded.kind === "at"
    ? recorded.at
    : recorded.kind === "during"
    ? recorded.to
    : undefined;
  if (latest !== undefined && ["constant", "outside"].includes(lookUp(latest).kind)) {
    cx.known.add(latest);
  }
  return and(
    recorded.kind === "now"
      ? binary(recordedTo, "=", INFINITY)
      : overlap(cx, recorded, lookUp, recordedFrom, recordedTo),
    overlap(cx, time.valid, lookUp, validFrom, validTo),
  );
}

/** Gives the versions of a declared label or edge type that a read at this time sees. */
export function readOwnTables(
  cx: Context,
  owner: Owner,
  hint: string,
  time: Time<ValueId>,
  lookUp: LookUp,
): Versions {
  cx.usesStore = true;
  const alias = cx.alias(hint || owner.name);
  if (isCurrent(time)) {
    const element = readStoredRow(cx, owner, alias, "current");
    const visible = time.valid.kind === "now"
      ? call("skerry.holds_now", column(alias, "schedule"))
      : binary(column(alias, "valid_to"), ">", NOW);
    return { item: tableItem(currentTableOf(owner), alias), visible, element };
  }
  // The tests stand outside the union, so that PostgreSQL can push a join's condition into its arms.
  const [left, right] = (["current", "history"] as const).map((table) => {
    const name = (table === "current" ? currentTableOf : historyTableOf)(owner);
    const own = cx.alias(table);
    const row = readStoredRow(cx, owner, own, table);
    return { row, query: select({ items: numberedItems([row]), from: [tableItem(name, own)] }) };
  });
  const query = {
    kind: "compound",
    op: "UNION ALL",
    left: present(left).query,
    right: present(right).query,
  } as const;
  const element = numberedColumns([present(left).row], alias)[0] as Element;
  const visible = testPeriods(cx, element, time, lookUp);
  return { item: subqueryItem(query, alias, false), visible, element };
}

/** Gives the versions of all vertices, or of all edges, that a read at this time sees. */
export function readView(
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
  const view = kind === "edge" ? EDGE_VIEW : VERTEX_VIEW;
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
  const visible = testPeriods(cx, element, time, lookUp);
  if (time.recorded.kind === "now") return { item: tableItem(view, alias), visible, element };
  // In the generic tables, open and closed versions have indexes of their own.
  const [left, right] = (["=", "<"] as const).map((op) => {
    const part = cx.alias(kind);
    const items = ["id", ...OWN_COLUMNS[kind], "properties", ...VERSION, "metadata"].map((
      name,
    ) => ({ name, value: column(part, name) }));
    return select({
      items,
      from: [tableItem(view, part)],
      where: [binary(column(part, "recorded_to"), op, INFINITY)],
    });
  });
  const item = subqueryItem(
    { kind: "compound", op: "UNION ALL", left: left ?? select({}), right: right ?? select({}) },
    alias,
    false,
  );
  return { item, visible, element };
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
